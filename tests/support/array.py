"""A small dense array, and its recordings as exploration instruments write them."""

import struct
from functools import cache

import numpy as np
import obspy
import segyio
from segyio import TraceField

from codawatch.science.simulation.array import Field

START = obspy.UTCDateTime(2023, 5, 6, 9)
RATE_HZ, SECONDS, SPEED_M_S = 50, 600, 250
LINE = {f"G{i}": (20.0 * i, 0.0) for i in range(6)}
SETTINGS = {
    "preprocess": {"band_hz": [2, 12], "segment_s": 60, "response": False},
    "correlate": {"max_lag_s": 2, "max_distance_km": None},
    "velocity": dict.fromkeys(("coda_length_s", "current_days", "baseline_days")),
}


@cache
def _wave(seed):
    return np.random.default_rng(seed).normal(0, 999, (SECONDS + 20) * RATE_HZ)


def eastward(x_m, seed=0):
    """Counts of a wave that runs east at SPEED_M_S, under local noise. A multiple of 5 m is a whole sample."""
    first = 10 * RATE_HZ - round(x_m / SPEED_M_S * RATE_HZ)
    local = np.random.default_rng([seed, round(abs(x_m))]).normal(0, 500, SECONDS * RATE_HZ)
    return np.round(_wave(seed)[first:][: SECONDS * RATE_HZ] + local).astype(np.int32)


def write(project, name, samples, start=START, rate_hz=RATE_HZ):
    header = {"network": "XX", "station": name, "channel": "EPZ", "starttime": start, "sampling_rate": rate_hz}
    path = project.waveforms / f"{name}.{start.timestamp:.0f}.mseed"
    obspy.Trace(samples.copy(), header).write(path, format="MSEED")
    return path


def list_receivers(project, places):
    rows = "".join(f"XX,{name},{x},{y}\n" for name, (x, y) in places.items())
    (project.folder / "stations.csv").write_text("network,station,x,y\n" + rows)


def with_line(project, places=LINE):
    list_receivers(project, places)
    for name, (x, _) in places.items():
        write(project, name, eastward(x))
    return project.set(**SETTINGS)


def with_field(project, places, field=None, seconds=1200, rate_hz=50, seed=0):
    field = field or Field(band_hz=(2, 20))
    list_receivers(project, places)
    motion = field.record(np.random.default_rng(seed), np.array(list(places.values()), float), rate_hz, seconds)
    for name, samples in zip(places, motion, strict=True):
        write(project, name, np.round(50 * samples).astype(np.int32), rate_hz=rate_hz)
    preprocess = SETTINGS["preprocess"] | {"band_hz": field.band_hz, "normalisation": "running_mean"}
    return project.set(**SETTINGS | {"preprocess": preprocess, "gather": {"velocity_m_s": [200, 800]}})


def write_segy(path, traces, sample_format=5, endian="big", in_feet=False):
    """With segyio. Each trace is (samples, start, header fields)."""
    spec = segyio.spec()
    spec.format, spec.endian, spec.tracecount = sample_format, endian, len(traces)
    spec.samples = np.arange(len(traces[0][0])) * 1000 / RATE_HZ
    with segyio.create(str(path), spec) as file:
        file.bin.update({segyio.BinField.MeasurementSystem: 2 if in_feet else 1})
        for number, (samples, start, fields) in enumerate(traces):
            file.trace[number] = samples.astype(file.dtype)
            when = (start.year, start.julday, start.hour, start.minute, start.second) if start else ()
            timing = dict(zip(range(157, 167, 2), when, strict=False))
            file.header[number] = {TraceField.TRACE_SAMPLE_COUNT: len(samples), **timing, **fields}
    return path


def at(x_m, y_m=0.0, number=0):
    place = {TraceField.GroupX: round(100 * x_m), TraceField.GroupY: round(100 * y_m)}
    return {**place, TraceField.SourceGroupScalar: -100, TraceField.TraceNumber: number}


def seg2(traces, start=START):
    """Little-endian, with float32 samples. Each trace is (samples, header strings)."""

    def strings(values):
        texts = [f"{key} {value}".encode() + b"\0" for key, value in values.items()]
        raw = b"".join(struct.pack("<H", len(text) + 2) + text for text in texts) + b"\0\0"
        return raw + bytes(-len(raw) % 4)

    when = {"ACQUISITION_DATE": start.strftime("%d/%b/%Y").upper(), "ACQUISITION_TIME": start.strftime("%H:%M:%S")}
    head = struct.pack("<4H6B18x", 0x3A55, 1, 4 * len(traces), len(traces), 1, 0, 0, 1, 10, 0)
    position, pointers, blocks = 32 + 4 * len(traces) + len(strings(when)), [], []
    for samples, values in traces:
        text = strings({"SAMPLE_INTERVAL": 1 / RATE_HZ, **values})
        descriptor = struct.pack("<HHIIB19x", 0x4422, 32 + len(text), 4 * len(samples), len(samples), 4)
        blocks.append(descriptor + text + samples.astype("<f4").tobytes())
        pointers.append(struct.pack("<I", position))
        position += len(blocks[-1])
    return b"".join([head, *pointers, strings(when), *blocks])
