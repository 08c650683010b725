"""Our decoder of ordinary miniSEED gives ObsPy's samples, or leaves the file to ObsPy."""

import io
import warnings

import numpy as np
import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st

from codawatch.sources.formats import miniseed
from codawatch.sources.formats import streams as formats
from codawatch.sources.formats.obspy_plugins import plugin
from codawatch.sources.formats.record_headers import Headers
from codawatch.sources.formats.steim import ENCODINGS, steim_samples
from codawatch.sources.unpack import unpack
from support import DATA, needs_data
from support.services import as_bytes


def written(seed, count, encoding, record_bytes=512, **options):
    """Runs of differences of every size, so that each packing is used."""
    rng = np.random.default_rng(seed)
    bits = np.repeat(rng.integers(1, 28, count // 20 + 1), 20)[:count]
    samples = (rng.integers(-(2**30), 2**30) + rng.integers(-(1 << bits), 1 << bits)).astype(np.int32)
    return samples, as_bytes(obspy.Trace(samples), "MSEED", encoding=encoding, reclen=record_bytes, **options)


@given(st.integers(0, 999), st.integers(1, 9000), st.sampled_from(list(ENCODINGS)), st.sampled_from([256, 512, 4096]))
def test_every_packing_decodes_exactly(seed, count, encoding, record_bytes):
    samples, raw = written(seed, count, encoding, record_bytes)
    np.testing.assert_array_equal(steim_samples(raw, ENCODINGS[encoding], record_bytes, count), samples)
    assert steim_samples(raw, ENCODINGS[encoding], record_bytes, count + 1) is None


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_little_endian_and_a_wrong_check_value_are_left_to_obspy(encoding):
    samples, raw = written(0, 3000, encoding, byteorder="<")
    assert steim_samples(raw, ENCODINGS[encoding], 512, 3000) is None
    np.testing.assert_array_equal(formats.read(raw)[0][0].data, samples)
    raw = bytearray(written(0, 3000, encoding)[1])
    raw[512 + 64 + 11] ^= 1
    assert steim_samples(bytes(raw), ENCODINGS[encoding], 512, 3000) is None
    assert "partly damaged" in formats.read(bytes(raw))[1]


def ours(raw, *window):
    return miniseed._read_ordinary(raw, Headers.of(raw), *window) if raw else None


def assert_is_obspys(stream, raw, *window):
    with warnings.catch_warnings(action="ignore"):
        theirs = plugin("MSEED")(io.BytesIO(raw), *window)
    assert [(t.id, t.stats.starttime) for t in stream] == [(t.id, t.stats.starttime) for t in theirs]
    for own, other in zip(stream, theirs, strict=True):
        np.testing.assert_array_equal(own.data, other.data)


@given(st.integers(0, 999))
def test_gaps_overlaps_and_records_out_of_order_are_decoded_too(seed):
    records = np.frombuffer(written(seed, 4000, "STEIM2")[1], np.uint8).reshape(-1, 512)
    rng = np.random.default_rng(seed)
    raw = np.vstack([records[start:][: rng.integers(1, 6)] for start in rng.integers(0, len(records), 4)]).tobytes()
    assert_is_obspys(ours(raw), raw)


@given(st.integers(-500, 19_000), st.integers(600, 21_000))
def test_a_file_that_reaches_past_the_day_gives_the_records_that_obspy_picks(start_s, length_s):
    """More of them would change the fit of a drifting clock."""
    raw, window = written(0, 20_000, "STEIM2")[1], (obspy.UTCDateTime(start_s), obspy.UTCDateTime(start_s + length_s))
    assert_is_obspys(ours(raw, *window), raw, *window)


@pytest.mark.parametrize("stray", [0, 9])
def test_a_record_of_another_day_is_not_taken_for_one_of_its_size(stray):
    start = obspy.UTCDateTime(2020, 1, 1)
    pieces = [obspy.Trace(np.arange(50, dtype="i4") + n, {"starttime": start + 50 * n}) for n in range(10)]
    raw = b"".join(as_bytes(pieces[n], "MSEED", encoding="STEIM2", reclen=512) for n in (3, stray, 4, 5))
    (trace,) = formats.read(raw, starttime=start + 150, endtime=start + 299)[0]
    np.testing.assert_array_equal(trace.data, np.concatenate([piece.data for piece in pieces[3:6]]))


@pytest.mark.slow
@needs_data("piton-2010")
def test_every_real_file_decodes_exactly():
    """A file that is not ours as a whole is tried again a channel and a record length at a time."""
    decoded = 0
    for path in (path for path in sorted(DATA.rglob("*")) if path.is_file()):
        for _, raw in unpack(path.read_bytes(), 1 << 30) if path.suffix != ".xlsx" else ():
            if not (miniseed.RECORD.match(raw) or (miniseed.is_seed_volume(raw) and miniseed.RECORD.search(raw))):
                continue
            records = Headers.of(raw := miniseed.data_records(raw))
            for kind in set(zip(records.channel.tolist(), records.size.tolist(), strict=True)):
                own = records.at[(records.channel == kind[0]) & (records.size == kind[1])]
                if stream := ours(part := b"".join(raw[at : at + kind[1]] for at in own.tolist())):
                    assert_is_obspys(stream, part)
                    decoded += 1
    assert decoded >= 20
