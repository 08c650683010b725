import contextlib
import gzip

import pytest
from hypothesis import given
from hypothesis import strategies as st

from codawatch import SettingsError
from codawatch.config.settings import Source
from codawatch.sources.places import Unusable
from codawatch.sources.stations import lists as stations
from codawatch.sources.stations.channels import is_selected
from codawatch.sources.stations.coordinates import Frame
from codawatch.sources.tables.cells import number
from support.services import as_bytes, inventory

EXPECTED = [("NA", "0012", 35.25, -120.5), ("NA", "ASO", -3.5, 131.0)]
PLAIN = "network,station,latitude,longitude\nNA,0012,35.25,-120.5\nNA,ASO,-3.5,131\n"
XML = as_bytes(inventory({"0012": (35.25, -120.5), "ASO": (-3.5, 131)}, network="NA"), "STATIONXML")


def parse(content, *frame, wanted=lambda _: True, **more):
    raw = content.encode() if isinstance(content, str) else content
    return stations.parse_stations(raw, "list", Frame(*frame, **more), wanted)


def rows(found):
    return sorted({(e.network, e.station, e.latitude, e.longitude) for e in found.epochs})


SAVED = {
    "plain": PLAIN,
    "bom": PLAIN.encode("utf-8-sig"),
    "utf-16 with tabs": PLAIN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "old mac": PLAIN.replace("\n", "\r"),
    "shift-jis": "ネットワーク,観測点コード,観測点名,緯度,経度\nNA,0012,阿蘇,35.25,-120.5\nNA,ASO,熊本,-3.5,131".encode(
        "cp932"
    ),
    "semicolons": "sep=;\nNet;Sta;Lat;LON;Höhe\nNA;0012;35,25;-120,5;1\nNA;ASO;-3,5;131;2\n;;;;\n".encode("cp1252"),
    "title and quotes": 'Stations, 2024,,\n\n"Net","Station Code","Longitude (°E)","Lat_deg"\n'
    '"NA",="0012","-120,5","35,25"\n NA , ASO ,131 ,\u22123.5\n',
    "one code": "id,lat,lon\nNA.0012,35°15'N,120°30'0\"W\nNA.ASO,3.5S,131E\n",
    "fdsn text": "#Network | Station | Latitude | Longitude | Elevation | SiteName\n"
    "NA|0012|35.25|-120.5|0|Here, there\nNA|ASO|-3.5|131|0|\n",
    "no header": "NA  0012  -120.5  35.25\nNA  ASO   131.0  -3.5\n",
    "stray full stop": PLAIN.replace("NA,ASO", "NA.,ASO"),
    "joined files": PLAIN + PLAIN,
    "xml": XML,
    "xml as utf-16": XML.decode().encode("utf-16"),
    "xml with bom and blank line": b"\xef\xbb\xbf\r\n" + XML,
}


@pytest.mark.parametrize("form", SAVED)
def test_every_saving_gives_the_same_stations(form):
    found = parse(SAVED[form])
    assert (rows(found), found.problems) == (EXPECTED, {})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("YA.A,366571,7649794,2523\n", "projected metres.*source.epsg"),
        ("station,lat,lon\nA,139,35\n", "swapped"),
        ("XX.A,45.1,7.2\n", "either column could be the latitude"),
        ("station,lat,lat,lon\nA,1,2,3\n", "more than one column could be the latitude"),
        ("station,lat,lon\nA,35,25,139,5\n", "decimal commas"),
        ("just some words\n", "found no station columns"),
        ("", "It is empty"),
    ],
)
def test_an_ambiguity_is_named(content, message):
    with pytest.raises(SettingsError, match=message):
        parse(content)


def test_metres_with_an_epsg_code():
    (epoch,) = parse("station,easting,northing\nA,500000,10000000\n", 32740).epochs
    assert (epoch.latitude, epoch.longitude) == pytest.approx((0, 57), abs=1e-9)


@pytest.mark.parametrize(
    ("content", "second_m"),
    [
        ("station,x,y\nA,0,0\nB,10,0\n", (10, 0)),
        ("station,x,y\nA,20,100\nB,20,250\n", (20, 250)),
        ("station,x,y\nA,200,200\nB,210,200\n", (210, 200)),
        ("Node ID;Easting;Northing\nA;50;50\nB;52,5;50\n", (52.5, 50)),
        ("station,X (km),Y (km)\nA,45,7\nB,45.5,7\n", (45_500, 7000)),
        ("station,x_ft,y_ft\nA,50,50\nB,60,50\n", (18.288, 15.24)),
        ("XX.A 366571 7649794\nXX.B 366581 7649794\n", (366_581, 7_649_794)),
    ],
)
def test_local_coordinates_serve_gathers_and_are_never_taken_for_degrees(content, second_m):
    assert parse(content, local=True).epochs[1].xy_m == pytest.approx(second_m)
    with pytest.raises(SettingsError, match="projected metres"):
        parse(content)


