"""References that leave each day out."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from codawatch.science.numerics.resample import resampled, slopes
from codawatch.science.reference import Blocks
from codawatch.science.stack import moving_sums
from codawatch.science.stretch import DailyCurves, measure
from support import pair


def shares(count, cc, size=-2e-3, pairs=30, current=11, renewed=0.0, **options):
    rng, truth = np.random.default_rng(0), pair.step(count, size)
    made = (pair.days(rng, truth, cc, renewed=renewed * (truth != 0)) for _ in range(pairs))
    return np.array([pair.share_of_step(pair.series(each, **options).measure(current), truth) for each in made])


@pytest.mark.parametrize("cc", [0.2, 0.3])
def test_a_step_in_a_short_noisy_record_reads_in_full_where_the_papers_method_shrinks_it(cc):
    assert shares(60, cc, pairs=60).mean() == pytest.approx(1, abs=0.07)
    assert shares(60, cc, leave_out=False).mean() < 0.85


@pytest.mark.parametrize("count", [2, 3, 5, 9, 17, 200])
def test_leaving_days_out_does_not_enlarge_a_step(count):
    assert shares(count, 0.999999, pairs=2, current=1) == pytest.approx(1, abs=0.003)


def test_scatterers_that_change_with_the_step_do_not_shrink_it():
    options = {"size": -3e-3, "pairs": 40, "renewed": 0.3}
    assert shares(120, 0.6, **options).mean() == pytest.approx(1, abs=0.035)
    assert shares(120, 0.6, leave_out=False, **options).mean() < 0.92


def test_a_step_of_more_than_a_cycle_does_not_split_the_reference():
    assert shares(100, 0.6, size=-0.015, pairs=6) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("change", ["clock", "reversed", "moved"])
@pytest.mark.parametrize(("count", "day"), [(220, 100), (365, 300), (60, 38)])
def test_days_of_another_coda_are_not_measured_against_their_own_kind(change, count, day):
    later = np.arange(count) >= day
    options = {"clock": {"clock_s": 18 * later}, "moved": {"renewed": 1.0 * later}}.get(change, {})
    daily = pair.days(np.random.default_rng(0), np.zeros(count), 0.7, **options)
    daily[later] *= -1 if change == "reversed" else 1
    found = pair.series(daily).measure(11)
    lesser, greater = sorted((found.has_coda[: day - 10], found.has_coda[day:]), key=np.mean)
    assert (lesser.mean() < 0.1, greater.all()) == (True, True)


def test_days_with_no_signal_give_no_daily_value_among_good_ones():
    daily = pair.days(np.random.default_rng(0), np.zeros(100), 0.6)
    daily[80:] = pair.days(np.random.default_rng(1), np.zeros(20), 1e-3) / 500
    values = pair.series(daily).measure(11).daily
    assert (np.isfinite(values[:80]).all(), np.isnan(values[80:]).all()) == (True, True)


def test_moving_stacks_stay_out_of_each_others_reference():
    rng, truth, found = np.random.default_rng(0), pair.step(90, -2e-3), []
    for _ in range(30):
        stacks = (moving_sums(pair.days(rng, truth, 0.15).astype(np.float32), np.ones(90), 11) / 11).astype(np.float16)
        found.append(pair.share_of_step(pair.series(stacks, stack_days=11).measure(1), truth))
    assert np.mean(found) == pytest.approx(1, abs=0.1)
    blocks = Blocks.of(np.arange(80), np.ones(80, bool), 11)
    for day, own in enumerate(blocks.of_day):
        assert np.abs(np.flatnonzero(blocks.kept[own, blocks.of_day]) - day).min() >= 11


@given(st.lists(st.booleans(), min_size=2, max_size=500).filter(lambda mask: sum(mask) > 1), st.integers(1, 40))
def test_no_day_is_in_its_own_reference_and_none_lacks_one(mask, stack_days):
    inside = np.array(mask)
    blocks = Blocks.of(np.arange(len(mask)), inside, stack_days)
    own = blocks.of_day[inside]
    assert ((blocks.of_day >= 0) == inside).all()
    assert not blocks.kept[own % len(blocks.kept), own].any()
    assert blocks.kept.any(axis=1).all()


def test_summed_daily_curves_are_those_of_the_stack():
    rng = np.random.default_rng(0)
    daily, weights = pair.days(rng, pair.step(30, -2e-3), 0.5).astype(np.float32), rng.integers(0, 96, 30) * 1.0
    reference, cut = daily.sum(axis=0), daily[:, pair.CODA.indices].copy()
    curves = DailyCurves(cut, np.array([reference, 3 * reference]), np.arange(30) % 2, pair.LAG, pair.CODA, pair.TRIALS)
    found = curves.of_windows(moving_sums(cut, weights, 7), weights)
    expected = measure(reference, moving_sums(daily, weights, 7), pair.LAG, pair.CODA, pair.TRIALS)
    np.testing.assert_allclose(found.stretch, expected.stretch, atol=1e-6)
    np.testing.assert_allclose(found.cc, expected.cc, atol=1e-5)


@pytest.mark.parametrize(("count", "cc"), [(30, 0.3), (60, 0.2), (365, 0.2)])
def test_c_means_the_same_in_a_short_record_as_in_a_long_one(count, cc):
    rng = np.random.default_rng(0)
    found = [pair.series(pair.days(rng, np.zeros(count), cc)).measure(11).stacks.cc[0].mean() for _ in range(12)]
    assert np.mean(found) == pytest.approx((1 + (1 / cc**2 - 1) / 11) ** -0.5, abs=0.04)


@pytest.mark.parametrize("leave_out", [True, False])
@pytest.mark.parametrize("count", [12, 60, 365])
def test_noise_has_no_coda(count, leave_out):
    rng = np.random.default_rng(count)
    made = (pair.days(rng, np.zeros(count), 1e-3) for _ in range(15))
    assert not any(pair.series(daily, leave_out).measure(11).has_coda.any() for daily in made)


@given(st.floats(-0.03, 0.03), st.floats(-3, 3), st.floats(0.1, 1))
def test_resampling_a_sine(stretch, delay_s, hz):
    at_s, omega = np.linspace(-100, 100, 57), 2 * np.pi * hz
    trace, stretches = np.sin(omega * pair.LAG)[None], np.array([stretch])
    moved = resampled(trace, pair.LAG, at_s, stretches, delay_s)[0]
    np.testing.assert_allclose(moved, np.sin(omega * (at_s * (1 + stretch) + delay_s)), atol=1e-3)
    expected = at_s * omega * np.cos(omega * at_s * (1 + stretch))
    np.testing.assert_allclose(slopes(trace, pair.LAG, at_s, stretches)[0], expected, atol=0.5)
