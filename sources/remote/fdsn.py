"""The `fdsn` source: a data centre's station and dataselect services."""

import re
import time
import warnings
from collections.abc import Sequence
from datetime import UTC, datetime
from functools import cached_property, partial
from urllib.parse import quote

import httpx

from ...config.days import DAY_S, today
from ...config.digest import digest
from ...config.errors import SettingsError
from ...config.settings import Cluster, Source
from ..archive import Delivery
from ..places import SourceError
from .dataselect import Dataselect, identity, read_token
from .service import REJECTED, Busy, patiently, require_an_answer
from .web import Reply, Web

_SHORTEST_REQUEST_S = 60
_BAD_REQUEST, _CLOSED, _TOO_LARGE = (400, 414), (401, 403), 413


class _Refused(Exception):
    pass


class Fdsn:
    part_s: float = DAY_S
    resumes = True

    def __init__(self, settings: Source, cluster: Cluster) -> None:
        self._settings = settings
        self._cluster = cluster
        self._provider = settings.provider or ""
        self._identity = identity()
        self._busy_until = 0.0
        self.connections = settings.connections

    @cached_property
    def _addresses(self) -> tuple[str, str]:
        """The provider's, and the one under which its services lie."""
        from obspy.clients.fdsn import Client

        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                client = Client(self._provider, _discover_services=False)
            base = client.base_url.removesuffix(client.url_subpath)
            return base, str(httpx.URL(base + client.url_subpath))
        except (ValueError, httpx.InvalidURL) as error:
            raise SettingsError(
                f"source.provider: {error} Use a name that ObsPy knows, such as GEOFON, or a URL."
            ) from None

    @cached_property
    def _web(self) -> Web:
        return Web(self._provider)

    @cached_property
    def _dataselect(self) -> Dataselect:
        return Dataselect(self._web, self._addresses[1], self._provider)

    def signature(self) -> str:
        return digest(self._provider, *self._identity)

    def probe(self) -> None:
        read_token()
        require_an_answer(self._addresses[0])

    def last_day(self) -> int:
        return today() - 1

    def parts(self, channels: Sequence[str], day: int) -> list[str]:
        return list(channels)

    def _checked(self, reply: Reply) -> Reply:
        """Raises for a failure that may pass. A 404 is one: it means no data only to those who ask for that."""
        if reply.status == 200 and not reply.body:
            raise SourceError(f"{self._provider} failed: it sent an empty reply that did not say 'no data'")
        if reply.status not in (200, 204, *_BAD_REQUEST, *_CLOSED, _TOO_LARGE):
            hint = "; source.provider may name no FDSN service" * (reply.status == 404)
            raise Busy(f"{self._provider} failed: {reply.words(self._dataselect.secrets)}{hint}", reply.wait_s)
        return reply

    def station_xml(self, days: range, level: str = "response") -> bytes | None:
        read_token()  # A fault in it is better told now than by the first download.
        query = {"starttime": _time(days[0] * DAY_S), "endtime": _time(days.stop * DAY_S), **_codes(self._settings)}
        if region := self._settings.region:
            west, east = ((side + 180) % 360 - 180 if side > 180 else side for side in region[2:])
            sides = {"minlatitude": region[0], "maxlatitude": region[1], "minlongitude": west, "maxlongitude": east}
            query |= {name: str(side) for name, side in sides.items()}
        only_open = {} if any(self._identity) else {"includerestricted": "false"}
        reply = patiently(partial(self._stations, query | only_open | {"level": level}), self._cluster)
        if only_open and reply.status in _BAD_REQUEST:
            # The parameter is optional in the specification, and GeoNet rejects it.
            reply = patiently(partial(self._stations, query | {"level": level}), self._cluster)
        if reply.status == 200:
            return reply.body
        asked = ", ".join(f"{key}={value}" for key, value in query.items())
        if reply.status == 204:
            raise SettingsError(
                f"source.select: {self._provider} has no {'open ' * bool(only_open)}channel for {asked}."
            )
        if reply.status == _TOO_LARGE:
            raise SettingsError(
                f"The station list of {self._provider} is too large; narrow source.select or source.region."
            )
        raise SourceError(f"{self._provider} refuses to list the stations for {asked} ({reply.words()})")

    def _stations(self, query: dict[str, str]) -> Reply:
        reply = self._checked(self._web.ask(httpx.URL(f"{self._addresses[1]}/station/1/query", params=query)))
        if reply.status == 200 and not re.search(rb"FDSNStationXML>\s*$", reply.body[-200:]):
            raise SourceError(f"{self._provider} failed: its station list is cut short, or not StationXML")
        return reply

    def fetch(self, part: str, day: int, from_s: int = 0) -> Delivery:
        try:
            raw = self._waveforms(part, day * DAY_S + from_s, (day + 1) * DAY_S)
        except _Refused as refusal:
            return Delivery(refusal=str(refusal))
        return Delivery({f"{quote(part, safe='').lstrip('.')}.mseed": raw} if raw else {})

    def _waveforms(self, channel: str, start_s: int, end_s: int) -> bytes:
        if (wait_s := self._busy_until - time.monotonic()) > 0:
            Busy(f"{self._provider} failed: it is busy", wait_s).wait()
        try:
            reply = patiently(partial(self._records, channel, start_s, end_s), self._cluster)
        except Busy as busy:
            # What the server asked of this request holds for the next one too.
            self._busy_until = time.monotonic() + busy.wait_s
            raise
        if reply.status in _CLOSED:
            raise _Refused(self._dataselect.why_closed(reply))
        if reply.status in _BAD_REQUEST:
            raise _Refused(f"{REJECTED} by {self._provider} ({reply.words(self._dataselect.secrets)})")
        if reply.status == _TOO_LARGE:
            if end_s - start_s < 2 * _SHORTEST_REQUEST_S:
                raise SourceError(f"{self._provider} failed: it finds even a minute too large")
            middle = (start_s + end_s) // 2
            return self._waveforms(channel, start_s, middle) + self._waveforms(channel, middle, end_s)
        return reply.body

    def _records(self, channel: str, start_s: int, end_s: int) -> Reply:
        from ..formats import streams as formats

        query = dict(zip(("network", "station", "location", "channel"), channel.split("."), strict=True))
        query |= {"location": query["location"].strip() or "--", "starttime": _time(start_s), "endtime": _time(end_s)}
        reply = self._checked(self._dataselect.query(query))
        # A reply that states no length can be cut short with no sign but its last record.
        if reply.status == 200 and not formats.is_whole_miniseed(reply.body):
            raise SourceError(f"{self._provider} failed: its reply is cut short, or not miniSEED")
        return reply


