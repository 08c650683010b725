"""miniSEED 3, through pymseed. Records of version 2 may lie among its own."""

import contextlib
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
import obspy
from pymseed import MS3Record, PymseedError, sourceid2nslc

from ..places import Unusable
from ..stations.metadata import seed_id
from . import miniseed
from .record_headers import Headers

# The indicator and version; flags, nanosecond and year; then a day, hour, minute and second that can be.
RECORD = re.compile(rb"MS\x03.{7}.[\x00\x01][\x00-\x17][\x00-\x3b][\x00-\x3c]", re.DOTALL)
_EITHER = re.compile(RECORD.pattern + b"|" + miniseed.RECORD.pattern, re.DOTALL)
_SECOND_AT = 14
# Steim 2 is the densest encoding, with seven samples in four bytes.
_MOST_SAMPLES_A_BYTE = 2


@dataclass
class _Run:
    """A channel's records that follow each other within half a sample, as ObsPy joins those of version 2."""

    codes: tuple[str, str, str, str]
    rate_hz: float
    encoding: int
    starts_ns: list[int] = field(default_factory=list)
    counts: list[int] = field(default_factory=list)
    samples: list[np.ndarray] = field(default_factory=list)
    in_leap_second: bool = False

    def takes(self, start_ns: int, rate_hz: float, encoding: int) -> bool:
        excess_s = (start_ns - self.starts_ns[-1]) / 1e9 - self.counts[-1] / self.rate_hz
        if self.in_leap_second and abs(excess_s + 1) < min(0.5, 0.5 / rate_hz):
            self.starts_ns[-1] -= 10**9
            excess_s += 1
        return encoding == self.encoding and abs(rate_hz / self.rate_hz - 1) < 1e-4 and abs(excess_s) * rate_hz <= 0.5

    def trace(self) -> obspy.Trace:
        header = dict(zip(("network", "station", "location", "channel"), self.codes, strict=True))
        trace = obspy.Trace(np.concatenate(self.samples or [np.zeros(0)]), header)
        stats, first_ns = trace.stats, self.starts_ns[0]
        stats.starttime, stats.sampling_rate, stats.npts = (
            obspy.UTCDateTime(ns=first_ns),
            self.rate_hz,
            sum(self.counts),
        )
        nominal_s = np.cumsum([0, *self.counts[:-1]]) / self.rate_hz
        stats.stamps = np.stack([nominal_s, (np.array(self.starts_ns) - first_ns) / 1e9 - nominal_s])
        return trace


def is_among(raw: bytes) -> bool:
    """Whether a sound record lies anywhere in these bytes."""
    return any(_parsed(raw, found.start()) is not None for found in RECORD.finditer(raw))


def is_whole(raw: bytes) -> bool:
    return max((at + record.reclen for at, record in _records(raw)), default=0) == len(raw)


def read(
    raw: bytes, headers: bool, channel: str | None, starttime: Any = None, endtime: Any = None
) -> tuple[obspy.Stream, str]:
    """As `miniseed.read`. A record that fails its checksum, or cannot be decoded, costs only itself."""
    runs: list[_Run] = []
    latest: dict[str, _Run] = {}
    older, problem, end = [], "", 0
    first_ns, last_ns = starttime.ns if starttime else -math.inf, endtime.ns if endtime else math.inf
    for at, record in _records(raw):
        if at > end:
            problem = problem or f"is partly damaged (there is no sound record at byte {end:,})"
        end = at + record.reclen
        if record.formatversion == 2:
            older.append(raw[at:end])
            continue
        try:
            start_ns, rate_hz, count, name = record.starttime, record.samprate, record.samplecnt, record.sourceid
            # Text has no rate, and its encoding is 0.
            if not (count and record.encoding and 0 < rate_hz < math.inf):
                continue
            codes, known_as = _codes(name)
            if count > _MOST_SAMPLES_A_BYTE * record.reclen or count / rate_hz > 1e9:
                raise ValueError(f"the record at byte {at:,} states an impossible length")
            if channel not in (None, known_as) or start_ns > last_ns or start_ns + count / rate_hz * 1e9 < first_ns:
                continue
            samples = [] if headers else [_decoded(record)]
        except (PymseedError, ValueError) as error:
            problem = problem or f"is partly damaged ({str(error)[:200]})"
            continue
        if name not in latest or not latest[name].takes(start_ns, rate_hz, record.encoding):
            latest[name] = _Run(codes, rate_hz, record.encoding)
            runs.append(latest[name])
        run = latest[name]
        run.starts_ns.append(start_ns)
        run.counts.append(count)
        run.samples += samples
        run.in_leap_second = raw[at + _SECOND_AT] == 60
    if not end:
        raise Unusable("holds no whole miniSEED record")
    stream = obspy.Stream([run.trace() for run in runs])
    if part := b"".join(older):
        try:
            more, wrong = miniseed.read(part, Headers.of(part), headers, channel, starttime=starttime, endtime=endtime)
        except Unusable as error:
            more, wrong = obspy.Stream(), f"is partly damaged (its version 2 part {error})"
        stream, problem = stream + more, problem or wrong
    return stream, problem or "is cut short, or its last record is damaged" * (end < len(raw))


@lru_cache(maxsize=4096)
def _codes(source_id: str) -> tuple[tuple[str, str, str, str], str]:
    codes = sourceid2nslc(source_id)
    return codes, seed_id(*codes)


def _decoded(record: MS3Record) -> np.ndarray:
    if record.unpack_data() != record.samplecnt:
        raise ValueError("a record holds fewer samples than it states")
    return record.np_datasamples.copy()


def _records(raw: bytes) -> Iterator[tuple[int, MS3Record]]:
    at = 0
    while found := _EITHER.search(raw, at):
        at = found.start()
        if (record := _parsed(raw, at)) is not None:
            yield at, record
        at += 1 if record is None else record.reclen


def _parsed(raw: bytes, at: int) -> MS3Record | None:
    with contextlib.suppress(PymseedError):
        return MS3Record.parse(memoryview(raw)[at:])
    return None
