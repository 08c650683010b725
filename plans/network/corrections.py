"""What a channel's day is to be corrected for: its instrument's response, and a sensor that points down."""

from collections.abc import Sequence
from typing import Any

from ...config.days import DAY_S
from ...sources.stations.codes import StoredEpoch
from ...storage.spectra import REVERSED

# The second of the day from which each correction applies, and its name.
Steps = list[list[Any]]
_DOWNWARD = 45.0


def corrections(
    listed: Sequence[StoredEpoch], carried: Sequence[Sequence[StoredEpoch]], day: int, kept: Steps | None
) -> Steps:
    """From the station lists' epochs, or else from those that each of the day's files carries.

    A day that neither covers keeps the response that it was `kept` with, or else borrows the nearest. With `kept`
    None, no response is removed.
    """
    midnight, in_files = day * DAY_S, [epoch for epochs in carried for epoch in epochs]
    responses: Sequence[StoredEpoch] = ()
    if kept is not None:
        responses = in_force(listed, day) or in_force(in_files, day)
        if not responses and any(name.lstrip(REVERSED) for _, name in kept):
            return kept
        responses = responses or borrowed(listed, day) or borrowed(in_files, day)
    dips = sorted((epoch for epoch in listed if epoch["dip"] is not None), key=_start)
    if not dips and not responses and not in_files:
        return []
    files_point_down = _point_down(carried, day)
    steps: Steps = []
    for start_s in sorted(
        {midnight, *(e["start_s"] for e in (*responses, *dips) if 0 < e["start_s"] - midnight < DAY_S)}
    ):
        response, dip = _latest(responses, start_s), _latest(dips, start_s)
        is_upright = bool(response and _is_upright(response))
        is_down = dip["dip"] > _DOWNWARD if dip else is_upright or (files_point_down and not _has_dip(response))
        name = REVERSED * (is_down != is_upright) + (response["response"] if response else "")
        if not steps or steps[-1][1] != name:
            steps.append([float(start_s - midnight), name])
    return steps if any(name for _, name in steps) else []


def in_force(epochs: Sequence[StoredEpoch], day: int) -> list[StoredEpoch]:
    """Those with a response that cover some of a day, oldest first."""
    return sorted((epoch for epoch in epochs if epoch["response"] and _away_s(epoch, day) < 0), key=_start)


def borrowed(epochs: Sequence[StoredEpoch], day: int) -> list[StoredEpoch]:
    """The last epoch with a response before a day, or else the first after it; unless another instrument is listed."""
    known = [epoch for epoch in epochs if epoch["response"]]
    if not known:
        return []
    nearest = min(known, key=lambda epoch: (epoch["start_s"] > day * DAY_S, _away_s(epoch, day)))
    others = (epoch for epoch in epochs if _away_s(epoch, day) < 0)
    is_another = any(e["start_s"] >= nearest["end_s"] or e["end_s"] <= nearest["start_s"] for e in others)
    return [] if is_another else [nearest]


def _away_s(epoch: StoredEpoch, day: int) -> float:
    return max(epoch["start_s"] - (day + 1) * DAY_S, day * DAY_S - epoch["end_s"])


def _latest(epochs: Sequence[StoredEpoch], time_s: float) -> StoredEpoch | None:
    """Each applies until the next one starts, and the first from the beginning."""
    return next((epoch for epoch in reversed(epochs) if epoch["start_s"] <= time_s), epochs[0] if epochs else None)


def _has_dip(epoch: StoredEpoch | None) -> bool:
    return epoch is not None and epoch["dip"] is not None


def _is_upright(epoch: StoredEpoch) -> bool:
    """Whether its response already has the sign of a sensor that points down."""
    return epoch.get("response_is_upright", (epoch["dip"] or 0) > _DOWNWARD)


def _point_down(carried: Sequence[Sequence[StoredEpoch]], day: int) -> bool:
    """Whether all the files say so, or some do for most of the day."""
    down = [[e for e in epochs if (e["dip"] or 0) > _DOWNWARD and _away_s(e, day) < 0] for epochs in carried]
    spans = {(max(e["start_s"], day * DAY_S), min(e["end_s"], (day + 1) * DAY_S)) for some in down for e in some}
    return bool(spans) and (all(down) or sum(end - start for start, end in spans) > DAY_S / 2)


def _start(epoch: StoredEpoch) -> float:
    return epoch["start_s"]