def _time(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).strftime("%Y-%m-%dT%H:%M:%S")


def _codes(settings: Source) -> dict[str, str]:
    """A query that takes in all that `source.select` could match.

    A pattern without dots is a network; or beside others, if it has three letters, a channel code.
    """
    texts = [pattern.strip().upper() for pattern in settings.select]
    spelled = {text for text in texts if re.fullmatch("[A-Z]{2}[A-Z0-9]", text)}
    spelled = set() if spelled.issuperset(texts) else spelled
    patterns = [[*text.split("."), "*", "*", "*"][:4] for text in texts if text not in spelled]
    codes = {}
    for name, column in zip(("network", "station", "location", "channel"), zip(*patterns, strict=True), strict=True):
        values = {"*" if "[" in value else value or "--" for value in column}
        if name == "channel":
            values = {code for value in values for code in _channel_codes(value, settings)} | spelled
        codes[name] = "*" if "*" in values else ",".join(sorted(values))
    return codes


def _channel_codes(pattern: str, settings: Source) -> list[str]:
    """Only its dip tells whether a numbered channel is vertical."""
    if settings.needs_horizontals:
        return [pattern if pattern.endswith("*") else pattern[:-1] + "?"]
    return [pattern.removesuffix("?") + letter for letter in "Z123"] if pattern[-1] in "*?" else [pattern]
