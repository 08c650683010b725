"""Tables of dv/v: as people write them, and as they add up in the store."""

import csv
import io
from datetime import date, timedelta

import numpy as np
import pytest
import xarray as xr

from codawatch.cli.main import main
from codawatch.config.dates import AmbiguousDates, read_dates
from codawatch.config.days import DAY_S, to_day
from codawatch.config.errors import SettingsError
from codawatch.config.loading import load
from codawatch.flows.upkeep.import_series import pair_of
from codawatch.sources.tables import series_table
from codawatch.sources.tables.series_table import read_series
from codawatch.storage.series import SeriesLost, SeriesStore
from codawatch.storage.store import Store
from support import DATA, needs_data

pytestmark = pytest.mark.quick

HEAD = "date,station,component,dvv_percent,cc,error_percent\n"
GOOD = "".join(f"2020-03-{day:02},XX.A,EN,0.{day},0.9,0.01\n" for day in range(1, 10))
DATES = (
    *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d %b %Y", "%B %d, %Y", "%d-%b-%y"),
    *("%Y-%m-%dT12:00:00Z", "%m/%d/%Y 1:30 PM", "%Y-%m-%d 09:00:00+09:00", "%Y.%j", "%Y年%m月%d日", "%a, %d %b %Y"),
)
HEADINGS = (
    ("date", "Date", "DATE (UTC)", "day"),
    ("station", "Station Code", "STA"),
    ("component", "Comp"),
    ("dvv_percent", "dv/v (%)", "dV/V [%]", "dvv in percent"),
    ("cc", "CC", "correlation"),
    ("error_percent", "Error (%)", "err"),
)


def table_of(tmp_path, text, **options):
    (tmp_path / "dvv.csv").write_text(text, encoding="utf-8")
    return read_series(tmp_path / "dvv.csv", **options)


def as_dict(table):
    entries = zip(table.series, table.days, table.values, strict=True)
    return {(*table.names[series], int(day)): values for series, day, values in entries}


