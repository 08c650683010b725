"""Finding the channel table that belongs to a WIN32 file."""

import contextlib
import re
from collections.abc import Callable
from functools import cached_property, lru_cache

from ...config.days import DAY_S, to_date
from ...config.errors import SettingsError
from ...config.text import decode
from ..places import Place, Unusable
from ..stations.channel_table import ChannelTable, is_channel_table, read_channel_table
from ..stations.lists import MAX_TABLE_BYTES, StationFile
from ..stations.metadata import Epoch, seed_id
from .win32 import JST_S

Named = dict[int, tuple[str, Epoch | None]]


class Tables:
    """A table packed with the file comes first, then one beside it, then those in `source.stations`."""

    def __init__(self, place: Place, station_files: Callable[[], list[StationFile]]) -> None:
        self._place = place
        self._station_files = station_files
        self._beside = lru_cache(maxsize=8)(self._tables_in)
        self._merged = lru_cache(maxsize=4)(self._merge)

    def names(self, name: str, second: int, packed: bytes | None) -> Named:
        """The channel of each id, for a file that starts at a UTC second."""
        tables = self._beside(name.rpartition("/")[0])
        date = to_date((second + JST_S) // DAY_S).strftime("%Y%m%d")
        earlier = [table for table in tables if _date_in(table) <= date]
        return self._merged(packed, max(earlier, key=_date_in) if earlier else min(tables, key=_date_in, default=None))

    def _tables_in(self, folder: str) -> list[str]:
        return [name for name in self._place.names_in(folder) if name.lower().endswith(".ch")]

    @cached_property
    def _listed(self) -> Named:
        named: Named = {}
        for item in reversed(self._station_files()):
            named |= _read(item.place, item.file.name)
        return named

    def _merge(self, packed: bytes | None, beside: str | None) -> Named:
        return (
            self._listed
            | (_read(self._place, beside) if beside else {})
            | (_named(packed, "its table") if packed else {})
        )


def _date_in(name: str) -> str:
    return next(iter(re.findall(r"(?:19|20)\d{6}", name.rpartition("/")[2])), "")


def _read(place: Place, name: str) -> Named:
    with contextlib.suppress(Unusable):
        return _named(place.read(name, MAX_TABLE_BYTES), name)
    return {}


def _named(raw: bytes, name: str) -> Named:
    table = ChannelTable()
    with contextlib.suppress(SettingsError):
        if is_channel_table(text := decode(raw, name)):
            table = read_channel_table(text, name)
    epochs = {seed_id(e.network, e.station, "", e.channel or ""): e for e in table.stations.epochs}
    return {number: (channel, epochs.get(channel)) for number, channel in table.ids.items()}
