"""The site's binary files. Numbers are little-endian, and page/data.js reads them.

- maps, deflated: for each day (low, step) as float32; `[day, station]` float32; `[day, row, column]` levels.
- stations, pairs and explained: `[member of a group, variable, day]` float32. In a spectrum, each frequency's dv/v and
  then each one's error are the variables.
- overview, deflated: `[pair, day]` levels over +-range, or FLAGGED; or the stations' least, 10%, median and 90%.
- correlations, deflated: (lags, days a column) as uint32; `[member, column, lag]` int8.
- coverage, deflated: `[station, day]` percent.

A level is one byte, and EMPTY stands for no value.
"""

import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..science.outliers import UNTRUSTED, Flag
from ..storage.correlations import Correlations
from ..storage.outputs import Output
from ..storage.periods import Period
from ..storage.site import SiteFiles
from ..storage.spectra import Ledger
from .spacing import spacing_days

EMPTY, FLAGGED = 255, 0
GROUP = 32
_MAPPED = {
    "dvv": "dvv_percent",
    "cc": "cc",
    "error": "error_percent",
    "sharp": "sharp_percent",
    "resolution": "resolution",
}
_STATION_SERIES = ("dvv_percent", "cc", "error_percent", "pairs", "sharp_percent", "sharp_error_percent")
_PAIR_SERIES = ("dvv_percent", "raw_percent", "cc", "error_percent", "flag")


def _deflated(*arrays: np.ndarray) -> bytes:
    return zlib.compress(b"".join(array.tobytes() for array in arrays), 1)


def _levels(values: np.ndarray, low: Any, step: Any) -> np.ndarray:
    levels = np.clip(np.rint((values - low) / step), 0, EMPTY - 1)
    return np.where(np.isnan(levels), EMPTY, levels).astype(np.uint8)


def _overview(dvv: np.ndarray, reach: float, flags: np.ndarray | None = None) -> np.ndarray:
    levels = np.maximum(_levels(dvv, -reach, reach / 127), FLAGGED + 1)
    if flags is not None:
        levels[(flags & UNTRUSTED > 0) & (flags & Flag.NO_DATA == 0)] = FLAGGED
    return levels


def _spread(stations: np.ndarray) -> np.ndarray:
    last = np.maximum(np.count_nonzero(~np.isnan(stations), axis=0) - 1, 0)
    return np.take_along_axis(np.sort(stations, axis=0), (np.c_[[0, 0.1, 0.5, 0.9]] * last + 0.5).astype(int), axis=0)


def _top(values: np.ndarray, share: float = 1) -> float:
    """The size that this share of the stations stays within, on every day."""
    ordered = np.sort(np.nan_to_num(np.abs(values)), axis=0)
    return max(float(ordered[round(share * (len(ordered) - 1))].max()), 1e-3)