@pytest.mark.parametrize("seed", range(60))
def test_a_table_reads_the_same_however_it_was_saved(seed, tmp_path):
    random = np.random.default_rng(seed)

    def pick(choices):
        return choices[random.integers(len(choices))]

    first = date(1995, 1, 1) + timedelta(int(random.integers(9000)))
    written, mark, separator, empty = DATES[seed % len(DATES)], pick(".,"), pick(",;\t|"), pick(["", "NaN", "n/a"])
    expected, rows = {}, []
    for station, component, number in zip(*(random.integers(n, size=150) for n in (2, 3, 50)), strict=True):
        day, names = first + timedelta(int(number)), (("NA.0012", "XX.A")[station], ("EN", "ZZ", "")[component])
        values = np.round([random.normal(), random.uniform(), random.uniform(0.01, 1)], 3)
        values = expected.setdefault((*names, to_day(day)), np.where(random.uniform(size=3) < 0.1, np.nan, values))
        cells = [empty if np.isnan(value) else str(value).replace(".", mark) for value in values]
        rows.append([day.strftime(written), *names, *cells])
    order, text = random.permutation(6), io.StringIO()
    text.write(pick(["", "Velocity changes, final\n\n", "# made on 2020-01-01\n"]))
    quoting = pick([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    writer = csv.writer(text, delimiter=separator, quoting=quoting, lineterminator=pick(["\n", "\r\n", "\r"]))
    writer.writerows([row[i] for i in order] for row in [[pick(each) for each in HEADINGS], *rows])
    (tmp_path / "dvv.csv").write_bytes(text.getvalue().encode(pick(["utf-8", "utf-8-sig", "utf-16", "utf-32"])))

    table = read_series(tmp_path / "dvv.csv")
    found, expected = as_dict(table), {key: values for key, values in expected.items() if not np.isnan(values[0])}
    assert (found.keys(), table.notes) == (expected.keys(), [])
    np.testing.assert_allclose([found[key] for key in expected], list(expected.values()), rtol=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_a_mangled_table_is_read_or_refused_and_its_whole_rows_stay_right(seed, tmp_path):
    random, right = np.random.default_rng(seed), as_dict(table_of(tmp_path, HEAD + GOOD))
    for _ in range(60):
        junk = "".join(random.choice(list('0123456789,,,.-"/: eé\tT+%'), random.integers(40)))
        cells = ["2020-04-01", "XX.B", "EN", "0.5", "0.9", "0.01"]
        cells[random.integers(6)] = junk
        found = as_dict(table_of(tmp_path, HEAD + ",".join(cells) + "\n" + GOOD))
        np.testing.assert_array_equal([found[key] for key in right], list(right.values()))


@pytest.mark.parametrize(
    "cell",
    [
        *("15 Apr 2016", "15.04.2016", "4/15/2016", "42475", "42475,5", "April 15th, 2016", "15 avril 2016"),
        *("2016106", "2016-04-14 23:00-02:00", "20160415T120000", "1460721600", "2016-Apr-15", "15. April 2016"),
    ],
)
def test_dates(cell):
    assert read_dates([cell])[cell] // DAY_S == to_day(date(2016, 4, 15))


def test_dates_that_can_be_read_in_two_ways_are_not_guessed():
    for cells, cause in (
        (["01/02/2020", "01/03/2020"], "which part of 01/02/2020"),
        (["13/02/2020", "02/14/2020"], "different orders"),
        (["15/04/16", "16/04/16"], "which part"),
        (["2016.100", "2016.103"], "fraction of a year"),
    ):
        with pytest.raises(AmbiguousDates, match=cause):
            read_dates(cells)
    assert read_dates(["01/02/2020"], "mdy") == {"01/02/2020": to_day(date(2020, 1, 2)) * DAY_S}
    assert set(read_dates(["2020-02-30", "31/31/2020", "soon", "", "2020-03-01 25:00", "2019366"]).values()) == {None}


@pytest.mark.parametrize(
    ("row", "told"),
    [
        ("1970-01-01,XX.A,EN,0.1,0.9,0.01\n", "before 1971"),
        ("2190-01-01,XX.A,EN,0.1,0.9,0.01\n", "in the future"),
        ("2020-02-30,XX.A,EN,0.1,0.9,0.01\n", "cannot be read"),
        ("2020-04-01,XX.A,EN,-999,0.9,0.01\n", "beyond 50%"),
        ("2020-04-01,XX.A,EN,#DIV/0!,0.9,0.01\n", "not a number"),
        ("2020-04-01,XX.A,EN,0,1,0.9,\n", "decimal commas"),
        ("2020-04-01,,EN,0.1,0.9,0.01\n", "no station"),
        ("2020-04-01,XX.A,EN,0.", "fewer cells"),
        ("2020-04-01,XX.A,EN,0.1,0.9,0.01\n2020-04-01,XX.A,EN,0.2,0.9,0.01\n", "another dv/v"),
    ],
)
def test_a_bad_row_costs_only_itself_and_is_named(row, told, tmp_path):
    table = table_of(tmp_path, HEAD + GOOD + row)
    assert (len(table.days), told in table.notes[0], "line 11" in table.notes[0]) == (9, True, True)


def test_units_doubtful_columns_and_times_of_day(tmp_path):
    text = (
        "date time net sta dvv_fraction cc err\n2020-03-01 06:00 XX A 0.001 7 1e-4\n2020-03-01 18:00 XX A 0.003 0.8 0\n"
    )
    table = table_of(tmp_path, text)
    assert table.names == [("XX.A", "")]
    np.testing.assert_allclose(table.values, [[0.2, 0.8, 0.01]], rtol=1e-6)
    assert len(table.notes) == 3
    assert table_of(tmp_path, "DATE,DVV\n2020-03-01,0.3\n", station="XX.A").values[0, 0] == pytest.approx(0.3)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "It is empty"),
        (HEAD, "no row with a dv/v"),
        ("date,station,dt/t\n2020-03-01,A,0.1\n", "Its nearest is: 'date,station,dt/t'"),
        ("date,station,dvv\n2020-03-01,A,0.001\n", "percent or fractions"),
        ("date,station,dvv,dvv_percent\n2020-03-01,A,0.001,0.1\n", "could each be"),
        ("date,dvv_percent\n2020-03-01,0.1\n", "--station"),
        ("date,station,dvv_percent\n01/02/2020,A,0.1\n", "--date-order"),
        ("date,station,dvv_percent\n2020-03-01,A,0,1\n2020-03-02,A,0,2\n2020-03-03,A,1\n", "decimal commas"),
        ("PK\x03\x04\x14\x00\x06\x00" + "spreadsheet" * 9, "save it as CSV"),
    ],
)
def test_a_table_that_could_be_misread_is_refused(text, cause, tmp_path):
    with pytest.raises(SettingsError, match=cause):
        table_of(tmp_path, text)


def test_a_table_over_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(series_table, "MAX_BYTES", 100)
    with pytest.raises(SettingsError, match="over the limit"):
        table_of(tmp_path, HEAD + GOOD)


def test_every_component_has_a_pair_of_its_own():
    assert (pair_of("XX.A", "EN"), pair_of("XX.A", "")) == (("XX.A..E", "XX.A..N"), ("XX.A..Z", "XX.A..Z"))
    texts = ["ZZ", "EN", "NE", "Z", "ENZ", "2-4HZ", "2.4HZ", "2 4HZ", "上下", "南北", "X" * 30, "X" * 31, "---", "A/B"]
    pairs = [pair_of("XX.A", text) for text in texts]
    assert len(set(pairs)) == len(texts)
    assert all(a <= b and a.count(".") == b.count(".") == 3 and a.isascii() and "_" not in a for a, b in pairs)


