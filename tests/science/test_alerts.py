import numpy as np
import pytest

from support.alerts import DAYS, alerts_in, station_year


def noise(seed=0):
    return np.random.default_rng(seed).normal(0, 0.05, (10, 200))


def test_a_drop_of_a_tenth_of_a_percent_is_found_within_two_days():
    """benchmarks/alerts.py measures the rates on many more trials."""
    found = [alerts_in(station_year(seed, 0.1)) for seed in range(10)]
    assert sum(any(change.day >= DAYS - 2 for change in changes) for changes in found) >= 9
    assert sum(change.day < DAYS - 2 for changes in found for change in changes) <= 1


def test_a_drop_of_many_cycles_is_found_on_its_day():
    (change,) = alerts_in(station_year(1, 1.5, DAYS - 1))
    assert (change.day, change.size) == (DAYS - 1, pytest.approx(-1.5, abs=0.1))


def test_a_lasting_step_is_reported_once_and_a_second_step_too():
    day = np.arange(200)
    found = alerts_in(noise() - 0.2 * (day >= 100) - 0.3 * (day >= 105))
    assert [(change.day, round(change.size, 1)) for change in found] == [(100, -0.2), (105, -0.3)]


def test_no_verdict_uses_a_later_day():
    daily = noise() - 0.2 * (np.arange(200) >= 100)
    assert alerts_in(daily[:, :101]) == alerts_in(daily) != []


def test_one_wild_pair_a_short_day_and_a_pair_that_joins_raise_nothing():
    daily, weights = noise(1), np.full((10, 200), 95.0)
    daily[3, 80] = 2.4
    daily[:, 120], weights[:, 120] = 7 * daily[:, 120], 2
    daily[5] = np.where(np.arange(200) < 150, np.nan, daily[5] + 3)
    assert alerts_in(daily, weights=weights) == []
    assert alerts_in(np.full((2, 50), np.nan)) == []