def write_year(site: SiteFiles, tables: Mapping[str, Output]) -> dict[str, Any]:
    """Returns the year's index."""
    pairs, stations, maps = tables["pairs"], tables["stations"], tables["maps"]
    sharp, none = tables.get("sharp"), np.full(stations.arrays["cc"].shape, np.nan, "<f4")
    series = {name: one for one in (stations, sharp) if one for name in one.arrays}
    values = {name: series[name][name].astype("<f4") if name in series else none for name in _STATION_SERIES}
    grids = {name: one for one in (maps, tables.get("sharp_maps")) if one for name in one.arrays}
    mapped = {key: name for key, name in _MAPPED.items() if name in grids}
    drawn = {key: list(_map_files(site, grids[name], name, values.get(name, none))) for key, name in mapped.items()}
    # An inversion's map can go beyond its stations.
    limits = {key: _top(values.get(name, none), 0.99) for key, name in mapped.items()}
    limits |= {key: max(limits[key], *(top for _, top in drawn[key])) for key in drawn if "resolution" in grids}
    leading = values["sharp_percent" if sharp else "dvv_percent"]
    dates, reach = stations.days, max(1.5 * _top(values["dvv_percent"]), _top(leading))
    pair_files, overview, has_data = [], [], []
    for number in range(-(-pairs.arrays["pair"].shape[0] // pairs.arrays["flag"].chunks[0])):
        chunk = np.stack([pairs.chunk(name, (number, 0)) for name in _PAIR_SERIES], axis=1, dtype="<f4")
        pair_files += _groups(site, "pairs", chunk)
        flags = chunk[:, -1].astype(np.uint16)
        overview.append(_overview(chunk[:, 0], reach, flags))
        has_data.append(flags & Flag.NO_DATA == 0)
    return {
        "first": int(dates[0]),
        "days": len(dates),
        "spacing": spacing_days(np.concatenate(has_data)),
        "valued": "".join(np.where(np.isnan(values["dvv_percent"]).all(axis=0), "0", "1")),
        "group": GROUP,
        "step": maps.arrays["cc"].chunks[0],
        "grid": _grid(maps["latitude"], maps["longitude"]),
        "limits": limits,
        "maps": {key: [name for name, _ in files] for key, files in drawn.items()},
        "sharp": sharp is not None,
        **(_spectrum(site, tables["spectrum"]) if "spectrum" in tables else {}),
        "stations": _groups(site, "stations", np.stack(list(values.values()), axis=1)),
        "pairs": pair_files,
        "overview": {
            "range": reach,
            "stations": site.add("overview", _deflated(_overview(_spread(leading), reach))),
            "pairs": site.add("overview", _deflated(*overview)),
        },
    }


def _spectrum(site: SiteFiles, spectrum: Output) -> dict[str, Any]:
    values = np.concatenate([spectrum["dvv_percent"], spectrum["error_percent"]], axis=1, dtype="<f4")
    return {"frequencies": spectrum["frequency"].tolist(), "spectrum": _groups(site, "spectrum", values)}


def write_explained(site: SiteFiles, outputs: Sequence[Output]) -> dict[str, Any]:
    """Returns their index. Each but the last holds a whole number of groups."""
    headings, files = outputs[0].attrs["headings"], []
    for output in outputs:
        values = [output[f"{name}_percent"] for name in ("model", "residual", *headings)]
        files += _groups(site, "explained", np.stack(values, axis=1, dtype="<f4"))
    return {
        "group": GROUP,
        "explained": files,
        "causes": list(headings.values()),
        "skill": [None if np.isnan(skill) else round(skill, 2) for one in outputs for skill in one["skill"].tolist()],
        "terms": [row for output in outputs for row in output.attrs["terms"]],
    }


def files_of_index(index: dict[str, Any]) -> list[str]:
    if "explained" in index:
        return index["explained"]
    maps, overview = [name for names in index["maps"].values() for name in names], index["overview"]
    return [
        *maps,
        *index["stations"],
        *index["pairs"],
        *index.get("spectrum", ()),
        overview["stations"],
        overview["pairs"],
    ]


def _groups(site: SiteFiles, kind: str, values: np.ndarray) -> list[str]:
    return [site.add(kind, values[first : first + GROUP].tobytes()) for first in range(0, len(values), GROUP)]


def _grid(latitude: np.ndarray, longitude: np.ndarray) -> dict[str, float]:
    (south, north), (west, east) = (
        (a[0] - (a[1] - a[0]) / 2, a[-1] + (a[1] - a[0]) / 2) for a in (latitude, longitude)
    )
    return {
        "south": south,
        "north": north,
        "west": west,
        "east": east,
        "rows": len(latitude),
        "columns": len(longitude),
    }


def _map_files(site: SiteFiles, maps: Output, name: str, stations: np.ndarray) -> Iterator[tuple[str, float]]:
    """Each with the largest size on its grids."""
    step = maps.arrays[name].chunks[0]
    for number, first in enumerate(range(0, stations.shape[1], step)):
        at_stations = np.ascontiguousarray(stations[:, first : first + step].T)
        grids = maps.chunk(name, (number, 0, 0))
        low, high = (np.nan_to_num(extreme.reduce(grids, axis=(1, 2))) for extreme in (np.fmin, np.fmax))
        size = np.maximum(high - low, 1e-6) / (EMPTY - 1)
        levels = _levels(grids, low[:, None, None], size[:, None, None])
        raw = _deflated(np.stack([low, size], axis=1).astype("<f4"), at_stations, levels)
        yield site.add("maps", raw), float(max(-low.min(), high.max()))


@dataclass(frozen=True)
class Stacking:
    """A small network shows every day. A large one shows stacks, or its site would rival the store in size."""

    members: int
    days: int

    @classmethod
    def for_network(cls, pairs: int) -> "Stacking":
        return cls(4, 1) if pairs <= 128 else cls(16, 4) if pairs <= 1024 else cls(32, 16)


def correlation_files(
    stored: Correlations, period: Period, rows: np.ndarray, reach_s: float, stacking: Stacking
) -> Iterator[bytes]:
    """One file for each group of these rows, which lie in one block."""
    blocks, within = np.divmod(rows, stored.block_rows)
    values, counts = stored.read(period.days, int(blocks[0]), within)
    lags = np.flatnonzero(np.abs(stored.lag_s) <= reach_s)
    starts = np.arange(0, len(period.days), stacking.days)
    for first in range(0, len(rows), stacking.members):
        members = slice(first, first + stacking.members)
        weights = counts[members, :, None].astype(np.float32)
        daily = np.where(weights > 0, values[members, :, lags[0] : lags[-1] + 1], 0) * weights
        stacks = np.add.reduceat(daily, starts, axis=1)
        # Scaled to the coda, not to the far stronger direct wave.
        size = np.maximum(4 * np.abs(stacks).mean(axis=2, keepdims=True), 1e-30)
        scaled = np.clip(np.rint(stacks / size * 31), -31, 31).astype(np.int8) * np.int8(4)
        yield _deflated(np.array([len(lags), stacking.days], "<u4"), scaled)


def coverage_file(ledger: Ledger, period: Period, stations: tuple[str, ...], segments: int) -> bytes:
    row = {station: index for index, station in enumerate(stations)}
    percent = np.full((len(stations), len(period.days)), -1, np.int16)
    for (channel, day), state in ledger.items():
        names = channel[:-1], channel.rsplit(".", 1)[0], channel.rsplit(".", 2)[0]
        if (index := next((row[name] for name in names if name in row), None)) is not None:
            at = index, day - period.days.start
            percent[at] = max(percent[at], -(-100 * state.bits.bit_count() // segments))
    return _deflated(np.where(percent < 0, EMPTY, percent).astype(np.uint8))
