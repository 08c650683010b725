"""Shot tables and lists of instruments, as people save them."""

import contextlib

import numpy as np
import pytest

from codawatch import SettingsError
from codawatch.config.surveys.ocean_bottom import Continuous
from codawatch.sources.surveys.navigation import read_navigation

SHOTS = "time,x_m,y_m,water_depth_m\n2021-03-14T10:00:00.250Z,1000,20,2000\n2021-03-14T10:01:00.5Z,1100,20,2010\n"
INSTRUMENTS = "station,x_m,y_m,depth_m,sync_time,skew_time,skew_s\nA,900,0,1990,2021-03-13T10:00,2021-03-15T10:00,0.4\n"


@pytest.fixture
def read(tmp_path):
    def of(shots=SHOTS, instruments=INSTRUMENTS, epsg=None):
        paths = {"shots": tmp_path / "s.csv", "instruments": tmp_path / "i.csv"}
        for path, text in zip(paths.values(), (shots, instruments), strict=True):
            path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_navigation(Continuous(**{key: str(path) for key, path in paths.items()}), epsg, False)

    return of


@pytest.mark.parametrize(
    "shots",
    [
        SHOTS,
        SHOTS.encode("utf-16"),
        SHOTS + SHOTS.splitlines()[1],
        "Line 3\n\nShot;Date;Time (JST);Easting "
        "(km);Northing;Depth\n1;14.03.2021;19:00:00,250;1,0;20;2000\n2;14.03.2021;19:01:00,5;1,1;20;2010",
        "# shot date time sx sy bathymetry\n1 2021-03-14 10:00:00.250 1000 20 -2000\n2 2021-03-14 10:01:00.500 1100 20 "
        "-2010\n",
    ],
)
def test_a_shot_table_reads_the_same_however_it_was_saved(read, shots):
    found = read(shots)
    np.testing.assert_allclose(found.shot_s - 1_615_716_000, [0.25, 60.5], atol=1e-6)
    assert (found.source.tolist(), found.water_depth_m.tolist()) == ([[1000, 20], [1100, 20]], [2000, 2010])


def test_a_clock_that_gains_is_ahead_in_proportion(read):
    found = read()
    assert found.by_its_clock(np.array([0]), np.array([0])) - found.shot_s[0] == pytest.approx([0.2], abs=1e-5)


def test_degrees_go_to_their_zone(read):
    found = read("time,lat,lon\n2021-03-14 10:00:00,33,135\n", "station,lat,lon,elevation\nA,33.001,135,-3000\n")
    assert (found.epsg, found.receiver_depth_m[0]) == (32653, 3000)
    assert found.receiver - found.source == pytest.approx(np.array([[0, 110.86]]), abs=0.05)


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"shots": "shot,x,y\n1,2,3"}, "needs a first line like time,x_m"),
        ({"shots": SHOTS.replace("1100", "11oo")}, "'11oo' under 'x_m' on line 3"),
        ({"shots": SHOTS.replace("T10:01:00.5Z", "")}, "line 3, which is no time"),
        ({"shots": SHOTS.replace("10:01:00.5", "10:00:00.25")}, "as an earlier shot has"),
        ({"shots": "time,x,y\n03/04/2021 10:00:00,1,2"}, "date_order"),
        ({"instruments": "station,x,y\nA,1,2"}, "needs its depth"),
        ({"instruments": "station,lat,lon,depth\nA,1,2,3"}, "degrees in one and metres in the other"),
        ({"instruments": "station,x,y,depth,skew\nA,1,2,3,0.1"}, "under 'sync_time' on line 2"),
        ({"instruments": INSTRUMENTS.replace("03-15", "03-12")}, "not after its sync_time"),
    ],
)
def test_a_fault_is_named(read, tables, cause):
    with pytest.raises(SettingsError, match=cause):
        read(**tables)


def test_a_garbled_table_is_read_or_refused(read):
    rng, count = np.random.default_rng(0), 0
    for _ in range(200):
        key, text = (("shots", SHOTS), ("instruments", INSTRUMENTS))[rng.integers(2)]
        at = rng.integers(len(text))
        with contextlib.suppress(SettingsError):
            found = read(**{key: text[:at] + rng.choice([*',;"\n -.e9:', ""]) + text[at + rng.integers(3) :]})
            count += 1
            assert all(
                np.isfinite(values).all() for values in (found.shot_s, found.source, found.receiver, found.clocks)
            )
    assert 20 < count < 180


def test_a_mark_that_parts_thousands_is_no_decimal_one(read):
    found = read(SHOTS.replace("1000,20,2000", '"1,000",20,"2,000"'), "station;x;y;depth\nA;900,5;0;1.990\n")
    assert (found.source[0, 0], found.water_depth_m[0], found.receiver_depth_m[0]) == (1000, 2000, 1990)
