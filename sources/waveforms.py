"""Scanning and reading one file of an archive, whatever its format and packing."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import Any

import obspy

from ..config.days import ALL_DAYS, DAY_S
from ..science.traces import Trace
from . import formats
from .archive import Contents, Recorded
from .channels import is_vertical
from .inventory import read_seed
from .metadata import seed_id
from .places import Place, Unusable
from .unpack import unpack

MAX_BYTES = 2047 << 20
_DAY_NS = DAY_S * 10**9


class Reader:
    def __init__(self, place: Place) -> None:
        self._place = place
        self._last: tuple[str, list[bytes]] = ("", [])

    def _members(self, name: str) -> list[bytes]:
        """Kept for the next call, which often wants another day or channel of the same file."""
        if self._last[0] != name:
            self._last = ("", [])
            self._last = (name, [raw for _, raw in unpack(self._place.read(name, MAX_BYTES), MAX_BYTES)])
        return self._last[1]

    def scan(self, name: str) -> Contents:
        contents = Contents()
        refusal = Unusable("holds no waveforms")
        for raw in self._members(name):
            try:
                stream, problem = formats.read(raw, headers=True)
            except Unusable as error:
                refusal = error
                continue
            contents.problem = contents.problem or problem
            for channel, trace in _waveforms(stream):
                _note(contents, channel, trace.stats)
            if formats.is_seed_volume(raw):
                _add_volume_headers(contents, raw)
        if not contents.channels:
            raise Unusable(contents.problem) if contents.problem else refusal
        return contents

    def read(self, name: str, channels: Collection[str], day: int) -> tuple[dict[str, list[Trace]], str]:
        found: dict[str, list[Trace]] = defaultdict(list)
        problem = ""
        members = self._members(name)
        midnight = obspy.UTCDateTime(ns=day * _DAY_NS)
        for raw in members:
            # ObsPy can pick out one channel's records, but not several channels'.
            for only in channels if formats.is_miniseed(raw) and len(raw) > 1 << 22 else [None]:
                try:
                    stream, wrong = formats.read(raw, channel=only, starttime=midnight - 1, endtime=midnight + DAY_S)
                except Unusable:
                    if len(members) == 1:
                        raise
                    continue
                problem = problem or wrong
                for channel, trace in _waveforms(stream):
                    if channel in channels and only in (None, channel) and trace.data.dtype.kind in "iuf":
                        start_s = (trace.stats.starttime.ns - midnight.ns) / 1e9
                        found[channel].append(Trace(start_s, float(trace.stats.sampling_rate), trace.data))
        return found, problem


def _waveforms(stream: obspy.Stream) -> Iterator[tuple[str, obspy.Trace]]:
    """Not log messages, which have no sampling rate."""
    for trace in stream:
        stats = trace.stats
        if stats.npts and 0 < stats.sampling_rate < math.inf:
            yield seed_id(stats.network, stats.station, stats.location, stats.channel), trace


def _note(contents: Contents, channel: str, stats: Any) -> None:
    first, last = stats.starttime.ns // _DAY_NS, stats.endtime.ns // _DAY_NS
    if first not in ALL_DAYS or last not in ALL_DAYS:
        contents.problem = f"has a trace of {channel} with an impossible date"
        return
    recorded = contents.channels.setdefault(channel, Recorded())
    recorded.rate_hz = max(recorded.rate_hz, float(stats.sampling_rate))
    recorded.days.update(range(first, last + 1))
    sac = stats.get("sac", {})
    if abs(sac.get("stla", math.inf)) <= 90 and abs(sac.get("stlo", math.inf)) <= 360:
        # The shortest decimal that gives the header's float32 is what was typed in.
        recorded.position = (float(str(sac["stla"])), float(str(sac["stlo"])))


def _add_volume_headers(contents: Contents, raw: bytes) -> None:
    try:
        epochs = read_seed(raw, lambda channel: channel in contents.channels and is_vertical(channel)).epochs
    except Unusable as error:
        contents.problem = contents.problem or f"has station headers that {error}"
        return
    for epoch in sorted(epochs, key=lambda epoch: epoch.start_s):
        channel = seed_id(epoch.network, epoch.station, epoch.location or "", epoch.channel or "")
        if recorded := contents.channels.get(channel):
            recorded.epochs.append(epoch)
            recorded.position = (epoch.latitude, epoch.longitude)
