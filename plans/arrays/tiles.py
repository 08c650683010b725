"""What some gathers lack: which channel-days to preprocess, and which tiles to make."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...config.days import DAY_S, overlap
from ...config.errors import CodawatchError
from ...config.phrases import Warn, some_of
from ...science.arrays.tile import TILE_BYTES, Blocks
from ...science.arrays.tiling import cover
from ...science.operators import Operator
from ...storage.dropped import Dropped
from ...storage.gather_dataset import Gathered
from ...storage.gathers import Gathers, Member, TileWork, View
from ...storage.identity import correlation_settings
from ...storage.periods import periods
from ...storage.spectra import Recording, Spectra
from ..listing import Files
from ..spectra import SpectraPlan
from .receivers import Receivers


@dataclass(frozen=True)
class _Day:
    """The receivers with usable segments: their `numbers` among all, and `masks[member, segment]`."""

    members: list[Member]
    numbers: np.ndarray
    masks: np.ndarray


class GatherPlan:
    def __init__(
        self, files: Files, spectra: Spectra, receivers: Receivers, sources: np.ndarray, days: range, warn: Warn
    ) -> None:
        """Its settings are those of the `spectra`."""
        self.spectra, self.config = spectra, spectra.config
        self._dropped, self._warn = Dropped(spectra.store), warn
        self._receivers = receivers
        self._sources = sources
        self.stored = Gathers(spectra.store, self.config)
        self._reciprocal = Operator(*self.config.correlate.operating).is_reciprocal
        lags = self.config.correlate.max_lag_s, self.config.preprocess.lag_rate_hz
        self._side = Blocks.of(spectra.segments, *lags).side(TILE_BYTES)
        self._wanted = np.zeros((len(receivers.stays),) * 2, bool)
        for source in sources:
            self._wanted[source] = receivers.spread.within(source, self.config.gather.max_offset_m)
        if not self._wanted.any():
            raise CodawatchError(
                "No receiver recorded on the source's days, within gather.max_offset_m if that is set."
            )
        self._in_use = np.flatnonzero(self._wanted.any(axis=0) | self._wanted.any(axis=1))
        self._source_channels = {receivers.stays[source].channel for source in sources}
        recorded = [receivers.days[source] for source in sources]
        self._days = overlap(range(min(own.start for own in recorded), max(own.stop for own in recorded)), days)
        self._files = replace(files, days=self._days)
        self._views: dict[int, list[View]] = {}
        self._beyond_reach: dict[int, int] = {}
        self._reasons: dict[str, str] = {}
        self._corrected: dict[bool, set[str]] = {True: set(), False: set()}

    def periods(self) -> Iterator[SpectraPlan]:
        channels = {self._receivers.stays[i].channel for i in self._in_use}
        self.spectra.register(channels)
        for period in periods(self._days):
            yield SpectraPlan(self._files, self.spectra, channels, period)

    def steps(self) -> Iterator[tuple[SpectraPlan, list[int]]]:
        """With pruning, a day at a time: the spectra of a whole deployment need not fit on the disk together."""
        for spectra in self.periods():
            days = self.days(spectra)
            yield from (
                ((spectra, [day]) for day in days) if self.config.retention.prune_after_run else [(spectra, days)]
            )

    def days(self, spectra: SpectraPlan) -> list[int]:
        """Those on which a source recorded."""
        recorded = {day for channel, day in (*spectra.files, *spectra.ledger) if channel in self._source_channels}
        return [day for day in spectra.days if day in recorded]

    def _day(self, spectra: SpectraPlan, day: int) -> _Day:
        segments = self.spectra.segments
        starts_s = day * DAY_S + segments.starts / segments.rate_hz
        members, numbers, masks = [], [], []
        for number in self._in_use:
            stay = self._receivers.stays[number]
            if (state := spectra.ledger.get((stay.channel, day))) is None or self._dropped.holds(stay.channel, day):
                continue
            first = int(np.searchsorted(starts_s, stay.start_s))
            stop = int(np.searchsorted(starts_s + segments.length / segments.rate_hz, stay.end_s, "right"))
            mask = state.mask(len(starts_s))
            mask[:first] = mask[stop:] = False
            if stay.half and mask.any():
                middle = int(np.flatnonzero(mask)[mask.sum() // 2])
                first, stop = (first, middle) if stay.half == 1 else (middle, stop)
                mask[:first] = mask[stop:] = False
            if mask.any():
                members.append(Member(stay.channel, state.identity, first, stop))
                numbers.append(number)
                masks.append(mask)
                self._corrected[state.is_corrected].add(stay.channel)
            elif state.reasons:
                self._reasons[stay.channel] = state.reasons[-1]
        return _Day(members, np.array(numbers, int), np.array(masks, bool).reshape(-1, len(starts_s)))

    def _missing(self, spectra: SpectraPlan, day: int) -> tuple[_Day, np.ndarray]:
        """`[source, receiver]` among the day's members: wanted, sharing a segment, and in no tile."""
        found = self._day(spectra, day)
        missing = self._wanted[np.ix_(found.numbers, found.numbers)]
        rows, masks = np.flatnonzero(missing.any(axis=1)), found.masks.astype(np.float32)
        missing[rows] &= masks[rows] @ masks.T > 0
        tiles, own = self.stored.tiles(day, spectra.ledger), {member: i for i, member in enumerate(found.members)}
        self._views[day] = []
        numbers = np.append(found.numbers, -1)
        for view in (view for tile in tiles for view in tile.views(own, self._reciprocal)):
            pairs = np.ix_(view.sources[view.sources >= 0], view.receivers[view.receivers >= 0])
            missing[pairs] = False
            view = view._replace(sources=numbers[view.sources], receivers=numbers[view.receivers])
            self._views[day] += [view] * bool(np.isin(view.sources, self._sources).any())
        return found, missing

    def to_restore(self, spectra: SpectraPlan, day: int) -> list[Recording]:
        """Pruned spectra that a missing pair needs, and that can be made again."""
        found, missing = self._missing(spectra, day)
        needed = {found.members[i].channel for i in np.flatnonzero(missing.any(axis=0) | missing.any(axis=1))}
        lacking = sorted((channel, day) for channel in needed if not spectra.has_spectra(channel, day))
        return [replace(spectra.recording(key), restore=True) for key in lacking if key in spectra.files]

    def to_make(self, spectra: SpectraPlan, day: int) -> list[TileWork]:
        found, missing = self._missing(spectra, day)
        self._beyond_reach[day] = 0
        if not missing.any():
            return []
        at_hand = np.array([spectra.has_spectra(member.channel, day) for member in found.members])
        self._beyond_reach[day] = int((missing & ~np.outer(at_hand, at_hand)).sum())
        work = []
        for rows, columns, pairs in cover(missing & np.outer(at_hand, at_hand), self._side, self._reciprocal):
            tile = self.stored.new_tile(day, *([found.members[i] for i in side] for side in (rows, columns)))
            channels = {member.channel for member in (*tile.sources, *tile.receivers)}
            # A task has no use for the names of the files, which may be thousands.
            inputs = {c: (self.spectra.rows[c], replace(spectra.ledger[c, day], files={})) for c in channels}
            segments = np.count_nonzero(found.masks[rows].any(axis=0) & found.masks[columns].any(axis=0))
            work.append(TileWork(tile, day, inputs, int(segments), pairs))
        return work

    def take_in(self, spectra: SpectraPlan, units: list[TileWork]) -> None:
        """Look again at the days of these tiles, whether or not they were finished."""
        for work in units:
            self.stored.expect(work)
        for day in {work.day for work in units}:
            self._missing(spectra, day)

    def is_done(self) -> bool:
        for spectra in self.periods():
            days = self.days(spectra)
            if any(recording.day in days for recording in spectra.changed()):
                return False
            if any(self.to_make(spectra, day) or self._can_restore(spectra, day) for day in days):
                return False
        return True

    def _can_restore(self, spectra: SpectraPlan, day: int) -> bool:
        return bool(self._beyond_reach[day] and self.to_restore(spectra, day))

    def gathered(self) -> Gathered:
        """Once every day has been looked at again, and found to lack nothing that can be made."""
        config, spread = self.config, self._receivers.spread
        settings = correlation_settings(config) | {"gather": config.gather.model_dump(mode="json")}
        found = Gathered(
            self.spectra.store,
            spread,
            self._sources,
            self._views,
            self.stored.lag_s,
            config.gather.max_offset_m,
            settings,
        )
        if lacking := sum(self._beyond_reach.values()):
            self._warn(f"{lacking:,} pair-days are left out, because their recordings and spectra are gone.")
        if not found.segments.any():
            raise CodawatchError(self._why_empty(lacking))
        self._warn_of_gaps(found.segments > 0)
        if all(self._corrected.values()):
            self._warn(
                f"No response is known for {some_of(sorted(self._corrected[False]))}, but one is for others, so their "
                "phases do not match. If all have one kind of sensor, set preprocess.response = false."
            )
        return found

    def _warn_of_gaps(self, present: np.ndarray) -> None:
        used = np.array(present.any(axis=0))
        used[self._sources] |= present.any(axis=1)
        if unused := [number for number in self._in_use if not used[number]]:
            names, stays = self._receivers.spread.names, self._receivers.stays
            faulty = [stays[n].channel for n in unused if stays[n].channel in self._reasons]
            why = f" For {faulty[0]}, {self._reasons[faulty[0]]}." if faulty else ""
            self._warn(f"No segment is shared with {some_of([names[n] for n in unused])}.{why}")

    def _why_empty(self, lacking: int) -> str:
        if lacking:
            return "The recordings and their spectra are gone, so there is nothing to make this gather from."
        sources = some_of([self._receivers.spread.names[source] for source in self._sources])
        channel = min(self._source_channels & set(self._reasons) or self._reasons, default=None)
        why = f" For {channel}, {self._reasons[channel]}." if channel else ""
        return (
            f"No receiver shares a whole segment with {sources}.{why} Segments start at fixed times of the UTC day, "
            f"so try a preprocess.segment_s under {self.config.preprocess.segment_s:g}."
        )
