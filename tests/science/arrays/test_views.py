"""The Ormsby band, the derivative, and the lines of a grid."""

import numpy as np
import pytest

from codawatch.science.arrays.lines import inline_deg, line_through
from codawatch.science.arrays.shaping import shaped

LAG = np.arange(-500, 501) / 100


def test_a_spike_becomes_the_ormsby_wavelet():
    a, b, c, d = corners = (2, 5, 20, 30)
    ramps = [(f**2 * np.sinc(f * LAG) ** 2 - g**2 * np.sinc(g * LAG) ** 2) / (f - g) for f, g in ((d, c), (b, a))]
    np.testing.assert_allclose(shaped(1.0 * (LAG == 0), 0.01, corners, False), (ramps[0] - ramps[1]) / 100, atol=1e-4)


def test_the_derivative_is_exact_but_for_the_last_lags():
    misfit = np.abs(shaped(np.sin(40 * LAG + 1), 0.01, None, True) + 40 * np.cos(40 * LAG + 1)) / 40
    assert (misfit[5:-5].max() < 0.002, misfit.max() < 0.1) == (True, True)


@pytest.mark.parametrize(
    ("azimuth", "along", "across"), [(90, 10, 10), (20, 10, 40), (133, 25, 50), (0, 5, 400), (60, 10, 10)]
)
def test_lines_are_found_on_an_uneven_turned_grid(azimuth, along, across):
    rng, (line, number) = np.random.default_rng(0), np.indices((6, 80)).reshape(2, -1)
    turn = np.radians(azimuth)
    xy = np.outer(along * number, [np.sin(turn), np.cos(turn)]) + np.outer(across * line, [np.cos(turn), -np.sin(turn)])
    xy += rng.normal(0, 0.05 * along, xy.shape)
    found = inline_deg(xy)
    assert abs((found - azimuth + 90) % 180 - 90) < 0.2
    assert sorted(line_through(xy, xy[170], found)[0]) == np.flatnonzero(line == 2).tolist()
    assert sorted(line_through(xy, xy[170], azimuth + 90)[0]) == np.flatnonzero(number == 10).tolist()


def test_a_scatter_has_no_lines_and_one_line_is_all_inline():
    assert inline_deg(np.random.default_rng(0).uniform(0, 500, (200, 2))) is None
    xy = np.outer(np.arange(7), [0, 20.0])
    assert line_through(xy, xy[3], inline_deg(xy))[0].tolist() in ([*range(7)], [*range(6, -1, -1)])
