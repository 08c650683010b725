"""Ringing, whitened autocorrelations, and bands that change shape."""

from functools import partial

import numpy as np
import pytest
from scipy import fft

from codawatch.science.coda import Coda
from codawatch.science.numerics.taper import band_window
from codawatch.science.outliers import Flag, at_search_edge, main_objection
from codawatch.science.refilter import refiltered
from codawatch.science.single_station import echoes, fixed_share, was_whitened
from codawatch.science.stretch import measure, trial_stretches
from codawatch.science.trust.doubts import changed_shape
from codawatch.science.trust.half_bands import half_band_stretches
from codawatch.science.trust.ringing import MOST_RINGING, ringing_share
from codawatch.science.trust.uncertainty import from_scatter
from support import pair

LAG, BAND = np.arange(-600, 601) / 10, (1.0, 2.0)
HZ = fft.rfftfreq(8000, 0.1)
CODA = Coda.of(LAG, 2, 22, "causal")


def autocorrelation(dvv=0.0, echo=0.004, slope=-6):
    """Of a spectrum that piles up at one edge of the band, with the ripple of 300 weak echoes."""
    rng = np.random.default_rng(0)
    times, sizes = rng.uniform(1, 50, 300) * (1 - dvv), rng.normal(0, echo, 300)
    power = np.maximum(HZ, 0.5) ** slope * (1 + 2 * np.cos(2 * np.pi * HZ[:, None] * times) @ sizes)
    trace = np.roll(fft.irfft(power * band_window(HZ, BAND)), 600)[:1201]
    return (trace / trace.max()).astype(np.float16)


def dvv_percent(traces):
    traces = traces.astype(np.float32)
    return -100 * measure(traces[0], traces[1:], LAG, CODA, trial_stretches(0.025, 5e-4, 2, 22)).stretch[0]


def test_an_autocorrelations_echoes_stretch_in_full_whatever_its_spectrum_does():
    daily = np.array(
        [autocorrelation(), autocorrelation(-5e-3), autocorrelation(-5e-3, slope=-2), autocorrelation(slope=2)]
    )
    assert dvv_percent(daily)[0] > -0.25
    np.testing.assert_allclose(dvv_percent(echoes(daily, LAG, BAND)), [-0.5, -0.5, 0], atol=0.03)


@pytest.mark.parametrize(("echo", "expected"), [(0, True), (1e-3, False)])
def test_a_whitened_autocorrelation_is_known_by_its_silence(echo, expected):
    coda = echoes(autocorrelation(echo=echo, slope=0)[None], LAG, BAND)[:, CODA.indices]
    assert was_whitened(coda, BAND, 86_400) == expected


@pytest.mark.parametrize("fault", [None, "line", "empty"])
def test_a_machines_line_or_an_empty_part_of_the_band_is_known(fault):
    trace = autocorrelation(slope=0) + (fault == "line") * 0.1 * np.cos(2 * np.pi * 1.4 * LAG)
    band = (0.8, 2.5) if fault == "empty" else BAND
    share = fixed_share(echoes(trace[None], LAG, band)[0], LAG, band, LAG[CODA.indices])
    assert (share > MOST_RINGING) == bool(fault)


def test_a_series_that_hardly_moves_does_not_take_its_stations_weight():
    dvv = np.random.default_rng(0).normal(0, 1, (4, 2000)) * [[0.09], [1e-5], [0], [1e-3]]
    error = from_scatter(dvv, np.nan * dvv, np.array(list("AAAB")))[:, 0]
    np.testing.assert_allclose(error, [0.09, 0.03, 100, 1e-3], rtol=0.1)


def test_ringing_is_told_from_a_coda():
    share = partial(ringing_share, lag_s=LAG, coda=CODA, gain=partial(band_window, band_hz=BAND), width_hz=1)
    found = [share(autocorrelation(echo=echo, slope=0).astype(np.float32)) for echo in (0, 0.002, 0.03)]
    assert found[0] > 0.9 > found[1] > MOST_RINGING > found[2]


@pytest.mark.parametrize(
    ("lower", "upper", "flagged"), [(-3e-3, -3e-3, 0), (0, -3e-3, 0), (-1e-3, -3e-3, 0), (2e-3, -2e-3, 1)]
)
def test_only_halves_that_move_opposite_ways_are_a_change_of_shape(lower, upper, flagged):
    parts = [
        refiltered(pair.days(np.random.default_rng(seed), pair.step(80, size), 0.8), pair.LAG, band, None)
        for seed, (size, band) in enumerate([(lower, (0.1, 0.6)), (upper, (0.7, 0.9))])
    ]
    series = pair.series(sum(parts).astype(np.float16))
    found = series.measure(5)
    halves = half_band_stretches(series.reference.whole, found.currents, found.stacks.stretch[0], pair.LAG, pair.CODA)
    flags = changed_shape(halves[:, None], found.error[None], 5, 20)[0]
    assert (flags[:36].any(), flags[40:].mean()) == (False, pytest.approx(flagged, abs=0.05))


def test_a_pairs_main_objection_is_the_cause():
    flags = [[0, Flag.NO_CODA], [Flag.NO_CODA | Flag.UNCERTAIN] * 2, [Flag.NO_DATA, Flag.CLOCK], [Flag.NO_DATA] * 2]
    assert main_objection(np.array(flags, np.uint16)).tolist() == [0, Flag.NO_CODA, Flag.CLOCK, Flag.NO_DATA]


def test_another_tools_search_edge_is_known_by_its_recurring():
    dvv = np.random.default_rng(0).normal(0, 0.1, (2, 50))
    assert not at_search_edge(np.where(np.arange(50) == 9, 8, dvv)[:1]).any()
    dvv[0, 3], dvv[1, 5:7] = 8, -8
    assert np.argwhere(at_search_edge(dvv)).tolist() == [[0, 3], [1, 5], [1, 6]]
