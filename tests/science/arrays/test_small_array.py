"""Picks and their errors on arrays of about ten sensors."""

import numpy as np
import pytest

from codawatch.config.loading import load
from codawatch.science.advice.settings import advise_small_array
from codawatch.science.arrays import ridge
from codawatch.science.arrays.dispersion import analyse
from support.small_array import BAND, SPEEDS, one_source, scores, simulated


@pytest.mark.parametrize(("source", "misfit_percent"), [(None, 1), (1, 2)])
@pytest.mark.slow
def test_the_errors_hold_the_truth_about_two_times_in_three(source, misfit_percent):
    gathers = [simulated(seed) for seed in range(6)]
    found = scores(gathers if source is None else [one_source(gather, source) for gather in gathers])
    assert (found["picked"], found["median_misfit_percent"] < misfit_percent) == (6, True)
    assert (0.58 < found["within_error"] < 0.82, found["within_twice"] > 0.88) == (True, True)


@pytest.mark.parametrize("fault", [{"wave": 0}, {"shuffled": True}])
@pytest.mark.slow
def test_local_noise_and_wrong_coordinates_give_no_picks(fault):
    gathers = [simulated(seed, **fault) for seed in range(3)]
    assert scores([*gathers, *(one_source(gather, 1) for gather in gathers)]) == {"picked": 0}


def test_a_pair_counts_once_although_it_is_there_both_ways():
    gather = simulated(0)
    both, once = (analyse(g, BAND, SPEEDS) for g in (gather, gather.take(gather.ends[:, 0] > gather.ends[:, 1])))
    assert np.nanmedian(both.error_m_s / once.error_m_s) == pytest.approx(1, abs=0.02)


def test_the_error_of_a_gaussian_likelihood_and_of_one_with_a_rival_sector():
    columns, traces = np.arange(101), 41.5
    match = 1 - 0.5 * np.exp(np.minimum((columns[:, None] - [50.3, 70.3]) ** 2 / (2 * 1.5**2), 20) / 40)
    assert ridge.error(match[:, :1], 50.3, traces, 30) == pytest.approx(1.5, rel=0.05)
    assert ridge.error(match, 50.3, traces, 30) == pytest.approx(19.5, abs=0.2)


def test_a_run_bridges_a_shallow_dip_but_not_a_deep_one():
    assert ridge.runs(np.array([-1.0, 4, -1, 4, -20, 3, -20, 6, -1]), 5) == [slice(1, 4), slice(7, 8)]


@pytest.mark.parametrize("width_m", [0.5, 5, 50, 1200])
@pytest.mark.parametrize("rate_hz", [1, 100, 1000])
@pytest.mark.parametrize("recorded_s", [100, 2000, 1e6])
def test_the_advice_is_always_valid(width_m, rate_hz, recorded_s):
    advice = advise_small_array(width_m / 3, width_m, rate_hz, recorded_s)
    preprocess = {"band_hz": advice.band_hz, "segment_s": advice.segment_s}
    settings = {"source": {"path": "x"}, "preprocess": preprocess, "gather": {"max_lag_s": advice.max_lag_s}}
    assert load(settings, monitoring=False).for_gathers().correlate.max_lag_s > width_m / 100
    assert 8 * advice.band_hz[0] < 1.5 * advice.band_hz[1] < 0.75 * rate_hz
