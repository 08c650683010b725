"""Stacks shorter than a day, from recordings that grow by the hour to alerts, exports and the site."""

import shutil
import time

import numpy as np
import obspy
import pandas as pd
import pytest
import xarray as xr

from codawatch import SettingsError
from codawatch.config.days import to_date, today
from codawatch.config.loading import load
from support import needs_data, sharper
from support.browser import EXECUTABLE, Visit, chromium, serving
from support.project import POSITIONS, RATE_HZ, trace
from support.services import FdsnServer, inventory
from support.sharper import HOURLY, NOON, when, write_hours

DROP, LAST = 48 + NOON, 66


@pytest.fixture(scope="module")
def hourly(new_project):
    """It was run with three hours of its last day, and again with eighteen."""
    project = new_project().set(**HOURLY)
    project.samples = sharper.hours(LAST, DROP)
    write_hours(project, project.samples, 51).run()
    project.before = project.open().correlations.compute()
    project.summary = write_hours(project, project.samples, LAST).run()
    return project


def test_a_drop_at_noon_is_dated_to_its_hour_and_raises_alerts(hourly):
    results = hourly.open()
    steps = results.stations.sharp_percent.diff("date").compute()
    assert (steps.idxmin("date") == when(DROP)).all()
    np.testing.assert_allclose(steps.min("date").mean(), -0.5, atol=0.05)
    assert sorted(results.alerts.station) == [f"XX.{name}" for name in POSITIONS]
    assert results.alerts.date.between(when(DROP), when(DROP + 2)).all()


def test_a_growing_day_keeps_its_earlier_hours_and_ends_as_one_run_would(hourly, project):
    assert (hourly.summary.computed["preprocess"], hourly.summary.computed["correlate"]) == (4, 6)
    now = hourly.open().correlations.compute()
    assert (hourly.before.sizes["date"], now.sizes["date"]) == (51, LAST)
    # The filters felt the end of the recording in what was then the newest hour.
    xr.testing.assert_equal(now.isel(date=slice(50)), hourly.before.isel(date=slice(50)))
    write_hours(project.set(**HOURLY), hourly.samples, LAST).run()
    grown, bulk = hourly.open().pairs, project.open().pairs
    assert float((abs(grown.dvv_percent - bulk.dvv_percent) / bulk.error_percent).max()) < 0.1

    # Samples that were replaced are no growth.
    write_hours(project, {"A": np.roll(hourly.samples["A"], 1)}, LAST + 1).run()
    apart = abs(project.open().correlations.correlation - now.correlation).max(("pair", "lag"))
    assert (apart[48:] > 0.01).all()


def test_exports_carry_the_time(hourly, tmp_path):
    for what in ("pairs", "stations", "alerts", "maps"):
        assert hourly.cli("export", what, "-o", tmp_path / "a.csv", "--date", "2021-12-26") == 0
        dates = pd.read_csv(tmp_path / "a.csv").date
        assert dates.str.fullmatch(r"2021-12-26T\d\d:00:00").all()
        assert dates.nunique() == 18 or (what == "alerts" and len(dates) == 4)
    for what in ("stations", "correlations"):
        assert [hourly.cli("export", what, "-o", tmp_path / name) for name in ("a.png", "a.nc")] == [0, 0]
        with xr.open_dataset(tmp_path / "a.nc") as table:
            assert (table.date.values == [when(hour) for hour in range(LAST)]).all()
    (year,) = hourly.store.glob("correlations/*/2021")
    assert xr.open_zarr(year).stack_segments.sel(date="2021-12-24").values.tolist() == [[11] * 6] * 24


@pytest.mark.skipif(not EXECUTABLE, reason="Chromium is not installed")
def test_the_site_goes_by_the_hour(hourly):
    with chromium() as browser, serving(hourly.store) as url:
        page = Visit(browser, url + "#station=XX.A&date=2021-12-26T12:00:00")
        assert page.text("#reading").startswith("2021-12-26 12:00: -0.")
        page.press("#slider", "End")
        assert "hour by hour (provisional)" in page.text("#reading")
        assert "2021-12-26 1" in page.text("#tab")
        for tab in ("coverage", "pairs", "health"):
            page.click(f"[data-tab={tab}]")
        page.click("#detail table button")
        assert page.errors == []


