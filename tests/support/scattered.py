"""Codas by finite differences, in a random medium with and without a slow patch. No kernel has a part in them."""

from functools import cache
from itertools import combinations

import numpy as np
from scipy.ndimage import gaussian_filter

from codawatch.publish.grid import Grid
from codawatch.reflection import ricker
from codawatch.science.coda import Coda
from codawatch.science.maps import kernels
from codawatch.science.maps.geometry import KM_PER_DEGREE
from codawatch.science.maps.inversion import Inversion, Prior
from codawatch.science.reflection.waves import Medium
from codawatch.science.stretch import measure, trial_stretches

CELLS, CELL_KM, SPEED_KM_S, STEP_S, EVERY = 340, 0.1, 2.0, 0.0125, 4
CODA_S, SPACING_KM, PATCH_KM = (6, 14), 5.0, 1.2
LAG_S = EVERY * STEP_S * np.arange(-300, 301)
STATIONS_KM = SPACING_KM * (np.indices((3, 3)).reshape(2, -1).T - 1) + np.random.default_rng(0).uniform(
    -0.6, 0.6, (9, 2)
)
PAIRS = np.array([(a, b) for a, b in combinations(range(9), 2) if np.hypot(*(STATIONS_KM[a] - STATIONS_KM[b])) < 8.5])


@cache
def codas(patch=None, seed=0):
    """`[pair, lag]`. In the `patch`, at (east, north) in km from the middle, the waves are 2% slower."""
    rough = gaussian_filter(np.random.default_rng(seed).normal(size=(CELLS, CELLS)), 1.0)
    speed = 1000 * SPEED_KM_S * (1 + 0.35 * np.tanh(rough / rough.std()))
    if patch:
        places = CELL_KM * (np.indices(speed.shape) - CELLS / 2) - np.array(patch)[:, None, None]
        speed *= 1 - 0.02 * (np.hypot(*places) < PATCH_KM)
    medium, where = Medium(speed, 1000 * CELL_KM, STEP_S), 1000 * (STATIONS_KM + CELL_KM * CELLS / 2)
    pulse, traces = ricker(STEP_S * np.arange(EVERY * 320) - 1, 1.6), np.zeros((len(PAIRS), 320))
    nodes = np.round(where / 1000 / CELL_KM).astype(int)
    for source in np.unique(PAIRS[:, 0]):
        field, at, own = medium.at_rest(), medium.points(*where[source : source + 1].T), PAIRS[:, 0] == source
        for sample in range(320):
            traces[own, sample] = field[0][medium.inside][tuple(nodes[PAIRS[own, 1]].T)]
            medium.advance(field, at, pulse[EVERY * sample : EVERY * (sample + 1), None])
    return np.pad(traces[:, 20:], ((0, 0), (300, 1)))


def misplaced_km(patch, free_path_km=None, seed=0):
    """How far from the patch the slowest cell lies: of the inverted map, and of the interpolated one."""
    coda, trials = Coda.of(LAG_S, *CODA_S, "causal"), trial_stretches(0.01, 1, 4, CODA_S[1])
    both = zip(codas(None, seed), codas(patch, seed), strict=True)
    dvv = np.array([-100 * measure(old, new[None], LAG_S, coda, trials).stretch[0] for old, new in both])
    grid = Grid(*(STATIONS_KM[:, ::-1].T / KM_PER_DEGREE), None, 40)
    medium = kernels.Medium(SPEED_KM_S, free_path_km or grid.spacing_km)
    inversion = Inversion(
        grid.stations_km[PAIRS], np.tile(CODA_S, (len(PAIRS), 1)), grid.near_km, medium, Prior(0.1, grid.spacing_km)
    )
    inverted = grid.from_near(inversion.maps(dvv, 0 * dvv + 0.005)[0])
    linear = grid.interpolate(np.array([dvv[(station == PAIRS).any(axis=1)].mean(axis=0) for station in range(9)]))

    def off(values):
        row, column = np.unravel_index(np.nanargmin(values[0]), values[0].shape)
        return float(np.hypot(*(KM_PER_DEGREE * np.array([grid.longitude[column], grid.latitude[row]]) - patch)))

    return off(inverted), off(linear)
