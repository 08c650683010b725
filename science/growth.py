"""A day that is still being recorded: which of its segments later samples leave as they are."""

import zlib
from collections.abc import Sequence

import numpy as np

from .segments import Segments
from .traces import DAY_S, Trace

# The filters feel the end of a recording for so many of the band's longest periods.
_EDGE_PERIODS = 30


def checksum_until(traces: Sequence[Trace], end_s: float) -> int:
    """Of the samples before a time, and of when they lie. The traces are in time order, with each sample once."""
    total = 0
    for trace in (trace.between(0, end_s) for trace in traces):
        if len(trace.samples):
            total = zlib.crc32(f"{trace.start_s:.5f} {trace.rate_hz:.9g}".encode(), total)
            total = zlib.crc32(np.ascontiguousarray(trace.samples, np.float32).data, total)
    return total


def recorded_so_far(traces: Sequence[Trace]) -> list[float]:
    """The end and the checksum of an unfinished day, and nothing for any other."""
    end_s = max((trace.end_s for trace in traces), default=DAY_S)
    return [end_s, checksum_until(traces, end_s)] if end_s < DAY_S - 1 else []


def settled(traces: Sequence[Trace], before: Sequence[float], segments: Segments) -> np.ndarray:
    """The segments that ended well before what was `recorded_so_far` did, if those samples are still the same."""
    is_same = bool(before) and checksum_until(traces, before[0]) == before[1]
    end_s = before[0] - _EDGE_PERIODS / segments.band_hz[0] if is_same else 0
    return (segments.starts + segments.length) / segments.rate_hz <= end_s
