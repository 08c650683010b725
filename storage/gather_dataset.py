"""Gathers as a lazy xarray dataset: the stored tiles, summed over days."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..config.days import to_date
from ..config.version import VERSION
from ..science.arrays.spread import Spread
from ..science.stack import add_traces
from .gathers import View
from .outputs import Output
from .store import Store

if TYPE_CHECKING:
    import xarray as xr

_BLOCK_BYTES = 300_000_000
_MOST_SOURCES = 64


@dataclass(frozen=True)
class Gathered:
    """`sources`, and the views of each day's tiles, count receivers as `spread` does."""

    store: Store
    spread: Spread
    sources: np.ndarray
    views: dict[int, list[View]]
    lag_s: np.ndarray
    max_offset_m: float | None
    settings: dict[str, Any]

    def _shares(self, sources: np.ndarray) -> Iterator[tuple[Output, View, np.ndarray, np.ndarray]]:
        """Each view with the place of its rows among `sources`, and the segments that it is to count with.

        A pair's day counts once, however many tiles hold it.
        """
        # The extra entry is for members that are not wanted, which have the number -1.
        place = np.full(len(self.spread.names) + 1, -1)
        place[sources] = np.arange(len(sources))
        beyond = np.ones((len(sources) + 1, len(place)), bool)
        beyond[:-1, :-1] = [~self.spread.within(source, self.max_offset_m) for source in sources]
        for views in self.views.values():
            counted = beyond.copy()
            for view in views:
                pairs = np.ix_(rows := place[view.sources], view.receivers)
                if rows.max() >= 0 and not counted[pairs].all():
                    output = Output(self.store, view.path)
                    segments = (output["segments"].T if view.turned else output["segments"]) * ~counted[pairs]
                    counted[pairs] = True
                    yield output, view, rows, segments

    @cached_property
    def segments(self) -> np.ndarray:
        """`[source, receiver]`"""
        total = np.zeros((len(self.sources), len(self.spread.names)), np.uint32)
        with self.store.noting_damage():
            for _, view, rows, segments in self._shares(self.sources):
                i, j = np.nonzero(segments)
                total[rows[i], view.receivers[j]] += segments[i, j]
        return total

    def _stacks(self, some: slice) -> np.ndarray:
        total = np.zeros((*self.segments[some].shape, len(self.lag_s)), np.float32)
        with self.store.noting_damage():
            for output, view, rows, segments in self._shares(self.sources[some]):
                height, width, _ = output.arrays["correlation"].chunks
                stored = segments.T if view.turned else segments
                for top, left in np.ndindex(-(-stored.shape[0] // height), -(-stored.shape[1] // width)):
                    i, j = np.nonzero(stored[top * height : (top + 1) * height, left * width : (left + 1) * width])
                    if len(i):
                        a, b = (i + top * height, j + left * width)[:: -1 if view.turned else 1]
                        weights = segments[a, b] / self.segments[some][rows[a], view.receivers[b]]
                        bits = output.chunk("correlation", (top, left, 0))[i, j].view(np.uint16)
                        add_traces(total, rows[a], view.receivers[b], bits, weights, view.turned)
        total[self.segments[some] == 0] = np.nan
        return total

    def dataset(self, single: bool) -> "xr.Dataset":
        """With `single`, the one source's other receivers by offset, and no dimension for the source."""
        # These are slow to import, and no worker needs them.
        import xarray as xr
        from dask.array.core import normalize_chunks

        from .datasets import lazy

        spread, lags = self.spread, len(self.lag_s)
        block = min(_MOST_SOURCES, max(1, _BLOCK_BYTES // (4 * len(spread.names) * lags)))
        chunks = normalize_chunks((block, -1, -1), (*self.segments.shape, lags))
        values = lazy(lambda index: self._stacks(slice(index[0] * block, (index[0] + 1) * block)), chunks, "float32")
        offset, azimuth = np.stack([spread.seen_from(source) for source in self.sources], axis=1)
        pair, names, metres = ("source", "receiver"), np.array(spread.names), {"units": "m"}
        coordinates: dict[str, Any] = {
            "source": names[self.sources],
            "receiver": names,
            "lag": ("lag", self.lag_s, {"units": "s", "long_name": "lag, positive from source to receiver"}),
            "offset_m": (pair, offset, metres),
            "azimuth_deg": (pair, azimuth, {"units": "degree", "long_name": "from the source, clockwise from north"}),
        }
        for name, column in spread.columns().items():
            attrs = metres if name.endswith("_m") else {"units": "degrees_north" if "lat" in name else "degrees_east"}
            coordinates[name] = ("receiver", column, attrs)
            coordinates[f"source_{name}"] = ("source", column[self.sources], attrs)
        days = [day for day, views in self.views.items() if views]
        table = xr.Dataset(
            {
                "gather": ((*pair, "lag"), values, {"long_name": "stacked correlation"}),
                "segments": (pair, self.segments, {"long_name": "segments stacked"}),
            },
            coordinates,
            {
                "Conventions": "CF-1.11",
                "title": "Virtual-source gather",
                "history": f"codawatch {VERSION}",
                "first_date": str(to_date(min(days))),
                "last_date": str(to_date(max(days))),
                "coordinate_system": spread.system,
                "band_hz": self.settings["preprocess"]["band_hz"],
                "velocity_m_s": self.settings["gather"]["velocity_m_s"],
                "codawatch_settings": json.dumps(self.settings),
            },
        )
        if not single:
            return table
        others = np.flatnonzero(spread.within(self.sources[0], self.max_offset_m))
        return table.isel(source=0, receiver=others[np.argsort(offset[0, others].round(6), kind="stable")])
