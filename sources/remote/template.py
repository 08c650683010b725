"""A `files` source whose names follow from a template, so that nothing need be listed."""

import contextlib
from collections.abc import Sequence
from urllib.parse import quote

from ...config.days import DAY_S, to_date, today
from ...config.digest import digest
from ...config.fields import fill_template
from ...config.settings import Source
from ..archive import Delivery
from ..places import Absent, Unreachable, Unusable, place

_MAX_BYTES = 1 << 30


class Template:
    part_s: float = DAY_S
    resumes = False
    connections = 32

    def __init__(self, settings: Source) -> None:
        self._settings = settings
        self._template = settings.template or ""
        self._place = place(settings.path, anonymous=settings.anonymous)

    def signature(self) -> str:
        return digest(self._settings.path, self._template, self._settings.anonymous)

    def probe(self) -> None:
        with contextlib.suppress(Unusable):
            self._place.read("codawatch-probe", 1)

    def last_day(self) -> int:
        return today() - 1

    def station_xml(self, days: range) -> None:
        return None

    def parts(self, channels: Sequence[str], day: int) -> list[str]:
        """One channel stands for all that share its file."""
        return sorted({self.name(channel, day): channel for channel in reversed(channels)}.values())

    def name(self, channel: str, day: int) -> str:
        # A code from a station list must not be able to lead out of the archive.
        return fill_template(self._template, channel.replace("/", "_"), to_date(day)).lstrip("/")

    def fetch(self, part: str, day: int, from_s: int = 0) -> Delivery:
        name = self.name(part, day)
        try:
            return Delivery({quote(name, safe="").lstrip(".")[-200:]: self._place.read(name, _MAX_BYTES)})
        except Absent:
            return Delivery()
        except Unusable as error:
            return Delivery(refusal=f"at {name}, which {error}", is_passing=isinstance(error, Unreachable))
