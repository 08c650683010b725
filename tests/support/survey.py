"""Survey projects: shots written by segyio or by hand, and the recipe run in this process with no servers."""

import time
from collections import Counter
from functools import partial

import numpy as np
import obspy
import scipy.io
import segyio
from segyio import TraceField

from codawatch.config.surveys.settings import load_survey
from codawatch.flows.surveys import stages
from codawatch.flows.surveys.making import make
from codawatch.flows.surveys.opening import open_survey
from codawatch.plans.surveys.recipe import manifest_of, planned
from codawatch.runtime.batch import Batch
from codawatch.runtime.report import Reporter
from codawatch.science.reflection.conditioning import delayed
from codawatch.science.simulation.line import Layer, MarineLine
from codawatch.storage.surveys.datasets import SurveyResults

from . import DATA

FOOT = 0.3048
# Small, but with a strong multiple, an event that reverses its polarity, a dip and a diffractor.
SMALL = MarineLine(
    (
        Layer(1500, 0.5, 0.01, 0.45),
        Layer(1800, 0.76, 0.03, 0.15, far=-1),
        Layer(2200, 1.15, -0.02, 0.15),
        Layer(2600, 1.62, 0, 0.15),
    ),
    diffractor=(500, 1.38),
    shots=72,
    channels=48,
    length_s=1.9,
)
NAMES = {
    "shot": TraceField.FieldRecord,
    "channel": TraceField.TraceNumber,
    "cdp": TraceField.CDP,
    "kind": TraceField.TraceIdentificationCode,
    "offset": TraceField.offset,
    "receiver_elevation": TraceField.ReceiverGroupElevation,
    "source_elevation": TraceField.SourceSurfaceElevation,
    "source_depth": TraceField.SourceDepth,
    "depth_scalar": TraceField.ElevationScalar,
    "scalar": TraceField.SourceGroupScalar,
    "sx": TraceField.SourceX,
    "sy": TraceField.SourceY,
    "gx": TraceField.GroupX,
    "gy": TraceField.GroupY,
    "units": TraceField.CoordinateUnits,
    "delay": TraceField.DelayRecordingTime,
    "count": TraceField.TRACE_SAMPLE_COUNT,
    "interval": TraceField.TRACE_SAMPLE_INTERVAL,
    "cdp_x": TraceField.CDP_X,
    "cdp_y": TraceField.CDP_Y,
    "time_scalar": TraceField.ScalarTraceHeader,
}


def write_segy(path, samples, step_s=0.004, code=5, endian="big", feet=False, **headers):
    """Each header is one value, or one for each trace."""
    spec = segyio.spec()
    spec.format, spec.endian, spec.tracecount = code, endian, len(samples)
    spec.samples = 1000 * step_s * np.arange(samples.shape[1])
    headers = {"count": samples.shape[1], "interval": round(1e6 * step_s), "kind": 1} | headers
    columns = {
        NAMES[name]: np.broadcast_to(np.round(values).astype(int), len(samples)) for name, values in headers.items()
    }
    path.parent.mkdir(parents=True, exist_ok=True)
    with segyio.create(str(path), spec) as file:
        file.bin.update({segyio.BinField.MeasurementSystem: 2 * feet})
        for row, trace in enumerate(samples):
            file.trace[row] = np.ascontiguousarray(trace, file.dtype)
            file.header[row] = {field: column[row] for field, column in columns.items()}
    return path


def shots_of(line):
    """The samples, and the headers of a line along x."""
    shot, channel = np.divmod(np.arange(line.shots * line.channels), line.channels)
    source, offset = shot * line.spacing_m, line.offset_m[channel]
    samples = np.concatenate([line.shot(number) for number in range(line.shots)])
    return samples, {"shot": shot + 1, "channel": channel + 1, "offset": offset, "sx": source, "gx": source - offset}


def east_texas(path):
    """The MATLAB file as SEG-Y, with its headers as they are."""
    found = scipy.io.loadmat(DATA / "east-texas-line/Book_Seismic_Data.mat", squeeze_me=True)
    own = {"shot": "fldr", "channel": "tracf", "scalar": "scalco", "depth_scalar": "scalel", "source_depth": "sdepth"}
    own |= {"receiver_elevation": "gelev", "source_elevation": "selev"} | {n: n for n in ("cdp", "offset", "sx", "gx")}
    return write_segy(path, found["D"].T, 0.002, **{name: found["H"][key].astype(int) for name, key in own.items()})


