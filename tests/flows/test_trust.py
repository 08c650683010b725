"""What cannot be trusted says so, and enters nothing."""

import numpy as np
import pandas as pd
import pytest

from codawatch.science.outliers import Flag
from support import accuracy, sitkin


def exported(project, what):
    assert project.cli("export", what, "-o", project.folder / "out.csv") == 0
    return pd.read_csv(project.folder / "out.csv")


@pytest.mark.parametrize("method", ["stretching", "mwcs"])
def test_a_step_in_a_short_noisy_record_reads_in_full_and_within_its_errors(project, method):
    share, pairs, stations = accuracy.short_record(project, 0.25, method)
    assert share == pytest.approx(1, abs=0.1)
    assert (pairs, stations) == pytest.approx((0.68, 0.68), abs=0.05)


def test_a_dead_stations_pairs_are_flagged_and_leave_its_neighbours_values_whole(project):
    truth = -2e-3 * (np.arange(70) >= 50)
    accuracy.seed_network(project, 3, 70, np.where(np.arange(9) == 4, 3000, 1.0), truth)
    summary = project.run()
    pairs, stations = exported(project, "pairs"), exported(project, "stations")
    dead = pairs.source.str.contains("S004") | pairs.receiver.str.contains("S004")
    assert (pairs.flag[dead].str.contains("no_coda").all(), pairs.dvv_percent[dead].count()) == (True, 0)
    assert set(pairs.flag[~dead]) == {"ok"}
    assert summary.trusted == (~dead).sum()
    newest = stations[stations.date == stations.date.max()].set_index("station").dvv_percent.dropna()
    assert (len(newest), "XX.S004" in newest) == (8, False)
    np.testing.assert_allclose(newest, -0.2, atol=0.03)
    assert any("8 of 20 pairs" in warning and "no_coda" in warning for warning in summary.warnings)
    alerts = project.open().alerts
    assert sorted(alerts.station) == sorted(newest.index)
    assert set(alerts.date.astype(str)) <= {"2019-02-20", "2019-02-21"}
    assert alerts.basis.str.fullmatch(r"\d of \d pairs on \d days?, and \d neighbours").all()


def test_with_nothing_usable_the_run_succeeds_and_says_why(project, capsys):
    accuracy.seed_network(project, 2, 60, 3000, np.zeros(60)).set(site={"enabled": True})
    assert project.cli("run") == 0
    said = capsys.readouterr().out
    assert ("no dv/v that can be trusted" in said, "no_coda" in said, "try an earlier" in said) == (True, True, True)
    assert not (exported(project, "pairs").flag == "ok").any()
    assert [exported(project, what).dvv_percent.count() for what in ("stations", "maps")] == [0, 0]
    assert exported(project, "alerts").empty


def test_an_error_too_large_is_flagged_and_the_limit_is_a_setting(finished):
    limit = float(finished.open().pairs.error_percent.compute().median())
    finished.set(outliers={"max_error_percent": limit}).run()
    pairs, stations = finished.open().pairs.compute(), finished.open().stations.compute()
    assert (pairs.flag.values[pairs.error_percent > limit] & Flag.UNCERTAIN).all()
    assert 0 < int(stations.pairs.sum()) == 2 * int((pairs.flag & ~np.uint16(3) == 0).sum()) < 2 * pairs.flag.size


def test_a_drifting_clock_is_named_at_its_size_and_never_passes_for_a_change(project):
    clock = np.zeros((4, 41))
    clock[2] = 0.05 * np.maximum(np.arange(41) - 10, 0)
    accuracy.seed_network(project, 2, 41, 0.3, np.zeros(41), clock).run()
    pairs, stations = exported(project, "pairs"), exported(project, "stations")
    late = pairs[(pairs.source + pairs.receiver).str.contains("S002") & (pairs.date > "2019-01-15")]
    assert set(late.flag) == {"clock"}
    assert max(pairs.dvv_percent[pairs.flag == "ok"].abs().max(), stations.dvv_percent.abs().max()) < 0.02
    newest = stations[stations.date == "2019-02-10"].set_index("station")
    np.testing.assert_allclose(newest.clock_s, clock[:, -1], atol=0.03)
    assert newest.dvv_percent.isna().tolist() == [False, False, True, False]
    assert project.status()["results"][0]["clock_errors_s"] == {"XX.S002": pytest.approx(1.5, abs=0.03)}
    health = exported(project, "health")
    assert (set(health.station), set(health.kind), health.date.max()) == ({"XX.S002"}, {"clock"}, "2019-02-10")

    project.set(clock={"correct": True}).run()
    pairs = exported(project, "pairs")
    assert (set(pairs.flag), pairs.dvv_percent.abs().max() < 0.02) == ({"ok"}, True)


def test_an_imported_series_keeps_its_values_and_takes_new_days(project):
    rng, dates = np.random.default_rng(0), pd.date_range("2021-10-01", periods=130)
    rows = pd.concat(
        pd.DataFrame({"date": dates, "station": "XX.A", "component": name, "error_percent": error}).assign(
            dvv_percent=1 + rng.normal(0, error, 130) - 0.3 * (dates >= dates[120])
        )
        for name, error in (("EN", 0.02), ("EZ", 0.04), ("NZ", 0.04))
    )
    stations = project.folder / "stations.csv"
    assert sitkin.alerts_of(project, rows[rows.date < dates[122]], stations).empty
    (alert,) = sitkin.alerts_of(project, rows[rows.date >= dates[122]], stations).itertuples()
    assert (alert.date, alert.basis, alert.health) == (dates[122], "3 of 3 components on 3 days", "ok")
    assert alert.change_percent == pytest.approx(-0.3, abs=0.05)
    results = project.open()
    np.testing.assert_allclose(results.pairs.raw_percent.values.ravel(), rows.dvv_percent, atol=1e-5)
    expected = np.average(results.pairs.dvv_percent, axis=0, weights=[4, 1, 1])
    np.testing.assert_allclose(results.stations.dvv_percent[0], expected, atol=1e-3)
    assert float(results.maps.dvv_percent[-1].mean()) == pytest.approx(0.7, abs=0.06)
    assert not project.run().tasks


def test_a_step_at_a_low_c_still_raises_its_alert(project):
    dates = pd.date_range("2021-10-01", periods=130)
    dvv = np.random.default_rng(0).normal(0, 0.03, 130) - 0.5 * (dates >= dates[120])
    rows = pd.DataFrame({"date": dates, "station": "XX.A", "cc": 0.45, "dvv_percent": dvv})
    assert sitkin.alerts_of(project, rows, project.folder / "stations.csv").date.tolist() == [dates[122]]
