"""A station's history never becomes a velocity change, whether or not its metadata state it."""

import shutil

import numpy as np
import obspy
import pytest

from codawatch.config.days import to_day
from support.history import SETTINGS, Setup, describe, misfit, random_histories, record, with_history
from support.project import POSITIONS, assert_same, day

DAYS = 24


def slowing(number):
    return -4e-5 * number


def findings(project):
    """(station, kind, first day's number, detail), without what the noise levels show."""
    rows = next(result for result in project.status()["results"] if result["current"])["health"]
    first = [to_day(np.datetime64(row["first_date"]).item()) - to_day(day(0)) for row in rows]
    return [(row["station"], row["kind"], n, row["detail"]) for row, n in zip(rows, first, strict=True)]


def follows_the_truth(project, dvv=slowing, within=0.03):
    stations = project.open().stations.compute()
    numbers = (stations.date.values - np.datetime64(day(0))) / np.timedelta64(1, "D")
    apart = stations.dvv_percent.values - 100 * np.array([dvv(number - 1) for number in numbers])
    return np.nanmax(np.abs(apart - np.nanmean(apart[:, :6]))) < within and not np.isnan(apart[:, -1]).any()


@pytest.fixture(scope="module")
def uneventful(new_project):
    project = with_history(new_project, {}, DAYS, slowing)
    project.run()
    return project


@pytest.mark.parametrize(("seed", "response"), [(1, True), (2, False), (3, True)])
def test_a_random_history_that_is_stated_changes_no_dvv(new_project, uneventful, seed, response):
    project = with_history(new_project, random_histories(seed, DAYS), DAYS, slowing, preprocess={"response": response})
    project.run()
    found, expected = project.open().stations.compute(), uneventful.open().stations.compute()
    apart, in_errors = misfit(found, expected)
    assert len(apart) > 0.8 * expected.dvv_percent.size
    assert (np.abs(apart).max() < 0.03, np.abs(in_errors).max() < 4, np.sqrt(np.mean(in_errors**2)) < 1.5) == (
        True,
    ) * 3
    assert not [one for one in findings(project) if one[1] in ("polarity", "clock") or "another coda" in one[3]]


@pytest.fixture
def vertical(project):
    return project.set(**SETTINGS)


@pytest.fixture(scope="module")
def plain(new_project):
    project = describe(record(new_project().set(**SETTINGS), {}, range(DAYS), slowing), {}, lambda *_: False)
    project.run()
    return project


def test_a_reversal_is_found_and_undone_and_then_corrected_once_it_is_stated(vertical, plain):
    history = {"C": [Setup(12, dip=90)]}
    describe(record(vertical, history, range(13), slowing), {}, lambda *_: False)
    assert any(f"XX.C from {day(12)}" in text and "reversed polarity" in text for text in vertical.run().warnings)
    record(vertical, history, range(13, DAYS), slowing).run()
    assert [one[:3] for one in findings(vertical)] == [("XX.C", "polarity", 12)]
    assert_same(vertical.numbers(), {name: plain.numbers()[name] for name in ("pairs", "stations")}, 1e-4)

    assert describe(vertical, history, lambda *_: False).run().computed["preprocess"] == DAYS - 12
    assert findings(vertical) == []
    assert_same(vertical.numbers(), plain.numbers(), 1e-4)


def test_a_reversal_in_sac_headers_is_corrected(vertical, plain):
    describe(record(vertical, {"C": [Setup(12, dip=90)]}, range(DAYS), slowing), {})
    for number in range(12, DAYS):
        (trace,) = obspy.read(vertical.path("C", number))
        trace.stats.sac = {"cmpinc": 180, "cmpaz": 0}
        trace.write(str(vertical.path("C", number)), format="SAC")
    vertical.set(source={"stations": "stations.csv"}).run()
    assert findings(vertical) == []
    assert_same(vertical.numbers(), plain.numbers(), 1e-3)


