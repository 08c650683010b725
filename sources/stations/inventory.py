"""StationXML, SEED headers and RESP files, through ObsPy."""

import contextlib
import io
import math
import re
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import obspy

from ...config.errors import describe
from ...config.text import decode, unicode_encoding
from ..places import Unusable
from ..tables.cells import number
from .coordinates import is_placeholder
from .evalresp import evaluated, points_down
from .metadata import EARLIEST, LATEST, ONLY_SENSITIVITY, Epoch, StationList, seed_id

Wanted = Callable[[str], bool]
_RESP_CODES = ("B050F16", "B050F03", "B052F03", "B052F04")


def read_xml(raw: bytes, name: str, wanted: Wanted) -> StationList:
    """A station that ObsPy refuses costs only itself, and a malformed response only its channel."""
    from lxml import etree

    if unicode_encoding(raw) or not raw.startswith(b"<") or not _is_utf8(raw):
        # Editors re-encode a file, or add a blank line, without mending its declaration.
        raw = re.sub(r"^\s*<\?xml[^>]*\?>", "", decode(raw, name)).encode()
    try:
        root = etree.fromstring(raw, etree.XMLParser(resolve_entities=False, no_network=True, remove_comments=True))
    except etree.XMLSyntaxError as error:
        raise Unusable(f"is not well-formed XML ({error})") from None
    kind = etree.QName(root).localname
    if kind == "seiscomp":
        return _epochs(_read(etree.tostring(root), "SCML"), wanted)
    if kind != "FDSNStationXML":
        raise Unusable(f"is XML, but not StationXML: its root is <{kind}>")

    stations = [
        (network, station) for network in root.findall("{*}Network") for station in network.findall("{*}Station")
    ]
    for network, station in stations:
        _mend_position(station, ("Elevation",))
        for channel in station.findall("{*}Channel"):
            _mend_position(channel, ("Elevation", "Depth"))
            codes = network.get("code"), station.get("code"), channel.get("locationCode"), channel.get("code")
            if not wanted(seed_id(*(code or "" for code in codes))):
                etree.strip_elements(channel, "{*}Response")
    with contextlib.suppress(Unusable):
        return _epochs(_read(etree.tostring(root), "STATIONXML"), wanted)

    found = StationList()
    for network, station in stations:
        network.remove(station)
    for network, station in stations:
        network.append(station)
        _read_station(root, network, station, wanted, found)
        network.remove(station)
    return found


def _mend_position(item: Any, heights: tuple[str, ...]) -> None:
    """ObsPy drops an entry, response and all, for one number that it does not take. 0, 0 stands for no position."""
    from lxml import etree

    values = {}
    for tag in ("Latitude", "Longitude", *heights):
        if (element := item.find("{*}" + tag)) is None:
            element = etree.SubElement(item, etree.QName(etree.QName(item).namespace, tag))
        values[element] = number(element.text or "")
    latitude, longitude, *others = values.values()
    if latitude is None or longitude is None or is_placeholder(latitude, longitude):
        latitude = longitude = 0.0
    longitude = longitude if abs(longitude) <= 180 else (longitude + 180) % 360 - 180
    for element, value in zip(values, (latitude, longitude, *others), strict=True):
        element.text = repr(value or 0.0)


def _read_station(root: Any, network: Any, station: Any, wanted: Wanted, found: StationList) -> None:
    from lxml import etree

    def attempt() -> list[Epoch]:
        return _epochs(_read(etree.tostring(root), "STATIONXML"), wanted).epochs

    with contextlib.suppress(Unusable):
        found.epochs += attempt()
        return
    channels = station.findall("{*}Channel")
    for channel in channels:
        station.remove(channel)
    try:
        found.epochs += attempt()
    except Unusable as error:
        found.problems[f"{network.get('code')}.{station.get('code')}"] = f"its StationXML entry {error}"
        return
    for channel in channels:
        station.append(channel)
        try:
            found.epochs += attempt()[1:]
        except Unusable as error:
            etree.strip_elements(channel, "{*}Response")
            with contextlib.suppress(Unusable):
                found.epochs += [replace(e, response_problem=f"it {error}") for e in attempt()[1:]]
        station.remove(channel)


