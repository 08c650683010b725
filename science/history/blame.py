"""Whose fault a break is: that of the sensor at which most pairs have it, while its neighbours' other pairs go on."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from .breaks import Break, Kind

# Noisy pairs may date one event so many days apart.
_SAME_WITHIN_DAYS = 2
# And they may differ on a clock's jump by this share of it.
_SAME_SHIFT = 0.1


@dataclass(frozen=True)
class Event:
    """`ends` has the end that is at fault, or both of a pair where the others cannot tell which.

    `seen` are the pairs that show it, and `steady` those of that end that clearly do not. It `is_witnessed` if
    a station at their other ends has a pair that goes on as before.
    """

    day: int
    kind: Kind
    ends: tuple[str, ...]
    seen: tuple[int, ...]
    steady: tuple[int, ...]
    is_witnessed: bool
    shift_s: float


def blame(
    breaks: Mapping[int, Sequence[Break]],
    ends: Mapping[int, tuple[str, str]],
    is_steady: Callable[[int, Break], bool],
) -> list[Event]:
    """From each pair's breaks. `is_steady` says whether a pair clearly goes on across another's break."""
    pairs_of = defaultdict(list)
    for pair, both in ends.items():
        for end in set(both):
            pairs_of[end].append(pair)
    left = {pair: list(own) for pair, own in breaks.items()}

    def like(seed: Break, pair: int, among: Mapping[int, Sequence[Break]]) -> Break | None:
        near = [
            one
            for one in among.get(pair, ())
            if (one.kind == "polarity") == (seed.kind == "polarity")
            and max(one.after - seed.day, seed.after - one.day) < _SAME_WITHIN_DAYS
        ]
        return min(near, key=lambda one: abs(one.day - seed.day), default=None)

    def goes_on(seed: Break, pair: int) -> bool:
        return like(seed, pair, breaks) is None and is_steady(pair, seed)

    events = []
    for seed, pair in sorted(((one, p) for p, own in breaks.items() for one in own), key=lambda i: -i[0].strength):
        if seed not in left[pair]:
            continue
        seen = {end: {p: one for p in pairs_of[end] if (one := like(seed, p, left))} for end in ends[pair]}
        steady = {end: [p for p in pairs_of[end] if goes_on(seed, p)] for end in ends[pair]}
        votes = {end: len(seen[end]) - len(steady[end]) for end in seen}
        end, other = sorted(ends[pair], key=lambda name: -votes[name])
        is_one = votes[end] > max(0, votes[other]) or (votes[end] > 0 and len(seen[end]) > 1)
        shown = seen[end] if is_one else {pair: seed}
        for p, one in shown.items():
            left[p].remove(one)
        partners = {name for p in shown for name in ends[p]} - ({end} if is_one else set())
        is_witnessed = any(
            goes_on(seed, p) for name in partners for p in pairs_of[name] if not is_one or end not in ends[p]
        )
        kind, shift_s = _verdict([(one, 1 if ends[p][1] == end else -1) for p, one in shown.items()])
        blamed = (end,) if is_one else ends[pair]
        against = tuple(steady[end]) if is_one else ()
        events.append(Event(_day(list(shown.values())), kind, blamed, tuple(shown), against, is_witnessed, shift_s))
    return sorted(events, key=lambda event: (event.day, event.ends))


def _verdict(shown: list[tuple[Break, int]]) -> tuple[Kind, float]:
    """Each break comes with the sign that a late clock gives its pair. A move shifts each pair's waves differently."""
    if shown[0][0].kind == "polarity":
        return "polarity", 0.0
    shifts = [sign * one.shift_s for one, sign in shown if one.kind == "clock"]
    for shift_s in shifts:
        if 2 * sum(abs(other - shift_s) < _SAME_SHIFT * abs(shift_s) for other in shifts) > len(shown):
            return "clock", shift_s
    return "moved", 0.0


def _day(breaks: list[Break]) -> int:
    """The first day that the most strength agrees on. A pair with a gap there allows any day of it."""
    days = sorted({one.day for one in breaks})
    return max(days, key=lambda day: sum(one.strength for one in breaks if one.after < day <= one.day))
