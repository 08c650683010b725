"""Station lists as the data's channels see them: codes, places, dates and orientations."""

import re
from datetime import UTC, datetime

import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st
from obspy.core.inventory import Channel, Inventory, Network, Station

from codawatch import SettingsError
from codawatch.plans.inventory import Orientations
from codawatch.sources.stations.coordinates import Frame, is_placeholder
from codawatch.sources.stations.index import StationIndex
from codawatch.sources.stations.lists import parse_stations
from support.services import as_bytes

HEAD = "network,station,latitude,longitude"
CHANNEL_TABLE = "".join(
    f"{i:04x} 1 0 N.KMTH {c} 6 27 175.60 m/s 1.00 0.70 0 1.023e-07 36.5 138.25 100 0 0\n" for i, c in enumerate("UNE")
)


def index(*contents, data=(), **frame):
    raws = (content.encode() if isinstance(content, str) else content for content in contents)
    return StationIndex.of([parse_stations(raw, "list", Frame(**frame), bool) for raw in raws], data)


def at(*parts):
    return datetime(*parts, tzinfo=UTC).timestamp()


def azimuths(stations, channels, day):
    return Orientations(stations, {}).azimuths(channels).on(day)


def channel(place, start=2010, end=None, code="HHZ", azimuth=0):
    dates = {"start_date": obspy.UTCDateTime(start, 1, 1), "end_date": end and obspy.UTCDateTime(end, 1, 1)}
    return Channel(code, "", *place, 0, 0, azimuth, -90 * code.endswith("Z"), sample_rate=100, **dates)


def xml(*channels, place=(46, 7)):
    return as_bytes(Inventory([Network("CH", [Station("A", *place, 0, list(channels))])], "tests"), "STATIONXML")


@pytest.mark.parametrize(
    "table",
    [
        "network_id,station_cd,station_name,latitude,longitude\n'01',UT.S11,Hill,46,7\n'01',UT.S12,Vale,47,8",
        "station,SENSORCODE,lat,lon\nHill,S11,46,7\nVale,S12,47,8",
        "station,SENSORCODE,lat,lon\nArray,S11,46,7\nArray,S12,47,8",
        "id,box,lat,lon\n1,S11,46,7\n2,S12,47,8",
        "station,name,lat,lon\nS12,S11,46,7\nS13,S12,47,8",
        "name,lat,lon\nUT_S11,46,7\nUT_S12,47,8",
        "name,lat,lon\nUT-S11,46,7\nUT-S12,47,8",
        f"{HEAD}\n0101,UT.S11,46,7\n0101,UT.S12,47,8",
    ],
)
def test_the_column_that_names_the_data_is_taken(table):
    data = ["UT.S11..HHZ", "UT.S12..HHZ"]
    found = index(table, data=data)
    assert ([found.position(name) for name in data], found.notes) == ([[46, 7], [47, 8]], [])


def test_the_data_may_join_its_codes_and_may_be_indexed_later():
    assert index(f"{HEAD}\nUT,S11,46,7").position(".UT_S11..Z") == [46, 7]
    data = []
    found = index("station,id,lat,lon\n2,1,46,7\n3,2,47,8", data=data)
    assert found.position(".2..Z") == [46, 7]
    data += [".1..Z", ".2..Z"]
    assert found.position(".2..Z") == [47, 8]


def test_heights_are_no_codes_and_unmatched_columns_are_all_shown():
    found = index("station,name,top,lat,lon\nA,Hill,1,46,7\nB,Vale,2,47,8", data=[".1..Z", ".2..Z"])
    assert (found.position(".1..Z"), found.examples()) == (None, [".A (or Hill)", ".B (or Vale)"])


def test_another_network_code_is_followed_only_where_it_cannot_be_chance():
    table = f"{HEAD}\nXX,A,46,7\nXX,B,47,8"
    found = index(table, data=["7B.A..Z", "7B.B..Z"])
    assert found.position("7B.B..Z") == [47, 8]
    assert "no network 7B, so its network XX" in found.notes[0]
    for data in (["7B.A..Z", "7B.C..Z", "7B.D..Z"], ["7B.A..Z", "7B.B..Z", "XX.A..Z"]):
        assert index(table, data=data).of_station("7B.A..Z") == ([], "the station list has XX.A, but no 7B.A")


@pytest.mark.parametrize(
    "table",
    [
        "station,latitude,NS,longitude,EW\nA,12.5,S,77.25,W",
        "station,lat,lat (N/S),lon,lon (E/W)\nA,12.5,south,-77.25,West",
        "station,,lat,,lon\nA,S,12.5,W,77.25",
        "station,latitude (S),longitude (W)\nA,12.5,77.25",
        "station,Lat °S,Lon °W\nA,-12.5,-77.25",
        "station,lat_s,West longitude\nA,12.5,77.25",
        "station,lat_deg,lat_min,hem,lon_deg,lon_min,lon_sec,hem\nA,12,30,S,77,15,0,W",
        "station,lat,min,lon,min\nA,-12,30,-77,15",
        "station,lat,active,lon (W negative)\nA,-12.5,N,-77.25",
    ],
)
def test_hemispheres_and_minutes_apart(table):
    assert index(table).position(".A..Z") == [-12.5, -77.25]


