"""Weather tables as services and spreadsheets save them."""

import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from codawatch import SettingsError
from codawatch.config.loading import load
from codawatch.plans.causes import Causes
from codawatch.sources.tables.weather import read_weather

TABLES = {
    "plain": "date,temp,rain\n2024-01-30,-1.5,0\n2024-01-31,2,\n2024-02-01,3,4.5",
    "German": "Wetter 2024\r\n\r\nDatum;Temperatur (°C);Niederschlag\r\n"
    "30.01.2024;-1,5;0\r\n31.01.2024;2;-999\r\n01.02.2024;3;4,5\r\n;;",
    "NOAA": '"STATION","NAME","DATE","TAVG","PRCP","PRCP_ATTRIBUTES"\n"US1","A, UT","2024-01-30","-1.5","T","7"\n'
    '"US1","A, UT","2024-01-31","2","",""\n"US1","A, UT","2024-02-01","3","4.5","7"',
    "POWER": "-BEGIN HEADER-\nDates (month/day/year): 01/30/2024 through 02/01/2024\n-END HEADER-\n"
    "YEAR,DOY,T2M,PRECTOTCORR\n2024,30,-1.5,0\n2024,31,2,-999.0\n2024,32,3,4.5",
    "Open-Meteo": "latitude,longitude,elevation\n35,139,12\n\ntime,temperature_2m_mean (°C),rain_sum (mm)\n"
    "2024-01-30,-1.5,0\n2024-01-31,2,NaN\n2024-02-01,3,4.5",
    "columns": "# year month day T rain\n2024 1 30 -1.5 0\n2024 1 31 2 n/a\n2024 2 1 3 4.5",
    "pandas": ",tavg,prcp,dv,err\n2024-01-30,-1.5,0,1,1\n2024-01-31,2,,2,1\n2024-02-01,3,4.5,3,1",
    "units": "Date\tTemp\tRain\n\t°C\tmm\n1/30/2024\t\u22121.5 °C\t0\n1/31/2024\t2\t-\n2/1/2024\t3\t4.5 mm",
}


def causes(tmp_path, text, warnings=None, **explain):
    (tmp_path / "w.csv").write_text(text)
    config = load({"source": {"path": "."}, "explain": {"weather": str(tmp_path / "w.csv"), **explain}})
    return Causes(config, [], [].append if warnings is None else warnings.append)


@pytest.mark.parametrize("name", TABLES)
def test_each_gives_the_same_days_values_and_kinds(tmp_path, name):
    found = causes(tmp_path, TABLES[name], warnings := [])
    (table,) = found.tables
    assert (table.times_s / 86_400).tolist() == [19752, 19753, 19754]
    np.testing.assert_array_equal(table.values, [[-1.5, 0], [2, np.nan], [3, 4.5]])
    assert (list(found.columns.values()), warnings) == (["temperature", "rain"], [])


def test_times_keep_their_zone_and_a_true_999_is_kept():
    table = read_weather(b"date,time (JST),hPa\n2024-01-30,09:00,999\n2024-01-30,10:00,1001\n2024-01-30,11:00,996", "w")
    assert (table.times_s % 86_400 / 3600).tolist() == [0, 1, 2]
    assert table.values[:, 0].tolist() == [999, 1001, 996]


def test_a_bad_row_or_cell_costs_itself_and_is_told():
    table = read_weather(TABLES["plain"].encode() + b"\n2024-02-30,1,1\n2024-02-02,warm,1\n2024-02-03,1,2,3", "w")
    assert len(table.values) == 4
    assert [("2 rows" in note and "line 5" in note) or "'warm'" in note for note in table.notes] == [True, True]


@pytest.mark.parametrize(
    ("text", "explain", "words"),
    [
        ("", {}, "no column of dates"),
        ("PK\0\1\2\0\3", {}, "save it as CSV"),
        ("date,sky\n2024-01-01,clear", {}, "no column of numbers"),
        ("date,rain\nmonday 1,2", {}, "line 2 has no date"),
        ("date,rain\n01/02/2024,2", {}, "date_order"),
        (TABLES["plain"], {"rain": "snow"}, "'snow'. There are: temp, rain"),
        ("date," + ",".join("abdefghijklnoq") + "\n2024-01-01" + ",1" * 14, {}, "explain.columns"),
    ],
)
def test_what_cannot_be_used_says_why(tmp_path, text, explain, words):
    with pytest.raises(SettingsError, match=words):
        _ = causes(tmp_path, text, **explain).columns


def test_a_column_that_only_counts_time_is_no_weather_and_kinds_can_be_told(tmp_path):
    text = "date,utvec,a,b\n" + "".join(f"2024-01-{n:02d},{2024 + n / 366},{n % 3},{n % 5}\n" for n in range(1, 30))
    assert causes(tmp_path, text, rain="B").columns == {"a": "level", "b": "rain"}
    text = "date,strain,Wind direction (°),height\n" + "".join(
        f"2024-01-{n:02d},1,2,{n + n % 2 / 9}\n" for n in range(1, 30)
    )
    assert list(causes(tmp_path, text).columns.values()) == ["level"] * 3


@given(
    st.sampled_from(list(TABLES.values())), st.integers(0, 200), st.integers(0, 5), st.text(',;"\n -.1e/:T', max_size=4)
)
def test_a_damaged_table_is_read_or_refused(text, at, cut, put):
    with contextlib.suppress(SettingsError):
        table = read_weather((text[:at] + put + text[at + cut :]).encode(), "w")
        assert table.values.shape == (len(table.times_s), len(table.headings))
