"""Other tools' daily correlations, each in our sense of lag: positive from the first-named channel to the second."""

import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, datetime
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import obspy

from ..config.days import to_day
from .metadata import seed_id

Position = tuple[float, float] | None
_DATE = re.compile(r"(?<!\d)((?:19|20)\d\d)(?:[-_.]?(\d\d)[-_.]?(\d\d)|[-_.](\d{3}))(?!\d)")
_PAIR = re.compile(r"(?<![A-Z0-9])([A-Z0-9]{1,2})[._]([A-Z0-9]{1,6})[_-]([A-Z0-9]{1,2})[._]([A-Z0-9]{1,6})(?![A-Z0-9])")


@dataclass(frozen=True)
class Found:
    """One correlation, whose values are read when `load` is called. `first_lag_s` is that of its first sample."""

    pair: tuple[str, str]
    day: int | None
    rate_hz: float
    first_lag_s: float
    count: int
    load: Callable[[], np.ndarray]
    positions: tuple[Position, Position] = (None, None)


def _day_in(text: str) -> int | None:
    for year, month, day, number in reversed(_DATE.findall(text)):
        try:
            return to_day(
                datetime.strptime(year + number, "%Y%j").date() if number else date(int(year), int(month), int(day))
            )
        except ValueError:
            continue
    return None


def _trace(path: Path, kind: str, headers: bool = False) -> obspy.Trace:
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        return obspy.read(file, format=kind, headonly=headers)[0]


def _position(values: Any, latitude: str, longitude: str) -> Position:
    found = [float(str(values[key])) for key in (latitude, longitude) if key in values]
    return (found[0], found[1]) if len(found) == 2 and abs(found[0]) <= 90 and abs(found[1]) <= 360 else None


def _dataset(path: Path, name: str, reverse: bool = False) -> np.ndarray:
    with h5py.File(path, "r") as file:
        values = np.atleast_2d(file[name][()].astype(np.float32)).mean(axis=0)
    return values[::-1] if reverse else values


def _datasets(path: Path) -> Iterator[tuple[str, dict[str, Any], int]]:
    """Each one's name, attributes and number of lags."""
    with h5py.File(path, "r") as file:
        names: list[str] = []
        file.visititems(
            lambda name, item: names.append(name) if isinstance(item, h5py.Dataset) and item.shape else None
        )
        for name in names:
            yield name, dict(file[name].attrs), file[name].shape[-1]


def msnoise(path: Path) -> Iterator[Found]:
    """1.6: STACKS/01/001_DAYS/ZZ/NET_STA_NET_STA/DATE.MSEED. 2: .../daily/ZZ/NET.STA.LOC_NET.STA.LOC/DATE.nc."""
    if len(path.parts) < 4 or path.parts[-4] not in ("001_DAYS", "daily"):
        return
    components, names, day = path.parts[-3], path.parts[-2], _day_in(path.name)
    if path.suffix == ".nc":
        with h5py.File(path, "r") as file:
            lag = file["taxis"][()]
        ends = [
            seed_id(*f"{name}.{letter}".split(".")) for name, letter in zip(names.split("_"), components, strict=True)
        ]
        yield Found(
            (ends[0], ends[1]), day, round(1 / np.diff(lag).mean(), 6), lag[0], len(lag), partial(_dataset, path, "CCF")
        )
    else:
        codes, kind = names.split("_"), path.suffix[1:].upper()
        stats = _trace(path, kind, headers=True).stats
        pair = seed_id(codes[0], codes[1], "", components[0]), seed_id(codes[2], codes[3], "", components[1])
        yield Found(
            pair,
            day,
            stats.sampling_rate,
            -(stats.npts - 1) / 2 * stats.delta,
            stats.npts,
            lambda: _trace(path, kind).data,
        )


