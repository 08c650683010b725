"""The correlations behind gathers: for each day, tiles of some sources against some receivers.

A tile is an output: it is written once, and says in its attributes which recordings it was made from.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..config.days import to_date
from ..config.digest import digest
from ..config.settings import Config
from ..science.segments import lag_axis
from .identity import correlation_settings, gathers_identity
from .layout import METADATA, Array, chunk_key, labels, sound_group, whole
from .outputs import OutputWriter, discard
from .spectra import ChannelDay
from .store import Store

FOLDER = "gathers"
_CHUNK_BYTES = 1 << 21


class Member(NamedTuple):
    """A receiver's day: its channel, the identity of its spectra, and the segments for which it stood in its place."""

    channel: str
    identity: int
    first: int
    stop: int


@dataclass(frozen=True)
class Tile:
    path: str
    sources: tuple[Member, ...] = field(repr=False)
    receivers: tuple[Member, ...] = field(repr=False)

    def views(self, numbers: Mapping[Member, int], reciprocal: bool) -> Iterator["View"]:
        """As it is and, if the ends may be swapped, turned round. A member that has no number gets -1."""
        rows, columns = (np.array([numbers.get(m, -1) for m in side]) for side in (self.sources, self.receivers))
        yield View(self.path, rows, columns, turned=False)
        if reciprocal:
            yield View(self.path, columns, rows, turned=True)


class View(NamedTuple):
    path: str
    sources: np.ndarray
    receivers: np.ndarray
    turned: bool


@dataclass(frozen=True)
class TileWork:
    """A tile to make. `inputs` gives each channel's row in the spectra, and its day."""

    tile: Tile
    day: int
    inputs: dict[str, tuple[int, ChannelDay]] = field(repr=False)
    segments: int
    pairs: int


class Gathers:
    def __init__(self, store: Store, config: Config) -> None:
        self.store = store
        self._config = config
        self.path = f"{FOLDER}/{gathers_identity(config)}"
        self.lag_s = lag_axis(config.correlate.max_lag_s, config.preprocess.lag_rate_hz)

    def prepare(self) -> None:
        self.store.ensure_group(self.path, {"settings": correlation_settings(self._config)})

    def new_tile(self, day: int, sources: Sequence[Member], receivers: Sequence[Member]) -> Tile:
        return Tile(f"{self.path}/{to_date(day)}-{digest(sources, receivers)}", tuple(sources), tuple(receivers))

    @cached_property
    def _paths(self) -> dict[str, set[str]]:
        found = defaultdict(set)
        for name in self.store.objects.children(self.path):
            if not name.startswith(METADATA):
                found[name[:10]].add(f"{self.path}/{name}")
        return found

    def expect(self, work: TileWork) -> None:
        self._paths[str(to_date(work.day))].add(work.tile.path)

    def tiles(self, day: int, ledger: Mapping[tuple[str, int], ChannelDay]) -> list[Tile]:
        """The day's tiles. Those left half written, or whose recordings have since been replaced, are removed."""

        def is_current(member: Member) -> bool:
            return (state := ledger.get((member.channel, day))) is not None and state.identity == member.identity

        found, paths = [], self._paths[str(to_date(day))]
        for path in sorted(paths):
            group = sound_group(self.store.objects, path)
            sides = [tuple(Member(*m) for m in group.attrs[key]) for key in ("sources", "receivers")] if group else []
            if sides and all(any(map(is_current, side)) for side in sides):
                found.append(Tile(path, *sides))
            else:
                self.store.check_lock()
                discard(self.store, path)
                paths.remove(path)
        return found

    def write(self, tile: Tile, values: np.ndarray, segments: np.ndarray) -> None:
        """`values[source, receiver, lag]` is each pair's stack of so many `segments`."""
        side = max(1, int((_CHUNK_BYTES / 2 / len(self.lag_s)) ** 0.5))
        rows, columns = (-(-size // -(-size // side)) for size in segments.shape)
        array = Array(("source", "receiver", "lag"), values.shape, (rows, columns, len(self.lag_s)), "float16")
        for i, j in np.ndindex(-(-len(tile.sources) // rows), -(-len(tile.receivers) // columns)):
            part = values[i * rows : (i + 1) * rows, j * columns : (j + 1) * columns]
            self.store.objects.put(chunk_key(f"{tile.path}/correlation", (i, j, 0)), array.encode(part))
        OutputWriter(self.store, tile.path, {"correlation": array}).finish(
            {"sources": tile.sources, "receivers": tile.receivers},
            {
                "segments": (whole(("source", "receiver"), segments), segments),
                "source": labels("source", [member.channel for member in tile.sources]),
                "receiver": labels("receiver", [member.channel for member in tile.receivers]),
                "lag": labels("lag", self.lag_s, units="s"),
            },
        )
