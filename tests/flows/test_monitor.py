"""Whole runs on simulated recordings, with known answers."""

import shutil
import uuid

import numpy as np
import pytest
import xarray as xr

import codawatch
from support.project import POSITIONS, assert_same, counts, day, simulate, trace
from support.servers import wait_until

STAGES = ["download", "preprocess", "correlate", "find breaks", "stretch", "clean", "publish"]


@pytest.mark.quick
def test_a_slower_medium_gives_negative_dvv_from_the_first_complete_window(bulk):
    pairs = bulk.expected["pairs"]
    assert pairs.date.values[[0, -1]].astype("datetime64[D]").tolist() == [day(2), day(13)]
    unpulled = pairs.dvv_percent / (1 - pairs.pull)
    assert float(unpulled[:, -3:].mean()) == pytest.approx(-0.1, abs=0.02)
    np.testing.assert_allclose(pairs.dvv_percent[:, :4].mean("date"), 0, atol=1e-6)
    assert (pairs.source < pairs.receiver).all()
    assert bulk.summary.computed == {
        "download": 56,
        "preprocess": 56,
        "correlate": 84,
        "stretch": 6,
        "clean": 6,
        "publish": 12,
    }


def test_a_drop_under_part_of_a_network_is_found_there_and_nowhere_else(new_project):
    positions = {
        f"{side}{i}": (35 + 0.1 * (i % 2), 139 + 0.18 * (i // 2 + offset))
        for side, offset in (("W", 0), ("E", 2))
        for i in range(4)
    }
    project = new_project(positions=positions).set(velocity={"current_days": 11, "baseline_days": 10})
    for number in range(40):
        motion = simulate(
            positions, number, lambda name, n=number: -2e-3 * (name[0] == "W" and n >= 25), hours=8, rate_hz=2.5
        )
        for station, samples in motion.items():
            trace(station, number, samples, sampling_rate=2.5).write(project.path(station, number), format="MSEED")
    project.run()
    newest = project.open().stations.dvv_percent.isel(date=-1)
    np.testing.assert_allclose(newest.sel(station=["XX.W0", "XX.W1"]), -0.2, atol=0.02)
    np.testing.assert_allclose(newest.sel(station=["XX.E2", "XX.E3"]), 0, atol=0.02)
    grid = project.open().maps.dvv_percent.isel(date=-1).sel(latitude=35.05, method="nearest")
    np.testing.assert_allclose(grid.sel(longitude=[139.0, 139.54], method="nearest"), [-0.2, 0], atol=0.02)


@pytest.mark.quick
def test_stages_are_named_prefect_tasks_and_a_second_run_submits_none(project, prefect_server):
    def task_runs():
        (flow_run,) = prefect_server.post("flow_runs/filter", sort="START_TIME_DESC", limit=1)
        found = prefect_server.post("task_runs/filter", flow_runs={"id": {"any_": [flow_run["id"]]}})
        return flow_run["id"], {task["id"]: task for task in found if task["state_type"] == "COMPLETED"}

    first = project.add(range(4)).run()
    wait_until(lambda: len(task_runs()[1]) == sum(first.tasks.values()) + len(STAGES), "the task runs")
    flow_run, tasks = task_runs()

    def linked(task, how):
        return [tasks[one["id"]]["name"] for one in task["task_inputs"].get(how, ())]

    stages = sorted((t for t in tasks.values() if not linked(t, "__parents__")), key=lambda t: t["start_time"])
    assert [stage["name"] for stage in stages] == STAGES
    assert [linked(stage, "wait_for") for stage in stages] == [[], *([name] for name in STAGES[:-1])]
    assert {(t["name"].split()[0], *linked(t, "__parents__")) for t in tasks.values() if t not in stages} == {
        *((name, name) for name in ("preprocess", "correlate", "stretch", "clean", "publish")),
        *[
            ("index", "download"),
            ("breaks", "find breaks"),
            ("level", "clean"),
            ("alerts", "publish"),
            ("sharpen", "publish"),
            ("site", "publish"),
        ],
    }
    assert "preprocess 2021-12-24 to 2021-12-27, XX.A..BHZ to XX.D..BHZ" in [task["name"] for task in tasks.values()]

    def stamps():
        return {path: path.stat().st_mtime_ns for path in project.store.rglob("*") if path.is_file()}

    before = stamps()
    second = project.run()
    assert (second.computed, second.tasks, second.measurements) == ({}, {}, first.measurements)
    assert task_runs() == (flow_run, tasks)
    # Only the time of the last good run, which `status --check` reads.
    assert {path.name for path, _ in stamps().items() ^ before.items()} == {"runs.json.gz", "runs.copy.json.gz"}


def test_the_cache_answers_only_while_the_store_holds_the_data(project, prefect_server, monkeypatch):
    from codawatch.storage.spectra import Spectra

    def preprocess_state():
        (flow_run,) = prefect_server.post("flow_runs/filter", sort="START_TIME_DESC", limit=1)
        found = prefect_server.post("task_runs/filter", flow_runs={"id": {"any_": [flow_run["id"]]}})
        return next(
            (t["state_name"] for t in found if t["name"].startswith("preprocess ") and t["state_type"] == "COMPLETED"),
            None,
        )

    def die(*_):
        raise codawatch.CodawatchError("died before the ledger was written")

    project.add(range(2))
    states = []
    with monkeypatch.context() as patch:
        patch.setattr(Spectra, "write_ledger", die)
        for _ in range(2):
            with pytest.raises(codawatch.CodawatchError, match="died"):
                project.run()
            states.append(wait_until(preprocess_state, "the task run"))
    shutil.rmtree(project.store / "spectra")
    project.run()
    assert [*states, wait_until(preprocess_state, "the task run")] == ["Completed", "Cached", "Completed"]


@pytest.mark.quick
def test_s3_gives_the_numbers_of_a_disk(bulk, project, s3):
    project.set(store=f"s3://{s3.BUCKET}/{uuid.uuid4().hex}").add(range(13)).run()
    assert project.add([13]).run().computed["correlate"] == 6
    assert_same(project.numbers(), bulk.expected)
    assert project.run().tasks == {}
    path = xr.open_zarr(f"{project.store}/results/{bulk.summary.result}").attrs["groups"]["stations"][-1]
    assert xr.open_zarr(f"{project.store}/{path}").dvv_percent.equals(project.open().stations.dvv_percent[:, -6:])


@pytest.mark.quick
def test_every_group_opens_in_plain_xarray_with_its_version_and_settings(bulk):
    groups = [path.parent for path in bulk.store.rglob("zarr.json") if '"node_type":"group"' in path.read_text()]
    assert len(groups) > 20
    for group in groups:
        opened = xr.open_zarr(group, chunks=None)
        assert (opened.attrs["codawatch_format"], opened.attrs["codawatch_version"]) == (2, codawatch.__version__)
    (year,) = bulk.store.glob("correlations/*/2022")
    plain = xr.open_zarr(year, chunks=None)
    assert plain.attrs["settings"]["preprocess"]["band_hz"] == [0.1, 0.9]
    ours = bulk.expected["correlations"].correlation.sel(date="2022-01-03")
    np.testing.assert_array_equal(plain.correlation.sel(date="2022-01-03", pair=ours.pair.values), ours)
    assert plain.correlation.sel(date="2022-06-01").isnull().all()


@pytest.mark.quick
def test_a_short_record_is_a_success_that_says_what_it_needs(project, capsys):
    assert project.set(velocity={"current_days": 11}).add(range(4)).cli("run") == 0
    assert "needs 7 more days" in capsys.readouterr().out
    assert project.open().correlations.correlation.notnull().all()
    with pytest.raises(codawatch.CodawatchError, match="7 more days"):
        _ = project.open().pairs


def test_bad_files_and_stations_are_skipped_and_reported(bulk, project):
    project.add(range(14)).list_stations(
        POSITIONS | {"FLAT": (50, 10), "FLAT2": (50, 10.1), "FAR": (-20, 30), "TYPO": ("3x", 1)}
    )
    (project.waveforms / "notes.txt").write_text("changed the battery")
    (project.waveforms / "empty.mseed").touch()
    for station in ("FAR", "TYPO", "NEW", "FLAT2"):
        trace(station, 0, counts(0)["A"]).write(project.path(station, 0), format="MSEED")
    trace("FLAT", 0, np.zeros(36_000, np.int32)).write(project.path("FLAT", 0), format="MSEED")
    project.run()
    found, status = project.numbers()["pairs"], project.status()
    xr.testing.assert_allclose(found.sel(pair=bulk.expected["pairs"].pair), bulk.expected["pairs"])
    assert status["skipped_files"] == {"empty.mseed": "is empty", "notes.txt": "is not a waveform file"}
    reasons = status["skipped_channels"]
    assert "near enough" in reasons["XX.FAR..BHZ"]
    assert "line 9 of stations.csv" in reasons["XX.TYPO..BHZ"]
    assert "not in the station list" in reasons["XX.NEW..BHZ"]
    assert {
        "channel": "XX.FLAT..BHZ",
        "reason": "the samples are a flat line or NaN",
        "dates": ["2021-12-24"],
    } in status["rejected_days"]


def test_an_absolute_reference_is_the_span_that_it_names(finished):
    finished.set(velocity={"reference": "absolute", "reference_start": day(0), "reference_end": day(2)})
    for leave_out in (True, False):
        pairs = finished.open(result=finished.set(velocity={"leave_out": leave_out}).run().result).pairs
        assert float(pairs.dvv_percent[:, -3:].mean()) == pytest.approx(-0.1, abs=0.03)
    np.testing.assert_allclose(pairs.cc[:, 0], 1, atol=1e-5)
    with pytest.raises(codawatch.SettingsError, match="reference_end holds no correlation"):
        finished.set(velocity={"reference_start": day(-9), "reference_end": day(-5)}).run()


def test_toward_takes_the_side_that_travels_to_the_point(finished):
    def raw(**velocity):
        finished.set(velocity=velocity).run()
        return finished.numbers()["pairs"].raw_percent

    causal, acausal, toward = (raw(side="causal"), raw(side="acausal"), raw(side="toward", toward=POSITIONS["B"]))
    assert not np.allclose(causal, acausal)
    for pair, expected in (("XX.A..BHZ_XX.B..BHZ", causal), ("XX.B..BHZ_XX.C..BHZ", acausal)):
        np.testing.assert_array_equal(toward.sel(pair=pair), expected.sel(pair=pair))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (
            {"preprocess": {"band_hz": [1, 3]}},
            "preprocess.band_hz reaches 3 Hz, above the data's Nyquist frequency of 2.5",
        ),
        ({"source": {"select": "YY"}}, r"source.select \['YY'\].*holds: XX.A..BHZ"),
        ({"correlate": {"max_distance_km": 2}}, "correlate.max_distance_km is 2, but the closest stations are 10.0 km"),
        ({"source": {"stations": None}}, "source.stations: no coordinates are known for XX.A..BHZ"),
    ],
)
@pytest.mark.quick
def test_settings_that_do_not_fit_the_data_are_refused_before_any_processing(project, settings, message):
    with pytest.raises(codawatch.SettingsError, match=message):
        project.add([0]).set(**settings).run()
    assert not (project.store / "spectra").exists()


def test_wrong_paths_are_refused_and_leave_nothing(project):
    project.add([0])
    for source, message in (
        ({"stations": "no.csv"}, "no file at .*no.csv"),
        ({"stations": "stations.csv", "path": "wave"}, "holds: .*waveforms"),
    ):
        with pytest.raises(codawatch.SettingsError, match=message):
            project.set(source=source).run()
    assert not project.store.exists()
    with pytest.raises(codawatch.SettingsError, match="not a codawatch store"):
        project.set(source={"path": "waveforms"}, store="waveforms").run()


def test_a_failing_task_is_retried_and_then_named(project, prefect_server):
    project.add([0]).run()
    (next(project.store.glob("correlations/*/2021")) / "correlation/c/358/0/0").mkdir(parents=True)
    with pytest.raises(codawatch.CodawatchError, match="correlate 2021-12-25, pair block 0: Cannot write"):
        project.add([1]).run()
    query = {"task_runs": {"name": {"like_": "correlate 2021-12-25"}, "state": {"type": {"any_": ["FAILED"]}}}}
    assert wait_until(lambda: prefect_server.post("task_runs/filter", **query), "the task run")[0]["run_count"] == 2
