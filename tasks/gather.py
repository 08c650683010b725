"""Gather: a day's spectra become a tile of correlations, every source against every receiver."""

from collections.abc import Sequence

import numpy as np

from ..config.settings import Config
from ..runtime.batch import Batch, stage_task
from ..science.arrays.tile import TILE_BYTES, Blocks, Tile
from ..science.numerics.half import narrowed
from ..science.operators import Operator
from ..science.segment_stack import Stack
from ..storage.gathers import Gathers, Member, TileWork
from ..storage.spectra import SegmentReader, Spectra
from .scratch import Scratch, borrowed


class _Side:
    """Some members' segments. `masks[member, segment]` marks those to use."""

    def __init__(self, members: Sequence[Member], work: TileWork, spectra: Spectra) -> None:
        self._readers = [SegmentReader(spectra, work.day, *work.inputs[member.channel]) for member in members]
        self.masks = np.array([reader.mask for reader in self._readers])
        for mask, member in zip(self.masks, members, strict=True):
            mask[: member.first] = mask[member.stop :] = False

    def read(self, segments: range, room: np.ndarray) -> np.ndarray:
        values = room[:, : len(segments)]
        for reader, mask, out in zip(self._readers, self.masks[:, segments], values, strict=True):
            if mask.any():
                reader.read(segments, out)
            out[~mask] = 0
        return values


@stage_task
def gather(batch: Batch[TileWork]) -> None:
    store = batch.store()
    stored = Gathers(store, batch.config)
    with borrowed(TILE_BYTES) as scratch, store.noting_damage():
        maker = _Maker(Spectra(store, batch.config), batch.config, scratch)
        for work in batch.units:
            stored.write(work.tile, *maker.make(work))


class _Maker:
    def __init__(self, spectra: Spectra, config: Config, scratch: Scratch) -> None:
        self._spectra = spectra
        self._scratch = scratch
        self._blocks = Blocks.of(spectra.segments, config.correlate.max_lag_s, config.preprocess.lag_rate_hz)
        self._operator, self._stack = Operator(*config.correlate.operating), Stack(*config.correlate.stacking)

    def make(self, work: TileWork) -> tuple[np.ndarray, np.ndarray]:
        """`[source, receiver, lag]`, and each pair's number of segments."""
        tile = work.tile
        values = np.zeros((len(tile.sources), len(tile.receivers), 2 * self._blocks.half + 1), np.float16)
        counts = np.zeros(values.shape[:2], np.uint32)
        # A non-linear stack needs all of a pair's segments at once, so it takes the tile a part at a time.
        side = max(counts.shape) if self._stack.kind == "linear" else self._blocks.side(TILE_BYTES, work.segments)
        for rows in _slices(len(tile.sources), side):
            sources = _Side(tile.sources[rows], work, self._spectra)
            for columns in _slices(len(tile.receivers), side):
                is_square = self._operator.is_reciprocal and tile.receivers[columns] == tile.sources[rows]
                receivers = sources if is_square else _Side(tile.receivers[columns], work, self._spectra)
                counts[rows, columns] = sources.masks.astype(np.float32) @ receivers.masks.T.astype(np.float32)
                self._fill(values[rows, columns], counts[rows, columns], sources, receivers)
        return values, counts

    def _fill(self, out: np.ndarray, counts: np.ndarray, sources: _Side, receivers: _Side) -> None:
        self._scratch.clear()
        empty, at_once = self._scratch.empty, self._blocks.segments_at_once
        width = None if receivers is sources else len(receivers.masks)
        tile = Tile(self._blocks, self._operator, len(sources.masks), width, empty)
        rooms = [empty((size, at_once, *self._spectra.row_shape), np.float16) for size in counts.shape]
        shared = np.flatnonzero(sources.masks.any(axis=0) & receivers.masks.any(axis=0))

        def add(segments: range) -> None:
            tile.add(sources.read(segments, rooms[0]), receivers.read(segments, rooms[1]) if width else None)

        if self._stack.kind == "linear":
            while len(shared):
                some = shared[shared < shared[0] + at_once]
                add(range(some[0], some[-1] + 1))
                shared = shared[len(some) :]
            shares = 1 / np.maximum(counts[..., None], 1).astype(np.float32)
            tile.take(out, lambda sums, row, columns: narrowed(sums * shares[row, columns]))
            return
        traces = empty((*counts.shape, len(shared), out.shape[2]), np.float32)
        for number, segment in enumerate(shared):
            add(range(segment, segment + 1))
            tile.take(traces[:, :, number], lambda sums, *_: sums)
        for row, column in np.argwhere(counts):
            both = (sources.masks[row] & receivers.masks[column])[shared]
            out[row, column] = self._stack(traces[row, column, both])


def _slices(count: int, most: int) -> list[slice]:
    return [slice(part[0], part[-1] + 1) for part in np.array_split(np.arange(count), -(-count // most))]
