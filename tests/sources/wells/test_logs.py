"""Logs and casts, as they come."""

import contextlib
import gzip

import numpy as np
import pytest

from codawatch import SettingsError
from codawatch.sources.casts import read_cast
from codawatch.sources.places import Unusable
from codawatch.sources.wells.logs import read_logs
from support import DATA

TABLE = "depth (m),vp (m/s),rhob (g/cm3)\n100,1600,1.7\n101,1700,-999.25\n102,1800,1.9\n"
LAS = (
    "~V\nVERS. 2.0 :\nWRAP. NO :\n~W\nNULL. -1 :\n~C\nDEPT.M :\nDT .US/M :\nRHOB.K/M3 :\n"
    "~A\n100 625 1700\n101 588.2353 -1\n102 555.5556 1900\n"
)


@pytest.fixture
def read(tmp_path):
    def of(*texts, **named):
        for number, text in enumerate(texts):
            (tmp_path / f"{number}.txt").write_bytes(text if isinstance(text, bytes) else text.encode())
        of.said = []
        return read_logs([str(tmp_path / f"{n}.txt") for n in range(len(texts))], named, of.said.append, of.said.append)

    return of


@pytest.mark.parametrize(
    "texts",
    [
        [TABLE],
        [LAS],
        [TABLE.replace("\n100,1600", '\n(m),(m/s),(g/cm3)\n#DIV/0!,1500,1.6\n100,"1,600"')],
        [TABLE.encode("utf-16")],
        ["depth_m;vp_km_s;density_kg_m3\r\n102;1,8;1900\r\n101;1,7;\r\n100;1,6;1700\r\n"],
        [
            "HOLE:\t1A\nTOP:\t100\nDEPTH_WMSF\tVELP\nm\tkm/s\n100\t1.6\n101\t1.7\n101\t1.7\n102\t1.8\n",
            "Depth RHOB\nft g/cc\n328.08399 1.7\n334.64567 1.9\n",
        ],
        ["%  'Depth'  'Vp'  'Corrected density'\n 1.0e2 1.6 1.7\n 1.01e2 1.7 1.8\n 1.02e2 1.8 1.9\n"],
    ],
)
def test_a_log_reads_the_same_however_it_was_saved(read, texts):
    depth, logs, _ = read(*texts)
    np.testing.assert_allclose(
        [depth, logs["vp"], logs["density"]], [[100, 101, 102], [1600, 1700, 1800], [1700, 1800, 1900]], rtol=1e-5
    )


def test_a_long_gap_is_not_bridged(read):
    rows = "".join(f"{100 + n},{-999.25 if 10 < n < 30 else 1600}\n" for n in range(40))
    assert np.isnan(read("depth (m),vp (m/s)\n" + rows).logs["vp"]).sum() == 19


def test_a_name_and_a_unit_can_be_overruled(read):
    odd = TABLE.replace("vp (m/s)", "P1 (furlongs)")
    assert (set(read(odd).logs), set(read(odd, vp="p1:m/s", density="none").logs)) == ({"density"}, {"vp"})


@pytest.mark.parametrize(
    ("text", "named", "cause"),
    [
        (TABLE.replace("m/s", "furlongs"), {}, "vp in 'furlongs', which is no known unit"),
        (TABLE.replace("m/s", "km/s"), {}, "of about 1700 km/s, which cannot be"),
        (TABLE.replace("vp (m/s)", "dt"), {}, "no unit for dt"),
        (TABLE, {"vs": "shear"}, "no file has that curve. There are: vp, rhob"),
        ("depth,a\n1,2\n2,3", {}, "No log is known by its name.*There are: a"),
    ],
)
def test_a_fault_is_named(read, text, named, cause):
    with pytest.raises(SettingsError, match=cause):
        read(text, **named)


def test_a_garbled_log_is_read_or_refused(read):
    rng, count = np.random.default_rng(0), 0
    for _ in range(200):
        at = rng.integers(len(text := (TABLE, LAS)[rng.integers(2)]))
        with contextlib.suppress(SettingsError):
            depth, logs, _ = read(text[:at] + rng.choice([*',;"\n\t -.e9~(', ""]) + text[at + rng.integers(3) :])
            count += 1
            assert ((np.diff(depth) > 0).all(), {len(log) for log in logs.values()}) == (True, {len(depth)})
    assert 50 < count < 200


def test_a_raw_ctd_cast_gives_teos_10s_speeds():
    cast = read_cast(str(DATA / "sea-casts/g01mcan02c.cnv.gz"))
    found = np.interp(np.array([10, 100, 300, 500]) * 0.9925, cast.depth_m, cast.sound_speed_m_s)
    assert found == pytest.approx([1545.4, 1525.8, 1500.8, 1494.5], abs=0.5)
    assert (cast.position, np.abs(np.diff(cast.sound_speed_m_s)).max() < 8) == (
        pytest.approx((28.5, -89.75), abs=0.01),
        True,
    )


def test_a_binned_cast_has_its_own_salinity():
    cast = read_cast(str(DATA / "sea-casts/CTD_with_sigma_e00.cnv"))
    assert (cast.notes, round(cast.depth_m[-1], -1), np.abs(cast.salinity - 34).max() < 1) == ([], 200, True)


def test_the_failed_xbts_bad_part_is_left_out():
    cast = read_cast(str(DATA / "sea-casts/XBT.EDF"))
    assert (cast.depth_m[-1], cast.temperature_c.min() > 15) == (pytest.approx(83, abs=3), True)
    assert "to 460 m, is left out" in cast.notes[0]


@pytest.mark.parametrize("raw", [b"", b"notes", gzip.compress(b"*END*\n1 2", mtime=0), b"// Data\n1 2 3"])
def test_what_is_no_cast_says_so(tmp_path, raw):
    (tmp_path / "a").write_bytes(raw)
    with pytest.raises(Unusable):
        read_cast(str(tmp_path / "a"))


def test_a_deviated_well_can_be_read_by_its_vertical_depth(read):
    assert read("MD (m),TVD (m),vp (m/s)\n100,90,1600\n102,91,1700\n", depth="tvd").depth_m.tolist() == [90, 91]
