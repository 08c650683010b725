"""The acoustic wave equation p_tt = v² ∇²p in two dimensions: second order in time, and eighth in space.

The model is surrounded by a sponge, so there is no free surface.
"""

from typing import NamedTuple

import numpy as np

from ..numerics.compiled import compiled
from ..numerics.vectors import LANES, across, aligned_zeros, load, magnitude, padded, store, vector, where

SPONGE = 48
COURANT = 0.5
_HALO = 4
_C0, _C1, _C2, _C3, _C4 = -205 / 72, 8 / 5, -1 / 5, 8 / 315, -1 / 560
# A wave that goes through the sponge and back falls by this many nepers.
_LOSS = 7.0
# So many time steps sweep the model together, each four rows behind the last, and share what is in the second cache.
_CACHE_BYTES = 700_000
# Each takes so many rows at its turn, so that their neighbours are still in the first cache.
_ROWS_AT_ONCE = 24


class Points(NamedTuple):
    """Places between nodes. Those of a row of the grid are `starts[row]` to `starts[row + 1]` in the other three."""

    starts: np.ndarray
    nodes: np.ndarray
    owners: np.ndarray
    weights: np.ndarray
    size: int


def grid_shape(across_count: int, down_count: int) -> tuple[int, int]:
    """With the sponge, and the margins that the stencil reads."""
    width = padded(down_count + 2 * SPONGE) + LANES
    # Rows that are a power of two apart would all want the same lines of the cache.
    return across_count + 2 * (SPONGE + _HALO), width + LANES * (width % 128 == 0)