class _Inline:
    def __init__(self, config):
        self.config, self.computed, self.seconds = config, Counter(), Counter()

    def complete(self, work, units):
        if units:
            started = time.process_time()
            work.task.fn(Batch(self.config, None, "", "", units))
            self.computed[work.stage] += len(units)
            self.seconds[work.stage] += time.process_time() - started


def process(path, store, **settings):
    """The flow's own stages and tasks, but for the page."""
    config = load_survey({"store": store, "survey": {"recipe": "streamer", "path": path} | settings})
    with open_survey(config, Reporter()) as run:
        making = partial(make, run.store, inline := _Inline(config))
        found = [(own, *stages.find_line.__wrapped__(run, own, inline)) for own in run.lines]
        done = stages.together([stages.read_traces.__wrapped__(run, *own, making) for own in found])
        for step in config.survey.recipe_steps:
            done = planned(step, done, making)
    results = SurveyResults(run.store, manifest_of(done))
    results.computed, results.seconds, results.said = (
        inline.computed,
        inline.seconds,
        " ".join([*run.report.warnings, *results.notes]),
    )
    return results


def peak(section, **near):
    """Where the largest absolute amplitude of some slices is, and its value."""
    part = section.sel(near).compute()
    at = np.unravel_index(np.abs(part.values).argmax(), part.shape)
    return part[at]


def sleipner(folder):
    """The two sections as SEG-Y. The files have no headers, so the traces are given CDPs from 0, 12.5 m apart."""
    for name, year in (("baseline", 94), ("monitor", "01")):
        samples = np.load(DATA / f"sleipner-1994-2001/Sleipner_{year}_il_120.npy").T
        cdp = np.arange(len(samples))
        write_segy(
            folder / f"{name}.sgy", samples, 0.002, cdp=cdp, scalar=-10, cdp_x=4_380_000, cdp_y=64_700_000 + 125 * cdp
        )
    return folder / "baseline.sgy", folder / "monitor.sgy"


def write_tow(path, tow, **headers):
    shot, channel = np.divmod(np.arange(tow.shots * tow.channels), tow.channels)
    source = 100 * tow.source_m[shot]
    own = {"shot": shot + 1, "channel": channel + 1, "offset": tow.offset_m[channel], "delay": 1000 * tow.start_s}
    own |= {"scalar": -100, "sx": source, "gx": source - 100 * tow.offset_m[channel], "sy": 100, "gy": 100}
    own |= {"depth_scalar": -100, "source_depth": 100 * tow.depth_m[shot]}
    return write_segy(path, np.concatenate([tow.shot(n) for n in range(tow.shots)]), tow.step_s, **own | headers)


def write_vintage(path, vintage, east_m=0.0, north_m=0.0, change=lambda samples, channel: samples):
    """Its navigation may be out."""
    shot, channel = np.divmod(np.arange(vintage.shots * vintage.channels), vintage.channels)
    sources, receivers = zip(*map(vintage.places, range(vintage.shots)), strict=True)
    source, receiver = (
        100 * (end + np.array([east_m, north_m])) for end in (np.array(sources)[shot], np.concatenate(receivers))
    )
    samples = change(np.concatenate([vintage.shot(number) for number in range(vintage.shots)]), channel)
    own = {"shot": shot + 1, "channel": channel + 1, "offset": np.hypot(*(source - receiver).T) / 100, "scalar": -100}
    own |= dict(zip(("sx", "sy", "gx", "gy"), np.hstack([source, receiver]).T, strict=True))
    return write_segy(path, samples, vintage.step_s, **own, source_depth=10, receiver_elevation=-vintage.cable_m)


