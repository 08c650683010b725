"""From a channel's recordings, however they were cut, to its gap-free traces within one day."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .numerics.compiled import compiled
from .numerics.resample import regridded
from .stamps import Intervals, fitted, unbroken

DAY_S = 86_400.0
# A constant run is missing data once it is this long in both time and samples.
FLAT_S = 1.0
FLAT_SAMPLES = 20
# Header times are rounded to a microsecond at best.
_CLOCK_S = 1e-7
_FAST_HZ = 200

Interval = tuple[float, float]


@dataclass(frozen=True)
class Trace:
    """Evenly spaced samples. `start_s` counts from the day's midnight and may be negative.

    A trace that was joined from records has their `stamps`: a row of the seconds from its start at which each
    begins by the nominal rate, and a row of how much later its own stamp is. Only `assemble` heeds them.
    """

    start_s: float
    rate_hz: float
    samples: np.ndarray
    stamps: np.ndarray | None = None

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
    Samples that their stamps put further than `tolerance_s` from their nominal times are resampled first.
    """
    inside = (_numeric(trace.between(0, DAY_S)) for trace in _at_true_times(list(recorded), tolerance_s))
    whole = [part for trace in inside for part in _without_gaps(trace)]
    # A flat line may span several files, so it is sought again once they are joined.
    joined, _ = _join(whole, tolerance_s, 0.0)
    if len(joined) < len(whole):
        joined = [part for trace in joined for part in _without_gaps(trace)]
    return _join(joined, tolerance_s, bridge_s)


def _at_true_times(traces: list[Trace], tolerance_s: float) -> list[Trace]:
    alike: dict[tuple[float, bool], list[Trace]] = defaultdict(list)
    for trace in sorted((t for t in traces if len(t.samples)), key=lambda t: (t.start_s, -len(t.samples))):
        group = alike[trace.rate_hz, trace.stamps is None]
        if not (group and group[-1].start_s == trace.start_s and np.array_equal(group[-1].samples, trace.samples)):
            group.append(trace)
    runs = [(run, _retimed(run, drift, tolerance_s)) for some in alike.values() for run, drift in _unbroken_runs(some)]
    if all(retimed is None for _, retimed in runs):
        return traces
    return [trace for run, retimed in runs for trace in (run if retimed is None else retimed)]


def _stamps(trace: Trace) -> np.ndarray:
    return np.zeros((2, 1)) if trace.stamps is None else trace.stamps


def _unbroken_runs(traces: list[Trace]) -> list[tuple[list[Trace], float]]:
    """Traces whose samples follow each other, whatever their stamps say; and the drift that all agree on."""
    if len(traces) == 1:
        return [(traces, 0.0)]
    counts = [_stamps(trace).shape[1] for trace in traces]
    nominal_s, late_s = np.hstack([_stamps(trace) for trace in traces])
    is_seam = np.isin(np.arange(1, len(late_s)), np.cumsum(counts))
    length_s = np.diff(nominal_s)
    length_s[is_seam] += [len(trace.samples) / trace.rate_hz for trace in traces[:-1]]
    times_s = np.repeat([trace.start_s for trace in traces], counts) + nominal_s + late_s
    steps = Intervals(length_s, np.diff(times_s) - length_s)
    joined, drift = unbroken(steps, is_seam, traces[0].stamps is not None, 1 / traces[0].rate_hz)
    return [(traces[a:b], drift) for a, b in pairwise([0, *(np.flatnonzero(~joined) + 1).tolist(), len(traces)])]


def _retimed(run: list[Trace], drift: float, tolerance_s: float) -> list[Trace] | None:
    """The run at its nominal rate, with each sample at its true time. None if it is as good as that already."""
    start_s, rate_hz = run[0].start_s, run[0].rate_hz
    edges_s = np.cumsum([0, *(len(trace.samples) for trace in run)]) / rate_hz
    shifts_s = np.array([trace.start_s for trace in run]) - start_s - edges_s[:-1]
    time_s, late_s = np.hstack([_stamps(t) + np.c_[[a, b]] for t, a, b in zip(run, edges_s, shifts_s, strict=False)])
    if max(np.abs(late_s).max(), abs(drift) * (edges_s[-1] - time_s[-1])) <= tolerance_s:
        return None
    stretches = fitted(time_s, late_s, edges_s[-1], drift, tolerance_s)

    def is_as_given(knots: np.ndarray) -> bool:
        first, stop = np.searchsorted(edges_s, knots[[0, -1], 0] + np.array([0.5, -0.5]) / rate_hz)
        return max(np.ptp(knots[:, 1]), np.abs(shifts_s[first - 1 : stop] - knots[0, 1]).max()) <= tolerance_s

    if all(map(is_as_given, stretches)):
        return None
    samples = run[0].samples if len(run) == 1 else np.concatenate([trace.samples for trace in run])
    whole = _numeric(Trace(0.0, rate_hz, samples))
    if len(stretches) == 1 and not np.ptp(stretches[0][:, 1]):
        return [Trace(start_s + stretches[0][0, 1], rate_hz, whole.samples)]
    return [part for knots in stretches for part in _on_grid(whole, knots[:, 0], start_s + knots.sum(axis=1))]


def _on_grid(whole: Trace, nominal_s: np.ndarray, true_s: np.ndarray) -> Iterator[Trace]:
    """One stretch, resampled at whole steps from midnight. Flat lines go first, since they would not stay flat."""
    rate_hz = whole.rate_hz
    index, at = nominal_s * rate_hz, np.maximum.accumulate(true_s) * rate_hz
    for part in _without_gaps(whole.part(round(index[0]), round(index[-1]))):
        first = round(part.start_s * rate_hz)
        begin, end = np.round(np.interp([first, first + len(part.samples)], index, at)).tolist()
        if wanted := range(max(0, int(begin)), min(math.ceil(DAY_S * rate_hz), int(end))):
            yield Trace(wanted.start / rate_hz, rate_hz, regridded(part.samples, index - first, at, wanted))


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


@compiled()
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
                    line = np.linspace(parts[-1][-1], fresh.samples[0], lacking + 2)[1:-1]
                    # A day at a kilohertz must not double in size for it.
                    is_counts = fresh.samples.dtype == parts[-1].dtype == np.int32 and fresh.rate_hz > _FAST_HZ
                    parts.append(np.rint(line).astype(np.int32) if is_counts else line)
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
