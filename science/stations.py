"""Station values from pair values."""

import numpy as np


class StationMeans:
    """Running sums over pairs, so that a large network can be added a block at a time."""

    def __init__(self, stations: int, days: int) -> None:
        self._sums = np.zeros((stations, 7, days), np.float64)

    def add(
        self,
        stations: np.ndarray,
        dvv: np.ndarray,
        cc: np.ndarray,
        error: np.ndarray,
        spread: np.ndarray,
        subwindows: np.ndarray,
    ) -> None:
        """Add `[pair, day]` arrays. `stations[pair]` holds the two station indices. Empty dv/v adds nothing."""
        used = ~np.isnan(dvv)
        has_spread = used & ~np.isnan(spread)
        terms = np.stack(
            [
                used,
                np.where(used, dvv, 0),
                np.where(used, cc, 0),
                np.where(used, error**2, 0),
                has_spread,
                np.where(has_spread, subwindows, 0),
                np.where(has_spread, subwindows * spread**2, 0),
            ],
            axis=1,
        )
        for ends, term in zip(stations.tolist(), terms, strict=True):
            for station in set(ends):
                self._sums[station] += term

    def result(self) -> dict[str, np.ndarray]:
        """`[station, day]` arrays: pairs, dvv, cc, error (pairs taken as independent) and the paper's spread."""
        pairs, dvv, cc, variance, spread_pairs, weight, weighted = self._sums.transpose(1, 0, 2)
        with np.errstate(invalid="ignore", divide="ignore"):
            return {
                "pairs": pairs,
                "dvv": dvv / pairs,
                "cc": cc / pairs,
                "error": np.sqrt(variance) / pairs,
                "spread": np.sqrt(weighted / weight / spread_pairs),
            }
