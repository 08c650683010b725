"""The SEG-Y and SU reader, on public files as they are and on files that segyio wrote and were then spoilt."""

import contextlib
import struct
import tracemalloc

import numpy as np
import pytest
import segyio
from hypothesis import given
from hypothesis import strategies as st

from codawatch.sources.formats.reader import Reader
from codawatch.sources.places import Disk, Unusable
from codawatch.sources.segy.file import TraceFile
from codawatch.sources.segy.headers import delays_ms
from codawatch.sources.segy.layout import Content
from support import DATA, needs_data
from support.survey import write_segy

SAMPLES = np.random.default_rng(0).integers(-100, 100, (6, 50)).astype("f4")
VARIANTS = DATA / "segy-variants"
real = needs_data("segy-variants")
# segyio cannot read these. A sample is its inline, a hundredth of its crossline, and 1e-5 of its own number.
BEYOND_SEGYIO = {
    "rotated-small-rev2.sgy": (25, 50),
    "stanzas-unknown-count.sgy": (6, 4),
    "trace-header-extension1.sgy": (6, 4),
    "trace-header-extensions.sgy": (2, 4),
}


def opened(raw):
    return TraceFile(Content.of(np.frombuffer(bytes(raw), np.uint8)))


def everything(file):
    return file.traces(np.arange(file.layout.traces))


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return write_segy(tmp_path_factory.mktemp("segy") / "a.sgy", SAMPLES, channel=np.arange(6) + 1).read_bytes()


def put(raw, byte, kind, *values):
    changed = bytearray(raw)
    struct.pack_into(kind, changed, byte - 1, *values)
    return changed


def in_each_trace(raw, byte, kind, *values):
    for trace in range(6):
        raw = put(raw, 3600 + 440 * trace + byte, kind, *values)
    return raw


@pytest.mark.parametrize("endian", ["big", "little"])
@pytest.mark.parametrize("code", [1, 2, 3, 5, 6, 8, 9])
def test_each_format_in_either_order(tmp_path, code, endian):
    raw = write_segy(tmp_path / "a.sgy", SAMPLES, code=code, endian=endian, offset=np.arange(6) - 3).read_bytes()
    for file in map(opened, [raw, raw[3600:]] if code == 5 else [raw]):
        np.testing.assert_array_equal(everything(file), SAMPLES)
        np.testing.assert_array_equal(file.traces(np.array([1, 4])), SAMPLES[[1, 4]])
        assert (file.headers()["offset"].tolist(), file.layout.notes, file.layout.cut) == (
            [-3, -2, -1, 0, 1, 2],
            (),
            "",
        )


@given(st.lists(st.integers(0, 2**32 - 1), min_size=50, max_size=50))
def test_ibm_floats_are_a_fraction_times_a_power_of_sixteen(plain, words):
    file = opened(put(put(plain, 3225, ">h", 1), 3841, ">50I", *words))
    exact = np.array([(-1) ** (w >> 31) * (w & 0xFFFFFF) / 2**24 * 16.0 ** ((w >> 24 & 127) - 64) for w in words])
    with np.errstate(over="ignore"):
        np.testing.assert_allclose(file.trace(0), exact.astype("f4"), rtol=1e-7, atol=1e-44)


def test_samples_of_three_bytes(plain):
    packed = [(int(value) & 0xFFFFFF).to_bytes(3) for value in 1000 * SAMPLES[0]]
    np.testing.assert_array_equal(
        opened(put(plain[:3840], 3225, ">h", 7) + b"".join(packed)).trace(0), 1000 * SAMPLES[0]
    )


TEXT = "((SEG: Some stanza))".ljust(3200).encode("cp037")


@pytest.mark.parametrize(
    ("spoil", "note"),
    [
        (lambda raw: in_each_trace(raw, 115, ">H", 0), ""),
        (lambda raw: in_each_trace(raw, 115, ">H", 160), "trace 1 gives 160 samples (bytes 115-116), but 50 fit"),
        (lambda raw: put(raw, 3715, ">H", 77), "trace 1 gives 77 samples"),
        (lambda raw: put(raw, 3221, ">H", 0), "binary header gives 0 samples"),
        (lambda raw: put(raw, 3221, ">H", 65_000), "binary header gives 65,000 samples"),
        (lambda raw: put(put(raw, 3501, "B", 2), 3269, ">I", 4_000_000_000), "4,000,000,000 samples"),
        (
            lambda raw: put(raw, 3505, ">h", 30_000),
            "counts 30,000 extended text headers (bytes 3505-3506), but there are 0",
        ),
        (lambda raw: raw[:3600] + 2 * TEXT + raw[3600:], "but there are 2"),
        (lambda raw: put(raw[:3600], 3505, ">h", -1) + TEXT + b"((SEG: EndText))".ljust(3200) + raw[3600:], ""),
        (lambda raw: put(put(raw, 3501, "B", 2), 3529, ">i", 1) + TEXT, ""),
        (lambda raw: put(raw, 3225, ">h", 3), "sample format 3 (bytes 3225-3226), but 5 fits"),
        (lambda raw: bytes(3200) + raw[3200:], ""),
    ],
)
def test_the_layout_is_the_one_that_fits(plain, spoil, note):
    file = opened(spoil(plain))
    np.testing.assert_array_equal(everything(file), SAMPLES)
    assert (note in " ".join(file.layout.notes), bool(file.layout.notes), file.layout.cut) == (True, bool(note), "")


