"""From a channel's recordings, however they were cut, to its gap-free traces within one day."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numba import njit

DAY_S = 86_400.0
# A constant run is missing data once it is this long in both time and samples.
FLAT_S = 1.0
FLAT_SAMPLES = 20
# Header times are rounded to a microsecond at best.
_CLOCK_S = 1e-7

Interval = tuple[float, float]


@dataclass(frozen=True)
class Trace:
    """Evenly spaced samples. `start_s` counts from the day's midnight and may be negative."""

    start_s: float
    rate_hz: float
    samples: np.ndarray

    @property
    def end_s(self) -> float:
        """The time that the sample after the last would have."""
        return self.start_s + len(self.samples) / self.rate_hz

    def part(self, first: int, stop: int | None = None) -> "Trace":
        return Trace(self.start_s + first / self.rate_hz, self.rate_hz, self.samples[first:stop])

    def index(self, time_s: float) -> int:
        """The first sample at or after a time, clipped to the trace."""
        exact = (min(max(time_s, self.start_s), self.end_s) - self.start_s - _CLOCK_S) * self.rate_hz
        return min(max(math.ceil(exact), 0), len(self.samples))

    def between(self, start_s: float, end_s: float) -> "Trace":
        return self.part(self.index(start_s), self.index(end_s))


def assemble(recorded: Iterable[Trace], tolerance_s: float, bridge_s: float) -> tuple[list[Trace], list[Interval]]:
    """The day's traces in time order, each sample once, and the gaps that were bridged inside them.

    Pieces join when their sample grids agree within `tolerance_s`. Gaps under `bridge_s` are filled with a
    straight line. NaN and flat lines are gaps. Where pieces overlap, the one that starts first is used.
    """
    inside = (_numeric(trace.between(0, DAY_S)) for trace in recorded)
    whole = [part for trace in inside for part in _without_gaps(trace)]
    # A flat line may span several files, so it is sought again once they are joined.
    joined, _ = _join(whole, tolerance_s, 0.0)
    if len(joined) < len(whole):
        joined = [part for trace in joined for part in _without_gaps(trace)]
    return _join(joined, tolerance_s, bridge_s)


def _numeric(trace: Trace) -> Trace:
    samples = trace.samples
    if samples.dtype not in (np.dtype("i4"), np.dtype("f4"), np.dtype("f8")):
        # A day at a kilohertz must not double in size for being big-endian.
        single = samples.dtype.itemsize <= (4 if samples.dtype.kind in "if" else 2)
        samples = samples.astype(("f4" if samples.dtype.kind == "f" else "i4") if single else "f8")
    return Trace(trace.start_s, trace.rate_hz, np.require(samples, requirements=["C", "A", "W"]))


def _without_gaps(trace: Trace) -> Iterator[Trace]:
    shortest = max(FLAT_SAMPLES, math.ceil(FLAT_S * trace.rate_hz))
    for first, stop in _finite_runs(trace.samples):
        position = first
        for flat_first, flat_stop in _flat_runs(trace.samples[first:stop], shortest):
            if first + flat_first > position:
                yield trace.part(position, first + flat_first)
            position = first + flat_stop
        if stop > position:
            yield trace.part(position, stop)


def _finite_runs(samples: np.ndarray) -> list[tuple[int, int]]:
    if samples.dtype.kind == "i" or (finite := np.isfinite(samples)).all():
        return [(0, len(samples))]
    edges = np.flatnonzero(np.diff(finite, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


@njit(cache=True, nogil=True)
def _flat_runs(samples: np.ndarray, shortest: int) -> list[tuple[int, int]]:
    runs = []
    stride = shortest // 2
    probe = 0
    while probe + stride < len(samples):
        value = samples[probe]
        if value == samples[probe + stride]:
            first, stop = probe, probe + 1
            while first > 0 and samples[first - 1] == value:
                first -= 1
            while stop < len(samples) and samples[stop] == value:
                stop += 1
            if stop - first >= shortest:
                runs.append((first, stop))
                probe = stop - stride
        probe += stride
    return runs


def _join(traces: list[Trace], tolerance_s: float, bridge_s: float) -> tuple[list[Trace], list[Interval]]:
    chains: list[tuple[Trace, list[np.ndarray]]] = []
    bridged: list[Interval] = []
    end_s, count = -math.inf, 0
    for trace in sorted(traces, key=lambda t: (round(t.start_s, 6), -t.end_s, -t.rate_hz)):
        step_s = 1 / trace.rate_hz
        fresh = trace.between(end_s - step_s / 2, math.inf)
        if not len(fresh.samples):
            continue
        if chains and chains[-1][0].rate_hz == fresh.rate_hz and fresh.start_s - end_s < bridge_s + step_s:
            head, parts = chains[-1]
            lacking = round((fresh.start_s - end_s) * fresh.rate_hz)
            on_grid = abs(fresh.start_s - end_s - lacking * step_s) <= tolerance_s
            if on_grid and (lacking <= 0 or lacking * step_s < bridge_s):
                if lacking > 0:
                    parts.append(np.linspace(parts[-1][-1], fresh.samples[0], lacking + 2)[1:-1])
                    bridged.append((end_s, end_s + lacking * step_s))
                parts.append(fresh.samples)
                count += max(lacking, 0) + len(fresh.samples)
                end_s = head.start_s + count * step_s
                continue
        chains.append((fresh, [fresh.samples]))
        end_s, count = fresh.end_s, len(fresh.samples)
    joined = [
        head if len(parts) == 1 else Trace(head.start_s, head.rate_hz, np.concatenate(parts)) for head, parts in chains
    ]
    return joined, bridged
