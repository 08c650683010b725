"""Which of the source's channels can be used at all."""

from collections.abc import Mapping
from functools import partial

from ..config.days import overlap, to_date
from ..config.errors import CodawatchError, SettingsError
from ..sources.stations.channels import is_asked_for, is_selected, why_not_selected
from ..sources.stations.metadata import station_of
from ..sources.stations.sensors import Seen, Station, choose, stations_apart_km
from ..storage.downloads import Downloads
from .run import Run


def usable_channels(run: Run, skipped: dict[str, str]) -> list[str]:
    return _fast_enough(run, _selected(run, skipped), skipped)


def best_sensors(
    run: Run, positions: Mapping[str, tuple[float, float] | None], skipped: dict[str, str]
) -> dict[str, Station]:
    seen, stored = {}, {end for pair in run.correlations.pairs for end in pair}
    for channel, position in positions.items():
        upright = [days for days, holds in run.orientations.is_vertical(channel).spans() if holds]
        days = [overlap(recorded, span) for recorded in run.catalog.runs(channel) for span in upright]
        rate_hz = run.catalog.channels[channel]["rate_hz"]
        seen[channel] = Seen(days, rate_hz, _dip(run, channel), position, channel in stored)
    chosen, passed_over = choose(seen, run.config.source, stations_apart_km(run.config))
    skipped |= passed_over
    return chosen


def _dip(run: Run, channel: str) -> float | None:
    """The steepest that it had, so that it can serve as a vertical; but the newest if horizontals are wanted too."""
    dips = run.orientations.while_recording(channel)
    return dips[-1] if dips and run.config.source.needs_horizontals else max(dips, key=abs, default=None)


def why_unplaced(run: Run, channel: str) -> str:
    absent = "it is not in the station list" if run.stations else "its files carry none, and source.stations is not set"
    return f"no coordinates: {run.stations.of_station(channel)[1] or absent}"


def none_placed(run: Run, channels: list[str]) -> SettingsError:
    listed = f"The list has: {some_of(run.stations.examples())}." if run.stations else "Name a station list there."
    return SettingsError(f"source.stations: no coordinates are known for {some_of(channels)}. {listed}")


def some_of(names: list[str]) -> str:
    return ", ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")


def _selected(run: Run, skipped: dict[str, str]) -> list[str]:
    source, found = run.config.source, sorted(run.catalog.channels)
    if not found and run.remote:
        refused = "".join(f" {name} is {why}." for name, why in list(Downloads(run.store).refusals().items())[:1])
        tried = f" Its names were made like this: {source.path}/{source.template}" if source.template else ""
        verb = "gave" if refused else "has"
        raise CodawatchError(
            f"The source {verb} no data for these channels from {to_date(run.days.start)} on.{refused}{tried}"
        )
    if not found:
        problems = [f"{name} {why}" for name, why in run.survey.unreached.items()]
        problems += [f"{file.name} {file.problem}" for file in run.catalog.problems()]
        raise CodawatchError(f"No waveforms could be read from {source.path}. {some_of(problems)}".strip())
    dip = partial(_dip, run)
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


def _fast_enough(run: Run, channels: list[str], skipped: dict[str, str]) -> list[str]:
    top = run.config.preprocess.band_hz[1]
    nyquist = {channel: run.catalog.channels[channel]["rate_hz"] / 2 for channel in channels}
    if max(nyquist.values()) < top:
        raise SettingsError(
            f"preprocess.band_hz reaches {top:g} Hz, above the data's Nyquist frequency of "
            f"{max(nyquist.values()):g} Hz. Lower it."
        )
    skipped |= {
        c: f"its Nyquist frequency, {f:g} Hz, is below preprocess.band_hz" for c, f in nyquist.items() if f < top
    }
    return [channel for channel in channels if channel not in skipped]
