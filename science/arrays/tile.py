"""Many sources against many receivers at once, as matrix products.

A half-hour segment has tens of thousands of frequencies, but a gather wants a few seconds of lag. So each weighted
spectrum is turned back into a slow complex trace, and cut into short blocks: the source's end to end, and the
receiver's with the largest lag to spare on both sides. At each of a block's few frequencies, the sum over blocks
for all pairs is then one matrix product, and a pair needs only one short inverse FFT. The result is that of
`correlate.to_lags`.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ..numerics import long_fft
from ..numerics.compiled import compiled
from ..numerics.products import sum_products
from ..numerics.taper import band_window, ramp
from ..numerics.vectors import fetch_ahead
from ..operators import Operator, Weight, weighted
from ..segments import Segments, lag_axis

# The slow trace's rate exceeds the bandwidth by this much, which leaves room to interpolate between its lags.
_OVERSAMPLING = 1.08
_BLOCK_LAGS = 4
# What a task may use for a tile. With Python, its libraries and the result, a worker then stays under 2 GiB.
TILE_BYTES = 900_000_000
_BYTES_A_CHANNEL = 1_000_000
_SAMPLES_AT_ONCE = 70_000
_BAND = 48


@dataclass(frozen=True)
class Blocks:
    """In samples of the slow trace: its `length`, a block's `size`, and the `margin` of lag on either side.

    A block spans `fine` samples of the lag axis, which has `half` on either side of zero.
    """

    segments: Segments
    length: int
    size: int
    margin: int
    fine: int
    half: int

    @classmethod
    def of(cls, segments: Segments, max_lag_s: float, lag_rate_hz: float) -> "Blocks":
        total, half = round(segments.padded_s * lag_rate_hz), len(lag_axis(max_lag_s, lag_rate_hz)) // 2
        least = _OVERSAMPLING * len(segments.bins) / total
        ratios = [(fft.next_fast_len(math.ceil(least * b), real=True), b) for b in range(1, 257) if total % b == 0]
        slow, fast = min(ratios, key=lambda ratio: ratio[0] / ratio[1])
        length = total // fast * slow
        margin = math.ceil(half * slow / fast + 2 * length / (length - len(segments.bins)))
        multiple = fft.next_fast_len(math.ceil(_BLOCK_LAGS * 2 * margin / slow), real=True)
        if multiple * slow >= length:
            return cls(segments, length, length, 0, total, half)
        return cls(segments, length, multiple * slow, margin, multiple * fast, half)

    @property
    def step(self) -> int:
        return self.size - 2 * self.margin

    @property
    def count(self) -> int:
        """Blocks in a segment."""
        return -(-self.length // self.step)

    @property
    def segments_at_once(self) -> int:
        return max(1, _BYTES_A_CHANNEL // (8 * self.size * self.count))

    def side(self, budget_bytes: float, held_lags: int = 1) -> int:
        """The most sources, and as many receivers, that fit in memory, with so many traces kept for each pair."""
        pair = 8 * self.size + 4 * (2 * self.half + 1) * held_lags
        channel = 12 * self.size * self.count * self.segments_at_once
        return max(1, int((math.sqrt(channel**2 + pair * budget_bytes) - channel) / pair))

    @cached_property
    def _window(self) -> np.ndarray:
        """Each end gets the root of the band's window, so that a channel's slow trace can serve as both."""
        window = band_window(self.segments.frequency_hz, self.segments.band_hz)
        return np.sqrt(window / window.sum())

    def cut(self, spectra: np.ndarray, weight: Weight, water_level: float, outs: Mapping[bool, np.ndarray]) -> None:
        """From float16 `[channel, segment, part, frequency]` to `out[channel, block frequency, block]`.

        `outs[True]` is for these channels as sources, and `outs[False]` as receivers.
        """
        channels, segments, _, bins = spectra.shape
        group = max(1, _SAMPLES_AT_ONCE // (segments * self.length))
        for first in range(0, channels, group):
            parts = weighted(spectra[first : first + group].reshape(-1, 2, bins), weight, water_level)
            slow = long_fft.waves_summed(_wrapped(parts, self._window, self.segments.bins.start, self.length))
            for as_source, out in outs.items():
                blocks = self._blocks(slow, as_source).reshape(-1, segments, self.count, self.size)
                found = fft.fft(blocks.transpose(0, 3, 1, 2), axis=1).reshape(len(blocks), self.size, -1)
                (np.conjugate if as_source else np.positive)(found, out=out[first : first + group, :, : found.shape[2]])

    def _blocks(self, slow: np.ndarray, as_source: bool) -> np.ndarray:
        if not as_source:
            beyond = self.count * self.step + self.margin - self.length
            around = np.hstack([slow[:, self.length - self.margin :], slow, slow[:, :beyond]])
            return sliding_window_view(around, self.size, axis=1)[:, :: self.step]
        blocks = np.zeros((len(slow), self.count, self.size), np.complex64)
        whole, rest = divmod(self.length, self.step)
        blocks[:, :whole, : self.step] = slow[:, : whole * self.step].reshape(len(slow), whole, self.step)
        blocks[:, whole:, :rest] = slow[:, None, whole * self.step :]
        return blocks

    @cached_property
    def _interpolator(self) -> tuple[np.ndarray, np.ndarray]:
        """The frequencies of the band and its skirts, in cycles a block, and their weights."""
        bins, per_bin = self.segments.bins, self.size / self.length
        low, high = bins[0] * per_bin, bins[-1] * per_bin
        skirt = min(self.size - (high - low), 0.9 * high)
        cycles = np.arange(math.floor(low - skirt) + 1, math.ceil(high + skirt))
        gain = ramp(cycles, low - skirt, low) * ramp(cycles, high + skirt, high)
        weights = gain * np.exp(2j * np.pi * cycles * self.margin / self.size) / (2 * self.size * self.length)
        return cycles, weights.astype(np.complex64)

    def to_lags(self, cross: np.ndarray) -> np.ndarray:
        """From `cross[block frequency, receiver]` to `[receiver, lag]`."""
        cycles, weights = self._interpolator
        spectrum = _interpolated(cross, cycles, weights, self.fine // 2 + 1)
        circular = fft.irfft(np.ascontiguousarray(spectrum.T), self.fine, norm="forward")
        return np.hstack([circular[:, -self.half :], circular[:, : self.half + 1]])


@compiled(fastmath=True)
def _wrapped(parts: np.ndarray, window: np.ndarray, first_bin: int, length: int) -> np.ndarray:
    """The slow traces' spectra, around whose sampling rate the band wraps."""
    out, start = np.zeros((len(parts), 2 * length), np.float32), first_bin % length
    split = min(len(window), length - start)
    for row in range(len(parts)):
        for first, stop, at in ((0, split, start), (split, len(window), 0)):
            real, imag, gain = parts[row, 0, first:stop], parts[row, 1, first:stop], window[first:stop]
            target = out[row, 2 * at :]
            for i in range(len(real)):
                target[2 * i], target[2 * i + 1] = real[i] * gain[i], imag[i] * gain[i]
    return out.view(np.complex64)


