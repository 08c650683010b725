"""What is done about the breaks that were found, and what is said of them."""

from collections import defaultdict
from collections.abc import Sequence

from ...science.history.blame import Event
from ...science.history.timeline import Timeline
from ...storage.health import ANEW, EVENT_DAYS, Finding, Kind
from ..network.pairs import Network
from .eras import Epoch, History, PairEra, with_breaks

# A coda that no pair vouches for is taken for a move once it has lasted so long, unless another came within a year.
_LASTING_DAYS, _EPISODE_DAYS = 14, 365
_REVERSED = "has a reversed polarity since its earlier days, which no metadata state; dv/v is measured with that undone"
_MOVED = f"has another coda than before, as after a move, another sensor or a great change in the ground near it{ANEW}"
_UNEXPLAINED = (
    "has another coda than before, and no other pair shows whether the noise sources, the ground or a sensor changed"
)


class Verdicts:
    """A reversal is undone. Another coda starts new pairs, unless it may be an episode of tremor that will pass."""

    def __init__(self, events: Sequence[Event], eras: Sequence[PairEra], network: Network, record: range) -> None:
        self._eras, self._network, self._record = eras, network, record
        # By an end's name, or by a pair's row.
        self._flips: dict[str | int, list[int]] = defaultdict(list)
        self._cuts: dict[str | int, list[int]] = defaultdict(list)
        self.findings: set[Finding] = set()
        reversals, unexplained = defaultdict(list), defaultdict(list)
        for event in events:
            row = eras[event.seen[0]].row
            if event.kind == "polarity" and len(event.ends) > 1 and event.is_witnessed:
                self._cut([row], event, "polarity", "has a reversed polarity in their pair alone, which starts anew")
            elif event.kind == "polarity":
                self._flips[event.ends[0] if len(event.ends) == 1 else row].append(event.day)
                # A pair that clearly goes on is not to be reversed with the rest.
                for pair in event.steady:
                    self._flips[eras[pair].row].append(event.day)
                reversals[event.ends].append(event.day)
            elif event.kind == "clock":
                size = f"{event.shift_s:+.1f}" if len(event.ends) == 1 else f"{abs(event.shift_s):.1f}"
                keys: Sequence[str | int] = self._moving_with(event.ends[0]) if len(event.ends) == 1 else [row]
                self._cut(keys, event, "clock", f"jumps by {size} s, beyond clock.max_shift_s{ANEW}")
            elif len(event.ends) == 1 and event.is_witnessed:
                self._cut(self._moving_with(event.ends[0]), event, "moved", _MOVED)
            else:
                for pair in event.seen:
                    unexplained[pair].append(event)
        for ends, days in reversals.items():
            for first, stop in zip(days[::2], [*days[1::2], record.stop], strict=False):
                self._note(ends, range(first, stop), "polarity", _REVERSED)
        self._judge_unexplained(unexplained)

    def _judge_unexplained(self, events: dict[int, list[Event]]) -> None:
        stations = {pair: set(map(self._network.station, self._eras[pair].ends)) for pair in events}
        at_station = defaultdict(list)
        for pair, names in stations.items():
            for name in names:
                at_station[name].append(pair)
        for pair, own in events.items():
            era, waiting = self._eras[pair], list(own)
            further = [
                e.day for n in stations[pair] for p in at_station[n] if stations[p] != stations[pair] for e in events[p]
            ]
            while waiting:
                event = waiting.pop(0)
                stop = min(event.day + _EPISODE_DAYS, self._record.stop)
                if waiting and waiting[0].day < stop:
                    stop = waiting.pop(0).day
                elif stop - event.day >= _LASTING_DAYS and all(abs(day - event.day) > EVENT_DAYS for day in further):
                    self._cuts[era.row].append(event.day)
                    self._note(era.ends, range(event.day, event.day + EVENT_DAYS), "moved", _MOVED)
                    continue
                for end in era.ends:
                    self._note((end,), range(event.day, stop), "noise", _UNEXPLAINED)

    def _cut(self, keys: Sequence[str | int], event: Event, kind: Kind, text: str) -> None:
        for key in keys:
            # Each component of a sensor may date its move a little differently.
            if all(abs(day - event.day) > 2 for day in self._cuts[key]):
                self._cuts[key].append(event.day)
        self._note(event.ends, range(event.day, event.day + EVENT_DAYS), kind, text)

    def _moving_with(self, end: str) -> list[str]:
        """A vertical takes its horizontals along, but they can be turned without it."""
        own = {name for pair in self._network.pairs.values() for name in pair if name[:-1] == end[:-1]}
        return sorted(name for name in own if end[-1] not in "NERT" or name[-1] in "NERT")

    def _note(self, ends: tuple[str, ...], days: range, kind: Kind, text: str) -> None:
        for end, other in zip(ends, reversed(ends), strict=True):
            who = end.split(".", 2)[2].lstrip(".") + f", or else {other}," * (other != end)
            last = min(days[-1], self._record[-1])
            self.findings.add(Finding(days[0], last, self._network.station(end), kind, f"{who} {text}"))

    def added_to(self, history: History) -> History:
        ends, pairs = dict(history.ends), {}
        for key in self._flips.keys() | self._cuts.keys():
            if isinstance(key, str):
                ends[key] = with_breaks(history.of(key, self._network), self._flips[key], self._cuts[key])
            else:
                pairs[key] = with_breaks(Timeline((Epoch(None),)), self._flips[key], self._cuts[key])
        return History(ends, pairs)
