"""Many sources against many receivers at once, as matrix products.

A half-hour segment has tens of thousands of frequencies, but a gather wants a few seconds of lag. So each weighted
spectrum is turned back into a slow complex trace, and cut into short blocks: the source's end to end, and the
receiver's with the largest lag to spare on both sides. At each of a block's few frequencies, the sum over blocks
for all pairs is then one matrix product, and a pair needs only one short inverse FFT. The result is that of
`correlate.to_lags`.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ..numerics.compiled import compiled
from ..numerics.products import sum_products
from ..numerics.taper import band_window, ramp
from ..operators import Operator, weighted
from ..segments import Segments, lag_axis

# The slow trace's rate exceeds the bandwidth by this much, which leaves room to interpolate between its lags.
_OVERSAMPLING = 1.08
_BLOCK_LAGS = 4
# What a task may use for a tile. With Python, its libraries and the result, a worker then stays under 2 GiB.
TILE_BYTES = 900_000_000
_BYTES_A_CHANNEL = 1_000_000
_AT_ONCE = 8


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
        window = band_window(self.segments.frequency_hz, self.segments.band_hz)
        return window / window.sum()

    def cut(self, spectra: np.ndarray, operator: Operator, as_source: bool, out: np.ndarray) -> np.ndarray:
        """From float16 `[channel, segment, part, frequency]` to `out[channel, block frequency, block]`."""
        channels, segments, _, bins = spectra.shape
        # The band wraps around the slow trace's sampling rate.
        start = self.segments.bins.start % self.length
        split = min(bins, self.length - start)
        group = -(-_AT_ONCE // segments)
        for first in range(0, channels, group):
            some = spectra[first : first + group].reshape(-1, 2, bins)
            parts = weighted(some, operator.weights[not as_source], operator.water_level)
            if as_source:
                parts *= self._window
            slow = np.zeros((len(parts), self.length), np.complex64)
            for target, part in ((slow.real, parts[:, 0]), (slow.imag, parts[:, 1])):
                target[:, start : start + split], target[:, : bins - split] = part[:, :split], part[:, split:]
            blocks = self._blocks(fft.ifft(slow, norm="forward", overwrite_x=True), as_source)
            found = fft.fft(blocks.reshape(-1, segments * self.count, self.size), overwrite_x=True)
            _transpose(found, out[first : first + group], as_source)
        return out[:, :, : segments * self.count]

    def _blocks(self, slow: np.ndarray, as_source: bool) -> np.ndarray:
        blocks = np.zeros((len(slow), self.count, self.size), np.complex64)
        if as_source:
            whole, rest = divmod(self.length, self.step)
            blocks[:, :whole, : self.step] = slow[:, : whole * self.step].reshape(len(slow), whole, self.step)
            blocks[:, whole:, :rest] = slow[:, None, whole * self.step :]
        else:
            beyond = self.count * self.step + self.margin - self.length
            around = np.hstack([slow[:, self.length - self.margin :], slow, slow[:, :beyond]])
            blocks[:] = sliding_window_view(around, self.size, axis=1)[:, :: self.step]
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

    def to_lags(self, cross: np.ndarray) -> Iterator[np.ndarray]:
        """From `cross[block frequency, source, receiver]` to each source's `[receiver, lag]`."""
        cycles, weights = self._interpolator
        spectrum = np.zeros((cross.shape[2], self.fine // 2 + 1), np.complex64)
        below = np.count_nonzero(cycles < 0)
        for source in range(cross.shape[1]):
            values = (cross[cycles % self.size, source] * weights[:, None]).T
            spectrum[:, max(cycles[0], 0) : cycles[-1] + 1] = values[:, below:]
            if cycles[0] <= 0:
                # In a real trace, negative frequencies add to their positive twins.
                spectrum[:, : below + 1] += values[:, below::-1].conj()
            circular = fft.irfft(spectrum, self.fine, norm="forward")
            yield np.hstack([circular[:, -self.half :], circular[:, : self.half + 1]])


@compiled()
def _transpose(values: np.ndarray, out: np.ndarray, conjugate: bool) -> None:
    sign = np.float32(-1 if conjugate else 1)
    for channel in range(len(values)):
        source, target = values[channel], out[channel]
        for column in range(source.shape[1]):
            for row in range(len(source)):
                target[column, row] = complex(source[row, column].real, sign * source[row, column].imag)


class Tile:
    """The sum over segments of every source's correlation with every receiver."""

    def __init__(
        self,
        blocks: Blocks,
        operator: Operator,
        sources: int,
        receivers: int,
        empty: Callable[..., np.ndarray] = np.empty,
    ) -> None:
        self._blocks = blocks
        self._operator = operator
        self._cross = empty((blocks.size, sources, receivers), np.complex64)
        self._is_new = True
        self._cuts = [
            empty((channels, blocks.size, blocks.segments_at_once * blocks.count), np.complex64)
            for channels in (sources, receivers)
        ]

    def add(self, sources: np.ndarray, receivers: np.ndarray) -> None:
        """Both are `[channel, segment, part, frequency]`, and zero where a channel lacks a segment.

        They may hold up to `Blocks.segments_at_once` segments.
        """
        left = self._blocks.cut(sources, self._operator, True, self._cuts[0]).transpose(1, 0, 2)
        right = self._blocks.cut(receivers, self._operator, False, self._cuts[1]).transpose(1, 2, 0)
        sum_products(left, right, self._cross, self._is_new)
        self._is_new = False

    def take(self) -> Iterator[np.ndarray]:
        """The sum so far, as each source's `[receiver, lag]`. The next `add` starts another."""
        if self._is_new:
            self._cross.fill(0)
        self._is_new = True
        return self._blocks.to_lags(self._cross)
