"""Dispersion, direction and tiling, on gathers that are written down from theory."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from codawatch.science.arrays.dispersion import analyse
from codawatch.science.arrays.gather import Gather
from codawatch.science.arrays.tiling import cover
from codawatch.science.numerics.taper import band_window
from codawatch.science.simulation.array import Field

BAND, LAG = (4, 20), np.arange(-200, 201) / 100
GRID = (np.array(list(np.ndindex(7, 7)))[1:]) * 20.0
SCATTERED = np.random.default_rng(0).uniform(-120, 120, (40, 2))
LINE = np.arange(1, 31)[:, None] * [6.0, 8.0]


def theory(xy_m, from_deg, half_width_deg, noise=0.03):
    frequency = np.fft.rfftfreq(800, 0.01)
    turns = np.radians(from_deg + half_width_deg * np.linspace(-1, 1, 90, endpoint=False))
    ahead = -xy_m @ [np.sin(turns), np.cos(turns)]
    spectra = np.exp(-2j * np.pi * ahead[..., None] * frequency / Field.velocity_m_s(frequency)).mean(axis=1)
    spectra += noise * np.random.default_rng(1).standard_normal((*spectra.shape, 2)) @ [1, 1j]
    traces = np.roll(np.fft.irfft(spectra * band_window(frequency, BAND)), 200, axis=1)[:, :401]
    return Gather(traces.astype(np.float32), LAG, np.hypot(*xy_m.T), np.degrees(np.arctan2(*xy_m.T)))


@pytest.mark.parametrize(
    ("xy_m", "from_deg", "half_width_deg"),
    [
        (GRID, 250, 0),
        (GRID, 355, 35),
        (SCATTERED, 100, 60),
        (SCATTERED, np.nan, 180),
        (LINE, 217, 15),
        (LINE, np.nan, 180),
    ],
)
@pytest.mark.slow
def test_any_sector_gives_the_true_velocity_even_where_the_array_aliases(xy_m, from_deg, half_width_deg):
    found = analyse(theory(xy_m, np.nan_to_num(from_deg), half_width_deg), BAND, (200, 800))
    picked = ~np.isnan(found.picked_m_s)
    assert (picked.sum() > 30, found.frequency_hz[picked].max() > 16, found.line_deg is not None) == (
        True,
        True,
        xy_m is LINE,
    )
    np.testing.assert_allclose(found.picked_m_s[picked], Field.velocity_m_s(found.frequency_hz[picked]), rtol=0.02)
    assert found.noise_from_deg == pytest.approx(from_deg, abs=5, nan_ok=True)


@pytest.mark.parametrize("xy_m", [GRID, LINE])
def test_nothing_is_picked_in_pure_noise(xy_m):
    found = analyse(theory(xy_m, 0, 0, noise=1000), BAND, (200, 800))
    assert np.isnan([*found.picked_m_s, found.noise_from_deg, *found.noise]).all()


def test_the_imbalance_is_positive_downwind():
    imbalance = theory(np.array([[100.0, 0], [-100, 0], [0, 100]]), 270, 10).imbalance(200, BAND[0])
    np.testing.assert_allclose(imbalance, [1, -1, 0], atol=0.1)


def test_the_signal_to_noise_ratio():
    trace = np.cos(60 * LAG) * (20 * np.exp(-(((LAG + 0.5) / 0.1) ** 2))) + (np.abs(LAG) > 1.5) * (-1) ** np.arange(401)
    spike = np.cos(60 * LAG) * 99 * np.exp(-((LAG / 0.05) ** 2))
    gather = Gather((trace + spike)[None], LAG, np.array([200.0]), np.zeros(1))
    for unsteady, expected in ((0, 20), (0.5, 20), (4, 5)):
        assert gather.snr((250, 700), 4, np.full((1, 401), unsteady)) == pytest.approx([expected], rel=0.03)


@pytest.mark.parametrize(("xy_m", "from_deg"), [(SCATTERED[:8] * 3, 130), (LINE[::4] * 2, 37)])
def test_an_array_too_sparse_for_a_ridge_still_gives_the_direction(xy_m, from_deg):
    found = analyse(theory(xy_m, from_deg, 40), (12, 20), (200, 800))
    assert np.isnan(found.picked_m_s).all()
    assert (found.noise_from_deg, found.from_deg[found.noise.argmax()]) == pytest.approx((from_deg, from_deg), abs=20)


@given(st.integers(1, 30), st.floats(0, 1), st.integers(1, 9), st.booleans())
def test_tiles_hold_every_wanted_pair_and_count_it_once(count, share, side, reciprocal):
    wanted = (np.random.default_rng(count).uniform(size=(count, count)) < share) & ~np.eye(count, dtype=bool)
    held, total = np.zeros_like(wanted), 0
    for rows, columns, added in cover(wanted, side, reciprocal):
        assert 0 < len(rows) <= side >= len(columns) > 0
        held[np.ix_(rows, columns)], total = True, total + added
    assert (held | (held.T & reciprocal))[wanted].all()
    assert total == (np.count_nonzero(wanted | wanted.T) // 2 if reciprocal else wanted.sum())


def test_a_new_receiver_costs_one_row():
    wanted = np.zeros((50, 50), bool)
    wanted[7, 8:] = wanted[8:, 7] = True
    assert [(len(rows), len(columns)) for rows, columns, _ in cover(wanted, 100, True)] == [(1, 42)]
