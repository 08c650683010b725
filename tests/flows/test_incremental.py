"""Data that arrives late, changes or vanishes, and settings that change."""

import json
import os
import shutil

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import codawatch
from support.project import POSITIONS, assert_same, counts, day, trace


def work(summary):
    return [summary.computed.get(stage, 0) for stage in ("download", "preprocess", "correlate")]


def test_each_arrival_computes_only_what_depends_on_it(bulk, project):
    project.add(range(3, 13), "ABC")
    project.path("B", 5).unlink()
    trace("C", 6, counts(0)["A"]).write(project.path("C", 6), format="MSEED")
    project.run()
    assert work(project.add([13], "ABC").run()) == [3, 3, 3], "a new day"
    assert work(project.add([5], "B").run()) == [1, 1, 2], "a late file"
    assert work(project.add([6], "C").run()) == [1, 1, 2], "a corrected file"
    assert work(project.add(range(3), "ABC").run()) == [9, 9, 9], "earlier dates"
    assert work(project.add(range(14), "D").run()) == [14, 14, 42], "a new station"
    assert_same(project.numbers(), bulk.expected)
    os.utime(project.path("A", 0))
    assert project.run().computed == {"download": 1, "preprocess": 1}, "a touched file"


@pytest.fixture(scope="module")
def chained(new_project):
    """With a reference so short that these 14 days take several windows."""
    project = new_project().set(velocity={"reference_days": 8}).add(range(14))
    project.run()
    return project.numbers()


@settings(max_examples=3)
@given(st.integers(0, 10**6), st.booleans())
def test_any_order_of_arrival_gives_the_numbers_of_one_bulk_run(chained, new_project, seed, prune):
    """Each day comes as two files, so that days are also completed late."""
    project = new_project().set(velocity={"reference_days": 8}, retention={"spectra_days": 0, "prune_after_run": prune})
    halves = [(station, number, half) for station in "ABCD" for number in range(14) for half in (0, 1)]
    rng = np.random.default_rng(seed)
    arrival = rng.permutation(14)[[n for _, n, _ in halves]] + rng.normal(0, 3, len(halves))
    for delivery in np.array_split(np.argsort(arrival), 4):
        for station, number, half in (halves[i] for i in delivery):
            part = trace(station, number, np.split(counts(number)[station], 2)[half], 3600 * half)
            part.write(project.waveforms / f"{station}-{number}-{half}", format="MSEED")
        project.run()
    assert_same(project.numbers(), chained)


def test_dates_limit_what_is_added_and_never_what_is_kept(bulk, project):
    project.add(range(14))
    assert work(project.run(start=day(4), end=str(day(9))))[1:] == [24, 36]
    assert project.run(start=day(10)).first_date == day(4)
    project.run()
    assert_same(project.numbers(), bulk.expected)


def test_deleting_raw_files_spectra_and_listed_stations_changes_nothing(bulk, project):
    project.add(range(13)).run()
    shutil.rmtree(project.store / "spectra")
    for path in project.waveforms.iterdir():
        path.unlink()
    assert project.run().computed == {}
    project.list_stations({"A": POSITIONS["A"]})
    project.add([13]).run()
    assert_same(project.numbers(), bulk.expected)
    shutil.rmtree(project.waveforms)
    assert "holds no files now" in project.run().warnings[0]
    assert_same(project.numbers(), bulk.expected)


def test_a_late_file_adds_to_a_day_whose_earlier_file_is_gone(project):
    def deliver(half):
        for path in project.waveforms.iterdir():
            path.unlink()
        for station in "AB":
            trace(station, 0, np.split(counts(0)[station], 2)[half], 3600 * half).write(
                project.waveforms / f"{station}{half}", format="MSEED"
            )
        project.run()
        return project.open().correlations.segments.values.item()

    assert [deliver(0), deliver(1)] == [11, 22]


def test_a_correction_that_leaves_nothing_removes_the_day(finished):
    trace("A", 5, np.zeros(36_000, np.int32)).write(finished.path("A", 5), format="MSEED")
    finished.run()
    present = finished.numbers()["correlations"].correlation.notnull().all("lag")
    assert present.isel(date=5).values.tolist() == [False] * 3 + [True] * 3
    assert int(present.sum()) == 81


