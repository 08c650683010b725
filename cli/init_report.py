"""What `codawatch init` says: what it found, what it left out, and what is next."""

import shlex
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np

from ..config.days import label
from ..config.phrases import some_of
from ..science.advice.settings import ArrayAdvice, nearest_km
from ..science.arrays.small_beam import MOST_SENSORS
from ..sources.inspection import Channel, Findings
from ..sources.stations.channels import is_horizontal
from ..sources.stations.metadata import station_of
from .console import config_option, say, short_path
from .init_plan import Plan

_MOST_REASONS = 12


def findings_report(found: Findings, plan: Plan) -> list[str]:
    channels = {name: found.channels[name] for name in sorted(plan.used)} or found.channels
    stations = sorted({station_of(name) for name in channels})
    rates = Counter(f"{name.rpartition('.')[2] or 'no code'} at {c.rate_hz:g} Hz" for name, c in channels.items())
    first, last = min(c.first for c in channels.values()), max(c.last for c in channels.values())
    lines = [
        f"Stations   {len(stations)}: {', '.join(stations[:8])}" + ", ..." * (len(stations) > 8),
        f"Channels   {', '.join(f'{count} {kind}' for kind, count in rates.most_common(6))}",
        f"Dates      {label(first, last)} ({last - first + 1:,} day{'s' * (last > first)})",
        f"Responses  for {sum(c.has_response for c in channels.values())} of {len(channels)} channels",
    ]
    positions = {station_of(name): channel.position for name, channel in channels.items() if channel.position}
    if len(positions) > 1:
        nearest = nearest_km(np.array(list(positions.values())))
        lines.append(f"Distances  {nearest.min():.3g} to {nearest.max():.3g} km to the nearest neighbour")
    if found.lists:
        lines.append(f"Lists      {some_of(list(map(short_path, found.lists)))}")
    by_reason = defaultdict(list)
    for name, why in (plan.left_out | dict.fromkeys(found.brief, "it has under a minute of any day in a file")).items():
        by_reason[why].append(name)
    # What costs a whole station comes first.
    reasons = sorted(by_reason, key=lambda why: set(map(station_of, by_reason[why])) <= set(map(station_of, plan.used)))
    lines += [f"Left out   {some_of(by_reason[why])}: {why}" for why in reasons[:_MOST_REASONS]]
    if others := [name for why in reasons[_MOST_REASONS:] for name in by_reason[why]]:
        lines.append(f"Left out   {some_of(others)}, for other reasons")
    return lines


def obstacle(plan: Plan) -> str:
    if not plan.used:
        return "None of the channels is a seismometer's vertical or horizontal."
    if all(is_horizontal(name) for name in plan.used):
        return "Horizontals serve only in twos that record together, named N and E or with azimuths in a station list."
    return "No piece of a recording is long enough to hold a coda at these sampling rates."


def tell_of_array(array: ArrayAdvice, channels: dict[str, Channel], target: Path) -> None:
    band, option = "{:g} to {:g} Hz".format(*array.band_hz), config_option(target)
    say(f"\nWrote {target}: {band}, segments of {array.segment_s:g} s, lags up to {array.max_lag_s:g} s.")
    if not any(channel.position for channel in channels.values()):
        say("The positions are in metres. That serves gathers; dv/v maps need their EPSG code, with --epsg.")
    placed = sorted({station_of(name).lstrip(".") for name, channel in channels.items() if channel.is_placed})
    if len(placed) <= MOST_SENSORS:
        say(f"Next: codawatch gather --source all --what dispersion -o dispersion.png{option}")
    else:
        say(f"Next: codawatch gather --source {shlex.quote(placed[len(placed) // 2])} -o gather.png{option}")
