"""Segment spectra, one chunk a channel and day, and the ledger that outlives them."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..config.days import days_of_year
from ..config.errors import CodawatchError
from ..config.phrases import Warn
from ..config.settings import Config
from ..science.health.power import DayNoise
from .identity import Identities, segments_of
from .layout import Array, Damaged, checksum, chunk_key, dates, labels, sound_group, write_group
from .noise import Noise, PeriodNoise
from .objects import PARTIAL
from .periods import Period, day_index
from .records import Shared
from .shards import Shard
from .store import Store

# A larger day is a shard of its segments, so that an hour costs only its own room and can be read by itself.
_LARGEST_PLAIN_BYTES = 1 << 20
# The reasons in a ledger that mean a dead channel.
FLAT, MOSTLY_FLAT = "the samples are a flat line or NaN", "most of the samples are a flat line or NaN"
# Before the name of a response, or by itself: the samples were also given the other sign.
REVERSED = "-"


@dataclass(frozen=True)
class ChannelDay:
    """What became of one channel's day.

    Its inputs are `files` (tokens by name) and `responses` (the second from which each applies, and its name).
    `identity` names the result, and stays the same when pruned spectra are made again; `checksum` is that of
    the stored chunk. Bit n of `accepted`, in hex, is segment n. `noise` is set only on the way from a task:
    it is stored beside the ledger. With short stacks, `so_far` is the second at which an unfinished day's samples end,
    and their checksum.
    """

    files: dict[str, int]
    responses: list[list[Any]]
    identity: int = 0
    checksum: int = 0
    accepted: str = "0"
    covered_s: float = 0.0
    reasons: list[str] = field(default_factory=list)
    noise: DayNoise | None = field(default=None, compare=False, repr=False)
    so_far: list[Any] = field(default_factory=list)

    @property
    def bits(self) -> int:
        return int(self.accepted, 16)

    @property
    def is_corrected(self) -> bool:
        """Whether a response was removed."""
        return any(name.lstrip(REVERSED) for _, name in self.responses)

    def mask(self, segments: int) -> np.ndarray:
        raw = np.frombuffer(self.bits.to_bytes(-(-segments // 8), "little"), np.uint8)
        return np.unpackbits(raw, count=segments, bitorder="little").astype(bool)

    @staticmethod
    def hex_of(mask: np.ndarray) -> str:
        return f"{int.from_bytes(np.packbits(mask, bitorder='little').tobytes(), 'little'):x}"


Ledger = dict[tuple[str, int], ChannelDay]


@dataclass(frozen=True)
class Recording:
    """One channel's day. `rate_hz` is a mean over the day, and `opens` its share of the files to open.

    With `restore`, its inputs are unchanged and only its pruned spectra are wanted back.
    """

    channel: str
    row: int
    day: int
    rate_hz: float
    opens: float
    files: dict[str, int]
    responses: list[list[Any]]
    previous: ChannelDay | None = None
    restore: bool = False


class Spectra:
    def __init__(self, store: Store, config: Config) -> None:
        self.store = store
        self.config = config
        self.path = f"spectra/{Identities.of(config).spectra}"
        self.noise = Noise(store, Identities.of(config).spectra)
        self.segments = segments_of(config)
        self.row_shape = (2, len(self.segments.bins))
        self.is_sharded = 4 * len(self.segments.starts) * len(self.segments.bins) > _LARGEST_PLAIN_BYTES
        self._chunk = self._array(366, 1)

    def _array(self, days: int, channels: int) -> Array:
        inner = (len(self.segments.starts), 2, len(self.segments.bins))
        dims = ("date", "channel", "segment", "part", "frequency")
        sharding = Shard.codec((1, 1, 1, *self.row_shape)) if self.is_sharded else None
        return Array(dims, (days, channels, *inner), (1, 1, *inner), "float16", compressed=False, sharding=sharding)

    @cached_property
    def rows(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self.store.records.read(f"records/{self.path}/channels", []))}

    def register(self, channels: Iterable[str]) -> None:
        if new := sorted(set(channels) - set(self.rows)):
            self.store.records.write(f"records/{self.path}/channels", [*self.rows, *new])
            del self.rows

    def prepare(self, year: int) -> None:
        """Describe a year's arrays, before tasks write chunks into them."""
        group = sound_group(self.store.objects, f"{self.path}/{year}")
        if group and group.arrays["channel"].shape == (len(self.rows),):
            return
        attrs = {"settings": {"preprocess": self.config.preprocess.model_dump(mode="json")}}
        self.store.ensure_group(self.path, attrs)
        days = days_of_year(year)
        axes = {
            "date": dates(days),
            "channel": labels("channel", list(self.rows)),
            "segment": labels("segment", self.segments.starts / self.segments.rate_hz, long_name="start, in s"),
            "part": labels("part", ["real", "imaginary"]),
            "frequency": labels("frequency", self.segments.frequency_hz, units="Hz"),
        }
        described = {"spectrum": self._array(len(days), len(self.rows))}
        write_group(self.store.objects, f"{self.path}/{year}", attrs, axes, described)

    def key(self, row: int, day: int) -> str:
        year, index = day_index(day)
        return chunk_key(f"{self.path}/{year}/spectrum", (index, row, 0, 0, 0))

    @staticmethod
    def period_of(key: str) -> Period:
        _, _, year, _, _, index, *_ = key.split("/")
        return Period.of(days_of_year(int(year))[int(index)])

    def write(self, row: int, day: int, values: np.ndarray, accepted: np.ndarray) -> int:
        from ..science.numerics.half import narrowed  # a run with nothing to do must not import Numba

        shard = Shard(accepted, self.row_shape)
        raw = shard.encode(values) if self.is_sharded else self._chunk.encode(narrowed(values)[None, None])
        self.store.objects.put(self.key(row, day), raw)
        return shard.checksum(raw) if self.is_sharded else checksum(raw)

    def read(self, row: int, day: int, expected: int | None = None) -> np.ndarray:
        key, count = self.key(row, day), len(self.segments.starts)
        raw = self.store.objects.get(key) or b""
        if self.is_sharded:
            shard, values = Shard.of(raw, count, self.row_shape, key), np.zeros((count, *self.row_shape), np.float16)
            shard.decode(raw[shard.offset(0) :], range(count), values, key)
            found = shard.checksum(raw)
        else:
            values, found = self._chunk.decode(raw, key)[0, 0], checksum(raw)
        if expected not in (None, found):
            raise Damaged(key)
        return values

    def read_part(self, row: int, day: int, start: int, stop: int) -> bytes:
        return self.store.objects.get_part(self.key(row, day), start, stop) or b""

    def stored_rows(self, day: int) -> set[int]:
        year, index = day_index(day)
        listed = self.store.objects.walk(f"{self.path}/{year}/spectrum/c/{index}")
        return {int(key.split("/")[-4]) for key, _ in listed if not key.endswith(PARTIAL)}

    def stored_noise(self, period: Period, warn: Warn) -> PeriodNoise | None:
        """No dv/v rests on the noise, so its loss does not stop a run."""
        try:
            return self.noise.read(period, len(self.rows))
        except CodawatchError as error:
            warn(f"{error} Its noise spectra are left out until then.")
            return None

    def ledger(self, period: Period) -> Ledger:
        stored = self.store.records.read(f"records/{self.path}/days/{period.name}", {"days": []})
        return {
            (channel, day): ChannelDay(**entry | {"files": stored["files"][entry["files"]]})
            for channel, day, entry in stored["days"]
        }

    def write_ledger(self, period: Period, ledger: Ledger) -> None:
        self.store.check_lock()
        files = Shared()
        days = [(*key, vars(entry) | {"files": files.index(entry.files)}) for key, entry in sorted(ledger.items())]
        for _, _, stored in days:
            del stored["noise"]
            if not stored["so_far"]:
                del stored["so_far"]
        self.store.records.write(f"records/{self.path}/days/{period.name}", {"files": files.values, "days": days})

    def ledger_periods(self) -> list[Period]:
        return [Period.named(name) for name in self.store.records.names(f"records/{self.path}/days")]