class Medium:
    """`speed_m_s` is `[distance, depth]`, on square cells."""

    def __init__(self, speed_m_s: np.ndarray, cell_m: float, step_s: float) -> None:
        if speed_m_s.max() * step_s > COURANT * cell_m * 1.0001:
            raise ValueError(f"step_s must not exceed {COURANT} cell_m over the highest velocity.")
        self.shape, self._cell_m = grid_shape(*speed_m_s.shape), cell_m
        self._corner = SPONGE + _HALO, SPONGE + LANES
        self.inside = tuple(slice(c, c + n) for c, n in zip(self._corner, speed_m_s.shape, strict=True))
        around = [(part.start, size - part.stop) for part, size in zip(self.inside, self.shape, strict=True)]
        self._courant2 = aligned_zeros(*self.shape)
        self._courant2[:] = np.pad((speed_m_s * step_s / cell_m) ** 2, around, "edge")
        courant = speed_m_s * step_s / cell_m
        edges = (courant[0].mean(), courant[-1].mean()), (courant[:, 0].mean(), courant[:, -1].mean())
        self._kept = tuple(_sponge(*both) for both in zip(self.shape, self.inside, edges, strict=True))

    def at_rest(self) -> np.ndarray:
        """The wavefield now and a step before. One more row keeps the last row's reads inside the array."""
        return aligned_zeros(2, self.shape[0] + 1, self.shape[1])

    def points(self, distance_m: np.ndarray, depth_m: np.ndarray) -> Points:
        """From the model's first node. Each is shared among the four nodes around it."""
        x, z = (
            np.asarray(v, float) / self._cell_m + c for v, c in zip((distance_m, depth_m), self._corner, strict=True)
        )
        for values, part in zip((x, z), self.inside, strict=True):
            if not ((values >= part.start - 0.01) & (values <= part.stop - 0.99)).all():
                raise ValueError("A source or a receiver lies outside the velocity model.")
        rows, columns = np.floor(x)[:, None] + [0, 0, 1, 1], np.floor(z)[:, None] + [0, 1, 0, 1]
        weights = ((1 - np.abs(rows - x[:, None])) * (1 - np.abs(columns - z[:, None]))).ravel()
        nodes = (rows * self.shape[1] + columns).ravel().astype(np.int64)
        order = np.argsort(nodes, kind="stable")
        starts = np.searchsorted(nodes[order], np.arange(self.shape[0] + 1) * self.shape[1])
        return Points(starts, nodes[order], order // 4, weights[order].astype(np.float32), len(x))

    def advance(self, field: np.ndarray, sources: Points, signals: np.ndarray) -> None:
        """By as many steps as `signals[step, source]` has, which must be an even number. `field[0]` is the present."""
        if (
            len(signals) % 2
            or signals.shape[1] != sources.size
            or field.shape[1:] != (self.shape[0] + 1, self.shape[1])
        ):
            raise ValueError("The signals do not fit the sources, or the field the medium.")
        together = max(2, (_CACHE_BYTES // (3 * 4 * self.shape[1]) - _ROWS_AT_ONCE) // _HALO - 2)
        _advance(field, self._courant2, *self._kept, *sources[:4], np.ascontiguousarray(signals, np.float32), together)


def _sponge(size: int, inside: slice, courants: tuple[float, float]) -> np.ndarray:
    """What is kept of a wave at each step, along one axis."""
    nodes = np.arange(size)
    before, after = np.maximum(inside.start - nodes, 0), np.maximum(nodes - inside.stop + 1, 0)
    loss = (courants[0] * before**2 + courants[1] * after**2) / SPONGE**2
    return np.exp(-1.5 * _LOSS / SPONGE * loss).astype(np.float32)


@compiled()
def _advance(
    field: np.ndarray,
    courant2: np.ndarray,
    kept_across: np.ndarray,
    kept_down: np.ndarray,
    starts: np.ndarray,
    nodes: np.ndarray,
    owners: np.ndarray,
    weights: np.ndarray,
    signals: np.ndarray,
    together: int,
) -> None:
    rows, width = courant2.shape
    flat, scales, other = field.reshape(-1), courant2.reshape(-1), (rows + 1) * width
    for first in range(0, len(signals), together):
        steps = min(together, len(signals) - first)
        for front in range(_HALO, rows + _HALO * (steps - 2), _ROWS_AT_ONCE):
            for step in range(first, first + steps):
                top, now, then = front - _HALO * (step - first), step % 2 * other, (1 - step % 2) * other
                for row in range(max(top, _HALO), min(top + _ROWS_AT_ONCE, rows - _HALO)):
                    start = row * width
                    left, middle, kept_here = load(flat, now + start), load(flat, now + start + LANES), kept_across[row]
                    for column in range(LANES, width, LANES):
                        at = now + start + column
                        right = load(flat, at + LANES)
                        if LANES == 16:
                            one = across(left, middle, -1) + across(middle, right, 1)
                            two = across(left, middle, -2) + across(middle, right, 2)
                            three = across(left, middle, -3) + across(middle, right, 3)
                            four = across(left, middle, -4) + across(middle, right, 4)
                        else:  # Without AVX-512, shifting a vector takes longer than loading it again.
                            one = load(flat, at - 1) + load(flat, at + 1)
                            two = load(flat, at - 2) + load(flat, at + 2)
                            three = load(flat, at - 3) + load(flat, at + 3)
                            four = load(flat, at - 4) + load(flat, at + 4)
                        one += load(flat, at - width) + load(flat, at + width)
                        two += load(flat, at - 2 * width) + load(flat, at + 2 * width)
                        three += load(flat, at - 3 * width) + load(flat, at + 3 * width)
                        four += load(flat, at - 4 * width) + load(flat, at + 4 * width)
                        laplacian = (middle * (2 * _C0) + one * _C1 + two * _C2) + (three * _C3 + four * _C4)
                        kept = load(kept_down, column) * kept_here
                        change = middle + middle - kept * load(flat, then + start + column)
                        new = kept * (change + load(scales, start + column) * laplacian)
                        # Subnormal numbers run ahead of a wavefront, and take some processors a hundred times as long.
                        store(flat, then + start + column, where(vector(1e-25) <= magnitude(new), new, 0))
                        left, middle = middle, right
                    for point in range(starts[row], starts[row + 1]):
                        node = nodes[point]
                        flat[then + node] += weights[point] * scales[node] * signals[step, owners[point]]