def test_a_new_station_whose_partners_are_gone_is_reported(project):
    project.set(retention={"spectra_days": 0, "prune_after_run": True}).add(range(3), "AB").run()
    for path in project.waveforms.iterdir():
        path.unlink()
    assert "6 daily correlations could not be added" in project.add(range(3), "C").run().warnings[0]


def test_a_station_that_joins_late_makes_no_step(bulk, project):
    project.add(range(14), "ABC").add(range(9, 14), "D").run()
    late = project.numbers()["pairs"].dvv_percent.sel(pair="XX.A..BHZ_XX.D..BHZ")
    assert late[:8].isnull().all()
    assert float(late.mean()) == pytest.approx(-0.1, abs=0.03)


def test_changed_settings_recompute_later_stages_and_results_stay_side_by_side(bulk, finished, capsys):
    def stages(**changes):
        return set(finished.set(**changes).run().tasks) - {"check"}

    assert stages(maps={"cell_km": 2}) == {"publish"}
    assert stages(outliers={"median_days": 1}) == {"clean", "publish"}
    assert stages(velocity={"coda_length_s": 50}) == {"stretch", "clean", "publish"}
    assert stages(correlate={"max_lag_s": 80}) == {"correlate", "stretch", "clean", "publish"}
    assert stages(preprocess={"band_hz": [0.2, 0.9]}) == {"preprocess", "correlate", "stretch", "clean", "publish"}
    assert finished.cli("status", "--json") == 0
    results = {result["id"]: result for result in json.loads(capsys.readouterr().out)["results"]}
    assert len(results) == 6
    assert results[bulk.summary.result]["differences"]["velocity.coda_length_s"] == 60
    xr.testing.assert_equal(finished.open(result=bulk.summary.result).pairs, bulk.open().pairs)

    others = [name for name, result in results.items() if not result["current"]]
    newest = finished.numbers()
    assert finished.cli("prune", *others) == 0
    assert [
        len(list(finished.store.glob(f"{stage}/*/"))) for stage in ("results", "clean", "stretch", "correlations")
    ] == [1, 1, 1, 3]
    unused = capsys.readouterr().out.split()[-1]
    assert finished.cli("prune", "--correlations", unused) == 0
    assert not (finished.store / "correlations" / unused).exists()
    assert_same(finished.numbers(), newest)


def test_prune_removes_only_spectra_past_their_retention(bulk, finished):
    def spectra():
        return len(list(finished.store.glob("spectra/*/*/spectrum/c/*/*")))

    finished.set(retention={"spectra_days": 3})
    assert (finished.cli("prune", "--dry-run"), spectra()) == (0, 56)
    assert (finished.cli("prune"), spectra()) == (0, 12)
    assert finished.cli("prune", "--correlations", next(finished.store.glob("correlations/*/")).name) == 2
    assert finished.cli("prune", "nonsense") == 1
    assert set(finished.run().tasks) <= {"check"}
    assert_same(finished.numbers(), bulk.expected)


def test_as_of_gives_the_single_window_of_that_day(finished, new_project):
    then = new_project().set(velocity={"reference_days": 8}).add(range(3, 11))
    then.run()
    latest = finished.set(velocity={"reference_days": 8}).run().result
    past = finished.run(as_of=day(10)).result
    xr.testing.assert_allclose(finished.open(result=past).pairs, then.open().pairs, rtol=0, atol=1e-6)
    assert finished.open().id == latest
    assert finished.cli("export", "stations", "--as-of", day(9), "-o", finished.folder / "a.csv") == 0
    dates = [line[:10] for line in (finished.folder / "a.csv").read_text().splitlines()[1:]]
    assert (dates[0], dates[-1]) == (str(day(4)), str(day(9)))


def test_a_reader_keeps_the_update_that_it_opened_or_is_told(bulk, finished):
    opened, unread = finished.open(), finished.open().stations
    finished.add([14]).run()
    xr.testing.assert_equal(opened.pairs, bulk.open().pairs)
    finished.add([15]).run()
    with pytest.raises(codawatch.CodawatchError, match="Open it again"):
        unread.compute()
