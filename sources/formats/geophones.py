"""Names and places for the traces of exploration formats, which have no SEED ids."""

import contextlib
import io
import math
import re
from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

import obspy

from ..stations.coordinates import FOOT_M
from ..tables.cells import number
from .obspy_plugins import plugin

PRESSURE = "H"
_UNITS_M = {"FEET": FOOT_M, "INCHES": FOOT_M / 12, "CENTIMETERS": 0.01}
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
# By SEG-D's sensor type: unknown, hydrophone, vertical, in-line and cross-line.
_NODE_COMPONENTS = {"0": "Z", "1": PRESSURE, "2": "Z", "3": "1", "4": "2"}
# By the start of SEG-2's RECEIVER.
_RECEIVERS = {"HYDROPHONE": PRESSURE, "SV_HORIZONTAL": "1", "SH_HORIZONTAL": "2"}


class Geophone(NamedTuple):
    """What a trace's header says of its sensor. `position` is in degrees, and `number` is its channel in the record.

    A file of nothing but hydrophones, or of one kind of horizontal, is a survey in its own right, and they are
    named as verticals. `really` is then their own component.
    """

    station: str = ""
    location: str = ""
    component: str = "Z"
    number: int = 0
    position: tuple[float, float] | None = None
    xy_m: tuple[float, float] | None = None
    really: str = ""

    @property
    def channel(self) -> str:
        return f".{self.station}.{self.location}.{self.component}"


def standing_in(geophones: list[Geophone]) -> list[Geophone]:
    """Named as verticals, if all are of one other component."""
    if len(kinds := {geophone.component for geophone in geophones}) != 1 or "Z" in kinds:
        return geophones
    return [geophone._replace(component="Z", really=geophone.component) for geophone in geophones]


def named(traces: Iterable[tuple[Geophone, int]]) -> list[Geophone]:
    """Each trace's geophone with a name, given the moment at which the trace starts.

    The place is the best name, since channel numbers move when a spread rolls along. Traces that share a name and
    a moment are different sensors, and get location codes so that they are never mixed.
    """
    found, in_record, alike = [], Counter[int](), Counter[tuple[str, int]]()
    for geophone, moment in traces:
        in_record[moment] += 1
        count = geophone.number or in_record[moment]
        geophone = geophone._replace(station=geophone.station or _place_name(geophone) or str(count), number=count)
        alike[key := (geophone.channel, moment)] += 1
        found.append(geophone._replace(location=str(alike[key])) if alike[key] > 1 else geophone)
    return found


def _place_name(geophone: Geophone) -> str:
    def text(value: float, decimals: int) -> str:
        return f"{round(value, decimals) + 0.0:.{decimals}f}".rstrip("0").rstrip(".").replace(".", "p")

    if geophone.xy_m:
        return f"X{text(geophone.xy_m[0], 1)}Y{text(geophone.xy_m[1], 1)}"
    return f"N{text(geophone.position[0], 6)}E{text(geophone.position[1], 6)}" if geophone.position else ""


def label_seg2(stream: obspy.Stream) -> None:
    """Give each trace its codes, its `geophone`, and the parts of its time that ObsPy leaves in the header."""
    for trace in stream:
        trace.stats.starttime = _seg2_start(trace.stats)
    seismic = [t for t in stream if t.stats.seg2.get("TRACE_TYPE", "SEISMIC_DATA").upper() == "SEISMIC_DATA"]
    stream.traces = seismic
    found = [_seg2_geophone(trace.stats.seg2) for trace in seismic]
    if not any(_seg2_axis(trace.stats.seg2) for trace in seismic):
        found = standing_in(found)
    # A seismograph that was told no geometry writes one place for all.
    if len(found) > 3 and len({geophone.xy_m for geophone in found}) == 1:
        found = [geophone._replace(xy_m=None) for geophone in found]
    for trace, geophone in zip(seismic, named((each, 0) for each in found), strict=True):
        stats = trace.stats
        stats.station, stats.location, stats.channel = geophone.station, geophone.location, geophone.component
        stats.geophone = geophone


