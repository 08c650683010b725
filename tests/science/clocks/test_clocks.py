"""Pairs' shifts, and the stations that are blamed for them."""

import numpy as np
import pytest

from codawatch.science.clocks.shifts import Search, track_shifts
from codawatch.science.clocks.stations import is_off, newest_error, station_clocks
from support import pair

DAY = np.arange(100)
SEARCH = Search(pair.LAG, (13, 113), (0.1, 0.9), 0.9, 2.0, 0.025)


def tracked(daily, weights=None):
    return track_shifts(daily, np.full(len(daily), 95.0) if weights is None else weights, SEARCH)


@pytest.mark.parametrize("cc", [0.25, 0.8])
@pytest.mark.parametrize(
    "clock_s",
    [0.3 * (DAY >= 70), -1.7 * (DAY >= 50), 0.05 * np.maximum(DAY - 10, 0), -0.01 * DAY, 0.6 * (DAY // 20 == 2)],
    ids=["step", "step of a period", "drift beyond the search", "slow drift", "mended"],
)
def test_steps_and_drifts_read_at_their_true_size(clock_s, cc):
    weights = np.where(DAY % 7 == 6, 0, 95.0)
    found = tracked(pair.days(np.random.default_rng(0), 0.0 * DAY, cc, clock_s), weights)
    assert np.nanmedian(np.abs(found.measured - clock_s)) < 0.07
    large = (np.abs(clock_s) >= 0.8 * np.abs(clock_s).max()) & (weights > 0)
    assert np.median(found.to_remove[large] / clock_s[large]) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("size", [0, -3e-3, -0.015])
@pytest.mark.parametrize("one_sided", [False, True])
def test_a_change_of_velocity_is_no_clock_error(size, one_sided):
    rng = np.random.default_rng(1)
    for _ in range(5):
        daily = pair.days(rng, pair.step(100, size), 0.6)
        daily[:, pair.LAG < 0] *= np.float16(0.1 if one_sided else 1)
        assert not tracked(daily).to_remove.any()


def test_a_direct_wave_that_wanders_by_itself_is_no_clock_error():
    daily = pair.days(np.random.default_rng(2), 0.0 * DAY, 0.6)
    after = pair.LAG - 5 - 0.4 * (DAY[:, None] >= 50)
    found = tracked((daily + 0.1 * np.exp(-((after / 2) ** 2)) * np.cos(3 * after)).astype(np.float16))
    assert (np.nanmedian(found.measured[50:]) > 0.2, found.to_remove.any()) == (True, False)


def test_noise_has_no_shift():
    assert np.isnan(tracked(pair.days(np.random.default_rng(3), 0.0 * DAY, 1e-3)).measured).all()


@pytest.mark.parametrize("bad", range(8))
def test_each_group_of_stations_has_its_own_right_clock(bad):
    """A triangle and a line of five, which one pair joins on the second day only."""
    ends, true = np.array([[0, 1], [0, 2], [1, 2], [3, 4], [4, 5], [5, 6], [6, 7], [2, 3]]), 0.3 * (np.arange(8) == bad)
    shifts = np.repeat((true[ends[:, 1]] - true[ends[:, 0]])[:, None], 2, axis=1)
    shifts[-1, 0] = np.nan
    found = station_clocks(shifts, ends, 9)
    np.testing.assert_allclose(found[:8], np.repeat(true[:, None], 2, axis=1), atol=0.03)
    assert np.isnan(found[8]).all()


def test_two_stations_share_the_blame_whatever_others_do():
    found = station_clocks(np.array([[0.4], [0], [0], [0]]), np.array([[0, 1], [2, 3], [2, 4], [3, 4]]), 5)
    np.testing.assert_allclose(found[:, 0], [-0.2, 0.2, 0, 0, 0], atol=1e-6)


def test_a_clock_is_off_only_beyond_its_scatter_and_a_drift_is_told_up_to_date():
    noise = np.random.default_rng(0).normal(0, 0.15, 100)
    assert not is_off(noise, 0.1).any()
    assert np.flatnonzero(is_off(noise + 2 * (DAY >= 60), 0.1)).tolist() == list(range(60, 100))
    assert newest_error(0.05 * DAY) == pytest.approx(4.95)