@pytest.mark.parametrize(
    ("change", "kind", "text"), [({"site": 1}, "moved", "another coda"), ({"late_s": 17}, "clock", "jumps by +17.0 s")]
)
def test_a_break_that_is_not_stated_starts_new_pairs_and_spares_the_others(vertical, plain, change, kind, text, capsys):
    describe(record(vertical, {"B": [Setup(9, **change)]}, range(DAYS), slowing), {}, lambda *_: False).run()
    ((station, found, first, detail),) = findings(vertical)
    assert (station, found, first, text in detail) == ("XX.B", kind, 9, True)
    pairs, expected = vertical.numbers()["pairs"], plain.numbers()["pairs"]
    assert sum(name.endswith("@2") for name in pairs.pair.values) == 3
    healthy = [name for name in expected.pair.values if "XX.B" not in name]
    np.testing.assert_allclose(pairs.dvv_percent.sel(pair=healthy), expected.dvv_percent.sel(pair=healthy), atol=1e-6)
    assert follows_the_truth(vertical)
    vertical.cli("status")
    assert f"XX.B {kind}: " in capsys.readouterr().out


def test_a_move_that_is_stated_after_the_recordings_are_gone_still_starts_new_pairs(vertical):
    history = {"B": [Setup(10, site=2)]}
    dates = {"reference": "absolute", "reference_start": day(0), "reference_end": day(7)}
    describe(record(vertical.set(velocity=dates), history, range(DAYS), slowing), {}).run()
    stored = vertical.numbers()["correlations"].segments.sum()
    shutil.rmtree(vertical.waveforms)
    vertical.waveforms.mkdir()
    describe(vertical, history).run()
    assert findings(vertical) == [("XX.B", "moved", 10, "moved by 2.0 km, as its metadata state; its pairs start anew")]
    numbers = vertical.numbers()
    first, second = (numbers["correlations"].sel(pair="XX.A.00.BHZ_XX.B.00.BHZ" + end) for end in ("", "@2"))
    assert (float(second.distance_km - first.distance_km), int(first.segments.astype(bool).sum())) == (
        pytest.approx(2, abs=0.01),
        10,
    )
    assert numbers["correlations"].segments.sum() == stored
    assert follows_the_truth(vertical)


def test_two_stations_share_the_blame_for_a_move_and_go_on_once_it_has_lasted(vertical):
    describe(record(vertical, {"B": [Setup(8, site=1)]}, range(16)), {}).set(source={"select": ["XX.A", "XX.B"]}).run()
    assert [one[:3] for one in findings(vertical) if one[1] != "clock"] == [("XX.A", "noise", 8), ("XX.B", "noise", 8)]
    record(vertical, {"B": [Setup(8, site=1)]}, range(16, DAYS)).run()
    assert [one[:3] for one in findings(vertical)] == [("XX.A", "moved", 8), ("XX.B", "moved", 8)]
    assert follows_the_truth(vertical, lambda _: 0)


def test_a_whole_network_that_is_renamed_goes_on_from_where_it_was(vertical):
    def slowed(number):
        return 3 * slowing(min(number, 10))

    history = {station: [Setup(16, band="HH")] for station in POSITIONS}
    summary = describe(record(vertical, history, range(DAYS), slowed), history).run()
    assert (summary.pairs, ["level is carried over" in text for text in summary.warnings]) == (12, [True])
    assert follows_the_truth(vertical, slowed)


def test_an_epoch_that_ends_early_lends_its_response(vertical):
    history = {station: [Setup(-9, sensor="geophone")] for station in POSITIONS}
    describe(record(vertical, history, range(8), slowing), history).run()
    expected = vertical.numbers()
    shutil.rmtree(vertical.store)
    (warning,) = describe(vertical, history, ends={"D": 4}).run().warnings
    assert f"ends on {day(4)}" in warning
    assert_same(vertical.numbers(), expected)