@compiled(fastmath=True)
def _interpolated(cross: np.ndarray, cycles: np.ndarray, weights: np.ndarray, bins: int) -> np.ndarray:
    """`[bin, receiver]` of the fine lags' spectrum. In a real trace, negative frequencies add to their twins."""
    out = np.zeros((bins, cross.shape[1]), np.complex64)
    for number, cycle in enumerate(cycles):
        source, target, weight = cross[cycle % len(cross)], out[abs(cycle)], weights[number]
        ahead = cross[(cycle + 4) % len(cross)]
        for i in range(0, len(ahead), 8):
            fetch_ahead(ahead, i)
        if cycle >= 0:
            for i in range(len(target)):
                target[i] += source[i] * weight
        if cycle <= 0:
            for i in range(len(target)):
                target[i] += (source[i] * weight).conjugate()
    return out


class Tile:
    """The sum over segments of every source's correlation with every receiver.

    With no `receivers`, they are the sources, and the operator must be reciprocal. Each pair is then made only once.
    """

    def __init__(
        self,
        blocks: Blocks,
        operator: Operator,
        sources: int,
        receivers: int | None,
        empty: Callable[..., np.ndarray] = np.empty,
    ) -> None:
        self._blocks, self._operator, self._is_square, self._is_new = blocks, operator, receivers is None, True
        width = receivers or sources
        self._cuts = [
            empty((channels, blocks.size, blocks.segments_at_once * blocks.count), np.complex64)
            for channels in (sources, width)
        ]
        # Each band of sources, with the first receiver that it needs.
        edges = np.linspace(0, sources, 1 + (-(-sources // _BAND) if self._is_square else 1)).astype(int).tolist()
        self._bands = [(slice(a, b), a * self._is_square) for a, b in pairwise(edges)]
        self._cross = [empty((blocks.size, b.stop - b.start, width - first), np.complex64) for b, first in self._bands]

    def add(self, sources: np.ndarray, receivers: np.ndarray | None) -> None:
        """Both are `[channel, segment, part, frequency]`, and zero where a channel lacks a segment.

        They may hold up to `Blocks.segments_at_once` segments.
        """
        (own, theirs), level, (left, right) = self._operator.weights, self._operator.water_level, self._cuts
        self._blocks.cut(sources, own, level, {True: left} | ({False: right} if receivers is None else {}))
        if receivers is not None:
            self._blocks.cut(receivers, theirs, level, {False: right})
        count = sources.shape[1] * self._blocks.count
        for (band, first), cross in zip(self._bands, self._cross, strict=True):
            ends = left[band, :, :count].transpose(1, 0, 2), right[first:, :, :count].transpose(1, 2, 0)
            sum_products(*ends, cross, self._is_new)
        self._is_new = False

    def take(self, out: np.ndarray, finish: Callable[[np.ndarray, int, slice], np.ndarray]) -> None:
        """The sum so far into `out[source, receiver, lag]`. The next `add` starts another.

        `finish` is given each source's `[receiver, lag]` on the way, with that source and those receivers.
        """
        for (band, first), cross in zip(self._bands, self._cross, strict=True):
            if self._is_new:
                cross.fill(0)
            for source in range(band.start, band.stop):
                start = source * self._is_square
                sums = self._blocks.to_lags(cross[:, source - band.start, start - first :])
                out[source, start:] = finish(sums, source, slice(start, None))
                if self._is_square:
                    out[source + 1 :, source] = out[source, source + 1 :, ::-1]
        self._is_new = True
