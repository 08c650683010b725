"""miniSEED 3. The contract tests run a whole archive of it."""

import contextlib
from itertools import accumulate

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymseed import DataEncoding, MS3Record

from codawatch.sources.formats import streams as formats
from codawatch.sources.places import Unusable
from support.records import CHANNEL, DAY, MIDNIGHT, made, record, samples_of, scanned, version_3

SAMPLES = np.random.default_rng(0).integers(-9000, 9000, 4000).astype("i4")
RAW = version_3(made(SAMPLES))
EDGES = [0, *accumulate(each.reclen for each in MS3Record.from_buffer(RAW))]
COUNTS = [each.samplecnt for each in MS3Record.from_buffer(RAW)]
OLDER = record(SAMPLES[:900], MIDNIGHT + 200)


@pytest.mark.parametrize(
    ("encoding", "kind"), [("STEIM1", "i4"), ("INT16", "i4"), ("INT32", "i4"), ("FLOAT32", "f4"), ("FLOAT64", "f8")]
)
def test_each_encoding_under_long_codes(tmp_path, encoding, kind):
    source_id, channel = "FDSN:XX2019_LONGNAME_DEEP-1_B_HH_Z", "XX2019.LONGNAME.DEEP-1.B_HH_Z"
    raw = RAW + version_3(made(SAMPLES.astype(kind), MIDNIGHT + 1.5), 300, DataEncoding[encoding], source_id)
    assert {name: c.seconds for name, c in scanned(tmp_path, raw).channels.items()} == {
        CHANNEL: {DAY: 200},
        channel: {DAY: 200},
    }
    (trace,) = samples_of(tmp_path, raw, channel=channel).traces
    assert (trace.start_s, trace.rate_hz, trace.samples.dtype) == (1.5, 20, kind)
    np.testing.assert_array_equal(trace.samples, SAMPLES)
    assert [trace.id for trace in formats.read(raw, channel=channel)[0]] == [channel]


@pytest.mark.parametrize(("number", "offset"), [(0, 0), (0, 99), (3, 1), (3, 36), (3, 200), (len(COUNTS) - 1, 70)])
def test_a_damaged_record_costs_only_itself(number, offset):
    raw = bytearray(RAW)
    raw[EDGES[number] + offset] ^= 0x55
    stream, problem = formats.read(bytes(raw))
    assert (sum(map(len, stream)), "damaged" in problem) == (len(SAMPLES) - COUNTS[number], True)


def test_a_file_cut_short_gives_its_whole_records_and_is_not_whole():
    stream, problem = formats.read(RAW[: EDGES[4] + 100])
    assert (len(stream[0]), "cut short" in problem) == (sum(COUNTS[:4]), True)
    for raw in (RAW, RAW + OLDER, OLDER + RAW):
        assert (formats.is_miniseed(raw), formats.is_whole_miniseed(raw), formats.read(raw)[1]) == (True, True, "")
        assert not formats.is_whole_miniseed(raw[:-64])
    assert not formats.is_whole_miniseed(b"<html>" + RAW)
    with pytest.raises(Unusable, match="no whole miniSEED record"):
        formats.read(RAW[:100])


def test_a_foreign_identifier_is_named_and_the_rest_is_read(tmp_path):
    found = scanned(tmp_path, version_3(made(SAMPLES), source_id="urn:sensor:7") + RAW)
    assert (list(found.channels), "urn:sensor:7" in found.problem) == ([CHANNEL], True)


@given(
    st.lists(st.tuples(st.integers(0, 70) | st.integers(4096, 4170), st.binary(min_size=1, max_size=4)), max_size=4),
    st.integers(1, 9000),
    st.sampled_from([OLDER + RAW, RAW + OLDER, OLDER * 2]),
)
def test_any_damage_is_read_or_refused(tmp_path_factory, edits, length, whole):
    raw, folder = bytearray(whole), tmp_path_factory.getbasetemp()
    for position, values in edits:
        raw[position : position + len(values)] = values
    with contextlib.suppress(Unusable):
        for name, channel in scanned(folder, bytes(raw[:length])).channels.items():
            found = samples_of(folder, bytes(raw[:length]), channel=name, day=min(channel.seconds))
            assert sum(len(trace.samples) for trace in found.traces) <= 2 * length
