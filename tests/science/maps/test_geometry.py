import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from codawatch.publish.grid import Grid
from codawatch.science.maps.geometry import distance_km, neighbourly_order, select_pairs


def on_a_meridian(*km):
    return np.array(km) / 111.19493, np.zeros(len(km))


def test_distances_by_hand():
    assert distance_km(0, 0, 0, 90) == pytest.approx(10_007.54, abs=0.01)
    assert distance_km(0, 179.9, 0, -179.9) == pytest.approx(22.239, abs=0.001)


def test_a_lonely_station_gains_its_nearest_up_to_twice_the_distance():
    assert select_pairs(*on_a_meridian(0, 10, 20, 95, 300), 40, 0) == [(0, 1), (0, 2), (1, 2)]
    assert select_pairs(*on_a_meridian(0, 10, 20, 95, 300), 40, 2) == [(0, 1), (0, 2), (1, 2), (2, 3)]


@given(st.integers(0, 1000))
def test_pairs_are_those_of_a_search_through_all(seed):
    latitude, longitude = np.random.default_rng(seed).uniform(-1, 1, (2, 30)) + np.array([[60], [180]])
    near = distance_km(latitude[:, None], longitude[:, None], latitude, longitude) < 40
    assert select_pairs(latitude, longitude, 40, 0) == [tuple(pair) for pair in np.argwhere(np.triu(near, 1))]


def test_blocks_hold_neighbours():
    position = np.random.default_rng(0).permutation(100)
    order = neighbourly_order(position / 10, np.zeros(100), 10)
    assert np.ptp(position[order].reshape(10, 10), axis=1).tolist() == [9] * 10


def cell(grid, values, latitude, longitude):
    return grid.interpolate(np.array(values, float)[:, None])[
        0, np.abs(grid.latitude - latitude).argmin(), np.abs(grid.longitude - longitude).argmin()
    ]


def test_a_plane_is_interpolated_exactly():
    latitude, longitude = np.array([0, 0, 0.3, 0.3, 0.1]), np.array([0, 0.3, 0, 0.3, 0.2])
    grid = Grid(latitude, longitude, None, 40)
    inside = np.ix_((grid.latitude > 0) & (grid.latitude < 0.3), (grid.longitude > 0) & (grid.longitude < 0.3))
    found = grid.interpolate((latitude + 2 * longitude)[:, None])[0]
    np.testing.assert_allclose(found[inside], (grid.latitude[:, None] + 2 * grid.longitude)[inside], atol=1e-6)


def test_cells_far_from_every_station_stay_empty():
    grid = Grid(np.array([0, 0.2, 0, 3.0]), np.array([0, 0, 0.2, 3.0]), None, 40)
    assert np.isnan(cell(grid, [1, 1, 1, 1], 1.5, 1.5))
    assert cell(grid, [1, 1, 1, 1], 0.05, 0.05) == pytest.approx(1)


@pytest.mark.parametrize("values", [[0, 1, 2], [0, np.nan, 2]])
def test_stations_on_a_line_across_the_180th_meridian_get_a_map(values):
    grid = Grid(np.full(3, -17.0), np.array([179.9, 180, -179.9]), None, 40)
    assert np.ptp(grid.longitude) < 1
    assert cell(grid, values, -17, 180.05) == pytest.approx(1.5, abs=0.05)


def test_a_flat_triangle_on_the_rim_draws_no_streak():
    grid = Grid(np.array([0, 0.01, 0, 0.3]), np.array([0, 0.2, 0.4, 0.2]), 0.3, 40)
    assert cell(grid, [0, 1, 0, 1], 0.003, 0.2) > 0.95
