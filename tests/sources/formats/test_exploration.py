"""SEG-Y, SEG-2 and nodal SEG-D."""

import contextlib
import gzip
from pathlib import Path

import numpy as np
import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st
from segyio import TraceField

from codawatch.config.days import to_day
from codawatch.science.traces import assemble
from codawatch.sources.formats import segy
from codawatch.sources.formats.reader import Reader
from codawatch.sources.places import Disk, Unusable
from support.array import RATE_HZ, START, at, eastward, seg2, write_segy

OBSPY = Path(obspy.__file__).parent / "io"
SAMPLES = {x: eastward(x)[:3000] for x in (0, 20, 42.5)}


def scan(path):
    return Reader(Disk(str(path.parent)), list).scan(path.name)


def read(path, channel, start=START):
    ((_, found),) = Reader(Disk(str(path.parent)), list).read([path.name], {channel: RATE_HZ}, to_day(start.date))
    (trace,), _ = assemble(found.traces, 1e-4, 0.001)
    return trace


def slices(place=at):
    return [
        (samples[first : first + 1000], START + first / RATE_HZ, place(x, 0, number))
        for first in (0, 1000, 2000)
        for number, (x, samples) in enumerate(SAMPLES.items(), 1)
    ]


@pytest.mark.parametrize(
    ("sample_format", "endian"), [(1, "big"), (1, "little"), (2, "big"), (3, "big"), (5, "little")]
)
@pytest.mark.parametrize("packed", [False, True])
def test_time_slices_join_into_each_receivers_trace(tmp_path, sample_format, endian, packed):
    path = write_segy(tmp_path / "a.sgy", slices(), sample_format, endian)
    path.write_bytes(gzip.compress(path.read_bytes()) if packed else path.read_bytes())
    found = scan(path)
    assert {name: (c.xy_m, c.number, c.rate_hz, [*c.seconds.values()]) for name, c in found.channels.items()} == {
        ".X0Y0..Z": ((0, 0), 1, 50, [60]),
        ".X20Y0..Z": ((20, 0), 2, 50, [60]),
        ".X42p5Y0..Z": ((42.5, 0), 3, 50, [60]),
    }
    trace = read(path, ".X42p5Y0..Z")
    assert (trace.start_s, found.problem) == (9 * 3600, "")
    np.testing.assert_array_equal(trace.samples, SAMPLES[42.5])


def test_a_receiver_gather_is_one_receiver_although_its_traces_count_up(tmp_path):
    traces = [(SAMPLES[20][i * 1000 :][:1000], START + 20 * i, at(1000, -50, i + 1)) for i in range(3)]
    path = write_segy(tmp_path / "a.sgy", traces, in_feet=True)
    ((name, channel),) = scan(path).channels.items()
    assert (name, channel.xy_m) == (".X304p8Y-15p2..Z", pytest.approx((304.8, -15.24)))
    np.testing.assert_array_equal(read(path, name).samples, SAMPLES[20])


def test_without_coordinates_the_channel_number_is_the_name(tmp_path):
    for place in (lambda x, y, number: {TraceField.TraceNumber: number}, lambda *_: {}):
        path = write_segy(tmp_path / "a.sgy", slices(place))
        assert {name: c.xy_m for name, c in scan(path).channels.items()} == dict.fromkeys([".1..Z", ".2..Z", ".3..Z"])
        np.testing.assert_array_equal(read(path, ".2..Z").samples, SAMPLES[20])


def test_components_auxiliary_traces_and_degrees(tmp_path):
    place = at(139.5 * 3600, -35.25 * 3600) | {TraceField.CoordinateUnits: 2}
    kinds = [place | {TraceField.TraceIdentificationCode: kind} for kind in (12, 13, 14, 2, 5, 1)]
    found = scan(write_segy(tmp_path / "a.sgy", [(SAMPLES[0], START, kind) for kind in kinds])).channels
    assert list(found) == [f".N-35p25E139p5.{code}" for code in (".Z", ".2", ".1", "2.Z")]
    assert {channel.position for channel in found.values()} == {(-35.25, 139.5)}