def read_seed(raw: bytes, wanted: Wanted) -> StationList:
    return _epochs(_read(raw, "SEED"), wanted)


def read_resp(text: str, wanted: Wanted) -> StationList:
    """Epoch by epoch, so that a malformed one costs only itself. Few RESP files give a position."""
    found = StationList()
    lines = "\n".join(line.strip() for line in text.split("\n"))
    for part in re.split(r"(?m)^(?=B050F03)", lines)[1:]:
        fields = (re.search(rf"(?m)^{field}[^:\n]*:[ \t]*(\S*)", part) for field in _RESP_CODES)
        name = seed_id(*(field[1].replace("??", "") if field else "" for field in fields))
        network, station, location, code = name.split(".")
        bare = Epoch(network, station, math.nan, math.nan, location, code)
        if not wanted(name):
            part = "\n".join(line for line in part.split("\n") if line.startswith(("B050", "B052")))
        try:
            inventory = _read(part.encode(), "RESP")
        except Unusable as error:
            found.epochs.append(replace(bare, response_problem=f"it {error}"))
            continue
        for channel in (channel for its in inventory for site in its for channel in site):
            channel.location_code, channel.sample_rate = location, _last_rate(channel.response) or channel.sample_rate
        for epoch in _epochs(inventory, wanted).epochs[1:]:
            epoch = replace(epoch, network=network, station=station, height_m=None)
            if wanted(name) and not epoch.response and not epoch.response_problem:
                has_stages = re.search(r"(?m)^B0(4\d|5[3-7]|6[0-2])", part)
                problem = "its stages contradict each other" if has_stages else ONLY_SENSITIVITY * ("B058" in part)
                epoch = replace(epoch, response_problem=problem)
            is_placed = not is_placeholder(epoch.latitude, epoch.longitude)
            found.epochs.append(epoch if is_placed else replace(epoch, latitude=math.nan, longitude=math.nan))
    return found


def _last_rate(response: Any) -> float | None:
    """ObsPy rounds a RESP file's rate to whole hertz."""
    stages = [s for s in getattr(response, "response_stages", ()) if s.decimation_factor]
    return (
        float(f"{(stages[-1].decimation_input_sample_rate or 0) / stages[-1].decimation_factor:.6g}")
        if stages
        else None
    )


def _is_utf8(raw: bytes) -> bool:
    try:
        raw.decode()
    except UnicodeDecodeError:
        return False
    return True


def _read(raw: bytes, kind: str) -> obspy.Inventory:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return obspy.read_inventory(io.BytesIO(raw), format=kind, check_compression=False)
        except Exception as error:
            raise Unusable(f"cannot be read ({describe(error)})") from error


def _epochs(inventory: obspy.Inventory, wanted: Wanted) -> StationList:
    found = StationList()
    for network in inventory:
        for station in network:
            found.epochs.append(Epoch(network.code, station.code, **_where_and_when(station)))
            for channel in station:
                name = seed_id(network.code, station.code, channel.location_code, channel.code)
                response, problem = evaluated(channel) if wanted(name) else (None, "")
                where = _where_and_when(channel)
                if where["latitude"] == where["longitude"] == 0:
                    where.update(latitude=float(station.latitude), longitude=float(station.longitude))
                found.epochs.append(
                    Epoch(
                        network.code,
                        station.code,
                        location=name.split(".")[2],
                        channel=channel.code,
                        azimuth=None if channel.azimuth is None else float(channel.azimuth),
                        dip=None if channel.dip is None else float(channel.dip),
                        rate_hz=float(channel.sample_rate) if channel.sample_rate else None,
                        height_m=float(channel.elevation or 0) - float(channel.depth or 0),
                        response=response,
                        response_problem=problem,
                        response_is_upright=response is not None and points_down(channel),
                        **where,
                    )
                )
    return found


def _where_and_when(item: Any) -> dict[str, Any]:
    return {
        "latitude": float(item.latitude),
        "longitude": float(item.longitude),
        "start_s": item.start_date.timestamp if item.start_date else EARLIEST,
        "end_s": min(item.end_date.timestamp, LATEST) if item.end_date else LATEST,
    }
