"""A line's layers and its calibration, as the steps after them read them."""

from dataclasses import asdict
from typing import Any

import numpy as np

from ...science.reflection.layers import Layers
from ...science.rocks.archie import WaterCurve
from ...science.rocks.ground import Calibration, Cells, elastic
from ...science.rocks.medium import MINERALS, Sediment
from ...science.rocks.trends import Trend
from ..outputs import Output
from .line import Line
from .velocities import is_floor_known

MOST_LAYERS = 64
# Gas is sought below the BSR for this share of its own time below the sea floor.
GAS_SHARE = 0.4


def sediment_of(minerals: tuple[tuple[str, float], ...]) -> Sediment:
    return Sediment(tuple((MINERALS[name], share) for name, share in minerals)) if minerals else Sediment()


def layered_logs(cells: Cells, known: Calibration, sediment: Sediment) -> np.ndarray:
    """The logarithms `[3, position, time]` of Zp, Zs and density, with the first and the last layer running on."""
    vp, vs, density = elastic(cells, known, sediment)
    logs, at = np.log([vp * density, vs * density, density + 0 * vp]), np.arange(vp.shape[1])
    for row in np.flatnonzero(np.isfinite(logs[0]).any(axis=1)):
        held = np.isfinite(logs[0, row])
        logs[:, row] = [np.interp(at, at[held], log[held]) for log in logs[:, row]]
    return logs


def plain(known: Calibration) -> dict[str, Any]:
    """For JSON, which has no infinity."""
    found = asdict(known)
    for trend in (value for value in found.values() if isinstance(value, dict)):
        trend["span"] = np.clip(trend["span"], -1e9, 1e9).tolist()
    return found


def calibration_from(stored: dict[str, Any]) -> Calibration:
    found: dict[str, Any] = stored | {key: Trend(**value) for key, value in stored.items() if isinstance(value, dict)}
    found["water_curve"] = stored["water_curve"] and WaterCurve(*stored["water_curve"])
    return Calibration(**found)


class Layered:
    """Each CMP has the layers of the nearest analysis, hung from its own sea floor and BSR."""

    def __init__(self, line: Line, layers: str, floor: str, bsr: str) -> None:
        self._stored, self.floor_s = Output(line.store, layers), Output(line.store, floor)["time_s"]
        self.bsr_s = Output(line.store, bsr)["below_s"] if bsr else np.full(len(line), np.nan)
        self._columns = np.array([self._stored[name] for name in Layers._fields])
        self._has_floor = is_floor_known(line, floor)
        (self._good,) = np.nonzero(np.isfinite(self._columns[0, :, 1]) & self._has_floor[self._stored["place"]])
        self.places, self._distance_m = self._stored["place"][self._good], line["distance_m"]

    def at(self, cmp: int) -> Layers | None:
        if not len(self.places) or not self._has_floor[cmp]:
            return None
        nearest = int(np.abs(self._distance_m[self.places] - self._distance_m[cmp]).argmin())
        if abs(self._distance_m[place := self.places[nearest]] - self._distance_m[cmp]) > self._stored.attrs["reach_m"]:
            return None
        own = self._columns[:, self._good[nearest]]
        base_s, speed, error = own[:, np.isfinite(own[0])]
        below_s = base_s - base_s[0]
        if np.isfinite(self.bsr_s[cmp]):
            below_s = np.interp(
                below_s, [0, self.bsr_s[place], self.bsr_s[place] + 10], [0, self.bsr_s[cmp], self.bsr_s[cmp] + 10]
            )
        return Layers(self.floor_s[cmp] + below_s, speed, error)

    def cells(self, cmps: range | np.ndarray, below_s: np.ndarray) -> Cells:
        """At times below the sea floor. They are NaN where no layer was measured."""
        found = np.full((6, len(cmps), len(below_s)), np.nan)
        for row, cmp in enumerate(cmps):
            if layers := self.at(cmp):
                found[:, row] = cells_of(layers, self.bsr_s[cmp], below_s)
        return Cells(found[0], found[1], found[2], found[3], found[4] > 0, found[5] > 0)


def cells_of(layers: Layers, bsr_s: float, below_s: np.ndarray) -> np.ndarray:
    """The fields of `Cells`, for one CMP. With no BSR, hydrate may be anywhere and gas nowhere."""
    edges_s = layers.base_s - layers.base_s[0]
    edges_m = np.append(0, np.cumsum(np.diff(edges_s) * layers.speed_m_s[1:] / 2))
    index = (np.searchsorted(edges_s, below_s, "right") - 1).clip(0, len(edges_s) - 2)
    middle_s, is_above = (edges_s[index] + edges_s[index + 1]) / 2, ~((edges_s[index] + edges_s[index + 1]) / 2 > bsr_s)
    found = np.array(
        [
            layers.speed_m_s[1:][index],
            layers.error_m_s[1:][index],
            np.interp(below_s, edges_s, edges_m),
            np.interp(middle_s, edges_s, edges_m),
            is_above,
            ~is_above & (edges_s[index] < (1 + GAS_SHARE) * bsr_s),
        ]
    )
    return np.where((below_s >= 0) & (below_s <= edges_s[-1]), found, np.nan)
