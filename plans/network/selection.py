"""Which of the source's channels can be used at all."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

from ...config.days import overlap, to_date
from ...config.errors import CodawatchError, SettingsError
from ...config.phrases import some_of
from ...config.settings import Config, Source
from ...sources.stations.channels import is_asked_for, is_selected, why_not_selected
from ...sources.stations.index import StationIndex
from ...sources.stations.metadata import station_of
from ...sources.stations.sensors import Seen, Station, choose, stations_apart_km
from ...storage.catalog import Catalog
from ...storage.correlations import Pair
from ...storage.downloads import Downloads
from ..inventory import Inventory
from ..listing import Files


def usable_channels(config: Config, files: Files, skipped: dict[str, str]) -> list[str]:
    if not files.inventory.catalog.channels:
        raise _nothing_found(config.source, files)
    selected = _selected(config.source, files.inventory, skipped)
    return _fast_enough(config.preprocess.band_hz[1], files.inventory.catalog, selected, skipped)


def best_sensors(
    config: Config, inventory: Inventory, pairs: Iterable[Pair], positions: Mapping[str, Any], skipped: dict[str, str]
) -> dict[str, Station]:
    """`pairs` are those that are stored already."""
    seen, stored = {}, {end for pair in pairs for end in pair}
    for channel, position in positions.items():
        upright = [days for days, holds in inventory.orientations.is_vertical(channel).spans() if holds]
        days = [overlap(recorded, span) for recorded in inventory.catalog.runs(channel) for span in upright]
        rate_hz = inventory.catalog.channels[channel]["rate_hz"]
        seen[channel] = Seen(days, rate_hz, _dip(config.source, inventory, channel), position, channel in stored)
    chosen, passed_over = choose(seen, config.source, stations_apart_km(config))
    skipped |= passed_over
    return chosen


def _dip(source: Source, inventory: Inventory, channel: str) -> float | None:
    """The steepest that it had, so that it can serve as a vertical; but the newest if horizontals are wanted too."""
    dips = inventory.orientations.while_recording(channel)
    return dips[-1] if dips and source.needs_horizontals else max(dips, key=abs, default=None)


def why_unplaced(stations: StationIndex, channel: str) -> str:
    absent = "it is not in the station list" if stations else "its files carry none, and source.stations is not set"
    return f"no coordinates: {stations.of_station(channel)[1] or absent}"


def none_placed(stations: StationIndex, channels: list[str]) -> SettingsError:
    listed = f"The list has: {some_of(stations.examples())}." if stations else "Name a station list there."
    return SettingsError(f"source.stations: no coordinates are known for {some_of(channels)}. {listed}")


def _nothing_found(source: Source, files: Files) -> CodawatchError:
    catalog = files.inventory.catalog
    if source.is_remote:
        refused = "".join(f" {name} is {why}." for name, why in list(Downloads(catalog.store).refusals().items())[:1])
        tried = f" Its names were made like this: {source.path}/{source.template}" if source.template else ""
        verb = "gave" if refused else "has"
        return CodawatchError(
            f"The source {verb} no data for these channels from {to_date(files.days.start)} on.{refused}{tried}"
        )
    problems = [f"{name} {why}" for name, why in files.listing.unreached.items()]
    problems += [f"{file.name} {file.problem}" for file in catalog.problems()]
    return CodawatchError(f"No waveforms could be read from {source.path}. {some_of(problems)}".strip())


def _selected(source: Source, inventory: Inventory, skipped: dict[str, str]) -> list[str]:
    found, dip = sorted(inventory.catalog.channels), partial(_dip, source, inventory)
    selected = [channel for channel in found if is_selected(channel, source, dip(channel))]
    # A station's other channels need no word, as long as one of them is used.
    served = set(map(station_of, selected))
    unserved = [channel for channel in found if station_of(channel) not in served and is_asked_for(channel, source)]
    skipped |= {channel: why_not_selected(channel, source, dip(channel)) for channel in unserved}
    if unserved and not selected:
        raise SettingsError(
            f"There is no vertical channel among {some_of(unserved)}. Of {unserved[0]}: {skipped[unserved[0]]}."
        )
    if not selected:
        raise SettingsError(
            f"source.select {list(source.select)}, less source.exclude {list(source.exclude)}, matches no "
            f"vertical channel. The source holds: {some_of(found)}."
        )
    return selected


def _fast_enough(top: float, catalog: Catalog, channels: list[str], skipped: dict[str, str]) -> list[str]:
    nyquist = {channel: catalog.channels[channel]["rate_hz"] / 2 for channel in channels}
    if max(nyquist.values()) < top:
        raise SettingsError(
            f"preprocess.band_hz reaches {top:g} Hz, above the data's Nyquist frequency of "
            f"{max(nyquist.values()):g} Hz. Lower it."
        )
    skipped |= {
        c: f"its Nyquist frequency, {f:g} Hz, is below preprocess.band_hz" for c, f in nyquist.items() if f < top
    }
    return [channel for channel in channels if channel not in skipped]
