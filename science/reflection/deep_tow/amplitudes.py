"""Surface-consistent amplitudes: log RMS as a sum of terms for the shot, the channel, the offset and the CMP."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

# Against that of shots and channels. What the geology can explain is left to it. On a rigid cable a channel is an
# offset, and nothing tells their terms apart: the channel then takes both.
_OFFSET_DAMPING, _CMP_DAMPING = 100.0, 0.01
_ROUNDS = 3


def consistent_gains(
    rms: np.ndarray, shot: np.ndarray, channel: np.ndarray, offset_class: np.ndarray, cmp: np.ndarray, damping: float
) -> np.ndarray:
    """By trace, its shot's gain times its channel's, with a geometric mean of 1. Stray traces lose their weight."""
    if not (live := rms > 0).any():
        return np.ones(len(rms))
    groups = [np.unique(key, return_inverse=True)[1] for key in (shot, channel, offset_class, cmp)]
    sizes = [int(group.max()) + 1 for group in groups]
    columns = np.stack(groups, axis=1) + np.cumsum([0, *sizes[:-1]])
    # In the order of the line, with channels and offsets last, the equations are banded.
    along = np.bincount(columns.ravel(), (groups[3][:, None] + [0, sizes[3], sizes[3], 0]).ravel()) / np.bincount(
        columns.ravel()
    )
    order = np.argsort(along, kind="stable")
    columns = np.argsort(order)[columns]
    terms = sparse.csr_array((np.ones(columns.size), columns.ravel(), 4 * np.arange(len(rms) + 1)))[live]
    damped = sparse.diags_array(np.repeat(damping * np.array([1, 1, _OFFSET_DAMPING, _CMP_DAMPING]), sizes)[order] ** 2)
    logs = np.log(rms[live]) - np.log(rms[live]).mean()
    weights = np.ones(len(logs))
    for _ in range(_ROUNDS):
        weighted = terms.T @ sparse.diags_array(weights)
        found = splu((weighted @ terms + damped).tocsc(), "NATURAL", diag_pivot_thresh=0).solve(weighted @ logs)
        misfit = np.abs(terms @ found - logs)
        weights = 1 / (1 + (misfit / max(4 * np.median(misfit), 0.02)) ** 2)
    gains = found[columns[:, :2]].sum(axis=1)
    return np.exp(gains - gains[live].mean())
