"""Filters, mutes, the sea floor, shaping and attributes."""

import numpy as np
import pytest
from scipy import linalg, signal

from codawatch import reflection as r
from codawatch.science.reflection import sea_floor
from codawatch.science.reflection.character import band_of
from codawatch.science.reflection.conditioning import flag_zeros

TIME = 0.004 * np.arange(1000)


def test_the_band_pass_is_butterworths_run_both_ways():
    spike, (b, a) = np.eye(1, 1000, 500), signal.butter(4, 1, analog=True)
    found, frequency = (
        np.fft.rfft(np.roll(r.bandpass(spike, TIME, (10, 50))[0], -500))[1:],
        np.fft.rfftfreq(1000, 0.004)[1:],
    )
    expected = np.abs(signal.freqs(b, a, frequency / 50)[1] * signal.freqs(b, a, 10 / frequency)[1]) ** 2
    np.testing.assert_allclose(found, expected, atol=1e-4)


def test_resampling_does_not_alias():
    low, high = (np.sin(2 * np.pi * hz * TIME) for hz in (20, 90))
    np.testing.assert_allclose(r.resample([low + high], TIME, TIME[::2])[0, 50:-50], low[::2][50:-50], atol=0.003)


def test_what_is_muted_stays_so():
    (muted,) = r.mute(np.ones((1, 1000)), TIME, 1.0, 0.2)
    assert (np.isnan(muted[:250]).all(), muted[275], muted[301]) == (True, pytest.approx(0.5), 1)
    assert np.isnan(r.gain(r.bandpass([muted], TIME, (5, 50)), TIME)).sum() == 250
    assert r.gain([muted], TIME, 2)[0, 500] == pytest.approx(4)
    np.testing.assert_equal(
        flag_zeros(np.array([[0, 1, 0, 2, 0], [0, 0, 0, 0, 0]], "f4")), [[np.nan, 1, 0, 2, np.nan], [np.nan] * 5]
    )


def test_shaping_removes_a_bubble_as_the_normal_equations_do():
    lag = 0.004 * np.arange(-200, 201)
    bubbly = sum(size * r.ricker(lag - 0.2 * n, 20) for n, size in enumerate([1, 0.45, 0.2, 0.09]))
    trace, wanted = np.pad(bubbly, (300, 299)), r.ricker(lag, 20)
    (found,) = r.shape([trace], bubbly, wanted, 0.01)
    assert found[500] / np.abs(found[540:]).max() > 20
    column = np.pad(np.correlate(bubbly, bubbly, "full")[400:], (0, 400))
    column[0] += 0.01 * np.abs(np.fft.rfft(bubbly, 8192)).max() ** 2
    taps = linalg.solve_toeplitz(column, np.correlate(wanted, bubbly, "full"))
    np.testing.assert_allclose(found, np.convolve(trace, taps, "same"), atol=0.003)


def test_shaping_alone_turns_any_phase_to_zero():
    turned = signal.hilbert(r.ricker(TIME - 2, 25)).imag
    np.testing.assert_allclose(r.shape([turned], turned[450:551], noise=1e-4)[0], r.ricker(TIME - 2, 25), atol=0.02)


@pytest.mark.parametrize("below", [0.5, 5], ids=["on weaker layers", "mud on rock"])
def test_the_sea_floor_is_the_first_reflection_and_not_the_direct_waves_bubble(below):
    floor_s, rng = 1.0 + 0.003 * np.arange(30)[:, None], np.random.default_rng(0)
    arrivals = (0.1, 30), (0.3, 1), (floor_s, 1), (floor_s + 0.3, below)
    traces = sum(size * r.ricker(TIME - at, 25) for at, size in arrivals) + 0.02 * rng.standard_normal((30, 1000))
    picks = sea_floor.pick(traces.astype("f4"), np.full(30, 150), TIME, 0.04)
    np.testing.assert_allclose(picks, floor_s[:, 0], atol=0.0015)
    picks[12] += 0.3
    np.testing.assert_allclose(sea_floor.without_outliers(picks, 0.04), floor_s[:, 0], atol=0.004)


def test_noise_has_no_sea_floor():
    noise = r.bandpass(np.random.default_rng(0).standard_normal((40, 1000)), TIME, (8, 60))
    picks = sea_floor.pick(noise, np.full(40, 150), TIME, 0.04)
    assert np.isfinite(picks).mean() < 0.5 or not sea_floor.is_continuous(picks[np.isfinite(picks)], 0.04)


@pytest.mark.parametrize(("peak_hz", "step_s"), [(25, 0.004), (8, 0.002), (1500, 0.0001)])
def test_the_band_is_found_under_noise(peak_hz, step_s):
    time_s = step_s * np.arange(1000)
    traces = r.ricker(time_s - time_s[600], peak_hz) + 0.03 * np.random.default_rng(0).standard_normal((50, 1000))
    dominant, (low, high) = band_of(traces, time_s)
    assert (dominant, low < peak_hz / 3, high > 2 * peak_hz) == (pytest.approx(peak_hz, rel=0.25), True, True)


def test_attributes():
    time_s = 1e-4 * np.arange(400)
    plane = 3 * np.cos(2 * np.pi * 1500 * (time_s - 4e-5 * np.arange(80)[:, None]))
    found = {name: values[30:50, 100:300] for name, values in r.attributes(plane, time_s, 0.005).items()}
    for name, value in {"envelope": 3, "rms": 3 / np.sqrt(2), "frequency_hz": 1500}.items():
        np.testing.assert_allclose(found[name], value, rtol=0.012)
    assert found["chaos"].max() < 0.01
    assert r.attributes(np.random.default_rng(0).standard_normal((80, 400)), time_s, 0.005)["chaos"].mean() > 0.8