def test_damage_is_repaired_and_stacks_outlive_their_recordings(hourly, project):
    shutil.copytree(hourly.folder, project.folder, dirs_exist_ok=True)
    project.set(**HOURLY)
    expected = hourly.open().correlations.correlation.compute()
    (year,) = project.store.glob("correlations/*/2021")
    (year / "stacks/c/357/0/0/0").write_bytes(b"damaged")
    assert project.run().computed["correlate"] == 6
    for gone in (project.waveforms, project.store / "spectra"):
        shutil.rmtree(gone)
    project.waveforms.mkdir()
    (year / "correlation/c/357/0/0").unlink()
    (year / "stack_inputs/c/358/0/0").unlink()
    project.set(velocity={"current_s": 7200}, clock={"correct": True}).run()
    xr.testing.assert_equal(project.open().correlations.correlation, expected)
    assert (project.open().pairs.flag == 0).mean() > 0.9


def test_a_data_centre_is_asked_only_for_todays_new_minutes(project):
    if time.time() % 86_400 > 86_000:
        pytest.skip("The day would end during the test")
    samples, midnight = sharper.hours(2, 9), obspy.UTCDateTime(to_date(today()))

    def until(minutes):
        return [
            trace(name, 0, own[: round(60 * minutes * RATE_HZ)], starttime=midnight) for name, own in samples.items()
        ]

    with FdsnServer(inventory(POSITIONS), until(60)) as server:
        source = {"kind": "fdsn", "path": None, "stations": None, "provider": server.url, "select": "XX"}
        project.set(**HOURLY).set(source=source | {"start": to_date(today())}, correlate={"stack_s": 600}).run()
        server.traces, asked = until(120), len(server.heard)
        project.run()
        starts = [path for path, *_ in server.heard[asked:] if "dataselect/1/query" in path]
    assert len(starts) == 4
    assert sorted(path.name[:11] for path in project.store.glob("raw/*/*/*XX.A*")) == ["from-00000-", "from-03600-"]
    assert project.open().correlations.segments.values.tolist() == [[1] * 12] * 6


@needs_data("piton-2010")
def test_pitons_day_gives_hours_and_a_change_planted_at_noon(project):
    stations = sharper.piton_hours(project, -5e-3)
    assert (stations.dvv_percent.count("date") >= 22).all()
    sharp = stations.sharp_percent
    np.testing.assert_allclose(sharp[:, NOON:].mean("date") - sharp[:, :NOON].mean("date"), -0.5, atol=0.1)
    assert (sharp.diff("date").argmin("date") + 1).values.tolist() == [NOON] * 3


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"correlate": {"stack_s": 300}}, "600"),
        ({"correlate": {"stack_s": 4200}}, "divide a day"),
        ({"correlate": {"stack_s": "hour"}}, "correlate.stack_s"),
        ({"preprocess": {"segment_s": 7200}}, "whole segment"),
        ({"preprocess": {"segment_s": 3000, "overlap": 0}}, "whole segment"),
        ({"velocity": {"current_s": 5400}}, "multiple"),
        ({"velocity": {"reference_days": 400}}, "366 days at most"),
        ({"source": {"kind": "imported"}}, "needs recordings"),
    ],
)
def test_settings_that_cannot_work_are_refused(settings, words):
    with pytest.raises(SettingsError, match=words):
        load({"source": {"path": "."}, "correlate": {"stack_s": 3600}} | settings)


def test_the_stack_alone_is_enough_and_changes_no_other_settings_defaults():
    short, daily = (load({"source": {"path": "."}, **more}) for more in ({"correlate": {"stack_s": 600}}, {}))
    assert (short.preprocess.segment_s, short.velocity.current, short.velocity.window) == (600, 1, 4320)
    assert (daily.preprocess.segment_s, daily.velocity.current, daily.velocity.window) == (1800, 11, 365)
    assert (
        "current_s"
        in load({"source": {"path": "."}, "correlate": {"stack_s": 600}, "velocity": {"current_days": 1}}).notes[0]
    )
