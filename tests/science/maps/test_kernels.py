"""Sensitivity kernels and their inversion, against known answers and against waves that know nothing of them."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import k0

from codawatch.science.maps import inversion
from codawatch.science.maps.inversion import Inversion, Prior
from codawatch.science.maps.kernels import CodaKernels, Medium
from support import scattered


def plane(reach, step, apart):
    x, y = np.meshgrid(*[np.arange(-reach, reach, step) + step / 2] * 2)
    return np.hypot(x + apart / 2, y), np.hypot(x - apart / 2, y)


def network(side, spacing=10.0, reach=1.5):
    places = spacing * np.indices((side, side)).reshape(2, -1).T
    first, second = np.nonzero(np.triu(np.hypot(*(places[:, None] - places).T) < reach * spacing, 1))
    return np.stack([places[first], places[second]], axis=1), np.tile([10.0, 40.0], (len(first), 1))


@pytest.mark.parametrize(("free_path", "t"), [(1, 30), (20, 10), (100, 5)])
def test_the_intensity_integrates_to_one(free_path, t):
    medium, way = Medium(2, free_path), 2.0 * t
    inside, _ = quad(
        lambda a: 2 * np.pi * way**2 * np.sin(a) * np.cos(a) * medium.scattered(way * np.sin(a), t), 0, np.pi / 2
    )
    assert inside + 2 * np.pi * way * medium.speed * medium.direct(np.array(way)) == pytest.approx(1, abs=1e-6)


def test_in_the_diffusive_limit_the_kernel_integrates_to_the_time_and_is_the_closed_form():
    medium, t = Medium(2, 0.25), 40.0
    assert medium.kernel(*plane(20, 0.25, 4), 4, t).sum() * 0.25**2 == pytest.approx(t, rel=0.02)
    r, diffusivity = np.array([2.0, 3.0, 4.0]), medium.speed * medium.free_path / 2
    closed = np.exp(-(r**2) / (2 * diffusivity * t)) * k0(r**2 / (2 * diffusivity * t)) / (2 * np.pi * diffusivity)
    np.testing.assert_allclose(medium.kernel(r, r, 0, t), closed, rtol=0.05)


def test_the_table_is_the_kernel_summed_over_the_coda():
    medium, (first, second) = Medium(2, 3), plane(30, 1.0, 10)
    slow = sum(t * medium.passing(first, second, t) for t in np.arange(20.25, 50, 0.5))
    fast = CodaKernels(medium, 0.28, 60)(first, second, 20, 50)
    assert np.abs(fast / fast.sum() - slow / slow.sum()).sum() < 0.03


def test_a_uniform_change_maps_to_itself_and_far_cells_are_not_resolved():
    ends, coda_s = network(3)
    found = Inversion(ends, coda_s, np.array([[10.0, 10], [3, 17], [70, 70]]), Medium(1, 10), Prior(0.1, 10))
    values = np.array([[-0.2, -0.2, np.nan]] * len(ends))
    values[:5, 1] = np.nan
    dvv, error, resolution = found.maps(values, np.random.default_rng(0).uniform(0.01, 0.05, values.shape))
    np.testing.assert_allclose(dvv, [[-0.2] * 3] * 2 + [[np.nan] * 3], atol=1e-5)
    assert resolution[0, 0] > 0.4 > 0.01 > resolution[0, 2]
    assert resolution[1, 1] < resolution[0, 1]
    noise = np.random.default_rng(1).normal(0, 0.02, (len(ends), 500))
    dvv, error, _ = found.maps(noise, 0 * noise + 0.02)
    np.testing.assert_allclose(dvv.std(axis=0), error[0], rtol=0.1)


def test_tiles_give_nearly_the_map_of_the_whole(monkeypatch):
    (ends, coda_s), cells = network(8, reach=1.1), 2.5 * np.indices((29, 29)).reshape(2, -1).T
    values = -0.2 * np.exp(-((np.hypot(*(ends.mean(axis=1) - 30).T)[:, None] / 20) ** 2))
    whole = Inversion(ends, coda_s, cells, Medium(1, 10), Prior(0.1, 10)).maps(values, 0 * values + 0.02)
    monkeypatch.setattr(inversion, "_PAIRS_A_TILE", 70)
    tiled = Inversion(ends, coda_s, cells, Medium(1, 10), Prior(0.1, 10)).maps(values, 0 * values + 0.02)
    assert 0 < np.abs(tiled[0] - whole[0]).max() < 0.02


@pytest.mark.slow
def test_a_slow_patch_in_modelled_waves_is_placed_closer_than_by_interpolation():
    inverted, linear = scattered.misplaced_km((2.4, 2.0))
    assert inverted < min(linear / 2, scattered.PATCH_KM)