class SegmentReader:
    """One channel's day, a few segments at a time."""

    def __init__(self, spectra: Spectra, day: int, row: int, state: ChannelDay) -> None:
        self.mask = state.mask(len(spectra.segments.starts))
        self._key, self._shard = spectra.key(row, day), Shard(self.mask, spectra.row_shape)
        self._part = partial(spectra.read_part, row, day)
        self._whole = None if spectra.is_sharded else spectra.read(row, day, state.checksum)
        if spectra.is_sharded and self._part(0, self._shard.offset(0)) != self._shard.index:
            raise Damaged(self._key)

    def read(self, segments: range, out: np.ndarray) -> None:
        """Into `out[segment, part, frequency]`. At least one must have been accepted. Only those are sure to be set."""
        if self._whole is not None:
            out[:] = self._whole[segments.start : segments.stop]
        else:
            raw = self._part(self._shard.offset(segments.start), self._shard.offset(segments.stop))
            self._shard.decode(raw, segments, out, self._key)


def stored_days(store: Store) -> dict[str, int]:
    """The folder of each day's spectra, under any settings, and its day."""
    found = {}
    for identity in filter(str.isalnum, store.objects.children("spectra")):
        for year in filter(str.isdigit, store.objects.children(f"spectra/{identity}")):
            folder = f"spectra/{identity}/{year}/spectrum/c"
            for index in filter(str.isdigit, store.objects.children(folder)):
                found[f"{folder}/{index}"] = days_of_year(int(year))[int(index)]
    return found
