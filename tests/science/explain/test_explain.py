"""The weather and healing model, on made-up series whose causes are known."""

import numpy as np
import pytest
from scipy.signal import lfilter

from codawatch.science.explain.records import on_stacks, strongest
from codawatch.science.explain.station import explain
from codawatch.science.explain.terms import healing, of_earthquake, of_weather

DAYS = 1200


def red(rng, days=DAYS, memory=30):
    kept = np.exp(-1 / memory)
    return lfilter([(1 - kept**2) ** 0.5], [1, -kept], rng.normal(size=days + 300))[300:]


def weather(rng):
    temperature = 10 * np.sin(2 * np.pi * np.arange(DAYS) / 365) + 4 * red(rng, memory=5)
    return temperature, rng.exponential(8, DAYS) * (rng.uniform(size=DAYS) < 0.25)


def test_each_cause_is_found_with_its_size_and_shape():
    rng, day = np.random.default_rng(0), np.arange(DAYS)
    temperature, rain = weather(rng)
    warmth = (
        0.005 * np.roll(np.convolve(temperature, np.exp(-day / 10) / np.exp(-day / 10).sum())[:DAYS], 15) * (day > 14)
    )
    water = -0.0005 * np.convolve(rain - rain.mean(), np.exp(-day / 60))[:DAYS]
    rates = np.geomspace(0.1, 300, 2000)
    quake = -0.3 * (day >= 500) * np.exp(-np.maximum(day - 499.5, 0)[:, None] / rates).mean(axis=1)
    daily = warmth + water + quake + 0.005 * red(rng) + 0.01 * rng.normal(size=DAYS)
    daily[[100, 700]] = 3
    causes = [of_weather("t", "temperature", temperature, 0), of_weather("r", "rain", rain, 0)]
    causes += [
        of_earthquake("felt", 500, DAYS),
        of_earthquake("not felt", 300, DAYS),
        of_weather("x", "level", red(rng), 0),
    ]
    found = explain(daily[10:], np.convolve(warmth + water + quake, np.ones(11) / 11, "valid"), causes, 11)
    assert set(found.fit.shapes) == {0, 1, 2}
    assert [causes[i].choices[found.fit.shapes[i]].split(" to ")[-1] for i in (1, 2)] == [
        "draining over 60 days",
        "300 days",
    ]
    for term, truth in zip(found.terms, (warmth, water, quake), strict=False):
        assert np.std(term - np.convolve(truth, np.ones(11) / 11, "valid")) < 0.12 * truth.std()
    assert found.skill > 0.95


def test_unrelated_weather_is_rarely_taken_though_residuals_last_for_weeks():
    taken = 0
    for seed in range(25):
        rng = np.random.default_rng(seed)
        daily = red(rng) + rng.normal(size=DAYS)
        causes = [of_weather("r", "rain", weather(rng)[1], 0), of_earthquake("q", 700, DAYS)]
        taken += bool(explain(daily, daily, causes, 1).fit.shapes)
    assert taken <= 1


def test_days_after_the_fits_end_do_not_touch_the_model():
    temperature, _ = weather(rng := np.random.default_rng(1))
    daily, causes = 0.01 * temperature + 0.01 * red(rng), [of_weather("t", "temperature", temperature, 0)]
    turned = np.where(np.arange(DAYS) < 810, daily, -daily)
    plain, other = (explain(each, each, causes, 1, 800) for each in (daily, turned))
    np.testing.assert_allclose(plain.terms + plain.offset, other.terms + other.offset, atol=1e-3)
    assert other.skill < 0 < 0.9 < plain.skill


def test_an_earthquake_after_the_weather_ends_is_fitted_and_one_after_the_fit_costs_no_skill():
    temperature, _ = weather(rng := np.random.default_rng(2))
    quake, day = of_earthquake("q", 1100, DAYS), np.arange(DAYS)
    daily = 0.005 * temperature + 0.5 * quake.shapes[4] + 0.005 * rng.normal(size=DAYS)
    lagging = explain(
        daily, daily, [of_weather("t", "temperature", np.where(day < 1090, temperature, np.nan), 0), quake], 1
    )
    assert lagging.terms[1].min() == pytest.approx(0.5 * quake.shapes[4].min(), rel=0.2)
    assert explain(daily, daily, [of_weather("t", "temperature", temperature, 0), quake], 1, 800).skill > 0.9


@pytest.mark.parametrize("daily", [np.zeros(50), np.full(50, np.nan), np.arange(5.0)])
def test_a_flat_empty_or_brief_series_gets_no_term(daily):
    causes = [of_weather("t", "temperature", np.arange(len(daily)) ** 2.0, 0), of_earthquake("q", 999, len(daily))]
    found = explain(daily, daily, causes, 1)
    assert (found.fit.shapes, np.isnan(found.skill), found.terms.any()) == ({}, True, False)


def test_healing_starts_at_one_and_is_logarithmic_between_its_times():
    values = healing(np.array([-1, 0, 10, 100, 1e6]), 0.1, 10_000)
    assert values[[0, 1, 4]] == pytest.approx([0, 1, 0], abs=1e-6)
    assert values[2] - values[3] == pytest.approx(1 / 5, rel=0.01)


def test_a_record_is_averaged_held_and_bridged():
    times, values = np.array([0, 0.5, 1, 2, 5, 6, 30]), np.array([1, 3, 4, 5, 8, np.nan, 9.0])
    np.testing.assert_array_equal(on_stacks(times[:4], values[:4], range(-1, 4), "rain", 1), [np.nan, 2, 4, 5, np.nan])
    times, values = np.append(np.arange(10), [13, 40]), np.append(np.arange(10), [13, 40.0])
    level, rain = (on_stacks(times, values, range(9, 15), kind, 1) for kind in ("level", "rain"))
    np.testing.assert_array_equal([level, rain], [[9, 10, 11, 12, 13, np.nan], [9, np.nan, np.nan, np.nan, 13, np.nan]])
    assert on_stacks(np.array([0, 1, 2, 4]), np.array([0, 0, 8, 0.0]), range(5), "rain", 1).tolist() == [0, 0, 8, 2, 0]
    wet = np.array([0, 1, 4, 9, 10, 13, 20, 24])
    assert np.flatnonzero(on_stacks(wet, np.ones(8), range(25), "rain", 1)).tolist() == wet.tolist()
    hourly = on_stacks(np.array([0.0, 24]), np.array([1.0, 2]), range(49), "rain", 24)
    np.testing.assert_array_equal(hourly, [1] * 24 + [2] * 24 + [np.nan])


def test_the_earthquakes_that_shook_most_are_tried_and_those_of_no_size_too():
    chosen = strongest(np.array([10.0] * 9 + [3000, 10]), np.array([*np.linspace(3, 5, 9), 6.5, np.nan]))
    assert chosen == [*range(2, 9), 10]