def test_a_file_that_is_cut_short_or_has_traces_of_several_lengths_gives_its_whole_traces(tmp_path):
    long = write_segy(tmp_path / "a.sgy", [(SAMPLES[20][:2000], START, at(20))]).read_bytes()
    short = write_segy(
        tmp_path / "a.sgy", [(SAMPLES[20][2000 + 250 * i :][:250], START + 40 + 5 * i, at(20)) for i in range(4)]
    )
    short.write_bytes(long + short.read_bytes()[3600:-9])
    assert scan(short).problem == "is cut short"
    np.testing.assert_array_equal(read(short, ".X20Y0..Z").samples, SAMPLES[20][:2750])


def test_traces_with_no_time_are_refused(tmp_path):
    with pytest.raises(Unusable, match="time of recording"):
        scan(write_segy(tmp_path / "a.sgy", [(SAMPLES[0], None, at(5))] * 2))
    with pytest.raises(Unusable, match=r"share both their place .* and their time"):
        scan(write_segy(tmp_path / "a.sgy", [(SAMPLES[0], START, at(5))] * 9))


@pytest.mark.parametrize("name", ["ld0042_file_00018.sgy_first_trace", "1.sgy_first_trace", "00001034.sgy_first_trace"])
def test_real_files_decode_as_in_obspy(name, tmp_path):
    (theirs,) = obspy.read(OBSPY / "segy/tests/data" / name, format="SEGY")
    raw = bytearray((OBSPY / "segy/tests/data" / name).read_bytes())
    order = theirs.stats.segy.trace_header.endian
    raw[3756:3766] = np.array([2020, 1, 0, 0, 0], f"{order}i2").tobytes()
    assert segy.is_segy(raw)
    file = segy.Segy(np.frombuffer(raw, np.uint8))
    (record,) = file.records()
    assert record.rate_hz == theirs.stats.sampling_rate
    np.testing.assert_allclose(file.samples(record), theirs.data, rtol=1e-6)


@given(
    st.lists(st.tuples(st.integers(3200, 3900), st.binary(min_size=1, max_size=4)), max_size=6), st.integers(3600, 9000)
)
def test_any_damage_is_read_or_refused(tmp_path_factory, edits, length):
    path = write_segy(tmp_path_factory.getbasetemp() / "fuzzed.sgy", slices()[:2])
    raw = bytearray(path.read_bytes())
    for position, values in edits:
        raw[position : position + len(values)] = values
    path.write_bytes(raw[:length])
    with contextlib.suppress(Unusable):
        for name, channel in scan(path).channels.items():
            ((_, found),) = Reader(Disk(str(path.parent)), list).read([path.name], {name: 1}, min(channel.seconds))
            assert 0 < sum(trace.samples.nbytes for trace in found.traces) < length


def test_seg2(tmp_path):
    traces = [
        (samples, {"CHANNEL_NUMBER": n, "RECEIVER_LOCATION": x, "DELAY": -0.02})
        for n, (x, samples) in enumerate(SAMPLES.items(), 1)
    ]
    (tmp_path / "a.dat").write_bytes(seg2(traces))
    assert {name: (c.xy_m, c.number) for name, c in scan(tmp_path / "a.dat").channels.items()} == {
        ".X0Y0..Z": ((0, 0), 1),
        ".X20Y0..Z": ((20, 0), 2),
        ".X42p5Y0..Z": ((42.5, 0), 3),
    }
    trace = read(tmp_path / "a.dat", ".X20Y0..Z")
    assert trace.start_s == pytest.approx(9 * 3600 - 0.02)
    np.testing.assert_array_equal(trace.samples, SAMPLES[20])


def test_a_real_seg2_station_is_timed_in_utc():
    path = OBSPY / "seg2/tests/data/20130107_103041000.CET.3c.cont.0.seg2.gz"
    assert list(scan(path).channels) == [".BA1..1", ".BA1..2", ".BA1..Z"]
    assert read(path, ".BA1..Z", obspy.UTCDateTime(2013, 1, 7)).start_s == 9.5 * 3600 + 41


@pytest.mark.parametrize("day", ["07/MAR/2013", "7-03-2013", "07 March 2013", "07.Mar.2013"])
def test_seg2s_utc_time_in_each_spelling(day, tmp_path):
    moment = {"ACQUISITION_DATE_UTC": day, "ACQUISITION_TIME_UTC": "14:05:09.5"}
    (tmp_path / "a").write_bytes(seg2([(SAMPLES[0], {"RECEIVER_LOCATION": 0, **moment})]))
    assert read(tmp_path / "a", ".X0Y0..Z", obspy.UTCDateTime(2013, 3, 7)).start_s == 14 * 3600 + 309.5


