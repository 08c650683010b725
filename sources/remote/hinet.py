"""The `hinet` source: NIED's continuous waveforms, through HinetPy.

HinetPy logs in, selects stations and places requests. Its own download step unpacks into the working directory
and needs NIED's `catwin32`, so the replies are fetched and split here.
"""

import logging
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import cached_property, partial
from typing import Any

from ...config.days import DAY_S
from ...config.digest import digest
from ...config.errors import CodawatchError, SettingsError, describe
from ...config.settings import Cluster, Source
from ...config.text import decode
from ..archive import Delivery
from ..places import SourceError, Unusable
from ..stations.channel_table import read_channel_table
from ..stations.channels import is_selected, matches
from ..unpack import unpack
from .service import credentials, patiently, require_an_answer

_BEHIND_S = 2 * 3600
_JST_S = 9 * 3600
_SELECTABLE = ("0101", "0103", "0103A")
# MeSO-net's recordings are under the first code before 2017-04-01, and under the second from then on.
_MESONET = ("0231", "0131")
_MAX_REPLY_BYTES = 512 << 20
# Neighbouring ids go into one file, so that a preprocessing task reads little besides its own stations.
_IDS_A_FILE = 64


class Hinet:
    part_s: float = 3600
    resumes = False
    # NIED allows an account one request at a time.
    connections = 1

    def __init__(self, settings: Source, cluster: Cluster) -> None:
        self._settings = settings
        self._cluster = cluster
        self._library = _import_hinetpy()
        if settings.hinet_network not in self._library.NETWORK:
            raise SettingsError(f"source.hinet_network: {settings.hinet_network!r} is none of NIED's network codes.")

    def signature(self) -> str:
        s = self._settings
        return digest(s.hinet_network, s.select, s.exclude, s.region, s.needs_horizontals)

    def probe(self) -> None:
        self._login()
        require_an_answer(self._settings.provider or self._library.Client._AUTH)

    def _login(self) -> tuple[str, str]:
        if login := credentials("HINET"):
            return login
        raise SettingsError("Hi-net needs an account: set CODAWATCH_HINET_USER and CODAWATCH_HINET_PASSWORD.")

    def last_day(self) -> int:
        return int(datetime.now(UTC).timestamp() - _BEHIND_S) // DAY_S - 1

    def station_xml(self, days: range) -> None:
        """Every reply brings its channel table."""
        return

    def parts(self, channels: Sequence[str], day: int) -> list[str]:
        ended = int(datetime.now(UTC).timestamp() - _BEHIND_S - day * DAY_S) // 3600
        return [f"hour {hour:02d}" for hour in range(min(24, ended))]

    @cached_property
    def _session(self) -> tuple[Any, int]:
        """A logged-in client with the stations selected, and the minutes that one request may cover."""
        login, code = self._login(), self._settings.hinet_network
        client = self._library.Client(retries=1, sleep_time_in_seconds=2, max_sleep_count=150)
        if base := self._settings.provider:
            for name in dir(client):
                if name.isupper() and str(url := getattr(client, name)).startswith("https://"):
                    setattr(client, name, f"{base.rstrip('/')}/{url.split('/', 3)[3]}")
        with _reporting():
            try:
                client.login(*login)
            except OSError as error:
                if "Unauthorized" in str(error):
                    raise SettingsError("Hi-net refuses CODAWATCH_HINET_USER and CODAWATCH_HINET_PASSWORD.") from None
                raise
            # The selection is the account's state on the server, and anybody may have changed it.
            if code in _SELECTABLE:
                client.select_stations(code, self._stations(client))
            return client, max(1, min(60, client._get_allowed_span(code)))

    def _stations(self, client: Any) -> list[str] | None:
        settings = self._settings
        if settings.select == ("*",) and not settings.exclude and not settings.region:
            return None
        listed = client.get_station_list(settings.hinet_network)
        chosen = [
            station.name
            for station in listed
            if matches(f"{station.name}..Z", settings.select)
            and not matches(f"{station.name}..Z", settings.exclude)
            and self._inside(float(station.latitude), float(station.longitude))
        ]
        if not chosen:
            examples = ", ".join(station.name for station in listed[:5])
            raise SettingsError(f"source.select and source.region match no Hi-net station. Some are: {examples}.")
        return chosen

    def _inside(self, latitude: float, longitude: float) -> bool:
        south, north, west, east = self._settings.region or (-90, 90, -180, 180)
        return south <= latitude <= north and west <= longitude <= east

    def fetch(self, part: str, day: int, from_s: int = 0) -> Delivery:
        from ..formats import win32  # Numba is slow to import

        hour = int(part.split()[1])
        if (start := _jst(day * DAY_S + 3600 * hour)) < (opened := self._library.NETWORK[self._code(start)].starttime):
            return Delivery(refusal=f"before NIED's record of this network, which starts on {opened:%Y-%m-%d} JST")
        span = patiently(lambda: self._session[1], self._cluster)
        groups: dict[int, list[bytes]] = defaultdict(lambda: [bytes(4)])
        files = {}
        for minute in range(0, 60, span):
            start_s = day * DAY_S + 3600 * hour + 60 * minute
            table, minutes = patiently(partial(self._request, start_s, min(span, 60 - minute)), self._cluster)
            files["channels.ch"] = table
            for number, ids in self._wanted(table).items():
                groups[number] += [win32.only_channels(raw, ids) for raw in minutes]
        while groups:
            number, pieces = groups.popitem()
            if any(pieces[1:]):  # The first piece is only the header.
                files[f"{hour:02d}-{number * _IDS_A_FILE:04x}.cnt"] = b"".join(pieces)
        return Delivery(files)

    def _wanted(self, raw_table: bytes) -> dict[int, list[int]]:
        table = read_channel_table(decode(raw_table, "NIED's channel table"), "NIED's channel table")
        inside = {f"{e.network}.{e.station}" for e in table.stations.epochs if self._inside(e.latitude, e.longitude)}
        groups = defaultdict(list)
        for number, channel in table.ids.items():
            if is_selected(channel, self._settings) and channel.rsplit(".", 2)[0] in inside:
                groups[number // _IDS_A_FILE].append(number)
        return groups

    def _code(self, start: datetime) -> str:
        """MeSO-net's changed at a midnight in Japan, which no request spans."""
        if self._settings.hinet_network not in _MESONET:
            return self._settings.hinet_network
        return _MESONET[start >= self._library.NETWORK[_MESONET[1]].starttime]

    def _request(self, start_s: int, minutes: int) -> tuple[bytes, list[bytes]]:
        """The channel table, and the one-minute files."""
        client, _ = self._session
        start = _jst(start_s)
        try:
            with _reporting():
                job = client._request_cont_waveform(self._code(start), start, minutes)
                if not job:
                    raise SourceError(f"Hi-net did not prepare the request for {start:%Y-%m-%d %H:%M} JST")
                reply = client.session.post(client._CONT_DOWNLOAD, data={"id": job}, timeout=client.timeout)
                reply.raise_for_status()
                members = dict(sorted(unpack(reply.content, _MAX_REPLY_BYTES, whole=True)))
                table = next((raw for name, raw in members.items() if name.endswith(".ch")), None)
                if table is None:
                    raise SourceError("Hi-net's reply holds no channel table")
        except SourceError:
            del self._session  # The login may have expired, or the selection changed.
            raise
        return table, [raw for name, raw in members.items() if name.endswith(".cnt")]


def _jst(seconds: int) -> datetime:
    """With no time zone, as HinetPy has it."""
    return datetime.fromtimestamp(seconds + _JST_S, UTC).replace(tzinfo=None)


@contextmanager
def _reporting() -> Iterator[None]:
    """HinetPy reads web pages with patterns, so a page that it does not expect fails in any way."""
    try:
        yield
    except Unusable as error:
        raise SourceError(f"Hi-net's reply {error}") from None
    except CodawatchError:
        raise
    except Exception as error:
        raise SourceError(f"Hi-net failed: {describe(error)}") from None


def _import_hinetpy() -> Any:
    """Importing it configures the root logger, which is not its to configure."""
    root = logging.getLogger()
    root.addHandler(placeholder := logging.NullHandler())
    try:
        import HinetPy
    except ImportError:
        raise SettingsError('source.kind = "hinet" needs the extra: pip install ".[hinet]" in the clone.') from None
    finally:
        root.removeHandler(placeholder)
    return HinetPy
