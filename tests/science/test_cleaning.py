import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from codawatch.science.baseline import Baselines, Run
from codawatch.science.chain import Chain, windows
from codawatch.science.maps.stations import StationMeans
from codawatch.science.outliers import Flag, flag_text, kept, median_filter, nanmedian, screen
from codawatch.science.trust.uncertainty import subwindow_spread, weaver_error

nan = np.nan


def quiet(days=100):
    return (np.random.default_rng(0).normal(0, 1e-4, (1, days)), np.full((1, days), 0.9), np.full((1, days), 0.3))


def cleaned(stretch, cc, rival, **rules):
    return median_filter(kept(stretch, screen(stretch, cc, rival, **rules)))[0]


def test_a_real_drop_in_the_newest_days_survives():
    stretch, cc, rival = quiet()
    stretch[0, -2:] = 2e-3, 3e-3
    assert cleaned(stretch, cc, rival)[-2:].tolist() == [2e-3, 3e-3]
    assert np.isnan(cleaned(stretch, cc, rival, only_marked=False)[-2:]).all()


@pytest.mark.parametrize(("day", "glitch_cc"), [(50, 0.9), (50, 0.3), (99, 0.3)])
def test_a_one_day_glitch_does_not(day, glitch_cc):
    stretch, cc, rival = quiet()
    stretch[0, day], cc[0, day] = 1e-2, glitch_cc
    assert np.nanmax(np.abs(cleaned(stretch, cc, rival))) < 4e-4


def test_every_flag_has_its_cause():
    stretch, cc, rival = quiet()
    stretch[0, :6], cc[0, :6], rival[0, :6] = (
        [0, 0, 0.01, nan, nan, 0.01],
        [0.4, 0.9, 0.9, 0.9, nan, 0.9],
        [0, 0.82, 0.82, 0, nan, 0.8],
    )
    texts = [flag_text(int(flags)) for flags in screen(stretch, cc, rival)[0, :6]]
    assert texts == ["low_cc", "rival_peak", "rival_peak+removed", "search_edge", "no_data", "ok"]


def test_a_rival_share_of_zero_is_the_papers_rule():
    stretch, cc, rival = quiet(2)
    rival[0] = -0.2, nan
    assert (screen(stretch, cc, rival, rival_peak=0) & Flag.RIVAL_PEAK).tolist() == [[2, 0]]


def test_mad_is_unscaled():
    stretch = np.array([[-1, -1, -1, 0, 1, 2.9, 3.1]])
    flags = screen(stretch, np.zeros((1, 7)), np.full((1, 7), nan))
    assert np.flatnonzero(flags & Flag.REMOVED).tolist() == [6]


def test_the_median_filter_leaves_gaps_empty_and_the_newest_day_alone():
    np.testing.assert_array_equal(median_filter(np.array([[1, 9, 2, nan, 3, 7.0]])), [[1, 2, 3, nan, 3, 7]])


@given(
    st.lists(st.one_of(st.floats(-9, 9), st.just(nan)), min_size=1, max_size=9).filter(lambda v: np.isfinite(v).any())
)
def test_nanmedian_is_numpys(values):
    assert nanmedian(np.array([values]))[0, 0] == pytest.approx(np.nanmedian(values))


def test_weavers_error_by_hand():
    # sqrt(1 - 0.64) / 1.6 * sqrt(6 * 1.253314 * 1.25 / (9.869604 * 1,720,000))
    assert weaver_error(np.array(0.8), (0.1, 0.9), 20, 120) == pytest.approx(2.7905e-4, rel=1e-4)
    assert weaver_error(np.array(0.8), (0.1, 0.9), 20, 120, sides=2) == pytest.approx(2.7905e-4 / 2**0.5, rel=1e-4)


def test_the_spread_needs_two_values():
    spread, count = subwindow_spread(np.array([[1, 3, nan], [1, nan, nan]]), axis=1)
    np.testing.assert_allclose(spread, [2**0.5, nan])
    assert count.tolist() == [2, 1]


