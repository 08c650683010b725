"""Costs summed along the cheapest paths through a table, as in dynamic warping."""

import numpy as np

from ..numerics.compiled import compiled


@compiled()
def cheapest_sums(misfit: np.ndarray, penalty: float) -> np.ndarray:
    """For each of `[row, place, lag]`, the cost of the cheapest path along its row that passes through it, less
    the least.
    """
    rows, places, lags = misfit.shape
    found, cost = misfit.copy(), np.empty(lags, np.float32)
    for row in range(rows):
        for direction in (1, -1):
            cost[:] = 0
            for place in range(0 if direction > 0 else places - 1, places if direction > 0 else -1, direction):
                for lag in range(1, lags):
                    cost[lag] = min(cost[lag], cost[lag - 1] + penalty)
                for lag in range(lags - 2, -1, -1):
                    cost[lag] = min(cost[lag], cost[lag + 1] + penalty)
                least = cost.min()
                for lag in range(lags):
                    found[row, place, lag] += cost[lag] - least
                    cost[lag] += misfit[row, place, lag] - least
    return found
