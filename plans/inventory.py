"""What is known of the channels; and where each pointed, by the station lists, its files or else its name."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ..config.days import DAY_S, overlap
from ..science.history.timeline import EVER, Timeline, together
from ..sources.stations.channels import TILT, is_plumb, usable_azimuths
from ..sources.stations.index import StationIndex
from ..storage.catalog import Catalog

Azimuths = tuple[float, float] | None


@dataclass(frozen=True)
class Inventory:
    """The `catalog` has what the files' headers say, and `stations` what the station lists do."""

    catalog: Catalog
    stations: StationIndex

    @cached_property
    def orientations(self) -> "Orientations":
        return Orientations(self.stations, self.catalog.channels)


class Orientations:
    def __init__(self, stations: StationIndex, recorded: Mapping[str, dict[str, Any]]) -> None:
        """`recorded` is what the catalog knows of each channel."""
        self._stations = stations
        self._recorded = recorded
        self._angles: dict[tuple[str, str], Timeline[float | None]] = {}
        self._azimuths: dict[tuple[str, ...], Timeline[Azimuths]] = {}

    def _angle(self, channel: str, name: str) -> Timeline[float | None]:
        """A day has the angle of its noon. An epoch's holds until the next one begins."""
        if (channel, name) not in self._angles:
            epochs = sorted((e for e in self._stations.of_channel(channel) if e[name] is not None), key=_start)
            steps = [(max(EVER.start, math.ceil(e["start_s"] / DAY_S - 0.5)), e[name]) for e in epochs]
            if not steps:
                steps = [(EVER.start, None)]
                for first, last, angle in sorted(self._recorded.get(channel, {}).get(f"{name}s", ())):
                    steps += [(first, angle), (last + 1, None)]
            self._angles[channel, name] = Timeline.of(steps)
        return self._angles[channel, name]

    def dips(self, channel: str) -> Timeline[float | None]:
        """Only a Z may be plumb without question. Lists fill in -90 for all, or count from the vertical as SAC does."""
        own = self._angle(channel, "dip")
        if channel.endswith("Z") or not any(map(is_plumb, own.values)):
            return own
        has_z = channel[:-1] + "Z" in self._recorded
        others = (self._angle(channel[:-1] + letter, "dip") for letter in "ZNE123XY" if letter != channel[-1])

        def believed(dips: tuple[float | None, ...]) -> float | None:
            is_contradicted = any(map(is_plumb, dips[1:])) or (has_z and dips[1] is None)
            return None if is_plumb(dips[0]) and is_contradicted else dips[0]

        return together(own, *others).map(believed)

    def while_recording(self, channel: str) -> list[float]:
        """Its known dips, oldest first."""
        recorded = range(self._recorded[channel]["first"], self._recorded[channel]["last"] + 1)
        return [dip for days, dip in self.dips(channel).spans() if dip is not None and overlap(days, recorded)]

    def is_vertical(self, channel: str) -> Timeline[bool]:
        """For a channel that is used as a vertical. A Z is one, unless another channel of its sensor is so instead."""
        own = self.dips(channel)
        if all(dip is None or is_plumb(dip) for dip in own.values):
            return Timeline((True,))
        if not channel.endswith("Z") and any(map(is_plumb, own.values)):
            return own.map(is_plumb)
        others = (self.dips(channel[:-1] + letter) for letter in "NE123XYZ" if letter != channel[-1])
        return together(own, *others).map(
            lambda dips: not channel.endswith("Z") or is_plumb(dips[0]) or not any(map(is_plumb, dips[1:]))
        )

    def azimuths(self, channels: tuple[str, ...]) -> Timeline[Azimuths]:
        """Of two horizontals. None on days when either is unknown or not level, or when the two point alike."""

        def usable(angles: tuple[Any, ...]) -> Azimuths:
            is_level = all(abs(dip or 0) <= TILT for dip in angles[2:])
            return usable_azimuths(channels, angles[:2]) if is_level else None

        if channels not in self._azimuths:
            angles = *(self._angle(channel, "azimuth") for channel in channels), *map(self.dips, channels)
            self._azimuths[channels] = together(*angles).map(usable)
        return self._azimuths[channels]


def _start(epoch: Mapping[str, Any]) -> float:
    return epoch["start_s"]