@pytest.mark.parametrize("start", [0, 3600], ids=["SEG-Y", "SU"])
def test_a_file_cut_short_gives_its_whole_traces(plain, start):
    file = opened(plain[start:-100])
    np.testing.assert_array_equal(everything(file), SAMPLES[:5])
    assert file.layout.cut == f"it has {6140 - start:,} bytes, and trace 6 would end at {6240 - start:,}"


def test_counts_and_intervals_are_unsigned(plain):
    header = put(plain[3600:3840], 115, ">2H", 40_000, 50_000)
    file = opened(put(plain[:3600], 3217, ">3H", 50_000, 0, 40_000) + 2 * (header + bytes(160_000)))
    assert (file.layout.runs, file.intervals_us(file.headers()["interval"]).tolist()) == (
        ((3600, 40_000, 2),),
        [50_000] * 2,
    )


@pytest.mark.parametrize(("scalar", "delay_ms"), [(0, 500), (-10, 50), (10, 5000), (10_014, 500), (5699, 500)])
def test_the_time_scalar_counts_only_if_it_is_legal_and_never_in_su(plain, scalar, delay_ms):
    raw = in_each_trace(in_each_trace(plain, 109, ">h", 500), 215, ">h", scalar)
    assert (delays_ms(opened(raw).headers())[0], delays_ms(opened(raw[3600:]).headers())[0]) == (delay_ms, 500)


@pytest.mark.parametrize(
    "raw", [b"", b"x" * 100, b"cmp,time_s\n" * 2000, bytes(9000), np.random.default_rng(1).bytes(300_000)], ids=len
)
def test_other_files_are_refused(raw):
    with pytest.raises(Unusable, match=r"neither SEG-Y nor SU|no whole trace"):
        opened(raw)


def test_an_absurd_size_allocates_nothing(plain):
    raw = put(put(put(plain[:3900], 3501, "B", 2), 3269, ">I", 2**32 - 1), 3507, ">I", 2**31)
    tracemalloc.start()
    with pytest.raises(Unusable, match=r"4,294,967,295 samples \(bytes 3221-3222, or 3269-3272\) and trace 1"):
        opened(raw)
    assert tracemalloc.get_traced_memory()[1] < 1 << 20
    tracemalloc.stop()


@given(
    st.lists(st.tuples(st.integers(3200, 3900), st.binary(min_size=1, max_size=8)), max_size=8),
    st.integers(0, 6240),
    st.booleans(),
)
def test_any_damage_is_read_or_refused(plain, edits, length, is_su):
    raw = bytearray(plain)
    for at, values in edits:
        raw[at : at + len(values)] = values
    with contextlib.suppress(Unusable):
        file = opened(raw[3600 * is_su : length])
        assert len(file.headers()["offset"]) == len(everything(file)) <= length / 240


def test_arrays_read_su_with_times(plain, tmp_path):
    raw = in_each_trace(plain, 157, ">5h", 2024, 100, 3, 0, 0)
    (tmp_path / "a.su").write_bytes(raw[3600:])
    channels = Reader(Disk(str(tmp_path)), list).scan("a.su").channels
    assert sorted(channels) == [f".{number}..Z" for number in range(1, 7)]


@real
@pytest.mark.parametrize("path", sorted(VARIANTS.glob("*")) if VARIANTS.exists() else [], ids=lambda path: path.name)
def test_the_public_variants_read_as_in_segyio(path):
    file = opened(path.read_bytes())
    if path.name in BEYOND_SEGYIO:
        lines = file.headers(fields={"inline": (189, "i4"), "crossline": (193, "i4")})
        assert (everything(file).shape, file.layout.notes, file.layout.cut) == (BEYOND_SEGYIO[path.name], (), "")
        np.testing.assert_allclose(everything(file)[:, 0], lines["inline"] + lines["crossline"] / 100, atol=1e-4)
        return
    module = segyio.su if path.suffix == ".su" else segyio
    with module.open(str(path), ignore_geometry=True, endian="little" if "lsb" in path.name else "big") as theirs:
        np.testing.assert_allclose(everything(file), theirs.trace.raw[:], rtol=1e-6, atol=1e-30)
        assert file.headers()["cdp"].tolist() == theirs.attributes(segyio.TraceField.CDP)[:].tolist()
    assert not file.layout.cut
    if path.name.startswith("Format") and "8" not in path.name:
        np.testing.assert_array_equal(everything(file), everything(opened((VARIANTS / "f3.sgy").read_bytes())))
    if path.name == "delay-scalar.sgy":
        assert delays_ms(file.headers()).tolist() == [1000]