def imported(folder, rows, listed="XX,A,35,139\nXX,B,36,140\n"):
    (folder / "dvv.csv").write_text(HEAD + rows)
    (folder / "stations.csv").write_text("network,station,latitude,longitude\n" + listed)
    options = ["--stations", str(folder / "stations.csv"), "-c", str(folder / "codawatch.toml")]
    return main(["import", "series", str(folder / "dvv.csv"), *options])


def test_imports_add_days_and_stations_and_replace_the_same_ones(tmp_path, capsys):
    stored = SeriesStore(Store(str(tmp_path / "store")))
    assert (stored.read(), stored.fingerprint()) == (None, "")
    assert imported(tmp_path, "2020-03-02,XX.B,EN,1,0.9,0.1\n2020-03-03,b,en,2,0.8,0.1\n2020-03-03,XX.C,,9,,\n") == 0
    assert "Left out XX.C: it is not in the station list" in capsys.readouterr().out
    config, prints = load(tmp_path), [stored.fingerprint()]
    assert (config.source.kind, config.velocity.current) == ("series", 1)
    for _ in range(2):
        later = "2020-03-01,XX_A,,5,,\n2020-03-02,XX.B,EN,,,\n2020-03-03,XX.B,EN,3,,\n2020-03-04,XX.B,EN,4,0.7,\n"
        assert imported(tmp_path, later, "XX,A,35,139\n") == 0
        prints.append(stored.fingerprint())
    assert prints[0] != prints[1] == prints[2]

    series = stored.read()
    assert series.pairs == [("XX.A..Z", "XX.A..Z"), ("XX.B..E", "XX.B..N")]
    assert series.positions == {"XX.A": (35, 139), "XX.B": (36, 140)}
    assert series.days == range(to_day(date(2020, 3, 1)), to_day(date(2020, 3, 5)))
    np.testing.assert_array_equal(series.dvv_percent, [[5, np.nan, np.nan, np.nan], [np.nan, 1, 3, 4]])
    np.testing.assert_array_equal(series.cc[1], np.float32([np.nan, 0.9, np.nan, 0.7]))
    plain = xr.open_zarr(tmp_path / "store/series" / xr.open_zarr(tmp_path / "store/series").attrs["current"])
    assert plain.dvv_percent.sel(pair="XX.B..E_XX.B..N", date="2020-03-03") == 3


def test_a_refused_table_changes_nothing(tmp_path, capsys):
    assert imported(tmp_path, "2020-03-02,YY.Q,EN,1,,\n") == 2
    assert "No position is known for YY.Q" in capsys.readouterr().err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["dvv.csv", "stations.csv"]
    assert imported(tmp_path, GOOD) == 0
    before = SeriesStore(Store(str(tmp_path / "store"))).fingerprint()
    assert imported(tmp_path, "2020-03-02,XX.A,EN,1,,\n2020-03-02,A,EN,2,,\n") == 2
    assert "are one series, with different values on 2020-03-02" in capsys.readouterr().err
    assert SeriesStore(Store(str(tmp_path / "store"))).fingerprint() == before


def test_a_damaged_series_says_so_and_is_mended_by_importing_again(tmp_path):
    assert imported(tmp_path, GOOD) == 0
    stored = SeriesStore(Store(str(tmp_path / "store")))
    next(tmp_path.glob("store/series/*/dvv_percent/c/0/0")).write_bytes(b"damaged")
    with pytest.raises(SeriesLost, match="Import the tables again"):
        stored.read()
    assert imported(tmp_path, GOOD) == 0
    np.testing.assert_allclose(stored.read().dvv_percent[0], np.arange(1, 10) / 10, rtol=1e-6)


@needs_data("great-sitkin")
def test_a_real_table_is_stored_whole(tmp_path):
    folder = DATA / "great-sitkin"
    options = ["--stations", str(folder / "stations.csv"), "-c", str(tmp_path / "codawatch.toml")]
    assert main(["import", "series", str(folder / "dvv.csv"), *options]) == 0
    series = SeriesStore(Store(str(tmp_path / "store"))).read()
    rows = list(csv.DictReader((folder / "dvv.csv").read_text().splitlines()))
    at = [
        (series.pairs.index(pair_of(row["station"], row["component"])), to_day(date.fromisoformat(row["date"])))
        for row in rows
    ]
    found = [series.dvv_percent[pair, day - series.days.start] for pair, day in at]
    np.testing.assert_array_equal(found, np.float32([row["dvv_percent"] for row in rows]))
    assert np.isfinite(series.dvv_percent).sum() == len(rows)