@pytest.mark.parametrize(
    ("content", "why"),
    [
        (f"{HEAD}\nCH,A,0,0", "line 2 of list gives 0, 0, which is a placeholder"),
        (f"{HEAD}\nCH,A,999,999\nCH,B,999,999\nCH,C,46,7", "placeholder"),
        (f"{HEAD}\nCH,A,46,-999\nCH,C,46,7", "placeholder"),
        ("station,x,y\nA,-12345,-12345", "placeholder"),
        (f"{HEAD}\nCH,A,46,7\nCH,B,46,7\nCH,C,46,7", "all its stations on one point"),
        ("station,lat,NS,lon,EW\nA,-46,N,7,E\nB,46,N,7,E", "'-46 N'"),
        (f"{HEAD},start,end\nCH,A,46,7,2010,2015\nCH,A,47,7,2012,", "lines 2 and 3 .* their dates overlap"),
        ("station,azimuth\nA,10", "give no position"),
        (xml(channel((0, 0)), place=(0, 0)), "placeholder"),
        (xml(channel((46, 7))).replace(b">46.0<", b">-12345<"), "placeholder"),
        (xml(channel((-46, 7))), "HHZ 10,... km from its station"),
        (xml(channel((46, 7), 2010, 2015), channel((46.01, 7), 2012)), "from 2010-01-01 and from 2012-01-01"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_a_position_that_cannot_be_right_is_named_and_another_list_mends_it(content, why):

    found = index(content)
    assert (found.position("CH.A..HHZ"), found.places("CH.A..HHZ")) == (None, [])
    assert re.search(why, found.of_station("CH.A..HHZ")[1])
    assert index(content, f"{HEAD}\nCH,A,45,6").position("CH.A..HHZ") == [45, 6]


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (f"{HEAD},depth\nCH,A,46,7,0\nCH,B,46,7,50\nCH,C,46,7,90", None),
        (xml(channel((0, 0))), None),
        (xml(channel((46, 7)), place=(0, 0)), None),
        (xml(channel((46, 7)), channel((3, 3), code="LOG")), None),
        (xml(channel((45, 7), 2000, 2010), channel((46, 7))), None),
        (xml(channel((46.01, 7), 2000), channel((46, 7))), "taken for a move"),
        (xml(channel((46, 7), 2010, 2005)), "ends on 2005-01-01, before it starts"),
        (f"{HEAD},start,end\nCH,A,46,7,2016-04-15,2016-04-14", "line 2 of list ends on 2016-04-14, before"),
        (f"{HEAD},start\nCH,A,46,7,last spring", "'last spring', which is no date"),
        (f"{HEAD},start\nCH,A,46,7,04/05/2016", "source.date_order"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_what_can_be_read_is_read_and_any_doubt_is_told(content, note):
    found = index(content)
    assert found.position("CH.A..HHZ") == [46, 7]
    assert [note in text for text in found.notes] == [True] * bool(note)


def test_lists_that_disagree_are_no_move():
    found = index(f"{HEAD}\nCH,A,46,7", f"{HEAD}\nCH,A,47,7")
    assert [epoch["latitude"] for epoch in found.places("CH.A..Z")] == [46]
    assert "different places" in found.notes[0]


def test_rows_may_say_only_when_each_place_was_left():
    found = index(f"{HEAD},end\nCH,A,47,7,\nCH,A,46,7,2016-04-15")
    assert [(e["latitude"], e["start_s"]) for e in found.places("CH.A..Z")] == [(47, at(2016, 4, 16)), (46, -1e11)]


def test_placeholders():
    assert [index(f"{HEAD}\nCH,A,0,0\nCH,B,0,{east}").position("CH.A..Z") for east in (0.01, 7)] == [[0, 0], None]
    first, second = index(f"{HEAD}\nCH,A,0,0\nCH,B,0,0").examples()
    assert ("gives 0, 0, which is a placeholder" in first, second) == (True, "CH.B (no position)")
    assert all(is_placeholder(*place) for place in [(0, 0), (-12345, -12345), (10, 999), (float("nan"), 1)])
    assert not any(is_placeholder(*place) for place in [(0, 10), (51.5, 0), (-90, 0), (19, -99), (1, 359)])


@given(
    st.dates(datetime(1980, 1, 1).date(), datetime(2025, 1, 1).date()),
    st.sampled_from(["%Y-%m-%d", "%d %b %Y", "%d.%m.%Y", "%m/%d/%Y", "%d/%m/%Y", "%Y%m%d", "%Y%j", "%B %d, %Y", ""]),
)
def test_dates_in_any_spelling(day, form):
    def written(date):
        return f"{date:{form}}" if form else str((date - datetime(1899, 12, 30).date()).days)

    end = datetime(2099, 12, 31).date()
    (epoch,) = index(f"station;lat;lon;start;end\nA;46;7;{written(day)};{written(end)}").places(".A..Z")
    assert (epoch["start_s"], epoch["end_s"]) == (at(day.year, day.month, day.day), at(2100, 1, 1))


def test_the_order_of_dates_can_be_set_and_a_heading_can_give_the_zone():
    table = "station,lat,lon,start (JST),end\nA,46,7,04/05/2016 09:00,present"
    assert [index(table, date_order=order).places(".A..Z")[0]["start_s"] for order in ("dmy", "mdy")] == [
        at(2016, 5, 4),
        at(2016, 4, 5),
    ]


def test_each_sensor_of_a_station_has_its_own_place_and_orientation():
    found = index(
        "station,location,channel,lat,lon,azimuth,dip\n"
        "A,,,46,7,,\nA,0,,46.1,7,30,90\nA,10,HH?,46.2,7,,\nA,10,EHZ,46.3,7,,-90"
    )
    names = [".A.20.HHZ", ".A.00.HHZ", ".A.10.HHN", ".A.10.EHZ"]
    assert [found.position(name)[0] for name in names] == [46, 46.1, 46.2, 46.3]
    names = [".A.00.HHZ", ".A.00.HH1", ".A.00.HH2", ".A.10.EHZ", ".A.10.HHN"]
    oriented = [[(e["azimuth"], e["dip"]) for e in found.of_channel(name)] for name in names]
    assert oriented == [[(None, 90)], [(30, None)], [(120, None)], [(None, -90)], []]


def test_fdsn_text_for_channels():
    (epoch,) = index(
        "#Network|Station|Location|Channel|Latitude|Longitude|Elevation|Depth|Azimuth|Dip|SensorDescription|Scale|"
        "ScaleFreq|ScaleUnits|SampleRate|StartTime|EndTime\n"
        "CH|A||HH1|46|7|500|0|312.5|0|STS-2|6e8|1|M/S|100|2010-01-01T00:00:00|2012-06-01T00:00:00\n"
    ).of_channel("CH.A..HH1")
    assert [epoch[key] for key in ("azimuth", "dip", "rate_hz", "end_s")] == [312.5, 0, 100, at(2012, 6, 1)]
    assert "only an overall sensitivity" in epoch["response_problem"]


def test_borehole_azimuths_join_a_channel_tables_places_and_responses():
    found = index(CHANNEL_TABLE, "観測点コード,方位,開始日\nN.KMTH,-15,\nN.KMTH,300,2014/3/5".encode("cp932"))
    days = [int(at(2014, 3, day) // 86400) for day in (4, 5)]
    assert [azimuths(found, ("N.KMTH..N", "N.KMTH..E"), day) for day in days] == [(345, 75), (300, 30)]
    assert [epoch["latitude"] for epoch in found.places("N.KMTH..N")] == [36.5]
    assert [bool(epoch["response"]) for epoch in found.of_channel("N.KMTH..E")] == [True, False, False]
    assert len(found.of_channel("N.KMTH..Z")) == 1


def test_a_tables_azimuth_overrules_a_later_nominal_one():
    nominal = xml(channel((46, 7), code="HHN"), channel((46, 7), code="HHE", azimuth=90))
    assert azimuths(index(nominal, "station,azimuth\nA,40"), ("CH.A..HHN", "CH.A..HHE"), 18_000) == (40, 130)


@pytest.mark.parametrize(("rows", "note"), [("A,40\nA,50", "different orientations"), ("A,999", "no angles")])
def test_a_doubtful_azimuth_is_not_used(rows, note):
    found = index(f"{HEAD}\nCH,A,46,7", f"station,azimuth\n{rows}")
    assert (found.position("CH.A..HHN"), found.of_channel("CH.A..HHN")) == ([46, 7], [])
    assert note in found.notes[0]


CELLS = [
    "",
    "A",
    "N.B",
    "0",
    "-5",
    "46.5",
    "999",
    "S",
    "W",
    "2016-04-15",
    "1/2/2016",
    "9999-12-31",
    "HH?",
    "[",
    "1e400",
]
HEADINGS = ["station", "name", "id", "lat", "lon", "lat_min", "NS", "x", "y", "start", "end", "azimuth", "dip"]
HEADINGS += ["location", "channel", "depth", "other"]


@given(
    st.lists(st.sampled_from(HEADINGS), max_size=6), st.lists(st.lists(st.sampled_from(CELLS), max_size=9), max_size=4)
)
def test_any_table_gives_true_positions_or_a_clear_refusal(headings, rows):
    try:
        found = index("\n".join(map(",".join, [["code", "lat", "lon", *headings], *rows])))
    except SettingsError as error:
        assert "list" in str(error)
    else:
        for name in (".A..HHZ", "N.B..HHE"):
            assert all(epoch["start_s"] <= epoch["end_s"] for epoch in found.of_channel(name))
            assert not any(is_placeholder(epoch["latitude"], epoch["longitude"]) for epoch in found.places(name))
