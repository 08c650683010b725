"""A map of dv/v from the pairs' values, by least squares with their kernels and an exponential covariance.

The mean is left free, so a uniform change maps to itself. A large network is solved in overlapping tiles.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.linalg import cho_factor, cho_solve
from scipy.ndimage import map_coordinates
from scipy.spatial import KDTree

from .kernels import CodaKernels, Medium

_PAIRS_A_TILE = 256
# Kernels are summed on a square of so many points a side.
_POINTS = 96
# A tile reaches this share of its width into the next, and fades out there.
_SHARED = 0.15
# The kernels are only a model, so no pair is taken to be better than this share of the prior.
_MODEL_ERROR = 0.1


@dataclass(frozen=True)
class Prior:
    """How large local changes are expected to be, in percent, and over what distance they are alike."""

    size: float
    length_km: float


@dataclass(frozen=True)
class _Tile:
    """`between[pair, pair]` and `with_cells[pair, cell]` are covariances, in units of the prior's."""

    pairs: np.ndarray
    cells: np.ndarray
    share: np.ndarray
    between: np.ndarray
    with_cells: np.ndarray


class Inversion:
    """`ends_km[pair, end]` and `cells_km[cell]` are points on a plane. `coda_s[pair]` is a start and an end."""

    def __init__(
        self, ends_km: np.ndarray, coda_s: np.ndarray, cells_km: np.ndarray, medium: Medium, prior: Prior
    ) -> None:
        self._ends, self._coda_s, self._cells, self._medium, self._prior = ends_km, coda_s, cells_km, medium, prior
        self._tables: dict[float, CodaKernels] = {}
        middles = KDTree(ends_km.mean(axis=1))
        if len(ends_km) <= _PAIRS_A_TILE:
            self._tiles = [self._tile(np.arange(len(ends_km)), np.arange(len(cells_km)), np.ones(len(cells_km)))]
            return
        # Where the network is densest, a tile's pairs still surround it.
        radii = middles.query(middles.data[:: -(-len(ends_km) // 500)], [_PAIRS_A_TILE])[0]
        width = max(float(np.percentile(radii, 25)), float(np.ptp(cells_km, axis=0).max()) / 40)
        places, self._tiles = cells_km / width, []
        for corner in np.unique(np.floor(places), axis=0):
            fade = np.clip((0.5 + _SHARED - np.abs(places - corner - 0.5)) / (2 * _SHARED), 0, 1).prod(axis=1)
            cells, pairs = np.flatnonzero(fade), middles.query((corner + 0.5) * width, _PAIRS_A_TILE)[1]
            self._tiles.append(self._tile(pairs, cells, fade[cells]))

    def _tile(self, pairs: np.ndarray, cells: np.ndarray, share: np.ndarray) -> _Tile:
        reach = self._medium.reach(float(self._coda_s[pairs].max()))
        points = np.vstack([self._ends[pairs].reshape(-1, 2), self._cells[cells]])
        # Far out, the kernels matter only by their sum, so they are cut where they would cost the network its points.
        reach = min(reach, 1.5 * max(np.ptp(points, axis=0).max(), self._prior.length_km))
        step = 2 ** (np.ceil(4 * np.log2((np.ptp(points, axis=0).max() + 2 * reach) / (_POINTS - 1))) / 4)
        corner = (points.min(axis=0) + points.max(axis=0) - step * (_POINTS - 1)) / 2
        grid = corner[:, None, None] + step * np.indices((_POINTS, _POINTS))
        if step not in self._tables:
            # The mean of 1 / r over a square is that at this distance from its middle.
            self._tables[step] = CodaKernels(self._medium, 0.28 * step, float(self._coda_s.max()))
        kernels = np.array([self._kernel(pair, grid, self._tables[step]) for pair in pairs.tolist()], np.float32)

        offsets = step * fft.fftfreq(2 * _POINTS, 1 / (2 * _POINTS))
        alike = fft.rfft2(np.exp(-np.hypot(offsets[:, None], offsets) / self._prior.length_km).astype(np.float32))
        spread = fft.irfft2(fft.rfft2(kernels, (2 * _POINTS,) * 2) * alike)[:, :_POINTS, :_POINTS]
        between = spread.reshape(len(pairs), -1).astype(float) @ kernels.reshape(len(pairs), -1).T
        at = ((self._cells[cells] - corner) / step).T
        return _Tile(pairs, cells, share, between, np.array([map_coordinates(one, at, order=1) for one in spread]))

    def _kernel(self, pair: int, grid: np.ndarray, table: CodaKernels) -> np.ndarray:
        """It sums to one. A coda that would end before the direct wave arrives is laid along that wave's path."""
        first, second = (np.hypot(*(grid - end[:, None, None])) for end in self._ends[pair])
        kernel = table(first, second, *self._coda_s[pair])
        if not kernel.sum() > 0:
            kernel = 1.0 * (first + second <= (first + second).min() + np.ptp(grid[0, :2, 0]))
        return kernel / kernel.sum()

    def maps(self, dvv: np.ndarray, error: np.ndarray) -> np.ndarray:
        """From `[pair, day]`, NaN where not to be used, to `[3, day, cell]`: dv/v, its error and its resolution.

        The error is what the pairs' errors give. The resolution is the share of the prior's variance that is removed.
        """
        out, total = np.zeros((3, dvv.shape[1], len(self._cells))), np.zeros((dvv.shape[1], len(self._cells)))
        for tile in self._tiles:
            for day, (values, errors) in enumerate(zip(dvv[tile.pairs].T, error[tile.pairs].T, strict=True)):
                if len(used := np.flatnonzero(~np.isnan(values + errors))):
                    out[:, day, tile.cells] += tile.share * self._solved(tile, used, values[used], errors[used])
                    total[day, tile.cells] += tile.share
        with np.errstate(invalid="ignore"):
            return (out / total).astype(np.float32)

    def _solved(self, tile: _Tile, used: np.ndarray, values: np.ndarray, errors: np.ndarray) -> np.ndarray:
        noise, with_cells = (errors / self._prior.size) ** 2 + _MODEL_ERROR**2, tile.with_cells[used]
        system = tile.between[np.ix_(used, used)] + np.diag(noise)
        inverse = cho_solve(cho_factor(system, check_finite=False), np.eye(len(used)), check_finite=False)
        weights, of_mean = inverse.astype(np.float32) @ with_cells, inverse.sum(axis=1) / inverse.sum()
        resolution = np.einsum("pc,pc->c", weights, with_cells)
        weights += np.outer(of_mean.astype(np.float32), 1 - weights.sum(axis=0))
        return np.array([values @ weights, np.sqrt(errors**2 @ weights**2), resolution])
