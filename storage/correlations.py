"""Daily correlations: a group a year, a chunk for each day and block of neighbouring pairs."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np

from ..config.calendar import DAILY, Calendar
from ..config.days import DAY_S, days_of_year, overlap
from ..config.digest import token
from ..config.settings import Config
from ..science.segments import lag_axis
from .copies import Copies
from .dropped import Dropped
from .identity import Identities
from .layout import Array, Damaged, chunk_key, dates, labels, sound_group, write_group
from .objects import PARTIAL, CopiesOf
from .periods import PERIOD_DAYS, Period, day_index, periods
from .short_stacks import NAMES, ShortStacks
from .store import Store

Pair = tuple[str, str]
Empty = Callable[..., np.ndarray]

# Values of `inputs` below FIRST_IDENTITY are states.
ABSENT, OUTDATED, LOST, FIRST_IDENTITY = 0, 1, 2, 4


@dataclass(frozen=True)
class Record:
    """`[day of the period, row of the block]`: what each correlation was made from, and of how many segments."""

    inputs: np.ndarray
    segments: np.ndarray


def pair_identity(source: np.ndarray, receiver: np.ndarray) -> np.ndarray:
    mixed = source.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15) + (receiver.astype(np.uint64) << np.uint64(3))
    return mixed | np.uint64(FIRST_IDENTITY)


def seals_record(identity: str) -> str:
    """Where summaries.py keeps what the last look at each period found."""
    return f"records/correlations/{identity}/seals"


def pair_name(pair: Pair) -> str:
    return f"{pair[0]}_{pair[1]}"


class Correlations:
    def __init__(
        self, store: Store, identity: str, max_lag_s: float, lag_rate_hz: float, calendar: Calendar = DAILY
    ) -> None:
        self.store = store
        self.identity = identity
        self.path = f"correlations/{identity}"
        self.lag_s = lag_axis(max_lag_s, lag_rate_hz)
        # Up to 128 pairs a chunk, and fewer if a chunk would pass about half a megabyte.
        self.block_rows = min(128, 1 << max(0, (262_144 // len(self.lag_s)).bit_length() - 1))
        self.calendar, self.short = calendar, None
        if not calendar.is_daily:
            # A day of short stacks may take eight megabytes.
            most = 4_194_304 // len(self.lag_s) // calendar.per_day
            self.block_rows = min(self.block_rows, 1 << max(0, most.bit_length() - 1))
            self.short = ShortStacks(store.objects, self.path, calendar, self.block_rows, len(self.lag_s))
        self._arrays = self._describe(366, self.block_rows)
        self._copies: CopiesOf | None = None

    @classmethod
    def of(cls, store: Store, config: Config) -> "Correlations":
        identity = Identities.of(config).correlations
        return cls(store, identity, config.correlate.max_lag_s, config.preprocess.lag_rate_hz, config.calendar)

    def _describe(self, days: int, pairs: int) -> dict[str, Array]:
        lags, rows = len(self.lag_s), self.block_rows
        named = {"coordinates": "source receiver"}
        return {
            "correlation": Array(("date", "pair", "lag"), (days, pairs, lags), (1, rows, lags), "float16", named),
            "segments": Array(("date", "pair"), (days, pairs), (PERIOD_DAYS, rows), "uint32", named),
            "inputs": Array(("date", "pair"), (days, pairs), (PERIOD_DAYS, rows), "uint64", named),
        }

    @cached_property
    def pairs(self) -> list[Pair]:
        """Every pair ever stored, in row order. Rows are only ever added."""
        return [(source, receiver) for source, receiver in self.store.records.read(f"{self.path}/pairs", [])]

    @cached_property
    def dropped(self) -> Dropped:
        return Dropped(self.store)

    @property
    def blocks(self) -> range:
        return range(-(-len(self.pairs) // self.block_rows))

    def register(self, new: Sequence[Pair], settings: dict[str, Any]) -> None:
        self.store.ensure_group(self.path, {"settings": settings})
        if new:
            self.store.check_lock()
            self.store.records.write(f"{self.path}/pairs", [*self.pairs, *new])
            del self.pairs

    def prepare(self, year: int, settings: dict[str, Any], afresh: bool = False) -> None:
        """Describe a year's arrays, before tasks write chunks into them."""
        group = sound_group(self.store.objects, f"{self.path}/{year}")
        if group and group.arrays["pair"].shape == (len(self.pairs),) and not afresh:
            return
        days = days_of_year(year)
        axes = {
            "date": dates(days),
            "pair": labels("pair", [pair_name(pair) for pair in self.pairs]),
            "source": labels("pair", [source for source, _ in self.pairs]),
            "receiver": labels("pair", [receiver for _, receiver in self.pairs]),
            "lag": labels("lag", self.lag_s, units="s"),
        }
        described = self._describe(len(days), len(self.pairs))
        if self.short:
            axes["stack"] = labels("stack", range(0, DAY_S, self.calendar.stack_s), long_name="start, in s")
            described |= self.short.describe(len(days), len(self.pairs))
        write_group(self.store.objects, f"{self.path}/{year}", {"settings": settings}, axes, described)

    def key(self, day: int, block: int) -> str:
        year, index = day_index(day)
        return chunk_key(f"{self.path}/{year}/correlation", (index, block, 0))

    def _record_key(self, name: str, period: Period, block: int) -> str:
        return chunk_key(f"{self.path}/{period.year}/{name}", (period.number, block))

    def empty_day(self) -> np.ndarray:
        return self._arrays["correlation"].empty_chunk()[0]

    def empty_record(self) -> Record:
        return Record(self._arrays["inputs"].empty_chunk(), self._arrays["segments"].empty_chunk())

    def use_copies(self) -> "Correlations":
        """For the stages that only read. Each period's copies go by the fingerprint that this run has checked."""
        if room := self.store.room:
            seals = self.store.records.read(seals_record(self.identity), {})

            @cache
            def of_period(period: Period | None) -> Copies | None:
                seal = period and seals.get(period.name)
                return Copies(self.store.location, f"{self.path} {period}", seal["objects"], room) if seal else None

            self._copies = lambda key: of_period(self.place(key))
        return self

    def _chunks(self, keys: Sequence[str]) -> Iterable[bytes | None]:
        return self.store.objects.get_many(keys, self._copies)

    def read_days(self, days: Sequence[int], block: int) -> Iterator[np.ndarray]:
        """Each day's `[row, lag]` float16 chunk. Raises `Damaged` for one that is absent."""
        keys = [self.key(day, block) for day in days]
        for key, raw in zip(keys, self._chunks(keys), strict=True):
            yield self._arrays["correlation"].decode(raw, key)[0]

    def write_day(self, day: int, block: int, values: np.ndarray) -> None:
        raw = self._arrays["correlation"].encode(values[None])
        self.store.check_lock()
        self.store.objects.put(self.key(day, block), raw)

    def _read_records(self, name: str, places: Sequence[tuple[Period, int]]) -> list[np.ndarray]:
        array = self._arrays[name]
        keys = [self._record_key(name, period, block) for period, block in places]
        found = zip(keys, self._chunks(keys), strict=True)
        return [array.empty_chunk() if raw is None else array.decode(raw, key).copy() for key, raw in found]

    def record(self, period: Period, block: int) -> Record:
        return Record(*(self._read_records(name, [(period, block)])[0] for name in ("inputs", "segments")))

    def period_record(self, period: Period) -> Record:
        """The record of all blocks side by side, `[day of the period, row]`."""
        places = [(period, block) for block in self.blocks]
        days = len(period.days)
        return Record(*(np.hstack(self._read_records(name, places))[:days] for name in ("inputs", "segments")))

    def write_record(self, period: Period, block: int, record: Record) -> None:
        """`inputs` goes last: it is what says that the work is done."""
        self.store.check_lock()
        for name, values in (("segments", record.segments), ("inputs", record.inputs)):
            self.store.objects.put(self._record_key(name, period, block), self._arrays[name].encode(values))

    def segments(self, days: range, block: int) -> np.ndarray:
        """`[day, row]`, zero where there is no correlation, or it has been dropped."""
        covering = list(periods(days))
        out = np.zeros((len(days), self.block_rows), np.uint32)
        for period, chunk in zip(covering, self._read_records("segments", [(p, block) for p in covering]), strict=True):
            both = overlap(days, period.days)
            out[_within(both, days)] = chunk[_within(both, period.days)]
        if self.dropped.within(days):
            pairs = self.pairs[block * self.block_rows : (block + 1) * self.block_rows]
            out[:, : len(pairs)][self.dropped.mask(days, pairs)] = 0
        return out

    def read(self, days: range, block: int, rows: np.ndarray, empty: Empty = np.empty) -> tuple[np.ndarray, np.ndarray]:
        """Complete correlations `[row, day, lag]` as float16, and their segment counts `[row, day]`.

        Where the count is zero, the values are arbitrary. They lie by day in memory, which `empty` provides.
        """
        counts = self.segments(days, block)[:, rows].T.copy()
        values, present = empty((len(days), len(rows), len(self.lag_s)), np.float16), counts.any(axis=0)
        values[~present] = 0
        is_whole = np.array_equal(rows, np.arange(self.block_rows))
        keys = [self.key(days[index], block) for index in np.flatnonzero(present)]
        for index, key, raw in zip(np.flatnonzero(present), keys, self._chunks(keys), strict=True):
            chunk = self._arrays["correlation"].decode(raw, key, values[index] if is_whole else None)
            if not is_whole:
                chunk[0].take(rows, axis=0, out=values[index], mode="clip")
        counts[np.isnan(values[:, :, 0].T)] = 0
        return values.swapaxes(0, 1), counts

    def stack_segments(self, stacks: range, block: int) -> np.ndarray:
        """As `segments`, by the calendar's stacks."""
        if not self.short:
            return self.segments(stacks, block)
        days = self.calendar.days(stacks)
        out = np.zeros((len(days), self.calendar.per_day, self.block_rows), np.uint32)
        for index, has_any in enumerate(self.segments(days, block) > 0):
            if has_any.any():
                out[index] = self.short.part("stack_segments", days[index], block) * has_any
        return out.reshape(-1, self.block_rows)[_within(stacks, self.calendar.stacks(days))]

    def read_stacks(
        self, stacks: range, block: int, rows: np.ndarray, empty: Empty = np.empty
    ) -> tuple[np.ndarray, np.ndarray]:
        """As `read`, by the calendar's stacks."""
        if not self.short:
            return self.read(stacks, block, rows, empty)
        counts = self.stack_segments(stacks, block)[:, rows].T.copy()
        values = np.zeros((len(rows), len(stacks), len(self.lag_s)), np.float16)
        for day in self.calendar.days(stacks):
            both = overlap(stacks, own := self.calendar.stacks(range(day, day + 1)))
            if counts[:, _within(both, stacks)].any():
                chunk = self.short.part("stacks", day, block)[_within(both, own)]
                values[:, _within(both, stacks)] = chunk[:, rows].swapaxes(0, 1)
        counts[np.isnan(values[:, :, 0])] = 0
        return values, counts

    @staticmethod
    def place(key: str) -> Period | None:
        """The period that a chunk's key belongs to."""
        match key.split("/")[2:]:
            case [year, name, "c", index, _, _, *_] if name in ("correlation", *NAMES) and (year + index).isdigit():
                return Period(int(year), int(index) // PERIOD_DAYS)
            case [year, "segments" | "inputs", "c", number, _] if year.isdigit() and number.isdigit():
                return Period(int(year), int(number))
        return None

    def fingerprints(self, year: int | None = None) -> dict[Period, int]:
        """For each period, a number that changes when any of its chunks is written, altered or deleted."""
        found: dict[Period, int] = {}
        for key, stamp in self.store.objects.walk(self.path if year is None else f"{self.path}/{year}"):
            if not key.endswith(PARTIAL) and (period := self.place(key)):
                found[period] = found.get(period, 0) + token(key + stamp)
        return found

    def sweep(self, year: int) -> None:
        """Delete what interrupted writes left behind."""
        listed = self.store.objects.walk(f"{self.path}/{year}")
        self.store.objects.delete([key for key, _ in listed if key.endswith(PARTIAL)])

    def quarantine(self, damage: Damaged) -> None:
        """Move a corrupt chunk aside, where an expert may still get something out of it."""
        if (raw := self.store.objects.get(damage.key)) is not None:
            self.store.objects.put(f"quarantine/{damage.key.replace('/', '_')}", raw)
            self.store.objects.delete([damage.key])


def _within(part: range, days: range) -> slice:
    return slice(part.start - days.start, part.stop - days.start)
