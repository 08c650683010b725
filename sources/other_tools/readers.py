"""Other tools' correlations, each in our sense of lag: positive from the first-named channel to the second."""

import re
from collections.abc import Callable, Iterator
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import obspy

from ...config.days import DAY_S, to_day
from ..stations.metadata import seed_id
from .found import Found, day_in, position, read_trace
from .sac_correlations import sac

_SPAN = re.compile(r"(\d{4}(?:_\d\d){5})T(\d{4}(?:_\d\d){5})")
_STATION = re.compile(r"[^._]*\.[^._]+")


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
    components, names, day = path.parts[-3], path.parts[-2], day_in(path.name)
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
        stats = read_trace(path, kind, headers=True).stats
        pair = seed_id(codes[0], codes[1], "", components[0]), seed_id(codes[2], codes[3], "", components[1])
        yield Found(
            pair,
            day,
            stats.sampling_rate,
            -(stats.npts - 1) / 2 * stats.delta,
            stats.npts,
            lambda: read_trace(path, kind).data,
        )


def noisepy(path: Path) -> Iterator[Found]:
    """One ASDF file a time span, of correlations or of one pair's stacks. Zero lag is one sample after the middle."""
    found = [
        (name.split("/")[1], name.split("/")[2], attrs, count)
        for name, attrs, count in _datasets(path)
        if name.startswith("AuxiliaryData/") and name.count("/") == 2
    ]
    # A file may hold the same days stacked in several ways, and also the parts that they were made of.
    stacks = sorted({group for group, *_ in found if group.startswith("Allstack")}, key=lambda g: "linear" not in g)
    has_parts = any(re.fullmatch(r"T\d+", group) for group, *_ in found)
    for group, channels, attrs, count in found:
        day, span_days = _noisepy_span(path.name)
        if re.fullmatch(r"T\d+", group):
            pair, day, span_days = _stacked_pair(path, channels), int(group[1:]) // DAY_S, 1
        elif group not in stacks:
            pair = _correlated_pair(group, channels)
        elif group == stacks[0] and not has_parts:
            pair = _stacked_pair(path, channels)
        else:
            continue
        where, step = (position(attrs, "latS", "lonS"), position(attrs, "latR", "lonR")), float(attrs["dt"])
        load = partial(_dataset, path, f"AuxiliaryData/{group}/{channels}")
        lags = round(1 / step, 6), -(count // 2 + 1) * step, count
        yield Found(pair, day, *lags, load, where, span_days, is_restacked="." not in group)


def _noisepy_span(name: str) -> tuple[int | None, int]:
    """The middle day of the span in a file's name, and its number of days."""
    if not (times := _SPAN.search(name)):
        return day_in(name[:10]), 1
    start, end = (datetime.strptime(time, "%Y_%m_%d_%H_%M_%S") for time in times.groups())
    days = max(1, round((end - start).total_seconds() / DAY_S))
    return to_day(start.date()) + days // 2, days


def _correlated_pair(stations: str, channels: str) -> tuple[str, str]:
    # A channel is written with its location, if it has one.
    codes = channels.split("_")
    parts = [codes[: len(codes) // 2], codes[len(codes) // 2 :]]
    source, receiver = (
        seed_id(*[*station.split("."), "".join(part[1:]), part[0].upper()])
        for station, part in zip(stations.split("_"), parts, strict=True)
    )
    return source, receiver


def _stacked_pair(path: Path, components: str) -> tuple[str, str]:
    """Only the path names the stations, and the `comp` attribute can be wrong."""
    for names in (path.stem.split("_"), path.parent.name.split("_"), list(path.parts[-3:-1])):
        if len(names) == len(components) == 2 and all(map(_STATION.fullmatch, names)):
            source, receiver = (
                seed_id("", name, "", letter) for name, letter in zip(names, components.upper(), strict=True)
            )
            return source, receiver
    raise ValueError("its stations are not named: keep NoisePy's folders, NET.STA/NET.STA/*.h5")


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
            where = position(attrs, "stla", "stlo"), position(attrs, "evla", "evlo")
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
            yield Found((ends[0], ends[1]), day_in(name.rpartition("/")[2]), rate, -(count - 1) / 2 / rate, count, load)


READERS: dict[str, tuple[str, Callable[[Path], Iterator[Found]]]] = {
    "msnoise": (r"\.(mseed|sac|nc)$", msnoise),
    "noisepy": (r"\.h5$", noisepy),
    "seismic": (r"\.h5$", seismic),
    "yam": (r"\.h5$", yam),
    "sac": ("", sac),
}
