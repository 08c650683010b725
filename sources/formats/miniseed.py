"""miniSEED 2 and the data of full SEED, through ObsPy, with each record's own time."""

import contextlib
import io
import re
import struct
import warnings
from collections import defaultdict
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import obspy
from obspy.io.mseed.util import get_record_information

from ...config.errors import describe
from ..places import Unusable
from .obspy_plugins import plugin
from .record_headers import SMALLEST, Headers
from .steim import ENCODINGS, steim_samples

# Sequence number, quality, codes, and a year of either byte order.
RECORD = re.compile(rb"[0-9 \x00]{6}[DRQM][ \x00][\x00 -~]{12}(?:[\x07\x08].|.[\x07\x08])", re.DOTALL)
_VOLUME = re.compile(rb"[0-9]{6}V")
_MAX_SALVAGE_READS = 400


def is_seed_volume(raw: bytes) -> bool:
    return bool(_VOLUME.match(raw))


def is_whole(raw: bytes) -> bool:
    starts = (at for at in range((len(raw) - 1) // SMALLEST * SMALLEST, -1, -SMALLEST))
    last = next(at for at in starts if RECORD.match(raw, at)) if RECORD.match(raw) else None
    if last is not None and Headers.of(raw[last:]).fill_the_file:
        return True
    # Old records do not state their length.
    with contextlib.suppress(Exception), warnings.catch_warnings(action="ignore"):
        return last is not None and get_record_information(io.BytesIO(raw[last:]))["record_length"] == len(raw) - last
    return False


def read(raw: bytes, records: Headers, headers: bool, channel: str | None, **window: Any) -> tuple[obspy.Stream, str]:
    """Each trace's `stats.stamps` are those of `science.traces.Trace`."""
    if records.in_leap_second.any():
        records = Headers.of(raw := _without_leap_seconds(raw, records))
    options = {"headonly": True} if headers else window
    if channel and re.fullmatch(r"[A-Za-z0-9]+\.[A-Za-z0-9]+\.[A-Za-z0-9]*\.[A-Za-z0-9]+", channel):
        # An empty location may be written "--".
        options = {**options, "sourcename": channel.replace("..", ".*.")}
    whole = None if headers else _read_ordinary(raw, records, **window)
    stream, problem = (whole, "") if whole else _read_any(raw, options)
    add_stamps(stream, raw, records)
    # libmseed drops a last record that is more than half there, and says nothing.
    return stream, problem or "is cut short" * bool((records.at + records.size > len(raw)).any())


def _without_leap_seconds(raw: bytes, records: Headers) -> bytes:
    """A second numbered 60 becomes the one before, or the one after if the channel's next record follows on that."""
    mended = bytearray(raw)
    for row in np.flatnonzero(records.in_leap_second).tolist():
        at, order = int(records.at[row]), "<" if records.is_little_endian[row] else ">"
        mended[at + 26] = 59
        following = row + 1 + np.flatnonzero(records.channel[row + 1 :] == records.channel[row])[:1]
        with contextlib.suppress(Exception):
            first = get_record_information(io.BytesIO(mended[at : at + int(records.size[row])]))
            end_s = first["endtime"].timestamp + 1 / first["samp_rate"]
            if records.start_us[following[0]] / 1e6 - end_s > 0.5:
                year, day, hour, minute = struct.unpack_from(f"{order}HHBB", raw, at + 20)
                later = datetime(year, 1, 1) + timedelta(day - 1, hours=hour, minutes=minute + 1)
                fields = later.year, later.timetuple().tm_yday, later.hour, later.minute, 0
                struct.pack_into(f"{order}HHBBB", mended, at + 20, *fields)
    return bytes(mended)


def add_stamps(stream: obspy.Stream, raw: bytes, records: Headers) -> None:
    """ObsPy joins a channel's records in the file's order, each within half a sample, and keeps only one time."""
    traces = defaultdict(list)
    for trace in stream:
        stats = trace.stats
        codes = stats.mseed.dataquality + stats.station + stats.location + stats.channel + stats.network
        traces[codes.replace(" ", "").encode()].append(stats)
    by_channel = np.argsort(records.channel, kind="stable")
    for rows in (
        np.split(by_channel, np.flatnonzero(np.diff(records.channel[by_channel])) + 1) if len(by_channel) else ()
    ):
        at, starts_us, counts = int(records.at[rows[0]]), records.start_us[rows], records.count[rows]
        by_time = np.argsort(starts_us, kind="stable")
        ordered_us = starts_us[by_time]
        for stats in traces[raw[at + 6 : at + 20].translate(None, b" \0")]:
            start_us = _start_us(stats)
            for first in by_time[slice(*np.searchsorted(ordered_us, [start_us, start_us + 1]))].tolist():
                some = slice(first, first + stats.mseed.number_of_records)
                if stats.sampling_rate > 0 and counts[some].all() and counts[some].sum() == stats.npts:
                    nominal_s = (np.cumsum(counts[some]) - counts[some]) / stats.sampling_rate
                    late_s = (starts_us[some] - start_us) / 1e6 - nominal_s
                    # It also joins across a leap second that a record's flags announce.
                    if np.abs(np.diff(late_s)).max(initial=0) <= 1.001 + 0.51 / stats.sampling_rate:
                        stats.stamps = np.stack([nominal_s, late_s])
                        break


def data_records(raw: bytes) -> bytes:
    """Without a full SEED volume's headers, over which ObsPy stumbles if its data records are shorter."""
    if not is_seed_volume(raw):
        return raw
    first = next((at for at in range(0, len(raw), 256) if RECORD.match(raw, at)), None)
    if first is None:
        raise Unusable("is dataless SEED, which belongs in source.stations")
    return raw[first:]


def _read_ordinary(raw: bytes, records: Headers, starttime: Any = None, endtime: Any = None) -> obspy.Stream | None:
    """One channel's Steim records, as most files hold. ObsPy reads their headers, and picks those of these times."""
    if not records.fill_the_file or np.ptp(records.channel) or np.ptp(records.size):
        return None
    try:
        with warnings.catch_warnings(action="error"):
            stream = plugin("MSEED")(np.frombuffer(raw, np.int8), starttime, endtime, headonly=True)
        encoding = ENCODINGS[stream[0].stats.mseed.encoding]
    except Exception:
        return None
    if (rows := _records_of(stream, records, starttime, endtime)) is None:
        return None
    size, ends = int(records.size[0]), np.cumsum([trace.stats.npts for trace in stream])
    picked = memoryview(raw)[size * rows.start : size * rows.stop]
    if (samples := steim_samples(picked, encoding, size, int(ends[-1]))) is None:
        return None
    for trace, part in zip(stream, np.split(samples, ends[:-1]), strict=True):
        trace.data = part
    return stream


def _records_of(stream: obspy.Stream, records: Headers, starttime: Any, endtime: Any) -> range | None:
    """If the traces are one run of the records in their order, cut at each gap, with none of other times among them."""
    rows, edges = (np.cumsum([0, *each]) for each in zip(*map(_sizes, stream), strict=True))
    starts_us = [_start_us(trace.stats) for trace in stream]
    first = int(np.argmax(records.start_us == starts_us[0]))
    counts, own_us = (column[first : first + rows[-1]] for column in (records.count, records.start_us))
    if len(counts) != rows[-1] or (np.append(0, np.cumsum(counts))[rows] != edges).any():
        return None
    is_outside = (starttime and (own_us[1:] < starttime.ns // 1000).any()) or (
        endtime and (own_us > endtime.ns // 1000).any()
    )
    if is_outside or starts_us != own_us[rows[:-1]].tolist():
        return None
    return range(first, first + len(counts))


def _start_us(stats: Any) -> int:
    return round(stats.starttime.ns, -3) // 1000


def _sizes(trace: obspy.Trace) -> tuple[int, int]:
    return max(1, trace.stats.mseed.number_of_records), trace.stats.npts


def _read_any(raw: bytes, options: dict[str, Any]) -> tuple[obspy.Stream, str]:
    try:
        # As an array, the bytes are not copied twice on the way.
        return plugin("MSEED")(np.frombuffer(raw, np.int8), **options), ""
    except Exception as error:
        stream = salvage(raw, options)
        if not stream:
            raise Unusable(f"holds no readable miniSEED record ({describe(error)})") from error
        return stream, f"is partly damaged ({describe(error)})"


def salvage(raw: bytes, options: dict[str, Any]) -> obspy.Stream:
    """Halve the file at record boundaries until the parts can be read, so a bad record costs only itself."""
    starts = [at for at in range(0, len(raw), SMALLEST) if RECORD.match(raw, at)]
    edges = [*starts, len(raw)]
    stream = obspy.Stream()
    pending = [(0, len(starts))] if starts else []
    for _ in range(_MAX_SALVAGE_READS):
        if not pending:
            break
        first, stop = pending.pop(0)
        try:
            stream += plugin("MSEED")(io.BytesIO(raw[edges[first] : edges[stop]]), **options)
        except Exception:
            if stop - first > 1:
                pending += [(first, (first + stop) // 2), ((first + stop) // 2, stop)]
    return stream