def write_gathers(folder, bed, gathers, reduction_m_s=np.inf, **headers):
    for number, (at_m, samples) in enumerate(zip(bed.instrument_m, gathers, strict=True)):
        early_s = np.abs(bed.shot_m - at_m) / reduction_m_s
        own = {
            "shot": np.arange(len(samples)) + 1,
            "channel": number + 1,
            "sx": bed.shot_m,
            "gx": at_m,
            "sy": 1,
            "gy": 1,
        }
        own |= {"offset": bed.shot_m - at_m, "receiver_elevation": -bed.floor_m, "source_depth": 10}
        moved = np.nan_to_num(delayed(samples, -early_s / bed.step_s))
        write_segy(folder / f"obs{number + 1}.sgy", moved, bed.step_s, **own | headers)
    return folder


def write_continuous(folder, bed, gathers, skews_s, start="2021-03-04T23:40:00"):
    """miniSEED in two files an instrument, with its shot table and its list.

    Each clock has gained its skew over two days.
    """
    first, rate = obspy.UTCDateTime(start), 1 / bed.step_s
    shots_s = 30 + (bed.record_s + 0.2371) * np.arange(len(bed.shot_m))
    set_at, rows = first - 86_400, ["station;easting;northing;depth (m);sync time;skew time;skew (ms)"]
    (folder / "mseed").mkdir(parents=True)
    for number, (samples, skew_s) in enumerate(zip(gathers, skews_s, strict=True)):
        at = (shots_s + skew_s * (86_400 + shots_s) / 172_800) * rate
        counts = np.zeros(int(at[-1]) + 2 * samples.shape[1])
        for begin, trace in zip(at.astype(int), np.nan_to_num(delayed(samples, at % 1)), strict=True):
            counts[begin : begin + len(trace)] += trace
        counts, cut = (1e6 * counts / np.abs(counts).max() + 5000).astype(np.int32), len(counts) // 2
        for name, part, late in (("a", counts[:cut], 0), ("b", counts[cut:], cut / rate)):
            header = {"network": "XO", "station": f"S{number}", "sampling_rate": rate, "starttime": first + late}
            traces = [
                obspy.Trace(data, header | {"channel": code}) for code, data in (("BHZ", part // 9), ("BDH", part))
            ]
            obspy.Stream(traces).write(str(folder / f"mseed/S{number}{name}.ms"), "MSEED")
        rows += [f"S{number};{bed.instrument_m[number]};1;{bed.floor_m};{set_at};{set_at + 172_800};{1000 * skew_s}"]
    (folder / "obs.csv").write_text("\n".join(rows))
    shots = (f"{first + late},{at_m},1" for late, at_m in zip(shots_s, bed.shot_m, strict=True))
    (folder / "shots.csv").write_text("\n".join(["time,x_m,y_m", *shots]))
    return {"shots": folder / "shots.csv", "instruments": folder / "obs.csv"}


def write_basin(path, basin, cables_m=(0,), north_m=0, is_reversed=False):
    """Each cable lies so far to the side, and is shortened so that its offsets stay."""
    shot, cable, channel = np.unravel_index(
        np.arange(basin.shots * len(cables_m) * basin.channels), (basin.shots, len(cables_m), basin.channels)
    )
    aside, offset, source = np.array(cables_m)[cable], basin.offset_m[channel], shot * basin.shot_spacing_m
    ends = np.array([source, source - np.sqrt(offset**2 - aside**2)])
    sx, gx = 100 * (source.max() - 2250 - ends if is_reversed else ends)
    samples = np.concatenate(
        [basin.shot(number, seed) for number in range(basin.shots) for seed in range(len(cables_m))]
    )
    own = {
        "shot": shot + 1,
        "channel": cable * basin.channels + channel + 1,
        "offset": offset,
        "delay": 1000 * basin.time_s[0],
    }
    return write_segy(path, samples, scalar=-100, sx=sx, gx=gx, sy=100 * north_m, gy=100 * (north_m + aside), **own)


def write_sea(path, sea):
    shot, channel = np.divmod(np.arange(sea.shots * len(sea.offset_m)), len(sea.offset_m))
    own = {"shot": shot + 1, "channel": channel + 1, "offset": sea.offset_m[channel], "sx": 50 * shot}
    return write_segy(
        path, np.concatenate([sea.shot(n) for n in range(sea.shots)]), gx=50 * shot - sea.offset_m[channel], **own
    )
