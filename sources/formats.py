"""Waveform files through ObsPy, using whatever in them is whole."""

import contextlib
import io
import re
import tempfile
import warnings
from collections.abc import Iterator
from functools import cache
from importlib.metadata import entry_points
from typing import Any

import numpy as np
import obspy
from obspy.io.mseed.util import get_record_information

from ..config.errors import describe
from .geophones import label_nodes, label_seg2
from .places import Unusable

# ObsPy's test for a pickle unpickles the file, which would run code from the user's archive. The others
# point to samples in a second file, but for SEG-Y, which has a reader of its own.
_NEVER = {"PICKLE", "Q", "CSS", "NNSA_KB_CORE", "SEGY"}
_FIRST = ("SAC", "GSE2", "SEISAN", "GCF", "SEG2", "RG16")
# Sequence number, quality, codes, and a year of either byte order.
_RECORD = re.compile(rb"[0-9 \x00]{6}[DRQM][ \x00][\x00 -~]{12}(?:[\x07\x08].|.[\x07\x08])", re.DOTALL)
_VOLUME = re.compile(rb"[0-9]{6}V")
_SMALLEST_RECORD = 64
_MAX_SALVAGE_READS = 400


def is_seed_volume(raw: bytes) -> bool:
    return bool(_VOLUME.match(raw))


def read(raw: bytes, headers: bool = False, channel: str | None = None, **window: Any) -> tuple[obspy.Stream, str]:
    """The traces in a file, and what was wrong with it, if anything.

    `channel`, `starttime` and `endtime` spare the decoding of other miniSEED records.
    """
    if not raw:
        raise Unusable("is empty")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        if is_miniseed(raw):
            options = {"headonly": True} if headers else window
            if channel and re.fullmatch(r"[A-Za-z0-9]+\.[A-Za-z0-9]+\.[A-Za-z0-9]*\.[A-Za-z0-9]+", channel):
                # An empty location may be written "--".
                options = {**options, "sourcename": channel.replace("..", ".*.")}
            whole = None if headers or channel else _read_ordinary(raw, **window)
            stream, problem = (whole, "") if whole else _read_miniseed(_data_records(raw), options)
        else:
            stream, problem = _read_other(raw, headers)
    complaints = (str(w.message) for w in caught if "MSEED" in w.category.__name__)
    return stream, problem or next((f"is partly damaged ({text[:200]})" for text in complaints), "")


def is_miniseed(raw: bytes) -> bool:
    return bool(_RECORD.match(raw)) or is_seed_volume(raw)


