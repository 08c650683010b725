"""The day-by-day series, on made-up days with known answers."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from codawatch.science.sharp.series import sharpen
from codawatch.science.sharp.smoother import smooth
from support.sharper import DROP_DAY, healing

ERROR = np.full(150, 0.02)


def noisy(truth, seed):
    return truth + 0.02 * np.random.default_rng(seed).normal(size=len(truth))


def test_the_smoother_is_least_squares():
    rng = np.random.default_rng(0)
    series, noise, drift = rng.normal(size=(1, 30)), rng.uniform(0.5, 2, 30), rng.uniform(0.01, 0.3, 30)
    noise[[0, 7, 8, 29]] = np.inf
    steps = np.diff(np.eye(30), axis=0)
    covariance = np.linalg.inv(np.diag(1 / noise) + steps.T @ (steps / drift[1:, None]))
    out, variances, _ = smooth(series, noise, drift)
    np.testing.assert_allclose(out[0, 0], covariance @ (series[0] / noise), atol=1e-6)
    np.testing.assert_allclose(variances[0], np.diag(covariance), rtol=1e-5)


def test_a_drop_that_heals_is_dated_and_sized_and_its_errors_hold():
    truth = 100 * healing(150)
    found = [sharpen(noisy(truth, seed), 3 * ERROR / 2) for seed in range(30)]
    levels = np.array([one.level for one in found])
    assert {int(np.diff(level).argmin()) + 1 for level in levels} == {DROP_DAY}
    assert np.diff(levels).min(axis=1).mean() == pytest.approx(-0.2, rel=0.04)
    assert 0.62 < np.mean([abs(one.level - truth) < one.error for one in found]) < 0.88


def test_heavy_tails_and_single_bad_days_make_no_step():
    for seed in range(20):
        days = 0.02 * np.random.default_rng(seed).standard_t(3, 150)
        days[[40, 100]] = 1, -0.5
        assert np.abs(np.diff(sharpen(days, ERROR).level)[:-2]).max() < 0.02


def test_a_drop_on_the_newest_day_widens_the_error_and_is_sure_on_the_next():
    days = noisy(-0.3 * (np.arange(150) >= 148), 1)
    first, second = sharpen(days[:-1], ERROR[:-1]), sharpen(days, ERROR)
    assert abs(first.level[-1] + 0.3) < 2 * first.error[-1] > 0.1
    assert second.level[-2:] == pytest.approx([-0.3, -0.3], abs=0.04)


@given(st.lists(st.floats(-5, 5) | st.sampled_from([np.nan, 0.0, 1.0]), min_size=1, max_size=40), st.floats(1e-3, 1))
def test_any_days_give_a_level_near_them_whatever_their_zero(values, error):
    values = np.array(values)
    found = sharpen(values, np.full(len(values), error))
    if np.isnan(values).all():
        assert np.isnan(found.level).all()
        return
    reach = np.nanmax(values) - np.nanmin(values) + 1e-6
    assert (np.abs(found.level - np.nanmedian(values)) <= 2 * reach).all()
    assert (found.error > 0).all()
