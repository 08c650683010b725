"""Continuous miniSEED: which stretch of which file holds which times, and cutting a shot's record out of it."""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from ...config.errors import CodawatchError
from ..places import File, Unusable
from .shots import Shots

# Records have lengths that are powers of two, so none lies across two such pieces.
PIECE_BYTES = 1 << 20
_MARGIN_SAMPLES = 32
SPANS = ("span_file", "span_piece", "span_instrument", "span_start_s", "span_end_s")


class Spans(NamedTuple):
    """`table[span]` has the piece, the channel's index, the first and last sample's time, and the sampling interval."""

    file: File
    channels: list[str]
    table: np.ndarray
    problem: str = ""


def index_spans(shots: Shots, file: File, part: int, parts: int) -> Spans:
    from ..formats import miniseed  # ObsPy is slow to import

    pieces, rows, channels = -(-file.size // PIECE_BYTES), [], dict[str, int]()
    try:
        for piece in range(pieces * part // parts, pieces * (part + 1) // parts):
            raw = _piece(shots, file, piece)
            if not len((records := miniseed.Headers.of(raw)).at):
                continue
            for trace in miniseed.read(raw, records, True, None)[0]:
                if (stats := trace.stats).npts and stats.sampling_rate:
                    channel = channels.setdefault(trace.id, len(channels))
                    rows.append((piece, channel, stats.starttime.timestamp, stats.endtime.timestamp, stats.delta))
    except Unusable as error:
        return Spans(file, [], np.zeros((0, 5)), str(error))
    return Spans(file, list(channels), np.array(rows, float).reshape(-1, 5), "is no miniSEED 2" * (not rows))


def _piece(shots: Shots, file: File, piece: int) -> bytes:
    return shots.read(file, piece * PIECE_BYTES, (piece + 1) * PIECE_BYTES).tobytes()


class Cutter:
    """`spans` has the columns of SPANS, sorted by instrument. `channels` are by instrument."""

    def __init__(
        self, shots: Shots, files: Sequence[File], channels: Sequence[str], spans: Mapping[str, np.ndarray]
    ) -> None:
        self._files, self._channels, self._spans = files, channels, spans
        # Shots that follow each other share their pieces.
        self._piece = lru_cache(maxsize=4)(partial(_piece, shots))

    def records(self, instruments: np.ndarray, starts_s: np.ndarray, time_s: np.ndarray) -> np.ndarray:
        """`[trace, time]`, NaN where nothing was recorded. `starts_s` are by each instrument's clock."""
        from ...science.reflection.conditioning import resample

        samples = np.full((len(instruments), len(time_s)), np.nan, np.float32)
        for own, instrument, start_s in zip(samples, instruments.tolist(), starts_s.tolist(), strict=True):
            if found := self._cut(instrument, start_s, float(time_s[-1])):
                own[:] = resample(found[0][None], found[1], time_s)[0]
        return samples

    def _pieces(self, instrument: int, start_s: float, end_s: float) -> Iterator[bytes]:
        own = slice(*np.searchsorted(self._spans["span_instrument"], [instrument, instrument + 1]))
        files, pieces, _, starts, ends = (self._spans[name][own] for name in SPANS)
        holds = (starts < end_s) & (ends > start_s)
        for file, piece in sorted({*zip(files[holds].tolist(), pieces[holds].tolist(), strict=True)}):
            try:
                yield self._piece(self._files[file], piece)
            except Unusable as error:
                raise CodawatchError(f"{self._files[file].name} {error}.") from None

    def _cut(self, instrument: int, start_s: float, length_s: float) -> tuple[np.ndarray, np.ndarray] | None:
        """The samples about a record, less their mean and with NaN in gaps; and their times from its start."""
        from obspy import UTCDateTime

        from ..formats import miniseed

        channel, ends_s = self._channels[instrument], (start_s - 1, start_s + length_s + 1)
        window = {"starttime": UTCDateTime(ends_s[0]), "endtime": UTCDateTime(ends_s[1])}
        traces = [
            trace
            for raw in self._pieces(instrument, *ends_s)
            for trace in miniseed.read(raw, miniseed.Headers.of(raw), False, channel, **window)[0]
            if trace.id == channel and trace.stats.npts > 1 and trace.data.dtype.kind in "if"
        ]
        if not traces:
            return None
        longest = max(traces, key=len).stats
        step, origin_s = longest.delta, longest.starttime.timestamp - start_s
        first = int(np.floor(-origin_s / step)) - _MARGIN_SAMPLES
        samples = np.full(round(length_s / step) + 2 * _MARGIN_SAMPLES + 2, np.nan)
        for trace in (trace for trace in traces if abs(trace.stats.delta / step - 1) < 1e-4):
            at = round((trace.stats.starttime - longest.starttime) / step) - first
            part = trace.data[max(0, -at) : max(0, len(samples) - at)]
            samples[max(0, at) :][: len(part)] = part
        if not (live := np.isfinite(samples)).any():
            return None
        return (samples - samples[live].mean()).astype(np.float32), origin_s + step * (first + np.arange(len(samples)))
