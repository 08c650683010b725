"""StationXML and SEED headers, through ObsPy."""

import contextlib
import io
import os
import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import obspy

from ..config.errors import describe
from ..config.text import decode, unicode_encoding
from ..science.response import Response, table_frequencies
from .metadata import EARLIEST, LATEST, Epoch, StationList, seed_id
from .places import Unusable

Wanted = Callable[[str], bool]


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
        for channel in station.findall("{*}Channel"):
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
                response, problem = _response(channel) if wanted(name) else (None, "")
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
                        response=response,
                        response_problem=problem,
                        response_is_upright=response is not None and _points_down(channel),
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


def _response(channel: Any) -> tuple[Response | None, str]:
    if channel.response is None or not channel.response.response_stages:
        return None, ""
    frequency = table_frequencies(float(channel.sample_rate or 1000))
    try:
        with warnings.catch_warnings(), _quiet_library():
            warnings.simplefilter("ignore")
            values = channel.response.get_evalresp_response_for_frequencies(frequency, output="VEL")
        return Response.from_values(frequency, -values if _points_down(channel) else values), ""
    except Exception as error:
        return None, describe(error)


def _points_down(channel: Any) -> bool:
    """Such a vertical sensor records the opposite sign."""
    return channel.dip is not None and channel.dip > 45


@contextlib.contextmanager
def _quiet_library() -> Iterator[None]:
    """evalresp prints its complaints straight to the terminal; the exception that follows says the same."""
    saved, sink = os.dup(2), os.open(os.devnull, os.O_WRONLY)
    try:
        os.dup2(sink, 2)
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)
        os.close(sink)
