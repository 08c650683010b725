"""The line that a shot table cuts from continuous recordings."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from fnmatch import fnmatch

import numpy as np

from ...config.errors import SettingsError
from ...config.phrases import counted
from ...config.surveys.ocean_bottom import Continuous
from ...sources.surveys.continuous import SPANS, Cutter, Spans
from ...sources.surveys.navigation import Navigation, read_navigation
from ...sources.surveys.shots import MOST_SAMPLES, Shots
from ...sources.surveys.table import Tell
from ...storage.surveys.line import TimeAxis
from . import look
from .bins import Geometry, described
from .receivers import Recorded, by_receiver

_LONGEST_S, _SLOWEST_S = 80.0, 0.15
# The hydrophone, or else the vertical.
_CHANNELS = ("?D?", "*Z", "*3", "*H")


def find_continuous(shots: Shots, settings: Continuous, parts: Sequence[Spans]) -> Geometry:
    survey, notes, warnings = shots.survey, list[str](), list[str]()
    listed = read_navigation(settings, survey.epsg, survey.anonymous)
    files = list(dict.fromkeys(part.file for part in parts if part.channels))
    unread = [
        part
        for part in parts
        if part.file not in files and not any(one.endswith(f"/{part.file.name}") for one in survey.tables)
    ]
    if not files:
        raise SettingsError(
            f"survey.path: {survey.path} holds no miniSEED. "
            f"{' '.join(f'{p.file.name} {p.problem}.' for p in unread[:3])}"
        )
    if unread:
        more = f" So {'is' if len(unread) == 2 else 'are'} {counted(len(unread) - 1, 'more file')}." * (len(unread) > 1)
        warnings.append(f"{unread[0].file.name} {unread[0].problem}. It is left out.{more}")
    channels = _channels(_by_rate(parts), listed, settings, warnings.append)
    notes.append(f"The channels are {', '.join(sorted({name.split('.')[3] for name in channels}))}.")
    numbers, rows = {file: number for number, file in enumerate(files)}, []
    for part in parts:
        for piece, channel, start_s, end_s, step_s in part.table:
            if (name := part.channels[int(channel)]) in channels:
                rows.append((numbers[part.file], piece, channels[name], start_s, end_s, step_s))
    spans = np.array(rows)
    interval_s = float(np.median(np.diff(np.sort(listed.shot_s)))) if len(listed.shot_s) > 1 else _LONGEST_S
    step_s, length_s = (
        float(np.sort(spans[:, 5])[len(spans) // 2]),
        settings.record_s or min(_LONGEST_S, round(interval_s, 1)),
    )
    if not 16 <= (count := round(length_s / step_s)) <= MOST_SAMPLES:
        raise SettingsError(
            f"survey.continuous.record_s: {length_s:g} s would be {count:,} samples. The limits are 16 and "
            f"{MOST_SAMPLES:,}."
        )
    instrument, shot = _recorded(listed, spans, settings, warnings.append)
    columns = {
        "source_depth_m": listed.source_depth_m[shot]
        if survey.layout.source_depth_m is None
        else np.full(len(shot), survey.layout.source_depth_m),
        "receiver_depth_m": listed.receiver_depth_m[instrument],
        "shot_time_s": listed.by_its_clock(instrument, shot),
    }
    recorded = Recorded(
        listed.source[shot], listed.receiver[instrument], instrument, shot, listed.water_depth_m[shot], columns
    )
    geometry, in_line = by_receiver(recorded, notes.append, warnings.append)
    drift_s = np.abs(columns["shot_time_s"] - listed.shot_s[shot]).max()
    notes.append(
        f"Clocks are corrected by up to {1000 * drift_s:.0f} ms."
        if drift_s
        else "No clock has a skew, so none is corrected."
    )
    spans = np.concatenate(
        [spans[spans[:, 2] == own] * [1, 1, 0, 1, 1, 1] + [0, 0, number, 0, 0, 0] for number, own in enumerate(in_line)]
    )
    by_span = {
        name: column if name.endswith("_s") else column.astype(np.int64)
        for name, column in zip(SPANS, spans.T, strict=False)
    }
    names = {number: name for name, number in channels.items()}
    geometry = replace(
        geometry, facts=geometry.facts | {"instruments": [names[own] for own in in_line]}, by_span=by_span
    )
    axis = TimeAxis(0.0, step_s, count)
    # The shortest offsets hold the source's whole band.
    near, cutter = (
        np.sort(np.argsort(geometry.by_trace["offset_m"])[:40]),
        Cutter(shots, files, geometry.facts["instruments"], by_span),
    )
    samples = cutter.records(geometry.by_trace["cmp_index"][near], geometry.by_trace["shot_time_s"][near], axis.time_s)
    character = look.character_from([look.Sample(samples, axis.time_s, near)])
    return described(
        geometry, axis, character, listed.epsg, False, notes, warnings, files=[{"file": file} for file in files]
    )


def _by_rate(parts: Sequence[Spans]) -> list[str]:
    """The channels, fastest first. Those that are too slow for air guns are passed over, unless all are."""
    steps_s = {part.channels[int(row[1])]: row[4] for part in parts for row in part.table}
    names = sorted(steps_s, key=lambda name: (steps_s[name], name))
    return [name for name in names if steps_s[name] < _SLOWEST_S] or names


def _channels(there: list[str], listed: Navigation, settings: Continuous, warn: Tell) -> dict[str, int]:
    """The one that each instrument is read on, with its row in the table."""
    found, lacking = {}, []
    for number, station in enumerate(listed.stations):
        codes = station.upper().split(".")[:2]
        own = [name for name in there if name.upper().split(".")[2 - len(codes) : 2] == codes]
        patterns = (settings.channel.upper(),) if settings.channel else (*_CHANNELS, *["*"] * (len(own) == 1))
        if name := next((name for pattern in patterns for name in own if fnmatch(name.split(".")[3], pattern)), None):
            found[name] = number
        else:
            lacking.append(station)
    wanted = settings.channel or "hydrophone or vertical"
    if not found:
        raise SettingsError(
            f"survey.continuous.instruments has {', '.join(lacking[:4])}, but the recordings have no {wanted} channel "
            f"of any. They have {', '.join(there[:6])}. survey.continuous.channel chooses."
        )
    if lacking:
        warn(f"There is no {wanted} recording of {counted(len(lacking), 'instrument')}: {', '.join(lacking[:8])}.")
    stations = {name.rsplit(".", 2)[0] for name in there} - {name.rsplit(".", 2)[0] for name in found}
    if unlisted := sorted(name for name in stations if not {name, name.split(".")[1]} & set(lacking)):
        warn(f"survey.continuous.instruments lacks {', '.join(unlisted[:8])}, whose recordings are left out.")
    return found


def _recorded(listed: Navigation, spans: np.ndarray, settings: Continuous, warn: Tell) -> tuple[np.ndarray, np.ndarray]:
    """The instrument and the shot of each trace: those that are near enough, and whose start was recorded."""
    pairs, heard, shots = [], np.zeros(len(listed.shot_s), bool), np.arange(len(listed.shot_s))
    for instrument in np.unique(spans[:, 2]).astype(int):
        own = spans[spans[:, 2] == instrument]
        own = own[np.argsort(own[:, 3])]
        times = listed.by_its_clock(np.full(len(shots), instrument), shots)
        last = np.searchsorted(own[:, 3], times + 1) - 1
        is_held = (last >= 0) & (times < np.maximum.accumulate(own[:, 4])[last] + own[0, 5])
        if not is_held.any() and len(own) < len(spans):
            warn(f"{listed.stations[instrument]} recorded none of the shots: it ran {_span(own[:, 3:5])}.")
        heard |= is_held
        is_near = np.hypot(*(listed.source - listed.receiver[instrument]).T) <= settings.max_offset_m
        pairs += [(instrument, shot) for shot in shots[is_held & is_near]]
    spanning = f"The shots run {_span(listed.shot_s)}, and the recordings {_span(spans[:, 3:5])}. Both must be in UTC."
    if not heard.any():
        raise SettingsError(f"survey.continuous.shots: {settings.shots} misses the recordings. {spanning}")
    if not heard.all():
        warn(f"No instrument recorded {int((~heard).sum()):,} of the {len(heard):,} shots. {spanning}")
    if not pairs:
        nearest = min(np.hypot(*(listed.source - place).T).min() for place in listed.receiver)
        raise SettingsError(
            f"survey.continuous: no shot is within {settings.max_offset_m:,.0f} m of an instrument. The nearest is "
            f"{nearest:,.0f} m away. Are the two tables on one grid?"
        )
    instruments, kept = np.array(pairs).T
    return instruments, kept


def _span(times_s: np.ndarray) -> str:
    first, last = (datetime.fromtimestamp(value, UTC) for value in (times_s.min(), times_s.max()))
    return f"from {first:%Y-%m-%d %H:%M:%S} to {last:%Y-%m-%d %H:%M:%S}"
