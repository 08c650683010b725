"""What the ledger of spectra shows: days with no usable samples, and responses that change or are missing."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ...config.days import today
from ...storage.catalog import Catalog, Responses
from ...storage.health import Span, day_runs
from ...storage.periods import Period
from ...storage.spectra import FLAT, MOSTLY_FLAT, REVERSED, ChannelDay, Spectra

# Two responses that differ by less within the band describe the same instrument.
_SAME_DB, SAME_DEGREES = 0.5, 3.0


class Entry(NamedTuple):
    """A day on which a channel was "dead", as `text` says; or from which it has the "response" that is so `named`."""

    day: int
    channel: str
    kind: str
    text: str
    named: str = ""


class LedgerHealth:
    """It must `follow` each period's entries before it judges the next."""

    def __init__(self, spectra: Spectra) -> None:
        self._spectra = spectra
        self._responses = Responses(spectra.store)
        # Each channel's newest response, and whether it has been without one since.
        self._newest: dict[str, tuple[str, bool]] = {}

    def follow(self, entries: Iterable[Entry]) -> None:
        for entry in entries:
            if entry.kind == "response":
                self._newest[entry.channel] = _after(self._newest.get(entry.channel), entry.named)

    def judge(self, period: Period) -> list[Entry]:
        found, newest = [], dict(self._newest)
        for (channel, day), state in self._spectra.ledger(period).items():
            if why := self._why_dead(state):
                found.append(Entry(day, channel, "dead", why))
            for name in [name for _, name in state.responses] or [""] if state.bits else ():
                if (before := newest.get(channel)) != (after := _after(before, name)):
                    found.append(Entry(day, channel, "response", self._change(before[0] if before else "", name), name))
                    newest[channel] = after
        return found

    def _why_dead(self, state: ChannelDay) -> str:
        if FLAT in state.reasons and not state.bits:
            return "is a flat line or NaN"
        if MOSTLY_FLAT in state.reasons:
            return "is mostly a flat line or NaN"
        # A file's last seconds often reach into a day that has nothing else, which is no fault.
        if not state.bits and state.covered_s >= 2 * self._spectra.config.preprocess.segment_s:
            return "is too broken to give one segment"
        return ""

    def _change(self, *names: str) -> str:
        names = tuple(each.lstrip(REVERSED) for each in names)
        old, new = map(self._responses.read, names) if all(names) else (None, None)
        if not old or not new:
            return ""
        frequency_hz = np.geomspace(*self._spectra.config.preprocess.band_hz, 16)
        ratio = old.inverse(frequency_hz) / new.inverse(frequency_hz)
        db, degrees = 20 * np.log10(np.abs(ratio)), np.abs(np.angle(ratio, deg=True)).max()
        most = db[np.abs(db).argmax()]
        changes = [f"{most:+.1f} dB"] * bool(abs(most) >= _SAME_DB)
        changes += [f"{degrees:.0f} degrees"] * bool(degrees >= SAME_DEGREES)
        return f"has another response, which differs by up to {' and '.join(changes)}" if changes else ""

    def spans(self, entries: list[Entry], catalog: Catalog) -> Iterator[Span]:
        dead, responses = defaultdict(list), defaultdict(list)
        for entry in entries:
            if entry.kind == "dead":
                dead[entry.channel, entry.text].append(entry.day)
            else:
                responses[entry.channel].append(entry)
        for (channel, text), days in dead.items():
            yield from (Span(days[run.start], days[run.stop - 1], channel, "dead", text) for run in day_runs(days))
        # Where no channel has a response, none is at fault, and the run says that they are not corrected.
        if not any(name.lstrip(REVERSED) for name, _ in self._newest.values()):
            return
        for channel, changes in responses.items():
            end = min(today(), catalog.channels.get(channel, {}).get("last", changes[-1].day))
            for entry, last in zip(changes, [*(later.day - 1 for later in changes[1:]), end], strict=True):
                if not entry.named.lstrip(REVERSED):
                    yield Span(entry.day, max(entry.day, last), channel, "response", "has no known response")
                elif entry.text:
                    yield Span(entry.day, entry.day, channel, "response", entry.text)


def _after(before: tuple[str, bool] | None, name: str) -> tuple[str, bool]:
    return name or (before[0] if before else ""), not name
