"""Our decoder of ordinary miniSEED gives ObsPy's samples, or leaves the file to ObsPy."""

import io
import os
import subprocess
import sys
import warnings

import numpy as np
import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st

from codawatch.sources.formats import miniseed
from codawatch.sources.formats import streams as formats
from codawatch.sources.formats.steim import ENCODINGS, steim_samples
from support import DATA, REPOSITORY, needs_data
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


def corrupt_files_give_obspys_samples_or_none():
    rng, decoded = np.random.default_rng(0), 0
    for trial in range(600):
        encoding = list(ENCODINGS)[trial % 2]
        raw = np.frombuffer(written(trial % 7, 1500, encoding)[1], np.uint8).copy()
        at = rng.integers(0, len(raw) // 512, 2) * 512 + rng.integers(28, rng.choice([80, 512]), 2)
        raw[at] = rng.integers(0, 256, 2)
        found = steim_samples(raw.tobytes(), ENCODINGS[encoding], 512, 1500)
        if found is not None and (whole := miniseed._read_ordinary(raw.tobytes())):
            with warnings.catch_warnings(action="ignore"):
                np.testing.assert_array_equal(whole[0].data, obspy.read(io.BytesIO(raw.tobytes()))[0].data)
            decoded += 1
    assert 0 < decoded < 300


def test_corrupt_records_are_never_read_out_of_bounds(tmp_path):
    """In a process of its own, where Numba checks every index."""
    checking = {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path), "PYTHONPATH": str(REPOSITORY / "tests")}
    code = f"import runpy; runpy.run_path({__file__!r})['corrupt_files_give_obspys_samples_or_none']()"
    done = subprocess.run([sys.executable, "-P", "-c", code], env=os.environ | checking, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]


@needs_data("piton-2010")
def test_real_days_decode_exactly():
    for path in (DATA / "piton-2010").glob("YA.*"):
        (ours,), (theirs,) = miniseed._read_ordinary(path.read_bytes()), obspy.read(path)
        assert (ours.id, ours.stats.starttime) == (theirs.id, theirs.stats.starttime)
        np.testing.assert_array_equal(ours.data, theirs.data)
