"""What is left of each instrument in the stored correlations: what its metadata state, less what was taken out.

Days can be compared only where that is the same, or differs by nothing but its sign.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...config.days import DAY_S
from ...config.settings import Preprocess
from ...science.history.timeline import EVER, Timeline, together
from ...storage.catalog import Responses
from ...storage.spectra import REVERSED
from ..health.ledger import SAME_DEGREES, Entry
from ..inventory import Azimuths, Inventory
from ..network.corrections import corrections, in_force


class Leftover(NamedTuple):
    """Days of one `kind` are comparable, once those that are `flipped` are given the other sign.

    It `is_outdated` if the present metadata would have the day processed otherwise.
    """

    kind: int = 0
    flipped: bool = False
    is_outdated: bool = False


_NOTHING = Timeline((Leftover(),))


class Leftovers:
    def __init__(self, settings: Preprocess, inventory: Inventory, entries: Iterable[Entry]) -> None:
        self._settings, self._inventory = settings, inventory
        self._responses = Responses(inventory.catalog.store)
        # For each channel, the days from which it had another correction, and its name.
        self.applied: dict[str, list[tuple[int, str]]] = defaultdict(list)
        for entry in (entry for entry in entries if entry.kind == "response"):
            self.applied[entry.channel].append((entry.day, entry.named))

    @cached_property
    def _frequency_hz(self) -> np.ndarray:
        return np.geomspace(*self._settings.band_hz, 16)

    def of_channel(self, channel: str) -> Timeline[Leftover]:
        if not self.applied[channel]:
            return _NOTHING
        listed, removes = self._inventory.stations.of_channel(channel), self._settings.response
        applied = Timeline.of(self.applied[channel])
        edges = {
            math.floor(e[edge] / DAY_S) + later for e in listed for edge in ("start_s", "end_s") for later in (0, 1)
        }
        recorded = self._inventory.catalog.days(channel)
        has_dips = any(epoch["dip"] is not None for epoch in listed)
        steps = []
        for day in sorted({recorded.start, *applied.changes, *(edge for edge in edges if edge in recorded)}):
            done = applied.on(day)
            stated = (corrections(listed, (), day, [[0.0, done]]) or [[0.0, ""]])[-1][1]
            if not has_dips and (in_force(listed, day) or not done.lstrip(REVERSED)):
                # Only its files can have said that it points down.
                stated = REVERSED * done.startswith(REVERSED) + stated
            due = (
                stated if removes else (corrections(listed, (), day, None) or [[0.0, ""]])[-1][1] if has_dips else done
            )
            steps.append((day, (stated, done, due)))
        names = Timeline.of(steps)
        if not names.changes and names.values[0][1] == names.values[0][2]:
            return _NOTHING
        left = [self._left(stated, done) for stated, done, _ in names.values]
        outdated = [_sign_between(self._left(due, due), self._left(due, done)) != 1 for _, done, due in names.values]
        return _classed(names.changes, left, outdated)

    def _left(self, stated: str, done: str) -> np.ndarray:
        """Its phase across the band. An instrument that nothing describes has a shorter array, unlike any other."""
        sign = (-1) ** (stated.startswith(REVERSED) + done.startswith(REVERSED))
        own, removed = (
            self._responses.read(n.lstrip(REVERSED)) if n.lstrip(REVERSED) else None for n in (stated, done)
        )
        if own is None:
            return np.array([sign])
        return sign * (removed.inverse(self._frequency_hz) if removed else 1) / own.inverse(self._frequency_hz)


def turned_by(stated: Timeline[Azimuths], applied: Timeline[Azimuths]) -> Timeline[Leftover]:
    """The same for the azimuths of two horizontals."""
    if stated == applied:
        return _NOTHING
    both = together(stated, applied)
    left = [np.exp(1j * np.radians(np.subtract(a, b) if a and b else [0] if a else [0, 0])) for a, b in both.values]
    return _classed(both.changes, left, [_sign_between(each, np.ones(2)) != 1 for each in left])


def _classed(changes: tuple[int, ...], left: list[np.ndarray], outdated: list[bool]) -> Timeline[Leftover]:
    found = []
    for own, is_outdated in zip(left, outdated, strict=True):
        kind, sign = next((n, sign) for n, other in enumerate(left) if (sign := _sign_between(own, other)))
        found.append(Leftover(kind, sign < 0, is_outdated))
    return Timeline.of(zip((EVER.start, *changes), found, strict=True))


def _sign_between(first: np.ndarray, second: np.ndarray) -> int:
    """0 if they differ by more than a sign. Gains do not count, since every segment is normalised."""
    if first.shape != second.shape:
        return 0
    degrees = np.abs(np.angle(first / second, deg=True))
    return 1 if degrees.max() < SAME_DEGREES else -1 if degrees.min() > 180 - SAME_DEGREES else 0
