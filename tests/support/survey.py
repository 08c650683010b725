"""Survey projects: shots written by segyio or by hand, and the recipe run in this process with no servers."""

import time
from collections import Counter
from functools import partial

import numpy as np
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
