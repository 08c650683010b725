"""SAC, with what ObsPy leaves out or rounds: the true rate, version 7's doubles, and the sensor's direction."""

import io
import math
import struct
from typing import Any

import numpy as np
import obspy

from ...config.days import DAY_S
from ..stations.channels import NOMINAL_AZIMUTHS, is_horizontal, is_vertical
from ..stations.metadata import Epoch
from .obspy_plugins import plugin
from .rates import USED_BUT

_HEADER = 632
_SECOND_AT, _VERSION_AT, _COUNT_AT = 296, 304, 316
_FOOTER = 22 * 8
_SAME_DEGREES = 0.05


def is_sac(head: bytes) -> bool:
    return any(int.from_bytes(head[_VERSION_AT : _VERSION_AT + 4], order) in (6, 7) for order in ("little", "big"))


def read(raw: bytes, headers: bool) -> tuple[obspy.Stream, str]:
    """A file that holds fewer samples than its header promises gives those."""
    order = "<" if 0 < struct.unpack_from("<i", raw, _VERSION_AT)[0] <= 20 else ">"
    second, version, count = (
        struct.unpack_from(f"{order}i", raw, at)[0] for at in (_SECOND_AT, _VERSION_AT, _COUNT_AT)
    )
    held, footer = (len(raw) - _HEADER) // 4, b""
    if is_short := 0 < held < count and version in (6, 7):
        raw = _with(raw[: _HEADER + 4 * held], _COUNT_AT, order, held)
    elif version == 7 and 0 < len(raw) - _HEADER - 4 * count <= _FOOTER:
        raw, footer = raw[: _HEADER + 4 * count], raw[_HEADER + 4 * count :]
    if second == 60:
        raw = _with(raw, _SECOND_AT, order, 59)
    stream = plugin("SAC")(io.BytesIO(raw), headonly=headers)
    stats = stream[0].stats
    mend_rate(stats)
    begin = stats.sac.get("b", 0.0)
    doubles = struct.unpack_from(f"{order}2d", footer) if len(footer) == _FOOTER else (math.nan, math.nan)
    # A program that knows only version 6 may have changed the header since, or have copied its floats.
    if _refines(doubles[0], stats.sac.delta):
        stats.sampling_rate = float(f"{1 / doubles[0]:.14g}")
    if _refines(doubles[1], begin):
        stats.starttime += doubles[1] - float(begin)
    elif abs(begin) > 2 * DAY_S and (abs(begin) >= 1 << 24 or not float(begin).is_integer()):
        error_s = abs(np.spacing(np.float32(begin))) / 2
        stats.doubt = f"{USED_BUT} it starts so far from its reference time that SAC may round it by {error_s:.2g} s"
    return stream, "is cut short" * is_short


def _with(raw: bytes, at: int, order: str, value: int) -> bytes:
    return raw[:at] + struct.pack(f"{order}i", value) + raw[at + 4 :]


def _refines(double: float, single: Any) -> bool:
    return double != float(single) and _is_stored_as(double, single)


def _is_stored_as(value: float, single: Any) -> bool:
    """Writers round either way, and some divide in single precision."""
    return abs(value - float(single)) <= 1.5 * abs(float(np.spacing(np.float32(single))))


def mend_rate(stats: Any) -> None:
    """ObsPy rounds the interval to microseconds, which at 128 Hz is 5.5 s a day. Take the simplest rate that fits."""
    delta = stats.sac.delta
    if not _is_stored_as(stats.delta, delta):
        rates = (float(f"{1 / float(delta):.{digits}g}") for digits in range(1, 7))
        stats.sampling_rate = next((rate for rate in rates if _is_stored_as(1 / rate, delta)), 1 / float(delta))


def position(header: Any) -> tuple[float, float] | None:
    return (_typed(header["stla"]), _typed(header["stlo"])) if "stla" in header and "stlo" in header else None


def _typed(value: Any) -> float:
    """The shortest decimal that gives the header's float32 is what was typed in."""
    return float(str(value))


def orientation(channel: str, stats: Any, place: tuple[float, float] | None) -> Epoch | None:
    """The direction that the header states, unless the channel's name implies it."""
    header, letter = stats.get("sac", {}), channel[-1:].upper()
    incidence, azimuth = (_typed(header.get(key, math.nan)) for key in ("cmpinc", "cmpaz"))
    dip = round(incidence - 90, 4) if 0 <= incidence <= 180 else None
    turned = azimuth % 360 if abs(azimuth) <= 360 else None
    # An upright north or a level vertical is a header that was filled with zeros, or with SEED's dips.
    if is_vertical(channel):
        is_news = dip is not None and dip > _SAME_DEGREES - 90 and dip != 0
    elif is_horizontal(channel) and letter in NOMINAL_AZIMUTHS:
        off = 0 if turned is None else abs((turned - NOMINAL_AZIMUTHS[letter] + 180) % 360 - 180)
        is_news = dip != -90 and max(off, abs(dip or 0)) > _SAME_DEGREES
    else:
        is_news = dip is not None or turned is not None
    if not is_news:
        return None
    network, station, location, code = channel.split(".")
    latitude, longitude = place or (math.nan, math.nan)
    span_s = stats.starttime.timestamp, stats.endtime.timestamp + stats.delta
    return Epoch(network, station, latitude, longitude, location, code, *span_s, azimuth=turned, dip=dip)
