from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from codawatch.science.bandpass import bandpass
from codawatch.science.correlate import cross_spectrum, to_lags
from codawatch.science.operators import weighted
from codawatch.science.response import Response, table_frequencies
from codawatch.science.segments import Segments, lag_axis
from codawatch.science.spectra import day_spectra
from codawatch.science.traces import Trace, assemble

BAND = (0.1, 0.9)
SEGMENTS = Segments.of(BAND, 4.0, 4.0, 1800, 0.5, 200)
LAG = lag_axis(200, 4.0)


def tones(time_s):
    return np.sin(2 * np.pi * 0.2 * time_s + 1) + 0.5 * np.sin(2 * np.pi * 0.77 * time_s)


def noise(seed=0, hours=3, rate=4.0):
    return np.random.default_rng(seed).integers(-9999, 9999, round(hours * 3600 * rate)).astype(np.int32)


def correlation(source, receiver):
    a, b = (day_spectra(traces, SEGMENTS, 1.0) for traces in (source, receiver))
    cross = cross_spectrum(weighted(a.values, "amplitude"), weighted(b.values, "amplitude"), a.accepted & b.accepted)
    return to_lags(cross[None], SEGMENTS, 200, 4.0)[0]


@given(st.sampled_from([2.0, 2.5, 5.0, 20.0, 31.25, 40.0, 50.0, 100.0, 250.0, 99.9987, 19.99]), st.floats(0, 3))
def test_any_rate_and_offset_lands_on_the_utc_grid(rate, start):
    time = start + np.arange(round(1500 * rate)) / rate
    first, filtered = bandpass(Trace(start, rate, tones(time) + 1e7 + 0.3 * time), BAND, 4.0)
    inner = slice(1600, -1600)
    np.testing.assert_allclose(filtered[inner], tones((first + np.arange(len(filtered))) / 4)[inner], atol=2e-3)


def test_what_would_alias_into_the_band_is_stopped():
    time = np.arange(200_000) / 100
    _, filtered = bandpass(Trace(0, 100.0, np.sin(2 * np.pi * 3.5 * time)), BAND, 4.0)
    assert np.abs(filtered[1600:-1600]).max() < 3e-5


def test_a_one_hertz_geophone_is_corrected_far_below_its_corner():
    def geophone(frequency):
        s, w = 2j * np.pi * frequency, 2 * np.pi
        return 2e8 * s**2 / (s**2 + 1.4 * w * s + w**2)

    time = np.arange(40_000) / 20
    recorded = sum((geophone(f) * np.exp(2j * np.pi * f * time)).real for f in (0.12, 0.8))
    frequency = table_frequencies(20)
    _, velocity = bandpass(Trace(0, 20.0, recorded), BAND, 4.0, Response.from_values(frequency, geophone(frequency)))
    expected = sum(np.cos(2 * np.pi * f * time[::5]) for f in (0.12, 0.8))
    np.testing.assert_allclose(velocity[1600:-1600], expected[1600:-1600], atol=5e-3)


def test_each_part_of_a_day_gets_the_response_of_its_epoch():
    frequency, samples = table_frequencies(4), noise()
    plain, reversed_ = (Response.from_values(frequency, np.full(len(frequency), gain + 0j)) for gain in (1, -1))
    swapped = np.concatenate([samples[:21_600], -samples[21_600:]])
    found = day_spectra([Trace(0, 4.0, swapped)], SEGMENTS, 1.0, [(0, plain), (5400, reversed_)])
    expected = day_spectra([Trace(0, 4.0, samples)], SEGMENTS, 1.0)
    assert found.accepted.sum() == 11
    assert np.corrcoef(found.values.ravel(), expected.values.ravel())[0, 1] > 0.99


def test_positive_lag_is_travel_from_source_to_receiver():
    samples = noise()
    found = correlation([Trace(0, 4.0, samples)], [Trace(12.5, 4.0, samples)])
    assert LAG[found.argmax()] == 12.5


def test_identical_recordings_give_one_at_zero_lag():
    traces = [Trace(0, 4.0, noise())]
    assert correlation(traces, traces)[len(LAG) // 2] == pytest.approx(1, abs=1e-3)


def test_a_sub_sample_offset_is_no_false_delay():
    samples = noise(rate=20.0).astype(float)
    smooth = np.fft.irfft(np.fft.rfft(samples) * (np.fft.rfftfreq(len(samples), 0.05) < 1))
    found = correlation([Trace(0, 4.0, smooth[::5])], [Trace(0.1, 4.0, smooth[2::5])])
    before, peak, after = found[len(LAG) // 2 - 1 :][:3]
    assert abs(0.25 * (before - after) / (2 * (before - 2 * peak + after))) < 1e-3


def test_no_stored_lag_wraps_around():
    samples = noise(hours=12)
    assert np.abs(correlation([Trace(0, 4.0, samples)], [Trace(1700, 4.0, samples)])).max() < 0.02


def test_a_full_day_has_the_papers_95_segments():
    found = day_spectra([Trace(0, 4.0, noise(hours=24.1))], SEGMENTS, 1.0)
    assert found.accepted.tolist() == [True] * 95
    assert found.covered_s == 86_400


@pytest.mark.parametrize(("lacking", "rejected"), [(3, []), (4, [3, 4])])
def test_a_segment_that_lacks_a_second_is_rejected(lacking, rejected):
    whole = Trace(0, 4.0, noise())
    found = day_spectra([whole.part(0, 16_000), whole.part(16_000 + lacking)], SEGMENTS, 1.0)
    assert np.flatnonzero(~found.accepted[:11]).tolist() == rejected


@pytest.mark.parametrize("filler", [0.0, 1234.0, np.nan, np.inf])
def test_flat_lines_and_nan_are_gaps(filler):
    whole = Trace(0, 4.0, noise().astype(float))
    filled = whole.samples.copy()
    filled[16_000:16_400] = filler
    found = day_spectra([Trace(0, 4.0, filled)], SEGMENTS, 1.0)
    expected = day_spectra([whole.part(0, 16_000), whole.part(16_400)], SEGMENTS, 1.0)
    assert found.accepted.sum() == 9
    np.testing.assert_array_equal(found.values, expected.values)


@given(st.lists(st.tuples(st.integers(0, 2000), st.integers(0, 300)), max_size=8), st.randoms())
def test_pieces_in_any_order_with_overlaps_give_each_sample_once(cuts, random):
    whole = Trace(-100.0, 4.0, noise()[:2400])
    edges = [(0, 0), *sorted(cuts), (2400, 0)]
    pieces = [whole.part(first, stop + extra) for (first, extra), (stop, _) in pairwise(edges)]
    pieces += pieces[:2]
    random.shuffle(pieces)
    (joined,), bridged = assemble(pieces, 0.005, 1.0)
    assert (joined.start_s, bridged) == (0, [])
    np.testing.assert_array_equal(joined.samples, whole.samples[400:])


def test_a_clock_step_is_not_smoothed_over():
    whole = Trace(0, 4.0, noise())
    traces, _ = assemble([whole.part(0, 1000), Trace(250.1, 4.0, whole.samples[1000:])], 0.005, 1.0)
    assert [trace.start_s for trace in traces] == [0, 250.1]


def test_a_day_without_samples_has_no_segments():
    assert not day_spectra([Trace(90_000, 4.0, noise())], SEGMENTS, 1.0).accepted.any()
