"""Prestack inversion for impedances, after Hampson, Russell and Bankhead (2005): least squares, damped to a start
model.

Each trace's equations differ only by its Vs/Vp and its mutes. So those of the mean trace are inverted once, and
conjugate gradients mend the difference for all traces together, as matrix products.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import convolution_matrix, get_lapack_funcs
from scipy.linalg.blas import ssymm

from .avo import fatti_terms

MOST_SAMPLES = 1200
# Beyond this on their diagonal, the equations need double precision.
_MOST_SINGLE = 1e3
_TOLERANCE, _MOST_STEPS = 1e-3, 60


class Inverted(NamedTuple):
    """Each `[trace, time]`. `errors[3, time]` are the standard errors of their logarithms."""

    zp: np.ndarray
    zs: np.ndarray
    density_kg_m3: np.ndarray
    errors: np.ndarray


def _responses(wavelets: np.ndarray, count: int) -> np.ndarray:
    """`[angle, time, time]`: a trace from its reflection coefficients."""
    half = wavelets.shape[1] // 2
    # A wavelet's far tails would be subnormal in the products, and slow.
    kept = np.where(np.abs(wavelets) > 1e-6 * np.abs(wavelets).max(), wavelets, 0).astype(np.float32)
    return np.array([convolution_matrix(wavelet, count)[half : half + count] for wavelet in kept])


def _down(values: np.ndarray) -> np.ndarray:
    """The step into each sample from the one above it."""
    return np.diff(values, prepend=values[..., :1])


def _down_adjoint(values: np.ndarray) -> np.ndarray:
    found = values.copy()
    found[..., 0] = 0
    found[..., :-1] -= values[..., 1:]
    return found


def invert(
    gathers: ArrayLike,
    degrees: ArrayLike,
    wavelets: ArrayLike,
    start: tuple[ArrayLike, ArrayLike, ArrayLike],
    noise: float,
    slopes: tuple[float, float] = (0.0, 0.0),
    deviations: tuple[float, float, float] = (0.1, 0.1, 0.03),
) -> Inverted:
    """Of `gathers[trace, angle, time]`, NaN where muted, whose `noise` is a standard deviation. `start` is Zp, Zs and
    density.

    There is one wavelet, or one for each angle, with time zero at its middle. `slopes` are those of ln Zs and ln
    density against ln Zp in a well, and the `deviations` are expected of ln Zp and of the departures from those lines.
    """
    data, angles = np.asarray(gathers, np.float32), np.ravel(degrees)
    if data.ndim != 3 or data.shape[1] != len(angles) or not 2 <= data.shape[2] <= MOST_SAMPLES or not noise > 0:
        raise ValueError(
            f"gathers must be [trace, angle, time] with at most {MOST_SAMPLES:,} times, and noise above zero."
        )
    try:
        begun = np.array(np.broadcast_arrays(*(np.atleast_2d(np.asarray(one, float)) for one in start), data[:1, 0]))[
            :3
        ]
        shapes = np.atleast_2d(np.asarray(wavelets, float))
        np.broadcast_shapes(begun.shape[1:], data.shape[::2]), np.broadcast_shapes(shapes.shape[:-1], angles.shape)
    except ValueError:
        raise ValueError("start must be three of [trace, time], and wavelets one or [angle, lag].") from None
    if not (begun > 0).all() or not np.isfinite(begun).all() or not np.isfinite(shapes).all():
        raise ValueError("start must be finite and above zero, and wavelets finite.")
    logs, live = np.log(begun), None if np.isfinite(data.sum()) else np.isfinite(data).transpose(1, 0, 2)
    # From the unknowns, each in its own deviations, to the three logarithms.
    mixing = np.array([[1, 0, 0], [slopes[0], 1, 0], [slopes[1], 0, 1]]) * deviations
    equations = _Equations(angles, _responses(shapes / noise, data.shape[2]), begun[1] / begun[0], live, mixing)
    recorded = data.transpose(1, 0, 2) if live is None else np.where(live, data.transpose(1, 0, 2), 0)
    rest = equations.gradient(recorded, 1 / noise) - equations.gradient(equations.modelled(logs, np.eye(3)))
    found = equations.eased(rest) if live is None and begun.shape[1] == 1 else equations.solved(rest)
    found = np.tensordot(mixing.astype(np.float32), found, 1)
    zp, zs, density = np.exp(found, out=found) * begun.astype(np.float32)
    return Inverted(zp, zs, density, equations.errors())


class _Equations:
    """Unknowns are `[3, trace, time]` and data `[angle, trace, time]`, both in their deviations."""

    def __init__(
        self, degrees: np.ndarray, responses: np.ndarray, ratio: np.ndarray, live: np.ndarray | None, mixing: np.ndarray
    ) -> None:
        self._responses, self._live, self._mixing, self._ratio2 = responses, live, mixing, (ratio**2).astype(np.float32)
        self._ratio2[:, 1:] = (self._ratio2[:, 1:] + self._ratio2[:, :-1]) / 2
        # A term is one that all traces share, plus one times (Vs/Vp)².
        plain, sheared = (np.array(fatti_terms(degrees, ratio)).T for ratio in (0, 1))
        self._terms = np.array([plain, sheared - plain])
        self._inverse = self._mean_inverse()

    def _mean_inverse(self) -> np.ndarray:
        """Of the mean trace's normal equations."""
        count, (plain, sheared) = self._responses.shape[1], (self._terms @ self._mixing).astype(np.float32)
        terms = plain[:, :, None] + sheared[:, :, None] * self._ratio2.mean(axis=0)
        heard = self._responses * (
            1 if self._live is None else np.sqrt(self._live.mean(axis=1, dtype=np.float32))[:, :, None]
        )
        products, normal = heard.transpose(0, 2, 1) @ heard, np.zeros((3, count, 3, count), np.float32)
        for j, k in zip(*np.triu_indices(3), strict=True):
            pairs = zip(products, terms[:, j], terms[:, k], strict=False)
            block = (
                products[0] * (terms[:, j].T @ terms[:, k])
                if len(products) == 1
                else sum(one * np.outer(a, b) for one, a, b in pairs)
            )
            normal[j, :, k] = _down_adjoint(_down_adjoint(np.asarray(block)).T).T
        square = normal.reshape(3 * count, -1)
        square = square.astype(float) if square.diagonal().max() > _MOST_SINGLE else square
        square[np.diag_indices(3 * count)] += 1
        # This changes nothing, but keeps the inverse's far corners from becoming subnormal, and slow.
        square += 1e-9
        factor, invert = get_lapack_funcs(("potrf", "potri"), (square,))
        lower, failed = factor(square.T, lower=True, overwrite_a=True)
        if failed:
            raise ValueError("noise is too small beside the wavelets to give a stable answer.")
        return invert(lower, lower=True, overwrite_c=True)[0].astype(np.float32, copy=False)

    def modelled(self, values: np.ndarray, mixing: np.ndarray) -> np.ndarray:
        plain, sheared = np.tensordot((self._terms @ mixing).astype(np.float32), _down(values).astype(np.float32), 1)
        found = (plain + sheared * self._ratio2) @ self._responses.transpose(0, 2, 1)
        return found if self._live is None else found * self._live

    def gradient(self, misfit: np.ndarray, scale: float = 1.0) -> np.ndarray:
        weights = (scale * self._terms @ self._mixing).transpose(0, 2, 1).reshape(6, -1)
        if len(self._responses) == 1:
            # With one wavelet, three sums over the angles hold all that they have to tell.
            left, sizes, right = np.linalg.svd(weights, full_matrices=False)
            weights, misfit = (
                (left * sizes)[:, :3],
                (right[:3].astype(np.float32) @ misfit.transpose(1, 0, 2)).transpose(1, 0, 2),
            )
        parts = np.tensordot(weights.astype(np.float32), misfit @ self._responses, 1)
        parts[3:] *= self._ratio2
        parts[:3] += parts[3:]
        return _down_adjoint(parts[:3])

    def eased(self, values: np.ndarray) -> np.ndarray:
        """Times the mean inverse, of which only the lower half is kept."""
        found = ssymm(1, self._inverse, values.transpose(1, 0, 2).reshape(values.shape[1], -1).T, lower=True)
        return found.T.reshape(values.shape[1], 3, -1).transpose(1, 0, 2)

    def solved(self, rest: np.ndarray) -> np.ndarray:
        def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
            return np.einsum("kit,kit->i", a, b)[:, None]

        found, direction = np.zeros_like(rest), self.eased(rest)
        first = size = dot(rest, direction)
        for _ in range(_MOST_STEPS):
            change = self.gradient(self.modelled(direction, self._mixing)) + direction
            length = size / np.maximum(dot(direction, change), 1e-30)
            found, rest = found + length * direction, rest - length * change
            better = self.eased(rest)
            before, size = size, dot(rest, better)
            if (size <= _TOLERANCE**2 * first).all():
                break
            direction = better + size / np.maximum(before, 1e-30) * direction
        return found

    def errors(self) -> np.ndarray:
        count = len(self._inverse) // 3
        covariance = np.array(
            [
                [self._inverse[max(j, k) * count :, min(j, k) * count :].diagonal()[:count] for k in range(3)]
                for j in range(3)
            ]
        )
        return np.sqrt(np.einsum("ij,jkt,ik->it", self._mixing, covariance, self._mixing))