def test_a_real_node_has_its_place_and_its_vertical():
    path = OBSPY / "rg16/tests/data/three_chans_six_traces.fcnt"
    assert {name: channel.xy_m for name, channel in scan(path).channels.items()} == dict.fromkeys(
        ["1.1.1.DP1", "1.1.1.DP2", "1.1.1.DPZ"], (469565.2, 5280709.7)
    )
    (theirs,) = obspy.read(path, contacts_north=True, merge=True).select(component="Z")
    np.testing.assert_array_equal(read(path, "1.1.1.DPZ", theirs.stats.starttime).samples, -theirs.data)


def coded(path, *kinds):
    traces = [(SAMPLES[0] + kind, START, at(5) | {TraceField.TraceIdentificationCode: kind}) for kind in kinds]
    return write_segy(path, traces)


@pytest.mark.parametrize("kinds", [(11, 12, 13, 14, 16, 17), (17, 16, 14, 13, 12, 11)])
def test_pressure_and_each_component_are_channels_of_their_own(tmp_path, kinds):
    path, codes = coded(tmp_path / "a.sgy", *kinds), {"H": 11, "Z": 12, "2": 13, "1": 14, "T": 16, "R": 17}
    assert set(scan(path).channels) == {f".X5Y0..{code}" for code in codes}
    for code, kind in codes.items():
        np.testing.assert_array_equal(read(path, f".X5Y0..{code}").samples, SAMPLES[0] + kind)


def test_hydrophones_alone_pass_as_verticals_but_never_join_true_ones(tmp_path):
    pressure, _ = coded(tmp_path / "p.sgy", 11), coded(tmp_path / "z.sgy", 12)
    assert {name: channel.really for name, channel in scan(pressure).channels.items()} == {".X5Y0..Z": "H"}
    for name in (".X5Y0..Z", ".X5Y0..H"):
        np.testing.assert_array_equal(read(pressure, name).samples, SAMPLES[0] + 11)
    ((_, found),) = Reader(Disk(str(tmp_path)), list).read(["p.sgy", "z.sgy"], {".X5Y0..Z": 50}, to_day(START.date))
    assert found.problems == ["p.sgy holds another kind of sensor, and is left out"]
    np.testing.assert_array_equal([trace.samples for trace in found.traces], [SAMPLES[0] + 12])


def test_seg2_receivers_of_several_kinds(tmp_path):
    def codes(*kinds):
        traces = [(SAMPLES[0], {"STATION_CODE": "A", "RECEIVER": kind}) for kind in kinds]
        (tmp_path / "a").write_bytes(seg2(traces))
        return [name.removeprefix(".A..") for name in scan(tmp_path / "a").channels]

    assert codes("HYDROPHONE", "SH_HORIZONTAL_GEOPHONE 1", "SV_HORIZONTAL_GEOPHONE", "VERTICAL_GEOPHONE") == [*"H21Z"]
    assert codes("SH_HORIZONTAL_GEOPHONE") == codes("HYDROPHONE") == ["Z"]


def test_a_nodes_hydrophone_is_not_its_vertical(tmp_path):
    raw = bytearray((OBSPY / "rg16/tests/data/three_chans_six_traces.fcnt").read_bytes())
    (theirs,) = obspy.read(OBSPY / "rg16/tests/data/three_chans_six_traces.fcnt", merge=True).select(component="3")
    size = 20 + 32 * 10 + 4 * len(theirs) // 2
    for sensor_type in range(len(raw) - size + 40, 0, -size):
        raw[sensor_type] = 1 if raw[sensor_type] == 3 else raw[sensor_type]
    (tmp_path / "a").write_bytes(raw)
    assert set(scan(tmp_path / "a").channels) == {"1.1.1.DPH", "1.1.1.DP2", "1.1.1.DPZ"}
    np.testing.assert_array_equal(read(tmp_path / "a", "1.1.1.DPH", theirs.stats.starttime).samples, theirs.data)