def test_station_values_by_hand():
    """The weights are 1/9 and 1/16. The third pair has no value, and the fourth a wrong clock."""
    means = StationMeans(4, 1)
    columns = {"dvv": [1, 3, nan, 9], "cc": [0.5, 0.7, 0.1, 1], "noise": [3, 4, 9, 1], "spread": [1, 2, 9, 9]}
    columns |= {
        "subwindows": [6, 2, 6, 6],
        "pull": [0] * 4,
        "daily": [0] * 4,
        "error": columns["noise"],
        "own": [0] * 4,
    }
    pairs = {name: np.array(column, float)[:, None] for name, column in columns.items()}
    flags = np.array([[0], [Flag.LOW_CC], [0], [Flag.CLOCK]], np.uint16)
    means.add(np.array([[0, 1], [0, 2], [0, 3], [0, 3]]), pairs | {"flag": flags})
    found = {name: values[:, 0] for name, values in means.result().items()}
    np.testing.assert_allclose(found["dvv"], [1.72, 1, 3, nan], rtol=1e-6)
    assert found["pairs"].tolist() == [2, 1, 1, 0]
    assert (found["cc"][0], found["error"][0]) == pytest.approx((0.6, 2.4))
    assert found["spread"][0] == pytest.approx(((6 * 1 + 2 * 4) / 8 / 2) ** 0.5)


@given(st.integers(-500, 20_000), st.integers(11, 3000), st.integers(22, 400))
def test_windows_cover_the_record_and_their_anchors_stay_put(first, length, reference):
    last = first + length - 1
    spans = windows(first, last, reference, 11)
    assert (spans[0].start, spans[-1].stop - 1, len(spans[-1])) == (first, last, min(length, reference))
    assert {day for span in spans for day in span[10:]} == set(range(first + 10, last + 1))
    assert set(spans[1:-1]) <= set(windows(first - 400, last + 400, reference, 11))


def test_a_chain_removes_each_windows_own_zero():
    truth = np.cumsum(np.random.default_rng(1).normal(size=(1, 300)), axis=1)
    chain = Chain(1, 300)
    for first in (0, 50, 100, 150, 200):
        part = truth[:, first : first + 100]
        chain.add(first, part - part.mean(), np.ones(part.shape, bool))
    np.testing.assert_allclose(chain.series - chain.series[0, 0], truth - truth[0, 0], atol=1e-9)
    assert not chain.run.any()


def test_a_gap_longer_than_the_overlap_starts_a_new_run():
    chain, values = Chain(1, 200), np.ones((1, 200))
    values[:, 40:160] = nan
    for first in (0, 50, 100):
        chain.add(first, values[:, first : first + 100], ~np.isnan(values[:, first : first + 100]))
    assert (chain.run[0, 0], chain.run[0, -1]) == (0, 1)


def test_a_stopped_pairs_last_days_keep_their_better_reference():
    chain = Chain(1, 150)
    old, new = np.full((2, 1, 100), nan)
    old[0, :58], new[0, :8] = np.arange(58), 0
    chain.add(0, old, ~np.isnan(old))
    chain.add(50, new, ~np.isnan(new))
    assert chain.series[0, :58].tolist() == list(range(58))


def test_a_late_pair_is_levelled_to_its_neighbours_and_a_lone_one_to_itself():
    truth = np.where(np.arange(100) >= 40, -0.2, 0.0)
    series = truth + np.array([[5.0], [7], [9], [11]])
    series[1:, :60] = nan

    def read(pair, days):
        values = np.pad(series[pair], (0, 200), constant_values=nan)[days.start : days.stop]
        return values, np.zeros(len(days), int)

    runs = [Run(0, 0, 0), Run(60, 1, 0), Run(60, 2, 0), Run(60, 3, 0)]
    zero = Baselines(runs, np.array([[0, 1], [1, 2], [2, 3], [8, 9]]), read, 30)
    assert [series[pair, -1] - zero[pair, 0] for pair in range(4)] == pytest.approx([-0.2, -0.2, -0.2, 0])


def test_an_untrusted_pair_sets_no_zero():
    series = np.array([np.arange(300.0), np.full(300, 7)])
    zero = Baselines(
        [Run(0, 0, 0, False), Run(60, 1, 0)],
        np.array([[0, 1], [1, 2]]),
        lambda pair, days: (series[pair, days.start : days.stop], np.zeros(len(days), int)),
        30,
    )
    assert zero[1, 0] == 7
