"""Seeded damage to the files that we decode ourselves. Run it where Numba checks indices: see test_fuzzing.py."""

import contextlib
import faulthandler
import io
import json
import sys
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import obspy
from segyio import TraceField

from codawatch.config.days import to_day
from codawatch.sources.formats import miniseed, win32
from codawatch.sources.formats.reader import Reader
from codawatch.sources.formats.record_headers import Headers
from codawatch.sources.formats.steim import ENCODINGS, steim_samples
from codawatch.sources.places import Disk, Unusable
from support.array import RATE_HZ, at, write_segy
from support.records import made
from support.services import as_bytes
from support.win32 import table_row
from support.win32 import win32 as as_win32

START, PART = obspy.UTCDateTime("2021-03-04T05:06:07"), round(RATE_HZ)
_HANG_S = 120


def counts(rng, seconds=12):
    """Runs of differences of every size, so that each packing is used."""
    bits = np.repeat(rng.integers(1, 27, 2 * seconds), PART // 2 + 1)[: seconds * PART]
    return rng.integers(-(1 << bits), 1 << bits).astype(np.int32)


def damaged(rng, raw, heads):
    """Cut, overwritten, with a piece dropped or doubled, or several of these. Most damage falls on the `heads`."""
    raw = bytearray(raw)
    for kind in rng.integers(0, 7, rng.integers(1, 4)).tolist():
        near = int(rng.choice(heads) + rng.integers(0, 32)) if rng.random() < 0.7 else int(rng.integers(0, 1 << 30))
        where, size = near % max(1, len(raw)), int(rng.choice([1, 2, 4, 64, 512]))
        if kind == 0:
            del raw[where:]
        elif kind == 1:
            del raw[where : where + size]
        elif kind == 2:
            raw[where:where] = raw[where : where + size]
        elif kind == 3:
            raw[where : where + size] = bytes([int(rng.choice([0, 0x7F, 0x80, 0xFF]))]) * size
        elif kind == 4:
            raw[where : where + size] = rng.bytes(size)
        elif raw:
            raw[where] ^= 1 << int(rng.integers(0, 8))
    return bytes(raw)


def steim(rng, folder, encoding):
    raw = as_bytes(made(counts(rng), START, RATE_HZ, "XX.A..HHZ"), "MSEED", encoding=encoding, reclen=512)
    return raw, [start + inner for start in range(0, len(raw), 512) for inner in (16, 40, 64)]


def hinet(rng, folder):
    (folder / "table.ch").write_text(table_row(0x100, "N.A", 35, 139))
    raw = as_win32(int(START.timestamp), RATE_HZ, {0x100: counts(rng), 0x101: counts(rng) >> 24})
    return raw, (win32._blocks(np.frombuffer(raw, np.uint8))[0][:, 0] - 16).tolist()


def segy(rng, folder, code, first=0):
    fields = at(5, 5, 1) | {TraceField.TRACE_SAMPLE_INTERVAL: round(1e6 / RATE_HZ)}
    parts = [(part, START + number, fields) for number, part in enumerate(counts(rng).reshape(-1, PART))]
    raw = bytearray(write_segy(folder / "written", parts).read_bytes())
    raw[3224:3226] = code.to_bytes(2)
    traces = (start + inner - first for start in range(3600, len(raw), 240 + 4 * PART) for inner in (0, 100, 156))
    return bytes(raw[first:]), [*[3200, 3216, 3260, 3496] * 8 * (not first), *traces]


FILES = {
    "Steim-1": lambda *given: steim(*given, "STEIM1"),
    "Steim-2": lambda *given: steim(*given, "STEIM2"),
    "WIN32": hinet,
    "SEG-Y, IBM": lambda *given: segy(*given, 1),
    "SEG-Y, IEEE": lambda *given: segy(*given, 5),
    "SU": lambda *given: segy(*given, 5, 3600),
}


def check_steim(raw, total):
    """Whatever it is told, our decoder stays in bounds; and what it accepts as ordinary is what ObsPy reads."""
    for encoding in ENCODINGS.values():
        steim_samples(raw[: len(raw) // 512 * 512], encoding, 512, total)
    if not (raw and (ours := miniseed._read_ordinary(raw, Headers.of(raw)))):
        return False
    for own, other in zip(ours, obspy.read(io.BytesIO(raw), format="MSEED"), strict=True):
        np.testing.assert_array_equal(own.data, other.data)
    return True


def read(folder, raw, channel):
    (folder / "file").write_bytes(raw)
    reader, found = Reader(Disk(str(folder)), list), []
    with contextlib.suppress(Unusable):
        found = list(reader.scan("file").channels)
    ((_, samples),) = reader.read(["file"], {channel or found[0]: RATE_HZ}, to_day(START.date))
    assert all(trace.rate_hz > 0 and trace.samples.ndim == 1 for trace in samples.traces)
    return channel or found[0], samples


def fuzz(folder, trials):
    """By format, how many damaged files gave samples, were said to have a problem, and were decoded by `steim.py`."""
    outcomes = {name: Counter() for name in FILES}
    for number, (name, make) in enumerate(FILES.items()):
        raw, heads = make(np.random.default_rng(number), folder)
        channel, whole = read(folder, raw, None)
        assert (sum(len(trace.samples) for trace in whole.traces), whole.problems) == (12 * PART, [])
        for seed in range(trials):
            faulthandler.dump_traceback_later(_HANG_S, exit=True)
            print(name, seed, file=sys.stderr)
            spoilt = damaged(np.random.default_rng([number, seed]), raw, heads)
            samples = read(folder, spoilt, channel)[1]
            is_ours = name.startswith("Steim") and check_steim(spoilt, 12 * PART)
            outcomes[name].update(samples=bool(samples.traces), problem=bool(samples.problems), ours=is_ours)
    return outcomes


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(json.dumps(fuzz(Path(sys.argv[1]), int(sys.argv[2]))))
