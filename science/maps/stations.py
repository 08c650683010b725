"""Station values from pair values."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from ..outliers import trusted
from ..trust.uncertainty import innovations, with_pull

_SUMS = 13
# In percent. No pair counts as better than this, so that one cannot have all the weight.
_LEAST_NOISE = 0.001


def weights_of(noise: np.ndarray) -> np.ndarray:
    """Inverse variances, from errors in percent. Values with no error count alike."""
    return 1 / (np.nan_to_num(noise, nan=1.0) ** 2 + np.float32(_LEAST_NOISE**2))


class StationMeans:
    """Running sums over pairs, so that a large network can be added a block at a time.

    A station has its sums only from its first pair until it is finished.
    """

    def __init__(self, stations: int, days: int) -> None:
        self._sums: dict[int, np.ndarray] = defaultdict(lambda: np.zeros((_SUMS, days)))
        self._found = {name: part.repeat(stations, axis=0) for name, part in _means(np.zeros((1, _SUMS, days))).items()}

    def add(self, stations: np.ndarray, pairs: Mapping[str, np.ndarray]) -> None:
        """Add `[pair, day]` arrays. `stations[pair]` holds the two station indices.

        Only trusted values add anything. `noise` is the `error` without the pull, and `own` without the baseline's
        part too. The larger of `error` and `own` gives the weight, since a pair's first values are their own zero.
        """
        used = ~np.isnan(trusted(pairs["dvv"], pairs["flag"]))
        spread, count = pairs["spread"], pairs["subwindows"]
        has_spread, has_cc = used & ~np.isnan(spread), used & ~np.isnan(pairs["cc"])
        change = innovations(np.where(used, pairs["daily"], np.nan))
        weight = weights_of(np.fmax(pairs["error"], pairs["own"]))
        terms = [used, *(np.where(used, weight * term, 0) for term in (1, pairs["dvv"], pairs["pull"]))]
        terms += [np.where(has_cc, term, 0) for term in (1, pairs["cc"])]
        terms += [np.where(used, (weight * pairs["noise"]) ** power, 0) for power in (1, 2)]
        terms += [np.where(has_spread, term, 0) for term in (1, count, count * spread**2)]
        terms += [~np.isnan(change), np.nan_to_num(change)]
        for ends, term in zip(stations.tolist(), np.stack(terms, axis=1, dtype=np.float32), strict=True):
            for station in set(ends):
                self._sums[station] += term

    def finish(self, stations: np.ndarray) -> None:
        """No more of their pairs will be added."""
        if own := [station for station in stations.tolist() if station in self._sums]:
            for name, part in _means(np.array([self._sums.pop(station) for station in own])).items():
                self._found[name][own] = part

    def result(self) -> dict[str, np.ndarray]:
        """`[station, day]` arrays: pairs, dvv, cc, error, the paper's spread, and how `alike` the pairs' noise is."""
        self.finish(np.array(list(self._sums)))
        return self._found


def _means(sums: np.ndarray) -> dict[str, np.ndarray]:
    """Pairs that share a station share some noise. How much is measured on their changes from day to day."""
    count, total, dvv, pull, ccs, cc, noise, variance, spreads, weight, weighted, changes, change = sums.swapaxes(0, 1)
    couples = (changes * (changes - 1)).sum(axis=1, keepdims=True)
    alike = np.clip((change**2 - changes).sum(axis=1, keepdims=True) / np.maximum(couples, 1), 0, 1)
    with np.errstate(invalid="ignore", divide="ignore"):
        error = np.sqrt((1 - alike) * variance + alike * noise**2) / total
        return {
            "pairs": count,
            "dvv": dvv / total,
            "cc": cc / ccs,
            "error": with_pull(error, dvv / total, pull / total),
            "spread": np.sqrt(weighted / weight / spreads),
            "alike": alike,
        }


class SpectrumMeans:
    """The same for dv/v by frequency, from `[pair, day, frequency]` arrays."""

    def __init__(self, stations: int, days: int, frequencies: int) -> None:
        self._sums = np.zeros((stations, 5, days, frequencies), np.float32)

    def add(self, stations: np.ndarray, pairs: Mapping[str, np.ndarray]) -> None:
        for ends, dvv, error, noise in zip(
            stations.tolist(), pairs["bands"], pairs["band_errors"], pairs["band_noise"], strict=True
        ):
            used, weight = ~np.isnan(dvv + error), weights_of(np.fmax(error, noise))
            terms = np.where(used, [used, weight, weight * dvv, weight * error, (weight * error) ** 2], 0)
            for station in set(ends):
                self._sums[station] += terms

    def result(self, alike: np.ndarray) -> dict[str, np.ndarray]:
        """`[station, frequency, day]`. `alike[station, 1]` is how much of their noise a station's pairs share."""
        count, total, dvv, noise, variance = self._sums.transpose(1, 0, 3, 2)
        with np.errstate(invalid="ignore", divide="ignore"):
            error = np.sqrt((1 - alike[..., None]) * variance + alike[..., None] * noise**2) / total
            return {"pairs": count, "dvv": dvv / total, "error": error}
