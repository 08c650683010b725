"""The time lapse's kernels, against known answers."""

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from codawatch.reflection import bandpass, regularise, ricker, time_shifts
from codawatch.science.reflection import shaping
from codawatch.science.reflection.gathers import filtered
from codawatch.science.reflection.time_lapse import matching, shifts, spikes
from codawatch.science.reflection.time_lapse.shepard import shepard_weights

TIME = 0.004 * np.arange(600)
X = np.arange(160.0)


def section(x=X, late_s=0.0, hz=25):
    rng = np.random.default_rng(0)
    tops, sizes, turns = np.sort(rng.uniform(0.4, 2.1, 40)), rng.normal(size=40), rng.uniform(0, 1, 40)
    arrivals = (
        tops + 0.02 * np.sin(x[:, None] / 23 + turns) + 0.008 * np.sin(x[:, None] / 7.3) + np.reshape(late_s, (-1, 1))
    )
    return (sizes[:, None] * ricker(TIME - arrivals[..., None], hz)).sum(axis=1).astype(np.float32)


def noise(seed, size, shape=(160, 600)):
    values = bandpass(np.random.default_rng(seed).normal(size=shape), TIME, (12, 40))
    return size * values / values.std()


def test_the_published_shifts_are_these_uplifts():
    np.testing.assert_allclose(shifts.uplift_m(np.array([-0.016, 0.008]), 1480), [11.84, -5.92])


def test_shepards_weights():
    found = shepard_weights(np.array([[10, 20, 40], [0, 5, 9], [100, 120, np.inf]], float), 100)
    np.testing.assert_allclose(found, [[0.8161, 0.1612, 0.0227], [1, 0, 0], [0, 0, 0]], atol=1e-4)


def test_differential_nmo_moves_two_seconds_to_1_97653():
    (found,) = regularise(ricker(TIME - 2, 20)[None], 0, 1100, TIME, 0, 1000, 400)
    fine = np.arange(1.96, 1.99, 1e-5)
    assert fine[CubicSpline(TIME[400:550], found[400:550])(fine).argmax()] == pytest.approx(1.97653, abs=5e-5)


@pytest.mark.parametrize("seed", range(3))
def test_regularising_is_its_formula_and_leaves_gaps_dead(seed):
    rng, samples = np.random.default_rng(seed), noise(seed, 1, (300, 600))
    midpoint, offset, new = (
        rng.uniform(0, 500, 300),
        rng.uniform(200, 600, 300),
        rng.uniform((0, 200), (500, 600), (20, 2)),
    )
    new[0], new[1] = (midpoint[7], offset[7]), (5000, 300)
    found = regularise(samples, midpoint, offset, TIME, *new.T, 100)
    np.testing.assert_allclose(found[0, 20:-20], samples[7, 20:-20], atol=0.01)
    assert np.isnan(found[1]).all()
    for trace, (at, x) in zip(found[2:], new[2:], strict=True):
        r = np.hypot(midpoint - at, 2 * (offset - x))
        near = [n for n in np.argsort(r)[:8] if r[n] < 100]
        read = [
            CubicSpline(TIME, samples[n])(np.sqrt(TIME[100:-30] ** 2 + (offset[n] ** 2 - x**2) / 1500**2)) for n in near
        ]
        np.testing.assert_allclose(
            trace[100:-30], np.average(read, 0, ((100 - r[near]) / (100 * r[near])) ** 2), atol=0.03
        )


@pytest.mark.parametrize(("damping", "least", "most"), [(0.01, 20, np.inf), (5, 3.5, 4.3)])
def test_debubbling_raises_the_primary_over_its_bubble(damping, least, most):
    lags = 0.004 * np.arange(-200, 201)
    wavelet = sum(size * ricker(lags - 0.2 * n, 20) for n, size in enumerate((1, 0.45, 0.2, 0.09)))
    shaped = np.convolve(wavelet, shaping.shaping_filter(wavelet, ricker(lags, 20), 0, 199, damping))
    assert shaping.primary_over_bubble(wavelet, 12.5) == pytest.approx(2.2, abs=0.05)
    assert least < shaping.primary_over_bubble(shaped, 12.5) < most


