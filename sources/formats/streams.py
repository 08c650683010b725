"""Waveform files as ObsPy's traces, using whatever in them is whole."""

import contextlib
import tempfile
import warnings
from collections.abc import Iterator
from functools import cache
from importlib.metadata import entry_points
from typing import Any

import obspy

from ...config.errors import describe
from ..places import Unusable
from . import miniseed, miniseed3, sac
from .geophones import label_nodes, label_seg2
from .miniseed import is_seed_volume
from .obspy_plugins import plugin
from .rates import unrounded
from .record_headers import Headers

# ObsPy's test for a pickle unpickles the file, which would run code from the user's archive. The others
# point to samples in a second file, but for SEG-Y, which has a reader of its own.
_NEVER = {"PICKLE", "Q", "CSS", "NNSA_KB_CORE", "SEGY"}
_FIRST = ("SAC", "GSE2", "SEISAN", "GCF", "SEG2", "RG16")
_SEARCHED = 1 << 28


def read(raw: bytes, headers: bool = False, channel: str | None = None, **window: Any) -> tuple[obspy.Stream, str]:
    """The traces in a file, and what was wrong with it, if anything. A trace's `stats.doubt` is a doubt of its times.

    `channel`, `starttime` and `endtime` spare the decoding of other miniSEED records.
    """
    if not raw:
        raise Unusable("is empty")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        if not is_miniseed(raw):
            stream, problem = _read_other(raw, headers)
        elif records := _version_2_alone(raw := miniseed.data_records(raw)):
            stream, problem = miniseed.read(raw, records, headers, channel, **window)
        else:
            stream, problem = miniseed3.read(raw, headers, channel, **window)
    complaints = (str(w.message) for w in caught if "MSEED" in w.category.__name__)
    return stream, problem or next((f"is partly damaged ({text[:200]})" for text in complaints), "")


def is_miniseed(raw: bytes) -> bool:
    return bool(miniseed.RECORD.match(raw) or miniseed3.RECORD.match(raw)) or is_seed_volume(raw)


def is_whole_miniseed(raw: bytes) -> bool:
    """Whether it starts with a record, and ends where its last one does."""
    return is_miniseed(raw) and (miniseed if _version_2_alone(raw) else miniseed3).is_whole(raw)


def _version_2_alone(raw: bytes) -> Headers | None:
    """The records' headers, unless any is of version 3."""
    if miniseed3.RECORD.match(raw):
        return None
    records = Headers.of(raw)
    return records if records.fill_the_file or not miniseed3.is_among(raw) else None


def _read_other(raw: bytes, headers: bool) -> tuple[obspy.Stream, str]:
    with _on_disk(raw) as path:
        for name in _formats():
            with contextlib.suppress(Exception):
                if plugin(name, "isFormat")(path):
                    break
        else:
            return _salvaged(raw, headers), "is partly damaged (it does not start with a miniSEED record)"
        try:
            stream, problem = sac.read(raw, headers) if name == "SAC" else (plugin(name)(path, headonly=headers), "")
            if name == "SACXY":
                sac.mend_rate(stream[0].stats)
            elif name == "SEG2":
                label_seg2(stream)
            elif name == "RG16":
                label_nodes(stream, raw)
        except Exception as error:
            raise Unusable(f"cannot be read as {name} ({describe(error)})") from error
    for stats in (trace.stats for trace in stream):
        if (step_us := round(stats.delta * 1e6, 6)).is_integer() and (found := unrounded(int(step_us), stats.npts)):
            stats.sampling_rate, stats.doubt = found
    return stream, problem


def _salvaged(raw: bytes, headers: bool) -> obspy.Stream:
    if miniseed3.is_among(raw):
        return miniseed3.read(raw, headers, None)[0]
    if raw[:4] != b"\0\0\0\0" and (stream := miniseed.salvage(raw[:_SEARCHED], {"headonly": headers})):
        miniseed.add_stamps(stream, raw, Headers.of(raw))
        return stream
    raise Unusable("is not a waveform file")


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
