"""miniSEED, SAC, SEG-2 and all else that is read as an ObsPy stream."""

import math
from collections.abc import Iterator

import obspy

from ...config.days import DAY_S
from ...science.traces import Trace
from ..archive import Contents
from ..places import Unusable
from ..stations.inventory import read_seed
from ..stations.metadata import seed_id
from . import sac, streams
from .contract import DAY_NS, Day, Format, Member, note_trace, on_earth
from .geophones import Geophone

_DECODED_WHOLE = 1 << 25


class ObspyFormat(Format):
    def recognises(self, head: bytes) -> bool:
        """It is tried last, on anything: records may lie behind a damaged start."""
        return True

    def scan(self, member: Member, contents: Contents) -> None:
        stream, problem = streams.read(member.raw, headers=True)
        contents.problem = contents.problem or problem
        for channel, trace in _waveforms(stream):
            stats = trace.stats
            geophone = stats.get("geophone") or Geophone(position=on_earth(sac.position(stats.get("sac", {}))))
            late_s = float(stats.stamps[1, -1]) if "stamps" in stats else 0.0
            note_trace(contents, channel, stats.starttime.ns, float(stats.sampling_rate), stats.npts, geophone, late_s)
            contents.problem = contents.problem or stats.get("doubt", "")
            if "sac" in stats and channel in contents.channels:
                contents.channels[channel].epochs += filter(None, [sac.orientation(channel, stats, geophone.position)])
        if streams.is_seed_volume(member.raw):
            _add_volume_headers(contents, member.raw)

    def read(self, member: Member, day: Day) -> str:
        raw, midnight, problem = member.raw, obspy.UTCDateTime(ns=day.number * DAY_NS), ""
        # ObsPy can pick out one channel's records, but not several channels'.
        for only in day.channels if streams.is_miniseed(raw) and len(raw) > _DECODED_WHOLE else [None]:
            try:
                stream, wrong = streams.read(raw, channel=only, starttime=midnight - 1, endtime=midnight + DAY_S)
            except Unusable:
                if len(member.packed) == 1:
                    raise
                return ""
            problem = problem or wrong
            for channel, trace in _waveforms(stream):
                stats = trace.stats
                samples = day.samples(channel, stats.get("geophone", Geophone()).really)
                if samples and only in (None, channel) and trace.data.dtype.kind in "iuf":
                    start_s = (stats.starttime.ns - midnight.ns) / 1e9
                    samples.traces.append(Trace(start_s, float(stats.sampling_rate), trace.data, stats.get("stamps")))
                    samples.files.add(member.name)
        return problem


def _waveforms(stream: obspy.Stream) -> Iterator[tuple[str, obspy.Trace]]:
    """Not log messages, which have no sampling rate."""
    for trace in stream:
        stats = trace.stats
        if stats.npts and 0 < stats.sampling_rate < math.inf:
            yield seed_id(stats.network, stats.station, stats.location, stats.channel), trace


def _add_volume_headers(contents: Contents, raw: bytes) -> None:
    try:
        epochs = read_seed(raw, contents.channels.__contains__).epochs
    except Unusable as error:
        contents.problem = contents.problem or f"has station headers that {error}"
        return
    for epoch in sorted(epochs, key=lambda epoch: epoch.start_s):
        channel = seed_id(epoch.network, epoch.station, epoch.location or "", epoch.channel or "")
        if recorded := contents.channels.get(channel):
            recorded.epochs.append(epoch)
            recorded.position = (epoch.latitude, epoch.longitude)
