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


def ours(raw):
    return miniseed._read_ordinary(raw, Headers.of(raw)) if raw else None


def assert_is_obspys(stream, raw):
    with warnings.catch_warnings(action="ignore"):
        theirs = obspy.read(io.BytesIO(raw), format="MSEED")
    assert [(t.id, t.stats.starttime) for t in stream] == [(t.id, t.stats.starttime) for t in theirs]
    for own, other in zip(stream, theirs, strict=True):
        np.testing.assert_array_equal(own.data, other.data)


@given(st.integers(0, 999))
def test_gaps_overlaps_and_records_out_of_order_are_decoded_too(seed):
    records = np.frombuffer(written(seed, 4000, "STEIM2")[1], np.uint8).reshape(-1, 512)
    rng = np.random.default_rng(seed)
    raw = np.vstack([records[start:][: rng.integers(1, 6)] for start in rng.integers(0, len(records), 4)]).tobytes()
    assert_is_obspys(ours(raw), raw)


def test_a_day_that_spills_over_midnight_is_ours_but_a_longer_file_is_not():
    raw = written(0, 20_000, "STEIM2")[1]
    assert miniseed._read_ordinary(raw, Headers.of(raw), obspy.UTCDateTime(60), obspy.UTCDateTime(19_000))
    assert not miniseed._read_ordinary(raw, Headers.of(raw), obspy.UTCDateTime(10_000), obspy.UTCDateTime(19_000))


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
