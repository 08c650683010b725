"""Letters and dates in event lists and other tables, as people save them."""

import io
from datetime import UTC, datetime

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from codawatch import SettingsError
from codawatch.config.text import read_text
from codawatch.publish.tables import as_text, write_csv
from codawatch.sources.stations.coordinates import Frame
from codawatch.sources.stations.lists import parse_stations
from codawatch.sources.tables.events import read_events

NAMES = [
    ("cp1251", "Ключевской, Шивелуч"),
    ("cp1251", "ПЕТРОПАВЛОВСК"),
    ("gbk", "汶川地震, 芦山地震, 云南漾濞"),
    ("cp949", "경주 지진, 포항 지진"),
    ("cp932", "熊本地震, 阿蘇"),
    ("euc_jp", "熊本地震, 阿蘇"),
    ("cp950", "集集地震, 花蓮"),
    ("cp1252", "Éruption à La Réunion, Eyjafjallajökull"),
    ("latin-1", "Ñuble, São João"),
]
WHEN = datetime(2016, 4, 15, 16, 25, 6, tzinfo=UTC).timestamp() / 86400


def events(tmp_path, content, *options):
    (tmp_path / "events.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_events(str(tmp_path / "events.csv"), *options)


@pytest.mark.parametrize(("encoding", "name"), NAMES)
def test_the_right_letters_and_a_note_unless_the_encoding_is_set(tmp_path, encoding, name):
    for setting in (None, encoding):
        notes = []
        (event,) = events(tmp_path, f"time;name\n2016-04-15;{name}".encode(encoding), None, setting, notes.append)
        assert (event.name, ["source.encoding" in note for note in notes]) == (name, [True] * (setting is None))


def test_the_setting_goes_before_the_guess_and_after_unicode():
    table = "station,lat,lon\nŁódź,51,19\n"
    for saved in ("cp1250", "utf-8", "utf-16"):
        found = parse_stations(table.encode(saved), "list", Frame(encoding="cp1250"), bool)
        assert (found.epochs[0].station, found.notes) == ("Łódź", [])
    assert (
        "list is not UTF-8, and was read as" in parse_stations(table.encode("cp1250"), "list", Frame(), bool).notes[0]
    )
    assert "neither UTF-8 nor GBK" in read_text("é,".encode("cp1252"), "list", "GBK")[1]


@given(st.binary(max_size=40))
def test_any_bytes_keep_their_ascii_lines(raw):
    assert (
        read_text(b"station,lat,lon,and,more,columns,than,these\nA,1,2\n" + raw.replace(b"\0", b""), "list")[0][44:49]
        == "A,1,2"
    )


@pytest.mark.parametrize(
    "table",
    [
        "time\n15 Apr 2016 16:25:06",
        "Date;Time;Name\n15.04.2016;16:25:06;a",
        "time,lat,lon\nUTC,deg,deg\n2016-04-15T16:25:06,n/a,n/a\nTotal,1,",
        "date,name\n4/15/2016 4:25:06 PM,a",
        "time,name\n42475.684097222,a",
        'time,name\n"2016,106,16:25:06.0000",a',
        "Origin time (JST),name\n2016/04/16 01:25:06,a",
        "Events of 2016\n\nyear,month,day,hour,min,sec,mag\n2016,4,15,16,25,6,7.0\n# the end",
    ],
)
def test_an_events_time_in_any_spelling(tmp_path, table):
    assert [event.day for event in events(tmp_path, table)] == pytest.approx([WHEN], abs=1e-6)


def test_an_event_list_that_cannot_tell_day_from_month(tmp_path):
    with pytest.raises(SettingsError, match=r"04/05/2016 is the day.*source\.date_order"):
        events(tmp_path, "time,name\n04/05/2016,a")
    assert events(tmp_path, "time,name\n04/05/2016,a", "mdy")[0].day == int(WHEN) - 10


def test_exported_codes_that_read_as_numbers_stay_apart():
    file = io.StringIO()
    write_csv([pd.DataFrame({"station": as_text([".1", ".10", "12.1", "12.10", ".1E2"])})], file)
    assert pd.read_csv(io.StringIO(file.getvalue())).station.nunique() == 5
    others = ["XX.1", ".A1", "7E.1", ".1..DPZ", "3 of 4 days"]
    assert as_text(others).tolist() == others
