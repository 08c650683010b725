"""The day-by-day series, wavelets, inverted maps and the weather model, through runs, exports and the site."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from support import accuracy, needs_data, sharper
from support.browser import EXECUTABLE, Visit, chromium, serving
from support.sharper import DROP_DAY
from support.webhook import MARKUP

DAYS, STORM = 180, 160
RAIN = np.random.default_rng(0).exponential(4, DAYS) * (np.arange(DAYS) % 4 == 0) + 150 * np.isin(
    np.arange(DAYS), (25, STORM)
)
WATER = -1e-5 * np.convolve(RAIN, np.exp(-np.arange(DAYS) / 15))[:DAYS]
TRUTH = sharper.healing(DAYS) - accuracy.season(DAYS) + WATER


def date(number):
    return accuracy.FIRST + timedelta(number)


@pytest.fixture(scope="module")
def everything(new_project):
    """Storms, and an earthquake that is listed."""
    project = accuracy.seed_network(new_project(), 3, DAYS, 0.5, TRUTH)
    weather = {
        "Date": [f"{date(n):%d.%m.%Y}" for n in range(DAYS)],
        f"Rain {MARKUP}": RAIN,
        "wind": np.cos(np.arange(DAYS) ** 2),
    }
    pd.DataFrame(weather).to_csv(project.folder / "weather.csv", index=False, sep=";", decimal=",")
    (project.folder / "quakes.csv").write_text(f"date,name\n{date(DROP_DAY)},=Shock\n")
    project.set(velocity={"method": "wavelet", "rayleigh_km_s": 3}, maps={"method": "kernels"}, site={"enabled": True})
    project.summary = project.set(explain={"weather": "weather.csv", "events": "quakes.csv"}).run()
    return project


def test_a_drop_that_heals_is_dated_and_sized_at_a_daily_c_of_0_4(project, tmp_path):
    found = sharper.healing_drop(project)
    assert np.linalg.norm(found.sharp) < np.linalg.norm(found.stacked) / 3
    assert (found.late == 0).all()
    assert (found["size"].mean(), abs(found["size"] - 1).median() < 0.1) == (pytest.approx(1, abs=0.05), True)
    assert 0.6 < found.within.mean() < 0.9
    assert project.cli("export", "stations", "-o", tmp_path / "a.csv") == 0
    rows = pd.read_csv(tmp_path / "a.csv")
    assert rows.sharp_error_percent.notnull().all()
    assert rows.date[rows.provisional == 1].unique().tolist() == [str(date(n)) for n in range(125, 130)]


def test_the_spectrum_and_the_inverted_maps_hold_the_truth(everything, tmp_path):
    stacked = 100 * np.convolve(TRUTH, np.ones(11) / 11, "valid")
    stacked, results = stacked - stacked[:30].mean(), everything.open()
    assert 0.55 < float((abs(results.spectrum.dvv_percent - stacked) < results.spectrum.error_percent).mean()) < 0.85
    maps = results.maps.compute()
    assert 0.55 < float((abs(maps.dvv_percent - stacked[:, None, None]) < maps.error_percent).mean()) < 0.85
    assert everything.cli("export", "spectrum", "-o", tmp_path / "a.csv", "--date", date(99), "--station", "S004") == 0
    rows = pd.read_csv(tmp_path / "a.csv")
    np.testing.assert_allclose(rows.depth_km * rows.frequency_hz, [1] * 12, rtol=1e-3)
    for what, *options in (
        ["spectrum"],
        ["explained"],
        ["explained", "--station", "S004"],
        ["maps", "--variable", "resolution"],
    ):
        assert [everything.cli("export", what, "-o", tmp_path / name, *options) for name in ("a.png", "a.nc")] == [0, 0]
    with xr.open_dataset(tmp_path / "a.nc") as written:
        xr.testing.assert_equal(written.resolution, maps.resolution)


def test_the_terms_add_up_and_name_their_causes(everything, tmp_path):
    assert everything.cli("export", "explained", "-o", tmp_path / "a.csv") == 0
    rows = pd.read_csv(tmp_path / "a.csv")
    assert rows.columns[:5].tolist() == ["date", "station", "dvv_percent", "model_percent", "residual_percent"]
    np.testing.assert_allclose(rows.iloc[:, 5:9].sum(axis=1), rows.model_percent, atol=1e-6)
    assert (rows.residual_percent.std() < 0.15 * rows.dvv_percent.std(), rows.skill.mean() > 0.7) == (True, True)
    assert everything.cli("export", "terms", "-o", tmp_path / "a.csv", "--station", "S004") == 0
    terms = pd.read_csv(tmp_path / "a.csv").set_index("cause")
    assert sorted(terms.index) == [f"'=Shock, {date(DROP_DAY)}", f"Rain {MARKUP}"]
    assert terms["shape"][f"Rain {MARKUP}"] == "draining over 15 days"


@pytest.mark.skipif(not EXECUTABLE, reason="Chromium is not installed")
def test_the_site_shows_them(everything):
    with chromium() as browser, serving(everything.store) as url:
        page = Visit(browser, url + "#station=XX.S004&show=resolution")
        assert all(words in page.text("#detail") for words in ("by rough depth", "Its skill", f"Rain {MARKUP}"))
        assert "(provisional)" in page.text("#reading")
        assert ("resolution" in page.text("#legend"), page.errors) == (True, [])


def test_alerts_can_leave_out_what_is_explained_and_unresolved_cells_stay_empty(everything):
    assert set(everything.open().alerts.date.dt.date) >= {date(STORM)}
    assert everything.run().tasks == {}
    (everything.folder / "quakes.csv").write_text("date,name\n")
    least = round(float(everything.open().maps.resolution[-1].mean()), 3)
    summary = everything.set(alerts={"residual": True}, maps={"min_resolution": least}, velocity={"sharp": False}).run()
    assert "stretch" not in summary.computed
    results = everything.open()
    assert (results.alerts.date.dt.date == date(DROP_DAY)).sum() == 9
    assert results.alerts.date.max().date() < date(STORM)
    assert "sharp_percent" not in results.stations
    day = results.maps.isel(date=-1).compute()
    assert 0 < day.dvv_percent.count() < day.dvv_percent.size
    assert (day.dvv_percent.notnull() == (day.resolution >= least)).all()


@needs_data("utah")
def test_utahs_weather_foretells_the_last_third_and_shuffled_weather_nothing(project, new_project):
    assert float(sharper.utah(project).explained.skill.mean()) >= 0.62
    shuffled = sharper.utah(new_project(), shuffled=0, stations=["UU.FOR1", "UU.BSUT"])
    assert (shuffled.terms.empty, abs(shuffled.explained.skill).max() < 1e-6) == (True, True)