def test_plain_x_and_y_far_from_the_origin_are_degrees_unless_told():
    content = "station,x,y\nA,7.1,45.0\nB,9.3,46.2\n"
    assert [(e.latitude, e.xy_m) for e in parse(content, local=True).epochs] == [(45, None), (46.2, None)]
    assert parse(content, units="metres", local=True).epochs[0].xy_m == (7.1, 45)
    assert parse("station,x,y\nA,0,0\nB,10,5\n", units="degrees").epochs[1].latitude == 5


def test_a_system_in_feet():
    """Oklahoma North has its origin at 35 N, 98 W, and a false easting of 600 km."""
    for content in ("station,x,y\nA,1968500,0\n", "station,x_m,y_m\nA,600000,0\n"):
        (epoch,) = parse(content, 2267).epochs
        assert (epoch.latitude, epoch.longitude, epoch.xy_m[0]) == pytest.approx((35, -98, 600_000), abs=1e-4)


def test_a_station_that_moves_has_a_row_for_each_place():
    table = "station,x,y,start,end\nA,0,0,2020-01-01,2020-01-01\nA,50,0,2020-01-02T09:00+09:00,\n"
    first, second = parse(table, local=True).epochs
    assert (first.end_s, second.xy_m) == (second.start_s, (50, 0))
    for unclear in ("station,x,y\nA,0,0\nA,50,0\n", table.replace("2020-01-02T09:00+09:00", "02/01/2020")):
        assert "if it moved" in parse(unclear + "B,9,9\n", local=True).problems[".A"]


def test_a_bad_row_costs_only_its_station():
    found = parse(PLAIN + "NA,B,,\nNA,C,95,0\nNA,D,1,1\nNA,D,2,2\n")
    assert rows(found) == EXPECTED
    assert [why.split(" of ")[0] for why in found.problems.values()] == ["line 4", "line 5", "lines 6 and 7"]


@pytest.mark.parametrize(
    ("good", "bad"), [(b"<Value>1000000000.0</Value>", b"<Value>0</Value>"), (b"LAPLACE (RADIANS/SECOND)", b"MAGIC")]
)
def test_a_malformed_response_costs_only_its_channel_and_only_if_that_is_used(good, bad):
    first, second = XML.split(b'<Station code="ASO"')
    broken = first.replace(good, bad) + b'<Station code="ASO"' + second
    channels = {e.station: e for e in parse(broken).epochs if e.channel}
    assert (channels["0012"].response, bool(channels["0012"].response_problem)) == (None, True)
    assert channels["ASO"].response is not None
    assert not any(e.response_problem for e in parse(broken, wanted=lambda name: "ASO" in name).epochs)


def test_xml_entities_read_no_file(tmp_path):
    (tmp_path / "secret").write_text("hunter2")
    doctype = f'<!DOCTYPE x [<!ENTITY e SYSTEM "file://{tmp_path}/secret">]>\n<FDSN'.encode()
    found = None
    with contextlib.suppress(Unusable):
        found = parse(XML.replace(b"<FDSN", doctype, 1).replace(b"<Source>tests", b"<Source>&e;"))
    assert "hunter2" not in repr(found)


def test_a_list_past_the_limit_is_refused_unread(tmp_path, monkeypatch):
    monkeypatch.setattr(stations, "MAX_BYTES", 1 << 20)
    (tmp_path / "big.csv").write_bytes(b"x" * (2 << 20))
    (tmp_path / "bomb.gz").write_bytes(gzip.compress(b"x" * (9 << 20)))
    for item in stations.station_files(Source(path="x", stations=[str(tmp_path)])):
        with pytest.raises(SettingsError, match="over the limit of 1 MiB"):
            stations.read_station_file(item, Frame(), bool)


@given(st.floats(-180, 180), st.sampled_from(["{:.6f}", "{:+.6f}", "{:.9e}", " {:.6f}°"]), st.sampled_from(".,"))
def test_numbers_as_typed(value, form, point):
    assert number(form.format(value).replace(".", point)) == pytest.approx(value, abs=1e-6)


@given(st.text(',;\t|"\n #.-01239NAlatonsi\x00é', max_size=80))
def test_any_text_is_read_or_refused_clearly(text):
    try:
        found = parse("station,lat,lon\n" + text)
    except (SettingsError, Unusable) as error:
        assert str(error)
    else:
        assert all(abs(epoch.latitude) <= 90 for epoch in found.epochs)


@pytest.mark.parametrize(
    ("channel", "select", "selected"),
    [
        ("XX.A..BHZ", "xx", True),
        ("XX.A..BHZ", "XX.B*", False),
        ("XX.A..BHZ", "XX.*.--.BH?", True),
        ("XX.A..BHE", "XX", False),
        ("XX.A..BH3", "*.*.*.BH3", True),
        ("XX.A..VMZ", "*", False),
        (".A..U", "*", True),
    ],
)
def test_selection(channel, select, selected):
    assert is_selected(channel, Source(path="x", select=select)) == selected
