"""Gather: a day's spectra become a tile of correlations, every source against every receiver."""

from collections.abc import Sequence

import numpy as np

from ..science.operators import Operator
from ..science.segment_stack import Stack
from ..science.tile import TILE_BYTES, Blocks, Tile
from ..storage.gathers import Gathers, Member, TileWork
from ..storage.spectra import SegmentReader, Spectra
from .batch import Batch, stage_task


class _Side:
    """Some members' segments. `masks[member, segment]` marks those to use."""

    def __init__(self, members: Sequence[Member], work: TileWork, spectra: Spectra) -> None:
        self._bins = len(spectra.segments.bins)
        self._readers = [SegmentReader(spectra, work.day, *work.inputs[member.channel]) for member in members]
        self.masks = np.array([reader.mask for reader in self._readers])
        for mask, member in zip(self.masks, members, strict=True):
            mask[: member.first] = mask[member.stop :] = False

    def read(self, segments: range) -> np.ndarray:
        values = np.zeros((len(self._readers), len(segments), 2, self._bins), np.float16)
        for reader, mask, out in zip(self._readers, self.masks[:, segments], values, strict=True):
            if mask.any():
                reader.read(segments, out)
                out[~mask] = 0
        return values


@stage_task
def gather(batch: Batch[TileWork]) -> None:
    store, config = batch.store(), batch.config
    spectra, stored = Spectra(store, config), Gathers(store, config)
    blocks = Blocks.of(spectra.segments, config.correlate.max_lag_s, config.preprocess.lag_rate_hz)
    operator, stack = Operator(*config.correlate.operating), Stack(*config.correlate.stacking)
    for work in batch.units:
        tile = work.tile
        values = np.zeros((len(tile.sources), len(tile.receivers), len(stored.lag_s)), np.float16)
        counts = np.zeros(values.shape[:2], np.uint32)
        # A non-linear stack needs all of a pair's segments at once, so it takes the tile a part at a time.
        side = max(counts.shape) if stack.kind == "linear" else blocks.side(TILE_BYTES, work.segments)
        with store.noting_damage():
            for rows in _slices(len(tile.sources), side):
                sources = _Side(tile.sources[rows], work, spectra)
                for columns in _slices(len(tile.receivers), side):
                    receivers = _Side(tile.receivers[columns], work, spectra)
                    counts[rows, columns] = sources.masks.astype(np.float32) @ receivers.masks.T.astype(np.float32)
                    _stack(sources, receivers, blocks, operator, stack, counts[rows, columns], values[rows, columns])
        stored.write(tile, values, counts)


def _slices(count: int, most: int) -> list[slice]:
    return [slice(part[0], part[-1] + 1) for part in np.array_split(np.arange(count), -(-count // most))]


def _stack(
    sources: _Side,
    receivers: _Side,
    blocks: Blocks,
    operator: Operator,
    stack: Stack,
    counts: np.ndarray,
    out: np.ndarray,
) -> None:
    tile = Tile(blocks, operator, *counts.shape)
    shared = np.flatnonzero(sources.masks.any(axis=0) & receivers.masks.any(axis=0))
    if stack.kind == "linear":
        while len(shared):
            some = shared[shared < shared[0] + blocks.segments_at_once]
            tile.add(*(side.read(range(some[0], some[-1] + 1)) for side in (sources, receivers)))
            shared = shared[len(some) :]
        for row, total in enumerate(tile.take()):
            out[row] = total / np.maximum(counts[row, :, None], 1).astype(np.float32)
        return
    traces = np.empty((*counts.shape, len(shared), out.shape[2]), np.float32)
    for number, segment in enumerate(shared):
        tile.add(*(side.read(range(segment, segment + 1)) for side in (sources, receivers)))
        traces[:, :, number] = tile.take()
    for row, column in np.argwhere(counts):
        out[row, column] = stack(traces[row, column, (sources.masks[row] & receivers.masks[column])[shared]])