def test_metadata_that_come_too_late_for_some_days_keep_those_apart_and_say_so(new_project):
    """A gets its response, B its dip and C its azimuth, once half of the recordings are gone."""
    history = {"A": [Setup(-9, sensor="geophone")], "B": [Setup(-9, dip=90)], "C": [Setup(-9, azimuth=50)]}
    project = with_history(new_project, history, DAYS, slowing, retention={"spectra_days": 0, "prune_after_run": True})
    describe(project, {}, lambda station, _: station != "A").run()
    for station, number in ((station, number) for station in POSITIONS for number in range(12)):
        project.path(station, number).unlink()
    describe(project, history).run()
    notes = project.status()["channel_notes"]
    for channel in ("XX.A.00.BHZ", "XX.B.00.BHZ", "XX.C.00.BHN"):
        assert f"another correction on {day(0)} to {day(11)}" in notes[channel]
    anew = {one[:3] for one in findings(project) if "anew" in one[3] or one[1] == "polarity"}
    assert anew == {("XX.A", "response", 12), ("XX.C", "moved", 12)}
    assert "XX.B.00.BHZ_XX.D.00.BHZ@2" not in project.open().pairs.pair
    assert follows_the_truth(project)


@pytest.mark.parametrize("before", [6, 12], ids=["in one period", "in two that are planned apart"])
def test_azimuths_that_come_with_an_upgrade_keep_the_days_before_them_apart(new_project, monkeypatch, before):
    monkeypatch.setattr("codawatch.flows.stages.preprocess._MOST_CHANNEL_DAYS", 1)
    history = {"C": [Setup(-9, azimuth=40)]}
    project = with_history(new_project, history, before, retention={"spectra_days": 0, "prune_after_run": True})
    project.set(source={"stations": "stations.csv"}, correlate={"components": ["TT"]}).run()
    for path in (*project.waveforms.iterdir(), *project.store.glob("records/correlations/*/azimuths.*")):
        path.unlink()
    (project.folder / "azimuths.csv").write_text("station,azimuth\nXX.C,40\n")
    record(project, history, range(before, before + 6), components=3).set(
        source={"stations": ["stations.csv", "azimuths.csv"]}
    ).run()
    new = [name for name in project.open().pairs.pair.values if name.endswith("@2")]
    assert (len(new), all("XX.C" in name for name in new)) == (3, True)
    assert np.flatnonzero(project.open().correlations.segments.sel(pair=new[0])).min() == before


def test_sensors_under_one_code_are_stations_of_their_own_and_a_hydrophone_is_named(vertical):
    rows = ["network,station,location,channel,latitude,longitude"]
    record(vertical, {}, range(6), slowing)
    ids = {"A": "XX.A.01.BHZ", "B": "XX.A.02.BHZ", "C": "XX.A.03.BHZ", "D": "XX.D.00.BDH"}
    for station, name in ids.items():
        rows.append(",".join([*name.split("."), *map(str, POSITIONS[station])]))
        for number in range(6):
            (trace,) = obspy.read(vertical.path(station, number))
            trace.id = name
            trace.write(vertical.path(station, number), format="MSEED")
    (vertical.folder / "stations.csv").write_text("\n".join(rows))
    vertical.set(source={"stations": "stations.csv"}).run()
    stations = vertical.open().stations
    assert stations.station.values.tolist() == ["XX.A", "XX.A.02", "XX.A.03"]
    assert (stations.latitude.values.tolist(), bool((stations.pairs == 2).all())) == ([35, 35.09, 35], True)
    assert "records pressure" in vertical.status()["skipped_channels"]["XX.D.00.BDH"]
    assert vertical.cli("export", "pairs", "--station", "XX.A.02", "-o", vertical.folder / "p.csv") == 0
    assert vertical.set(source={"select": ["BHZ", "BDH"]}).run().stations == 4
