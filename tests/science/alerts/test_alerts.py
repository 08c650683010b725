import numpy as np
import pytest

from codawatch.science.alerts.network import network_changes, sudden_changes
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


def alone(daily):
    return sudden_changes(daily, np.ones(daily.shape), 5, 60, np.full(len(daily), -1))


def test_a_lone_station_waits_for_the_third_day_and_ignores_shorter_upsets():
    day = np.arange(200)
    daily = noise()[:6] + 3 * np.isin(day, [70, 90, 91]) - 0.3 * (day >= 150)
    (change,) = alone(daily)
    assert (change.began, change.day, change.pairs, change.size) == (150, 152, 6, pytest.approx(-0.3, abs=0.05))
    assert alone(daily[:, :153]) == [change]
    assert [change.day for change in alone(np.where(day == 151, np.nan, daily))] == [153]


def test_heavy_tails_raise_almost_nothing_at_a_lone_station():
    rng = np.random.default_rng(0)
    assert sum(len(alone(rng.standard_t(2, (3, 3650)) + rng.standard_t(2, 3650))) for _ in range(5)) <= 2


@pytest.mark.parametrize(("shaken", "day"), [(3, 150), (2, 152), (1, 152)])
def test_two_neighbours_that_agree_stand_in_for_waiting(shaken, day):
    ends = np.repeat(np.arange(3), 3)[:, None] * [1, 1]
    daily = noise()[:9] - 0.5 * (np.arange(200) >= 150) * (ends[:, :1] < shaken)
    near = {station: np.delete(np.arange(3), station) for station in range(3)}
    found = list(network_changes(daily, np.ones(daily.shape), ends, near, 5, 60))
    assert [(station, c.day, c.neighbours) for station, c in found] == [
        (s, day, 2 * (shaken == 3)) for s in range(shaken)
    ]


def test_one_bad_day_at_one_of_three_stations_has_no_second_witness():
    ends, daily = np.array([[0, 1], [0, 2], [1, 2]]), noise()[:3] / 3
    near = {station: np.delete(np.arange(3), station) for station in range(3)}
    daily[:2, 100] -= 0.3
    daily[:, 150:] -= 0.3
    found = network_changes(daily, np.ones(daily.shape), ends, near, 5, 60)
    assert [(station, change.day) for station, change in found] == [(0, 150), (1, 150), (2, 150)]
