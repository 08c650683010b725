"""miniSEED records with any stamps, and what the readers make of a file."""

import struct

import numpy as np
import obspy
from pymseed import DataEncoding, MS3Record, nslc2sourceid

from codawatch.config.days import to_day
from codawatch.sources.formats.reader import Reader
from codawatch.sources.places import Disk

MIDNIGHT = obspy.UTCDateTime(2019, 3, 5)
DAY = to_day(MIDNIGHT.date)
CHANNEL = "XX.A..BHZ"


def record(samples, start, rate=20, order=">", correction=0, applied=False, exact_rate=None, second=None, code="BHZ"):
    """One record of version 2, of up to 992 integers. `correction` is in tenths of a millisecond."""
    ticks, microseconds = divmod(round(start.ns, -3) // 1000 - 100 * correction * (not applied) + 50, 100)
    t = obspy.UTCDateTime(ns=ticks * 100_000)
    time = t.year, t.julday, t.hour, t.minute, t.second if second is None else second, t.microsecond // 100
    head = b"000001D A      " + code.encode() + b"XX" + struct.pack(f"{order}HHBBBxH", *time)
    head += struct.pack(
        f"{order}HhhBxxBiHH", len(samples), rate, 1, 2 * applied, 2 + bool(exact_rate), correction, 128, 48
    )
    head += struct.pack(f"{order}HHBBBx", 1000, 56, 3, order == ">", 12)
    head += struct.pack(f"{order}HHBbxx", 1001, 64 * bool(exact_rate), 100, microseconds - 50)
    head += struct.pack(f"{order}HHf4x", 100, 0, exact_rate) if exact_rate else b""
    return (head.ljust(128, b"\0") + np.asarray(samples, f"{order}i4").tobytes()).ljust(4096, b"\0")


def version_3(trace, length=512, encoding=DataEncoding.STEIM2, source_id=None):
    made = MS3Record()
    made.formatversion, made.reclen, made.encoding = 3, length, encoding
    made.sourceid = source_id or nslc2sourceid(*trace.id.split("."))
    made.starttime, made.samprate = trace.stats.starttime.ns, trace.stats.sampling_rate
    return b"".join(made.generate(trace.data, {"int32": "i", "float32": "f", "float64": "d"}[trace.data.dtype.name]))


def made(samples, start=MIDNIGHT, rate=20.0, channel=CHANNEL, **header):
    trace = obspy.Trace(samples, {"starttime": start, "sampling_rate": rate, **header})
    trace.id = channel
    return trace


def saved(folder, *contents):
    """A reader of these files, and their names."""
    for number, raw in enumerate(contents):
        (folder / str(number)).write_bytes(raw)
    return Reader(Disk(str(folder)), list), [str(number) for number in range(len(contents))]


def scanned(folder, raw):
    reader, (name,) = saved(folder, raw)
    return reader.scan(name)


def samples_of(folder, *contents, channel=CHANNEL, day=DAY):
    reader, names = saved(folder, *contents)
    ((_, found),) = reader.read(names, {channel: 20}, day)
    return found
