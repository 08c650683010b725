"""The same samples in every format. Each must keep to `contract.Format`."""

import contextlib
import gzip
import io
import zipfile

import numpy as np
import obspy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from codawatch.config.days import DAY_S, to_day
from codawatch.science.traces import assemble
from codawatch.sources.formats.reader import Reader
from codawatch.sources.places import Disk, Unusable
from support.array import RATE_HZ, at, seg2, write_segy
from support.records import made, version_3
from support.services import as_bytes
from support.win32 import table_row, win32

# Across midnight, in ten-second parts.
START, PART = obspy.UTCDateTime("2021-03-04T23:59:40"), round(10 * RATE_HZ)
FIRST_DAY = to_day(START.date)
SAMPLES = np.random.default_rng(0).integers(-30_000, 30_000, 6 * PART, np.int32)


def trace():
    return made(SAMPLES.copy(), START, RATE_HZ, "XX.A..HHZ")


def gse2(folder):
    trace().write(str(folder / "written"), "GSE2")
    return (folder / "written").read_bytes()


def segy(folder):
    parts = [(part, START + 10 * number, at(5, 5, 1)) for number, part in enumerate(SAMPLES.reshape(-1, PART))]
    return write_segy(folder / "written", parts).read_bytes()


def with_table(folder):
    (folder / "table.ch").write_text(table_row(0x100, "N.A", 35, 139))
    return win32(int(START.timestamp), RATE_HZ, {0x100: SAMPLES})


WRITERS = {
    "miniSEED 2": lambda _: as_bytes(trace(), "MSEED", reclen=512),
    "miniSEED 3": lambda _: version_3(trace()),
    "SAC": lambda _: as_bytes(trace(), "SAC"),
    "GSE2": gse2,
    "SEG-2": lambda _: seg2([(SAMPLES, {"CHANNEL_NUMBER": 1})], START),
    "SEG-Y": segy,
    "WIN32": with_table,
}


def zipped(raw):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("readme.txt", "no samples here")
        archive.writestr("samples", raw)
    return buffer.getvalue()


class Saved:
    def __init__(self, folder, writer):
        self.path, self.raw = folder / "no suffix", writer(folder)

    def reader(self, raw=None):
        self.path.write_bytes(self.raw if raw is None else raw)
        return Reader(Disk(str(self.path.parent)), list)

    def read(self, reader, channel, day):
        ((name, samples),) = reader.read([self.path.name], {channel: RATE_HZ}, day)
        assert name == channel
        return samples

    def channel(self):
        (channel,) = self.reader().scan(self.path.name).channels
        return channel


@pytest.fixture(scope="module", params=WRITERS)
def saved(request, tmp_path_factory):
    return Saved(tmp_path_factory.mktemp("format"), WRITERS[request.param])


def test_every_format_is_in_this_suite_and_none_claims_anothers_file(tmp_path):
    formats = Reader(Disk(str(tmp_path)), list).formats
    claims = [[kind for kind in formats[:-1] if kind.recognises(write(tmp_path))] for write in WRITERS.values()]
    assert max(map(len, claims)) == 1
    assert {(some or formats[-1:])[0] for some in claims} == set(formats)


@pytest.mark.parametrize("pack", [bytes, gzip.compress, zipped])
def test_it_is_known_by_its_content_and_gives_each_day_its_samples_exactly(saved, pack):
    reader = saved.reader(pack(saved.raw))
    contents = reader.scan(saved.path.name)
    ((channel, recorded),) = contents.channels.items()
    assert (recorded.rate_hz, contents.problem) == (RATE_HZ, "")
    assert recorded.seconds == pytest.approx({FIRST_DAY: 20, FIRST_DAY + 1: 40})
    for day, start_s, expected in (
        (FIRST_DAY, DAY_S - 20, SAMPLES[: 2 * PART]),
        (FIRST_DAY + 1, 0, SAMPLES[2 * PART :]),
    ):
        samples = saved.read(reader, channel, day)
        (whole,), _ = assemble(samples.traces, 1e-4, 1)
        assert (whole.start_s, samples.problems, samples.files) == (pytest.approx(start_s), [], {saved.path.name})
        np.testing.assert_array_equal(whole.samples, expected)


def test_another_channel_or_day_has_no_samples(saved):
    for channel, day in (("XX.NONE..HHZ", FIRST_DAY), (saved.channel(), FIRST_DAY + 3)):
        samples = saved.read(saved.reader(), channel, day)
        assert (assemble(samples.traces, 1e-4, 1)[0], samples.problems) == ([], [])


@pytest.mark.parametrize("share", [0.02, 0.51, 0.97])
def test_a_file_that_is_cut_short_says_so_and_invents_no_sample(saved, share):
    channel = saved.channel()
    samples = saved.read(saved.reader(saved.raw[: int(share * len(saved.raw))]), channel, FIRST_DAY + 1)
    assert samples.problems
    for found in assemble(samples.traces, 1e-4, 1)[0]:
        first = 2 * PART + round(found.start_s * RATE_HZ)
        np.testing.assert_array_equal(found.samples, SAMPLES[first : first + len(found.samples)])


@settings(max_examples=15)
@given(edits=st.lists(st.tuples(st.floats(0, 1, exclude_max=True), st.integers(0, 255)), min_size=1, max_size=8))
def test_any_damage_is_read_or_refused(saved, edits):
    channel, raw = saved.channel(), bytearray(saved.raw)
    for where, byte in edits:
        raw[int(where**3 * len(raw))] = byte
    reader = saved.reader(bytes(raw))
    with contextlib.suppress(Unusable):
        assert all(recorded.rate_hz > 0 for recorded in reader.scan(saved.path.name).channels.values())
    assert all(one.rate_hz > 0 and one.samples.ndim == 1 for one in saved.read(reader, channel, FIRST_DAY + 1).traces)
