"""The steps that treat each trace alone, as they are applied when traces are read."""

from typing import Any, NamedTuple

import numpy as np

from ...science.reflection import conditioning, shaping
from ...science.reflection.deep_tow.focus import main_lobe
from ..outputs import Output
from .line import Line, TimeAxis


class Traces(NamedTuple):
    """`rows` are their places in the line's order."""

    samples: np.ndarray
    offset_m: np.ndarray
    cmp_index: np.ndarray
    rows: np.ndarray


class Operations:
    """Each public method is one.

    It takes traces that are on the axis `own`, and its values, and gives their samples.
    """

    def __init__(self, line: Line) -> None:
        self._line, self._small = line, dict[tuple[str, str], np.ndarray]()

    def _whole(self, path: str, name: str) -> np.ndarray:
        if (path, name) not in self._small:
            self._small[path, name] = Output(self._line.store, path)[name]
        return self._small[path, name]

    def shift(self, traces: Traces, own: TimeAxis, axis: list[Any]) -> np.ndarray:
        return traces.samples[:, -TimeAxis(*axis).count :]

    def window(self, traces: Traces, own: TimeAxis, axis: list[Any], ghost: list[float] | None) -> np.ndarray:
        """`ghost` is the water's speed, and how long before and after the reflection from the sea's surface is
        muted.
        """
        new = TimeAxis(*axis)
        samples = traces.samples[:, round((new.start_s - own.start_s) / own.step_s) :][:, : new.count]
        if not ghost:
            return samples
        depths = sum(self._whole(self._line.path, f"{end}_depth_m")[traces.rows] for end in ("source", "receiver"))
        after_s = new.time_s - (np.hypot(depths, traces.offset_m) / ghost[0])[:, None]
        return np.where((after_s < -ghost[1]) | (after_s > ghost[2]), samples, np.float32(np.nan))

    def resample(self, traces: Traces, own: TimeAxis, axis: list[Any]) -> np.ndarray:
        return conditioning.resample(traces.samples, own.time_s, TimeAxis(*axis).time_s)

    def bandpass(self, traces: Traces, own: TimeAxis, band_hz: tuple[float, float], poles: int) -> np.ndarray:
        return conditioning.bandpass(traces.samples, own.time_s, band_hz, poles)

    def gain(self, traces: Traces, own: TimeAxis, power: float) -> np.ndarray:
        return conditioning.gain(traces.samples, own.time_s, power)

    def scale(self, traces: Traces, own: TimeAxis, product: str) -> np.ndarray:
        return traces.samples * self._whole(product, "scale")[traces.rows, None].astype(np.float32)

    def statics(self, traces: Traces, own: TimeAxis, product: str, axis: list[Any]) -> np.ndarray:
        new = TimeAxis(*axis)
        shifts_s = self._whole(product, "shift_s")[traces.rows] + own.start_s - new.start_s
        return conditioning.delayed(traces.samples, shifts_s / own.step_s, new.count)

    def shape(self, traces: Traces, own: TimeAxis, wavelet: str, ricker_hz: float | None, noise: float) -> np.ndarray:
        half = round(2 / ricker_hz / own.step_s) if ricker_hz else 0
        wanted = shaping.ricker(own.step_s * np.arange(-half, half + 1), ricker_hz) if ricker_hz else None
        return shaping.shape(traces.samples, self._whole(wavelet, "wavelet")[0], wanted, noise)

    def focus(self, traces: Traces, own: TimeAxis, wavelet: str, bandwidth_hz: float, noise: float) -> np.ndarray:
        have = self._whole(wavelet, "wavelet")[0]
        return shaping.shape(traces.samples, have, main_lobe(have, own.step_s, bandwidth_hz), noise)

    def filter(self, traces: Traces, own: TimeAxis, product: str) -> np.ndarray:
        return shaping.convolved(traces.samples, self._whole(product, "filter")[0])

    def mute(
        self,
        traces: Traces,
        own: TimeAxis,
        floor: str,
        time_s: float,
        speed_m_s: float,
        is_hyperbola: bool,
        taper_s: float,
        max_offset_m: float | None,
    ) -> np.ndarray:
        floor_s = self._whole(floor, "time_s")[traces.cmp_index] if floor else 0.0
        travel_s = traces.offset_m / speed_m_s
        start_s = time_s + (np.hypot(floor_s, travel_s) if is_hyperbola else floor_s + travel_s)
        samples = conditioning.mute(traces.samples, own.time_s, start_s, taper_s)
        samples[traces.offset_m > (max_offset_m or np.inf)] = np.nan
        return samples