def noisepy(path: Path) -> Iterator[Found]:
    """One ASDF file a time span. Zero lag is one sample after the middle."""
    for name, attrs, count in _datasets(path):
        if name.startswith("AuxiliaryData/") and name.count("/") == 2:
            stations, channels = (part.split("_") for part in name.split("/")[1:])
            # A channel is written with its location, if it has one.
            parts = [channels[: len(channels) // 2], channels[len(channels) // 2 :]]
            ends = [
                seed_id(*[*s.split("."), "".join(c[1:]), c[0].upper()]) for s, c in zip(stations, parts, strict=True)
            ]
            where, step = (_position(attrs, "latS", "lonS"), _position(attrs, "latR", "lonR")), float(attrs["dt"])
            load = partial(_dataset, path, name)
            yield Found(
                (ends[0], ends[1]),
                _day_in(path.name[:10]),
                round(1 / step, 6),
                -(count // 2 + 1) * step,
                count,
                load,
                where,
            )


def seismic(path: Path) -> Iterator[Found]:
    """One HDF5 file a pair: /tag/NET-NET/STA-STA/LOC-LOC/CHA-CHA/start/end.

    Of its tags, the longest stack within a day is taken, or else the subdivisions.
    """
    found = list(_datasets(path))
    stacks = {int(tag[1]) for name, _, _ in found if (tag := re.match(r"stack_(\d+)/", name)) and int(tag[1]) <= 86_400}
    for name, attrs, count in found:
        if name.startswith(f"stack_{max(stacks)}/" if stacks else "subdivision/") and "start_lag" in attrs:
            codes = [str(attrs[key]).split("-") for key in ("network", "station", "location", "channel")]
            ends = [seed_id(*(code[end] for code in codes)) for end in (0, -1)]
            middle = obspy.UTCDateTime(
                np.mean([obspy.UTCDateTime(attrs[key]).timestamp for key in ("corr_start", "corr_end")])
            )
            where = _position(attrs, "stla", "stlo"), _position(attrs, "evla", "evlo")
            rate, load = float(attrs["sampling_rate"]), partial(_dataset, path, name)
            yield Found((ends[0], ends[1]), to_day(middle.date), rate, float(attrs["start_lag"]), count, load, where)


def yam(path: Path) -> Iterator[Found]:
    """stack.h5 or corr.h5. Its lag axis runs the other way."""
    keys = set()
    for name, attrs, count in _datasets(path):
        if "station1" in attrs and "delta" in attrs:
            keys.add(name.partition("/")[0])
            if len(keys) > 1:
                raise ValueError(f"it holds several keys ({', '.join(sorted(keys))}); copy one into a file of its own")
            ends = [
                seed_id(*(str(attrs[f"{key}{end}"]) for key in ("network", "station", "location", "channel")))
                for end in "12"
            ]
            rate, load = round(1 / attrs["delta"], 6), partial(_dataset, path, name, reverse=True)
            yield Found(
                (ends[0], ends[1]), _day_in(name.rpartition("/")[2]), rate, -(count - 1) / 2 / rate, count, load
            )


def sac(path: Path) -> Iterator[Found]:
    """The event fields describe the source. Zero lag is in the middle, unless `b` is negative."""
    stats = _trace(path, "SAC", headers=True).stats
    header, code = stats.sac, stats.channel[-1:] or "Z"
    if named := _PAIR.search("/".join(path.parts[-2:])):
        pair = seed_id(named[1], named[2], "", code), seed_id(named[3], named[4], "", code)
    else:
        pair = (
            seed_id(stats.network, header.get("kevnm", "source"), "", code),
            seed_id(stats.network, stats.station, "", code),
        )
    first_lag_s = float(header.b) if header.b < 0 else -(stats.npts - 1) / 2 * stats.delta
    day = _day_in("/".join(path.parts[-3:]))
    if day is None and "nzyear" in header:
        day = to_day((stats.starttime - float(header.b)).date)
    where = _position(header, "evla", "evlo"), _position(header, "stla", "stlo")
    yield Found(pair, day, stats.sampling_rate, first_lag_s, stats.npts, lambda: _trace(path, "SAC").data, where)


READERS: dict[str, tuple[str, Callable[[Path], Iterator[Found]]]] = {
    "msnoise": (r"\.(mseed|sac|nc)$", msnoise),
    "noisepy": (r"\.h5$", noisepy),
    "seismic": (r"\.h5$", seismic),
    "yam": (r"\.h5$", yam),
    "sac": ("", sac),
}