def test_spikes_go_and_a_steep_sharp_event_stays():
    clean = (ricker(TIME - 0.3 - 0.016 * X[:60, None], 60) + noise(1, 0.01, (60, 600))).astype(np.float32)
    spiked, rows = clean.copy(), np.arange(1, 59)
    spiked[10, 500], spiked[30, 40:42] = 50, -3
    found, counts = spikes.despike(spiked, rows, rows[:, None] + [-1, 1], 10, 5)
    assert (np.abs(found - clean[rows]).max() < 0.1, counts[[9, 29]].tolist()) == (True, [1, 2])


def test_a_loud_and_a_dead_channel_are_bad():
    channel = np.tile(np.arange(40), 30)
    rms = np.exp(-channel / 10) * np.where(channel == 11, 9, channel != 30)
    assert spikes.bad_channels(rms, channel, 4).tolist() == [11, 30]


@pytest.mark.parametrize("late_s", [0.016, 0.04, -0.066])
def test_a_step_of_more_than_a_cycle_is_not_skipped(late_s):
    truth = np.where(X > 80, late_s, 0)
    found = time_shifts(section() + noise(1, 0.1), section(late_s=truth) + noise(2, 0.1), TIME, 0.04, 0.08)
    inside = np.ix_(np.abs(X - 80) > 3, (TIME > 0.5) & (TIME < 2))
    misfit = np.abs(found.shift_s - truth[:, None])[inside]
    assert (np.nanmedian(misfit) < 3e-4, np.nanmax(misfit[found.cc[inside] > 0.8]) < 0.004) == (True, True)


@pytest.mark.parametrize("size", [0.1, 0.3])
def test_with_no_change_the_shifts_are_within_their_errors(size):
    found = time_shifts(section() + noise(1, size), section() + noise(2, size), TIME, 0.04, 0.08)
    ratios = (found.shift_s / found.error_s)[found.cc > 0.7]
    assert (0.3 < ratios.std() < 1.2, np.mean(np.abs(ratios) > 3) < 0.005) == (True, True)


def test_silence_has_no_shift_and_noise_no_correlation():
    assert np.isnan(time_shifts(0 * section(), section(), TIME, 0.04, 0.08).shift_s).all()
    assert np.mean(time_shifts(noise(1, 1), noise(2, 1), TIME, 0.04, 0.08).cc > 0.7) < 0.1


def test_nrms_of_the_same_the_opposite_and_the_unrelated():
    a = noise(1, 1)
    found = [np.mean(shifts.nrms_percent(a, b, 599)) for b in (a, -a, a / 2, noise(2, 1))]
    assert found == pytest.approx([0, 200, 66.7, 141.4], abs=1.5)


def test_one_filter_undoes_gain_delay_phase_and_another_wavelet():
    a = section()
    b = 30 * filtered(section(late_s=0.03, hz=29), 0.004, lambda hz: np.exp(2j) + 0 * hz, 100)
    found = matching.matching_filter(a, b, 10, True)
    assert (found.delay, found.phase_degrees) == (pytest.approx(7.5, abs=0.1), pytest.approx(115, abs=5))
    assert np.linalg.norm(shaping.convolved(b, found.filter) - a) < 0.05 * np.linalg.norm(a)
    unphased = matching.matching_filter(a, b, 10, False).filter
    np.testing.assert_allclose(unphased, unphased[::-1], atol=1e-9)


def test_the_lateral_shift_is_found_unless_the_layers_are_flat():
    wide = np.arange(-60.0, 220)
    found = matching.lateral_shift(
        section() + noise(1, 0.1), -section(wide - 31.4, 0.01, 28) + noise(2, 0.1, (280, 600))
    )
    assert (found.shift, found.error < 1) == (pytest.approx(31.4, abs=0.2), True)
    assert matching.lateral_shift(section(0 * X) + noise(1, 0.1), section(0 * wide) + noise(2, 0.1, (280, 600))) == (
        0,
        None,
    )
