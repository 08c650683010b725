"""Taking stored station-days out, and back in."""

import shlex
import shutil

import pytest

from codawatch.storage import dropped
from support.history import SETTINGS, describe, record
from support.project import POSITIONS, assert_same, day


def test_dropped_days_are_as_if_never_recorded_and_the_printed_command_undoes_it(finished, bulk, new_project, capsys):
    shutil.rmtree(finished.waveforms)
    finished.waveforms.mkdir()
    asked = "drop", "--station", "b", "--start", day(4), "--end", day(5)
    assert finished.cli(*asked, "--dry-run") == 0
    assert "Would drop XX.B, 2021-12-28 to 2021-12-29: 2 days with data, and 6 daily corr" in capsys.readouterr().out
    assert finished.status()["dropped"] == []

    finished.cli(*asked)
    finished.cli("drop", "--start", day(13))
    undoing = [line.partition("codawatch ")[2] for line in capsys.readouterr().out.splitlines() if "--undo" in line]
    finished.run()
    never = new_project().add(range(13), "ACD").add([n for n in range(13) if n not in (4, 5)], "B")
    never.run()
    assert_same(finished.numbers(), never.numbers())
    assert finished.status()["dropped"][0] == {"station": None, "first_date": "2022-01-06", "last_date": "2022-01-06"}

    assert [finished.cli(*shlex.split(command)) for command in undoing] == [0, 0]
    finished.run()
    assert_same(finished.numbers(), bulk.expected)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "Name a --station"),
        (["--station", "XX.Q"], "is not in the store, which has XX.A"),
        (["--station", "XX.A", "--date", "2019-01-01"], "Nothing of XX.A is stored on those days"),
        (["--station", "XX.A", "--undo"], "Nothing of XX.A is dropped"),
    ],
)
def test_what_cannot_be_dropped_is_refused(bulk, arguments, message, capsys):
    assert bulk.cli("drop", *arguments) == 2
    assert message in capsys.readouterr().err


def test_part_of_a_drop_can_be_taken_back():
    drops = [dropped.Drop("XX.A", 10, 20), dropped.Drop("XX.B", 10, 20)]
    assert dropped.without(drops, "XX.A", range(12, 15)) == [("XX.A", 10, 11), ("XX.A", 15, 20), ("XX.B", 10, 20)]
    assert dropped.without(drops, "", range(99)) == []


def test_stored_days_in_the_future_do_not_end_the_record(finished, bulk, monkeypatch):
    finished.add([400], "AB")
    assert finished.run().last_date == day(400)
    monkeypatch.setattr(dropped, "today", lambda: (day(20) - day(0).replace(1970, 1, 1)).days)
    summary = finished.set(site={"title": "Anew"}).run()
    assert (summary.last_date, any("in the future" in text for text in summary.warnings)) == (day(13), True)
    assert_same(finished.numbers(), bulk.expected)


def test_an_alert_that_a_stray_day_hid_is_raised_and_goes_with_the_days_that_raised_it(project):
    describe(record(project.set(**SETTINGS), {}, [*range(38), 200]), {}).run()
    record(project, {}, range(38, 44), lambda number: -3e-3 * (number >= 40))
    project.cli("drop", "--date", day(200))
    assert any("recent alerts" in text for text in project.run().warnings)
    assert sorted(project.open().alerts.station) == [f"XX.{name}" for name in POSITIONS]
    project.cli("drop", "--station", "XX.A", "--start", day(40))
    project.run()
    assert sorted(project.open().alerts.station) == ["XX.B", "XX.C", "XX.D"]


def test_days_of_an_imported_series_can_be_dropped(project):
    rows = [f"{day(number)},{name},{(number * 7 + ord(name)) % 5 / 100}" for number in range(20) for name in "ABC"]
    (project.folder / "dvv.csv").write_text("\n".join(["date,station,dvv_percent", *rows]))
    project.set(source={"kind": "series", "path": None}).cli("import", "series", project.folder / "dvv.csv")
    project.cli("drop", "--station", "XX.A", "--start", day(3), "--end", day(4))
    project.cli("drop", "--start", day(17))
    summary = project.run()
    assert (summary.last_date, summary.measurements, summary.warnings) == (day(16), 3 * 17 - 2, [])
