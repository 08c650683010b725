"""Breaks in simulated correlations: found where they are, laid to their station, and never invented."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from codawatch.science.history.timeline import EVER, Era, Timeline, together
from codawatch.science.numerics.resample import resampled
from support.breaks import events_in, with_planted
from support.correlations import band_noise

LAG_S, BAND = np.arange(-460, 461) / 4, (0.1, 0.9)


def network(names="ABCD", cc=0.3, days=range(70), change=lambda ends, days, clean: clean, seed=0):
    rng, days, pairs = np.random.default_rng(seed), np.array(days), {}
    for ends in combinations(names, 2):
        clean = change(ends, days, np.tile(band_noise(rng, (1,), LAG_S), (len(days), 1)))
        pairs[ends] = 12.0, days, cc**0.5 * clean + (1 - cc) ** 0.5 * band_noise(rng, (len(days),), LAG_S)
    return pairs


def found(pairs):
    return [(event.day, event.kind, event.ends, event.is_witnessed) for event in events_in(pairs, LAG_S, BAND)]


@pytest.mark.parametrize("cc", [0.1, 0.3, 0.9])
@pytest.mark.parametrize("kind", ["polarity", "moved", "clock"])
def test_a_break_is_dated_and_laid_to_its_station(kind, cc):
    assert found(with_planted(network(cc=cc), LAG_S, kind, "B", 40)) == [(40, kind, ("B",), True)]


def test_a_reversal_is_seen_on_its_first_day_after_an_outage_and_when_it_lasts_one_day():
    assert found(with_planted(network(), LAG_S, "polarity", "C", 69)) == [(69, "polarity", ("C",), True)]
    after_a_gap = with_planted(network(days=[*range(30), *range(200, 210)]), LAG_S, "polarity", "C", 100)
    assert [event[:3] for event in found(after_a_gap)] == [(200, "polarity", ("C",))]
    brief = with_planted(with_planted(network(), LAG_S, "polarity", "A", 20), LAG_S, "polarity", "A", 21)
    assert [event[:3] for event in found(brief)] == [(20, "polarity", ("A",)), (21, "polarity", ("A",))]


def test_a_reversal_on_the_day_of_an_earthquake_is_still_one():
    pairs = with_planted(with_planted(network(), LAG_S, "polarity", "B", 40), LAG_S, "slower by 2%", "B", 40)
    assert [event[:3] for event in found(pairs)] == [(40, "polarity", ("B",))]


def test_two_stations_share_the_blame_and_a_change_everywhere_has_no_witness():
    assert found(with_planted(network("AB"), LAG_S, "polarity", "B", 40)) == [(40, "polarity", ("A", "B"), False)]
    tremor = network(change=lambda _, days, clean: np.where(days[:, None] < 40, clean, clean[:, ::-1]))
    assert {(event[0], event[3]) for event in found(tremor)} == {(40, False)}


@pytest.mark.parametrize("cc", [0.0, 0.15, 0.8])
@pytest.mark.parametrize(
    ("stretch", "shift_s", "gain"),
    [
        (lambda day: 0.05 * (day >= 40), lambda day: 0, lambda day: 1),
        (lambda day: 0.004 * (day >= 40), lambda day: 1.0 * (day >= 40), lambda day: 1),
        (lambda day: 0 * day, lambda day: 0.05 * np.maximum(day - 20, 0), lambda day: 1),
        (lambda day: 0 * day, lambda day: 0, lambda day: (day[:, None] < 30) | (day[:, None] > 45)),
    ],
    ids=["a huge drop", "a drop and a clock's step", "a drifting clock", "a dead fortnight"],
)
def test_these_are_no_breaks(stretch, shift_s, gain, cc):
    def change(ends, days, clean):
        return gain(days) * resampled(clean, LAG_S, LAG_S, stretch(days), shift_s(days)) if "B" in ends else clean

    assert found(network(cc=cc, change=change)) == []


STEPS = st.lists(st.tuples(st.integers(0, 20), st.integers(0, 2)), min_size=1).map(lambda s: sorted(dict(s).items()))


@given(STEPS, STEPS)
def test_timelines_together_hold_on_each_day_what_each_does(first, second):
    def on(steps, day):
        return next((value for since, value in reversed(steps) if since <= day), steps[0][1])

    both = together(Timeline.of(first), Timeline.of(second))
    assert [both.on(day) for day in range(-2, 23)] == [(on(first, day), on(second, day)) for day in range(-2, 23)]
    assert sum(len(days) for days, _ in both.spans()) == len(EVER)


def test_an_era_cut_to_some_days_keeps_their_signs_relative_to_each_other():
    era, days = Era((range(3, 9), range(12, 30)), (5, 14, 20)), np.arange(7, 18)
    cut = era.within(range(7, 18))
    assert (cut.holds(days) == era.holds(days)).all()
    assert len(set(cut.is_flipped(days) ^ era.is_flipped(days))) == 1
