"""Correlations in SAC files, whatever wrote them."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from ...config.days import to_day
from ..stations.metadata import seed_id
from .found import Found, position, read_trace
from .sac_names import NET_STA_PAIR, End, Named, usual_name


def sac(path: Path, naming: Callable[[Path], Named] = usual_name) -> Iterator[Found]:
    """The name is believed before the header, whose event fields describe the source.

    Zero lag is in the middle, unless `b` puts it after the first sample.
    """
    named = naming(path)
    try:
        stats = read_trace(path, "SAC", headers=True).stats
    except (ValueError, IndexError, TypeError, OSError) as error:
        raise ValueError(f"it cannot be read as SAC ({getattr(error, 'strerror', None) or error})") from None
    header, length_s = stats.sac, (stats.npts - 1) * stats.delta
    ends = _ends(named, stats)
    letters = named.components or (stats.channel if re.fullmatch("[ZNERT]{2}", stats.channel) else "")
    source, receiver = (
        seed_id(network or stats.network * ("." not in station), station, location, channel or letter)
        for (network, station, location, channel), letter in zip(
            ends, letters or 2 * (stats.channel[-1:] or "Z"), strict=True
        )
    )
    begin_s, day = float(header.get("b", 0)), named.day
    if day is None and "nzyear" in header:
        day = to_day((stats.starttime - begin_s).date)
    where = position(header, "evla", "evlo"), position(header, "stla", "stlo")
    if stats.station == ends[0][1] != ends[1][1]:
        where = where[1], where[0]
    if ends[0][:2] == ends[1][:2]:
        where = where[0] or where[1], where[1] or where[0]
    yield Found(
        (source, receiver),
        day,
        stats.sampling_rate,
        begin_s if -length_s < begin_s < 0 else -length_s / 2,
        stats.npts,
        lambda: read_trace(path, "SAC").data,
        where,
        time=named.time,
        number=named.number,
        stated_lag_s=begin_s,
        former_pair=_former_pair(path, stats),
    )


def _ends(named: Named, stats: Any) -> tuple[End, End]:
    has_both = bool(stats.sac.get("kevnm") and stats.station)
    if named.ends and not (named.is_guess and has_both and stats.station not in (end[1] for end in named.ends)):
        return named.ends
    return ("", stats.sac.get("kevnm", "source"), "", ""), ("", stats.station, "", "")


def _former_pair(path: Path, stats: Any) -> tuple[str, str]:
    code = stats.channel[-1:] or "Z"
    if named := NET_STA_PAIR.search("/".join(path.parts[-2:])):
        return seed_id(named[1], named[2], "", code), seed_id(named[3], named[4], "", code)
    source = stats.sac.get("kevnm", "source")
    return seed_id(stats.network, source, "", code), seed_id(stats.network, stats.station, "", code)