def is_whole_miniseed(raw: bytes) -> bool:
    """Whether it starts with a record, and ends where its last one does."""
    starts = (at for at in range((len(raw) - 1) // _SMALLEST_RECORD * _SMALLEST_RECORD, -1, -_SMALLEST_RECORD))
    last = next(at for at in starts if _RECORD.match(raw, at)) if _RECORD.match(raw) else None
    with contextlib.suppress(Exception), warnings.catch_warnings(action="ignore"):
        return last is not None and get_record_information(io.BytesIO(raw[last:]))["record_length"] == len(raw) - last
    return False


def _data_records(raw: bytes) -> bytes:
    """Without a full SEED volume's headers, over which ObsPy stumbles if its data records are shorter."""
    if not is_seed_volume(raw):
        return raw
    first = next((at for at in range(0, len(raw), 256) if _RECORD.match(raw, at)), None)
    if first is None:
        raise Unusable("is dataless SEED, which belongs in source.stations")
    return raw[first:]


def _read_ordinary(raw: bytes, starttime: Any = None, endtime: Any = None) -> obspy.Stream | None:
    """One unbroken Steim trace within these times, which is what most files hold. Only its headers go through ObsPy."""
    from .steim import ENCODINGS, steim_samples  # Numba is slow to import

    try:
        with warnings.catch_warnings(action="error"):
            (trace,) = stream = _plugin("MSEED", "readFormat")(np.frombuffer(raw, np.int8), headonly=True)
    except Exception:
        return None
    stats, encoding = trace.stats, ENCODINGS.get(trace.stats.mseed.encoding)
    if not encoding or (starttime and stats.starttime < starttime) or (endtime and stats.endtime > endtime):
        return None
    if (samples := steim_samples(raw, encoding, stats.mseed.record_length, stats.npts)) is None:
        return None
    trace.data = samples
    return stream


def _read_miniseed(raw: bytes, options: dict[str, Any]) -> tuple[obspy.Stream, str]:
    try:
        # As an array, the bytes are not copied twice on the way.
        return _plugin("MSEED", "readFormat")(np.frombuffer(raw, np.int8), **options), ""
    except Exception as error:
        stream = _salvage(raw, options)
        if not stream:
            raise Unusable(f"holds no readable miniSEED record ({describe(error)})") from error
        return stream, f"is partly damaged ({describe(error)})"


def _salvage(raw: bytes, options: dict[str, Any]) -> obspy.Stream:
    """Halve the file at record boundaries until the parts can be read, so a bad record costs only itself."""
    starts = [at for at in range(0, len(raw), _SMALLEST_RECORD) if _RECORD.match(raw, at)]
    edges = [*starts, len(raw)]
    stream = obspy.Stream()
    pending = [(0, len(starts))] if starts else []
    for _ in range(_MAX_SALVAGE_READS):
        if not pending:
            break
        first, stop = pending.pop(0)
        try:
            stream += _plugin("MSEED", "readFormat")(io.BytesIO(raw[edges[first] : edges[stop]]), **options)
        except Exception:
            if stop - first > 1:
                pending += [(first, (first + stop) // 2), ((first + stop) // 2, stop)]
    return stream


def _read_other(raw: bytes, headers: bool) -> tuple[obspy.Stream, str]:
    with _on_disk(raw) as path:
        for name in _formats():
            with contextlib.suppress(Exception):
                if _plugin(name, "isFormat")(path):
                    break
        else:
            if raw[:4] != b"\0\0\0\0" and (salvaged := _salvage(raw[: 1 << 28], {"headonly": headers})):
                return salvaged, "is partly damaged (it does not start with a miniSEED record)"
            raise Unusable("is not a waveform file")
        try:
            stream = _plugin(name, "readFormat")(path, headonly=headers)
            if name == "SEG2":
                label_seg2(stream)
            elif name == "RG16":
                label_nodes(stream, raw)
            return stream, ""
        except Exception as error:
            if name == "SAC" and (shortened := _shortened_sac(raw)):
                return shortened, "is cut short"
            raise Unusable(f"cannot be read as {name} ({describe(error)})") from error


def _shortened_sac(raw: bytes) -> obspy.Stream | None:
    """A SAC file that holds fewer samples than its header promises."""
    count = (len(raw) - 632) // 4
    for order in ("little", "big"):
        if count > 0 and int.from_bytes(raw[304:308], order) in (6, 7):
            mended = raw[:316] + count.to_bytes(4, order) + raw[320 : 632 + 4 * count]
            with contextlib.suppress(Exception):
                if count < int.from_bytes(raw[316:320], order):
                    return _plugin("SAC", "readFormat")(io.BytesIO(mended))
    return None


@contextlib.contextmanager
def _on_disk(raw: bytes) -> Iterator[str]:
    """Several of ObsPy's readers take nothing but a path."""
    with tempfile.NamedTemporaryFile(prefix="codawatch-") as file:
        file.write(raw)
        file.flush()
        yield file.name


@cache
def _formats() -> list[str]:
    names = {entry.name for entry in entry_points(group="obspy.plugin.waveform")} - _NEVER - {"MSEED"}
    return [name for name in _FIRST if name in names] + sorted(names - set(_FIRST))


@cache
def _plugin(name: str, role: str) -> Any:
    return entry_points(group=f"obspy.plugin.waveform.{name}")[role].load()
