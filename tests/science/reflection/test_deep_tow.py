"""The deep tow's kernels, against known answers."""

import numpy as np
import pytest
from scipy import fft

from codawatch.reflection import attributes, ricker, shape
from codawatch.science.reflection.character import envelope
from codawatch.science.reflection.conditioning import delayed
from codawatch.science.reflection.deep_tow import focus, statics
from codawatch.science.reflection.deep_tow.amplitudes import consistent_gains
from codawatch.science.reflection.smoothing import keeping_slope, triangle
from codawatch.science.simulation.arrivals import traces_of

STEP = 1e-4
SWEEP = focus.sweep_wavelet((700, 2250), 0.05, STEP)
TIME = 0.4 + STEP * np.arange(1000)


def test_focusing_lowers_a_sweeps_side_lobes():
    padded = np.pad(SWEEP, 500)[None]
    focused = shape(padded, SWEEP, focus.main_lobe(SWEEP, STEP, 1550), 1e-4)
    beyond = np.abs(np.arange(padded.size) - padded.size // 2) * STEP > 0.0015
    before, after = (
        20 * np.log10(size[beyond].max() / size.max()) for size in (envelope(padded)[0], envelope(focused)[0])
    )
    assert (before, after < -28) == (pytest.approx(-18, abs=1), True)


def test_focusing_raises_a_tapered_sweeps_edges_by_22_db():
    wavelet, spike = focus.sweep_wavelet((700, 2250), 0.05, STEP, True), np.eye(1, 4000, 2000)
    gain = np.abs(fft.rfft(shape(spike, wavelet, focus.main_lobe(wavelet, STEP, 1550), 1e-4)[0]))
    low, middle, high = 20 * np.log10(np.interp([800, 1475, 2150], fft.rfftfreq(4000, STEP), gain))
    assert (low - middle, high - middle) == pytest.approx((22, 22), abs=3)


def test_the_damping_rises_only_for_noise_outside_the_band():
    white, wanted = np.random.default_rng(0).normal(size=(12, 2000)), focus.main_lobe(SWEEP, STEP, 1550)
    correlated = np.array([np.convolve(row, SWEEP, "valid") for row in white])
    assert focus.bandwidth_hz(SWEEP, STEP) == pytest.approx(1550, rel=0.15)
    assert focus.bearable_noise(SWEEP, wanted, correlated) == 1e-4 < focus.bearable_noise(SWEEP, wanted, white)


def test_attributes_of_a_tone_a_plane_wave_and_noise():
    wave = np.cos(2 * np.pi * 1500 * (TIME - 5e-5 * np.arange(80)[:, None]))
    found, inner = attributes(wave, TIME, 0.005), np.s_[25:-25, 100:-100]
    assert (found["chaos"][inner].max() < 0.01, np.abs(found["frequency_hz"][inner] / 1500 - 1).max() < 0.01) == (
        True,
        True,
    )
    assert attributes(np.random.default_rng(0).normal(size=wave.shape), TIME, 0.005)["chaos"].mean() > 0.8


def test_a_datum_that_follows_the_tow_cuts_the_error_of_vertical_rays():
    """With the sea floor at 900 m and the tow at 655 m, at 190 m of offset."""
    datum_m = statics.floating_datum_m(np.full(60, 655.0) + np.tile([-4, 4], 30), np.arange(60) // 2, 30, 8)[15]

    def error_ms(datum):
        return 1000 * (np.hypot(2 * (900 - 655), 190) + 2 * (655 - datum) - np.hypot(2 * (900 - datum), 190)) / 1474

    assert (error_ms(600), abs(error_ms(datum_m)) < 0.3) == (pytest.approx(4, abs=0.3), True)


@pytest.mark.parametrize("seed", range(3))
def test_a_delay_is_exact_and_mutes_what_it_brings_in(seed):
    shifts, time_s = np.random.default_rng(seed).uniform(-60, 60, 9), 0.004 * np.arange(300)
    found = delayed(np.tile(ricker(time_s - 0.6, 25), (9, 1)).astype(np.float32), shifts)
    np.testing.assert_allclose(np.nan_to_num(found), ricker(time_s - 0.6 - 0.004 * shifts[:, None], 25), atol=1e-4)
    np.testing.assert_array_equal(np.isnan(found).sum(axis=1), np.abs(shifts.round()))
    assert np.isnan(delayed(found, np.full(9, 1000))).all()


def test_smoothing_is_a_box_applied_twice_and_keeps_a_slope():
    np.testing.assert_allclose(triangle(np.eye(9)[4], 3)[2:7], np.convolve([1 / 3] * 3, [1 / 3] * 3))
    np.testing.assert_allclose(keeping_slope(np.arange(20.0), 5), np.arange(20), atol=1e-9)


def test_the_sea_floor_is_picked_above_a_brighter_layer_and_strays_are_mended():
    rng, offset_m = np.random.default_rng(1), 35 + 5.0 * np.arange(32)
    true_s = 0.44 + 5e-5 * offset_m
    samples = traces_of(true_s[:, None] + [0, 0.006], np.array([1, 2.0]), TIME, SWEEP) + rng.normal(0, 0.03, (32, 1000))
    samples[7], samples[20] = 0, np.roll(samples[20], -40)
    picks = statics.floor_picks(samples.astype(np.float32), TIME, np.full(32, 0.44), 0.018, 1 / 1475)
    assert np.isnan(picks[7])
    np.testing.assert_allclose(statics.along_the_cable(picks, np.zeros(32, int), offset_m, 1 / 1475), true_s, atol=6e-5)


def test_trim_statics_undo_a_jitter_but_never_shift_a_cycle():
    offset_m, jitter = 35 + 7.0 * np.arange(22), np.random.default_rng(2).uniform(-1.5e-4, 1.5e-4, 22)
    samples = traces_of((np.hypot(0.43, offset_m / 1474) + jitter)[:, None], np.ones(1), TIME, SWEEP)
    found = statics.trim_shifts(samples, offset_m, TIME, np.array(1474.0), 3.4e-4, 2)
    assert np.std(found + jitter) < 1e-5
    noise = np.random.default_rng(3).normal(size=samples.shape).astype(np.float32)
    assert np.abs(statics.trim_shifts(noise, offset_m, TIME, np.array(1474.0), 3.4e-4, 2)).max() <= 3.4e-4


@pytest.mark.parametrize("seed", range(3))
def test_random_gains_go_and_a_doubled_reflectivity_stays(seed):
    rng, (shot, channel) = np.random.default_rng(seed), np.divmod(np.arange(1532 * 32), 32)
    cmp = np.round((np.cumsum(rng.uniform(2, 5, 1532))[shot] - 2.5 * channel) / 2.5).astype(int)
    gains, is_bright = (
        2 ** (rng.uniform(-1, 1, 1532)[shot] + rng.uniform(-1, 1, 32)[channel]),
        (cmp > 900) & (cmp < 1000),
    )
    rms = gains * (1 + is_bright) * rng.normal(1, 0.01, len(shot))
    rms[::977], rms[5::1013] = 0, 100
    left = gains / consistent_gains(rms, shot, channel, channel, cmp, 0.01)
    assert np.std(np.log(left)) < 0.02
    assert left[is_bright].mean() / left[(cmp > 800) & (cmp < 1100) & ~is_bright].mean() == pytest.approx(1, abs=0.02)
