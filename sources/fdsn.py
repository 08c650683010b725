"""The `fdsn` source: a data centre's station and dataselect services, through ObsPy."""

import io
import re
import warnings
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from http.client import HTTPException
from typing import Any
from urllib.parse import quote

from ..config.days import DAY_S, to_date, today
from ..config.digest import digest
from ..config.errors import SettingsError, describe
from ..config.settings import Cluster, Source
from ..config.version import VERSION
from .archive import Delivery
from .places import SourceError
from .service import credentials, patiently, require_an_answer

_TIMEOUT_S = 300
_SHORTEST_REQUEST_S = 60


class _TooLarge(Exception):
    pass


class _Refused(Exception):
    pass


class Fdsn:
    part_s: float = DAY_S

    def __init__(self, settings: Source, cluster: Cluster) -> None:
        self._settings = settings
        self._cluster = cluster
        self._login = credentials("FDSN")
        self.connections = settings.connections

    @cached_property
    def _client(self) -> Any:
        from obspy.clients.fdsn import Client

        user, password = self._login or (None, None)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                # No discovery: ObsPy would remember one that failed for as long as the worker lives.
                options = {"user": user, "password": password, "timeout": _TIMEOUT_S, "_discover_services": False}
                return Client(self._settings.provider, user_agent=f"codawatch/{VERSION}", **options)
        except ValueError as error:
            raise SettingsError(
                f"source.provider: {error} Use a name that ObsPy knows, such as GEOFON, or a URL."
            ) from None

    def signature(self) -> str:
        return digest(self._settings.provider, bool(self._login))

    def probe(self) -> None:
        require_an_answer(self._client.base_url)

    def last_day(self) -> int:
        return today() - 1

    def parts(self, channels: Sequence[str], day: int) -> list[str]:
        return list(channels)

    def _ask(self, request: Callable[..., object], **query: Any) -> bytes:
        """Empty only for HTTP 204."""
        from obspy.clients.fdsn import header

        reply, provider = io.BytesIO(), self._settings.provider
        try:
            request(filename=reply, **query)
        except header.FDSNNoDataException:
            return b""
        except header.FDSNRequestTooLargeException:
            raise _TooLarge from None
        except header.FDSNUnauthorizedException:
            if self._login:
                raise SettingsError(f"{provider} refuses CODAWATCH_FDSN_USER and CODAWATCH_FDSN_PASSWORD.") from None
            raise _Refused("restricted; set CODAWATCH_FDSN_USER and CODAWATCH_FDSN_PASSWORD") from None
        except header.FDSNForbiddenException:
            who = "this user" if self._login else "anonymous users; set CODAWATCH_FDSN_USER and CODAWATCH_FDSN_PASSWORD"
            raise _Refused(f"restricted, and closed to {who}") from None
        except (header.FDSNException, HTTPException, OSError, EOFError) as error:
            raise SourceError(f"{provider} failed: {describe(error)}") from None
        if not reply.getvalue():
            raise SourceError(f"{provider} failed: it sent an empty reply that did not say 'no data'")
        return reply.getvalue()

    def station_xml(self, days: range, level: str = "response") -> bytes | None:
        query = {"level": level, "starttime": to_date(days[0]), "endtime": to_date(days.stop), **_codes(self._settings)}
        if not self._login:
            query["includerestricted"] = False
        if region := self._settings.region:
            west, east = ((side + 180) % 360 - 180 if side > 180 else side for side in region[2:])
            query |= {"minlatitude": region[0], "maxlatitude": region[1], "minlongitude": west, "maxlongitude": east}

        def whole() -> bytes:
            raw = self._ask(self._client.get_stations, **query)
            if raw and not re.search(rb"FDSNStationXML>\s*$", raw[-200:]):
                raise SourceError(f"{self._settings.provider} failed: its station list is cut short, or not StationXML")
            return raw

        try:
            raw = patiently(whole, self._cluster)
        except (_TooLarge, _Refused) as error:
            why = str(error) or "too large; narrow source.select or source.region"
            raise SettingsError(f"The station list of {self._settings.provider} is {why}.") from None
        if not raw:
            asked = ", ".join(f"{key}={value}" for key, value in query.items() if key != "level")
            raise SettingsError(f"source.select: {self._settings.provider} has no open channel for {asked}.")
        return raw

    def fetch(self, part: str, day: int) -> Delivery:
        try:
            raw = self._waveforms(part, day * DAY_S, (day + 1) * DAY_S)
        except _Refused as refusal:
            return Delivery(refusal=str(refusal))
        return Delivery({f"{quote(part, safe='').lstrip('.')}.mseed": raw} if raw else {})

    def _waveforms(self, channel: str, start_s: float, end_s: float) -> bytes:
        try:
            return patiently(partial(self._records, channel, start_s, end_s), self._cluster)
        except _TooLarge:
            if end_s - start_s < 2 * _SHORTEST_REQUEST_S:
                raise SourceError(f"{self._settings.provider} failed: it finds even a minute too large") from None
            middle = (start_s + end_s) // 2
            return self._waveforms(channel, start_s, middle) + self._waveforms(channel, middle, end_s)

    def _records(self, channel: str, start_s: float, end_s: float) -> bytes:
        from obspy import UTCDateTime

        from . import formats

        codes = dict(zip(("network", "station", "location", "channel"), channel.split("."), strict=True))
        raw = self._ask(self._client.get_waveforms, starttime=UTCDateTime(start_s), endtime=UTCDateTime(end_s), **codes)
        # A reply that states no length can be cut short with no sign but its last record.
        if raw and not formats.is_whole_miniseed(raw):
            raise SourceError(f"{self._settings.provider} failed: its reply is cut short, or not miniSEED")
        return raw


def _codes(settings: Source) -> dict[str, str]:
    """A query that takes in all that `source.select` could match. A pattern without dots is a network."""
    patterns = [[*pattern.upper().split("."), "*", "*", "*"][:4] for pattern in settings.select]
    codes = {}
    for name, column in zip(("network", "station", "location", "channel"), zip(*patterns, strict=True), strict=True):
        values = {"*" if "[" in value else value or "--" for value in column}
        if name == "channel" and settings.needs_horizontals:
            values = {value if value.endswith("*") else value[:-1] + "?" for value in values}
        elif name == "channel":
            values = {value[:-1] + "Z" if value[-1] == "?" else value + "Z" * value.endswith("*") for value in values}
        codes[name] = "*" if "*" in values else ",".join(sorted(values))
    return codes