def _seg2_start(stats: Any) -> obspy.UTCDateTime:
    header, start, suffix = stats.seg2, stats.starttime, ""
    with contextlib.suppress(KeyError, ValueError):
        start, suffix = _seg2_moment(header["ACQUISITION_DATE_UTC"], header["ACQUISITION_TIME_UTC"]), "_UTC"
    if not start.ns:
        raise ValueError("it has no ACQUISITION_DATE and ACQUISITION_TIME")
    microseconds, delay_s = (
        number(header.get(key, "")) or 0 for key in (f"ACQUISITION_TIME_MICROSECONDS{suffix}", "DELAY")
    )
    return start + microseconds / 1e6 + delay_s


def _seg2_moment(day: str, time: str) -> obspy.UTCDateTime:
    """As in 07/MAR/2013 and 14:05:09.5. The month may be a number, or spelled out."""
    day_of_month, month, year = re.findall(r"[^\W_]+", day)[:3]
    count = int(month) if month.isdigit() else _MONTHS.index(month[:3].upper()) + 1
    clock = re.findall(r"[\d.]+" if ":" in time else r"\d+", time)
    seconds = sum(float(part) * unit for part, unit in zip(clock, (3600, 60, 1), strict=False))
    return obspy.UTCDateTime(int(year), count, int(day_of_month)) + seconds


def _seg2_axis(header: Any) -> str | None:
    return {"X": "1", "Y": "2"}.get(header.get("REGISTRATION_DIRECTION", "").upper())


def _seg2_geophone(header: Any) -> Geophone:
    direction, receiver = (header.get(key, "").upper() for key in ("REGISTRATION_DIRECTION", "RECEIVER"))
    kind = next((component for name, component in _RECEIVERS.items() if receiver.startswith(name)), "Z")
    unit = _UNITS_M.get(header.get("UNITS", "").upper(), 1.0)
    place = [value * unit for value in map(number, header.get("RECEIVER_LOCATION", "").split()) if value is not None]
    return Geophone(
        station=header.get("STATION_CODE", ""),
        component=_seg2_axis(header) or (direction if direction in ("N", "E") else kind),
        number=int(number(header.get("CHANNEL_NUMBER", "")) or 0),
        xy_m=(place[0], (*place, 0.0)[1]) if place else None,
    )


def label_nodes(stream: obspy.Stream, raw: bytes) -> None:
    """Fairfield's SEG-D, which ObsPy names LINE.POINT.INDEX: add each node's place, and name the vertical."""
    places, firsts = {}, dict[str, float]()
    for trace in stream:
        firsts[trace.id] = min(trace.stats.starttime.timestamp, firsts.get(trace.id, math.inf))
    # ObsPy reads a trace's whole header slowly, so only the first of each node is asked for.
    for start in set(firsts.values()):
        window = {"starttime": obspy.UTCDateTime(start), "endtime": obspy.UTCDateTime(start + 0.001)}
        for trace in plugin("RG16")(io.BytesIO(raw), headonly=True, details=True, **window):
            header = trace.stats.rg16.trace_headers
            both = [
                tuple(header.get(f"receiver_point_{kind}_{a}", 0.0) for a in "xy") for kind in ("final", "pre_plan")
            ]
            places[trace.id] = next(filter(any, both), None)
    kinds = {trace.stats.channel[2:] for trace in stream}
    really = PRESSURE * (kinds == {"1"})
    with_vertical = {trace.id[:-1] for trace in stream if trace.stats.channel[2:] == "2"}
    for trace in stream:
        trace.stats.geophone = Geophone(xy_m=places.get(trace.id), really=really)
        code = trace.stats.channel
        if code[2:] != "0" or trace.id[:-1] not in with_vertical:
            trace.stats.channel = code[:2] + ("Z" if really else _NODE_COMPONENTS.get(code[2:], code[2:]))
