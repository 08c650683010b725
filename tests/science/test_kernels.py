"""The compiled kernels of stretching, against the plain formulas."""

import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from codawatch.science.decimate import decimate
from codawatch.science.numerics.fine import Fine
from codawatch.science.numerics.half import widened
from codawatch.science.numerics.peaks import find_peaks
from codawatch.science.numerics.small import median, running_median, solve
from codawatch.science.numerics.vectors import padded
from codawatch.science.traces import Trace

few_values = st.lists(st.integers(-5, 5).map(float) | st.floats(-1e6, 1e6), min_size=1, max_size=40).map(np.array)


@given(few_values, st.integers(0, 6))
def test_medians(values, half):
    assert median(values.copy()) == np.median(values)
    expected = [np.median(values[max(0, at - half) : at + half + 1]) for at in range(len(values))]
    np.testing.assert_array_equal(running_median(values, half), expected)


@given(st.integers(1, 16))
def test_a_linear_system(size):
    root, sides = np.random.default_rng(size).standard_normal((2, size, size + 3))
    expected = np.linalg.solve(root @ root.T, sides)
    solve(root @ root.T, sides)
    np.testing.assert_allclose(sides, expected, atol=1e-8)


@given(st.integers(7, 70), st.integers(1, 5))
def test_peaks_are_the_highest_and_the_next(count, length):
    rng = np.random.default_rng([count, length])
    curves, weights = rng.standard_normal((2, 9, padded(count)), np.float32), rng.uniform(0.5, 2, 9)
    found = find_peaks(curves, np.arange(float(count)), weights, np.full((2, 10 - length), 1e4))
    for window, trace in np.ndindex(2, 10 - length):
        curve = weights[trace : trace + length] @ curves[window, trace : trace + length, :count] / 100
        (position, height, rival), top = found[:, window, trace], curve.argmax()
        others = [curve[at] for at in range(1, count - 1) if curve[at - 1] < curve[at] >= curve[at + 1] and at != top]
        np.testing.assert_allclose(rival, max(others, default=np.nan), atol=1e-6)
        if 0 < top < count - 1:
            assert abs(position - top) <= 1
        else:
            assert (np.isnan(position), height) == (True, pytest.approx(curve[top], abs=1e-6))


@pytest.mark.parametrize("step", [1e-4, 2e-2], ids=["neighbours in one vector", "far apart"])
def test_a_trace_between_its_samples(step):
    lag, stretches = np.arange(-4000, 4001) / 4, step * np.arange(-9, 10)
    at, delays = lag[1000:-1000:7], np.linspace(-1, 1, 19)

    def wave(t):
        return np.cos(2 * np.pi * 0.9 * t) + np.cos(2 * np.pi * 0.13 * t)

    expected = wave(at / (1 + stretches[:, None]) - delays[:, None]) / 2
    np.testing.assert_allclose(Fine(wave(lag), lag).at(at, stretches, delays), expected, atol=1e-4)


@pytest.mark.parametrize("count", [0, 3, 17, 63_488])
def test_every_finite_float16_widens_exactly(count):
    values = np.arange(1 << 16, dtype=np.uint16).view(np.float16)
    values = values[np.isfinite(values)][:count]
    np.testing.assert_array_equal(widened(values), values.astype(np.float32))


@pytest.mark.parametrize("rate_hz", [8, 20, 100, 1000])
def test_decimation_keeps_the_band_and_stops_what_would_fold_into_it(rate_hz):
    time = np.arange(200 * rate_hz) / rate_hz
    slow = decimate(Trace(0, rate_hz, np.sin(2 * np.pi * time) + np.sin(2 * np.pi * 3.3 * time)), 4, 1.1)
    kept = slow.samples[100:-100] - slow.samples[100:-100].mean()
    np.testing.assert_allclose(kept, np.sin(2 * np.pi * np.arange(100, 700) / 4), atol=1e-4)


@pytest.mark.slow
def test_all_of_this_on_a_processor_with_no_special_instructions(tmp_path):
    plain = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-P", "-m", "pytest", "-q", "-m", "not slow", "-p", "no:cacheprovider", __file__]
    done = subprocess.run(command, env=os.environ | plain, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-3000:]
