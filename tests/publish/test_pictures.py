"""What the exported pictures show of flagged, sparse and missing values."""

from datetime import date

import numpy as np
import pytest
import rasterio
from matplotlib.collections import QuadMesh
from PIL import Image

from codawatch.publish.correlations_figure import correlations_figure
from codawatch.publish.noise_figure import noise_figure
from codawatch.publish.series_figure import series_figure
from codawatch.publish.spacing import spacing_days, widened
from codawatch.science.outliers import Flag
from support.project import Project
from support.published import monthly, publish

pytestmark = pytest.mark.quick

FIRST = date(2021, 1, 1)


def drawn(figure, label=None, marker=None):
    lines = [line for line in figure.axes[0].lines if line.get_label() == label or line.get_marker() == marker]
    return np.concatenate([line.get_ydata() for line in lines]).tolist()


def test_spacing_is_only_that_of_a_regular_series():
    def has_data(*days):
        return np.isin(np.arange(200), days)

    assert spacing_days(has_data(0, 31, 61, 150, 180)[None]) == 30
    assert spacing_days(has_data(*range(20), 60, 100, 140)[None]) == 1
    assert spacing_days(has_data(0, 4, 50, 61, 190)[None]) == 1
    assert spacing_days(has_data(7)[None]) == 0
    assert widened(has_data(0, 30, 120), 30)[[14, 16, 46, 47, 104]].tolist() == [0, 30, 30, 47, 120]


def test_a_monthly_series_is_a_line_with_its_gap_and_its_map_has_values(tmp_path, monkeypatch):
    project, figures = publish(Project(tmp_path), FIRST, monthly()), []
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda f, path, **_: figures.append(f) or path.touch())
    assert project.cli("export", "stations", "-o", tmp_path / "s.png") == 0
    assert np.isnan(drawn(figures[0], "XX.A")).tolist() == [False] * 5 + [True] + [False] * 7
    assert project.cli("export", "maps", "-o", tmp_path / "m.png") == 0
    assert figures[1].axes[0].get_title() == "dv/v (%) on 2022-02-25"
    assert project.cli("export", "maps", "-o", tmp_path / "m.tif") == 0
    with rasterio.open(tmp_path / "m.tif") as file:
        assert np.nanmean(file.read(1)) == pytest.approx(0.42)
    assert project.cli("export", "maps", "-o", tmp_path / "m.gif", "--end", "2021-03-31") == 0
    with Image.open(tmp_path / "m.gif") as animation:
        assert animation.n_frames == 3


def test_flagged_values_are_off_the_line_and_a_daily_gap_stays(tmp_path):
    dvv = np.array([[[0, 1, np.nan, 3, 4, 5, 6, 99, 8]]])
    flags = np.array([0, 0, 0, Flag.LOW_CC, 0, Flag.CLOCK, Flag.REMOVED, Flag.SHAPE, 0])
    figure = series_figure(publish(Project(tmp_path), FIRST, dvv, flags).open().pairs)
    np.testing.assert_array_equal(drawn(figure, "XX.A..E_XX.A..N"), [0, 1, np.nan, 3, 4, np.nan, 8])
    assert (drawn(figure, marker="o"), drawn(figure, marker="x"), len(drawn(figure, marker="^"))) == ([3], [5, 6], 1)
    assert "not trusted: removed, clock" in [text.get_text() for text in figure.legends[0].texts]


@pytest.mark.parametrize("stations", [1, 4])
def test_every_export_works_when_nothing_is_trusted(tmp_path, capsys, stations):
    project = publish(Project(tmp_path), FIRST, np.ones((stations, 3, 5)), Flag.NO_CODA)
    names = [f"{what}.{kind}" for what in ("pairs", "stations", "maps") for kind in ("csv", "nc", "png")]
    for name in (*names, "maps.tif", "maps.gif", "alerts.csv", "health.csv"):
        assert project.cli("export", name.partition(".")[0], "-o", tmp_path / name) == 0
    (remark,) = series_figure(project.open().pairs).axes[0].texts
    assert remark.get_text() == "No value can be trusted on these days.\nFlags: no_coda"
    for what in ("correlations", "noise"):
        assert project.cli("export", what, "-o", tmp_path / "none.png") == 1
        assert f"There are no {what}" in capsys.readouterr().err


def test_correlations_have_their_name_stack_coda_and_colour_bar(bulk):
    name = "XX.A..BHZ_XX.B..BHZ"
    table, pair = bulk.open().correlations, bulk.open().pairs.sel(pair=name)
    image, stack, bar = correlations_figure(table.sel(pair=[name])).axes
    assert (image.get_title().startswith(name), bar.get_ylabel()) == (True, "correlation; grey: none")
    edges = [sign * float(lag) for sign in (1, -1) for lag in (pair.coda_start_s, pair.coda_end_s)]
    assert sorted(line.get_ydata()[0] for line in image.lines) == sorted(edges)
    np.testing.assert_allclose(stack.lines[0].get_xdata(), table.correlation.sel(pair=name).mean("date"), atol=1e-6)
    labels = [text.get_text().partition(",")[0] for text in correlations_figure(table).axes[0].texts]
    assert sorted(labels) == sorted(table.pair.values)


def test_correlations_a_week_apart_fill_their_picture(bulk):
    table = bulk.open().correlations.isel(pair=[0], date=slice(13)).compute()
    kept = table.date.isin(table.date[::6])
    table = table.assign(correlation=table.correlation.where(kept), segments=table.segments * kept)
    (mesh,) = (each for each in correlations_figure(table).axes[0].collections if isinstance(each, QuadMesh))
    assert not np.ma.is_masked(mesh.get_array())


def test_petersons_models_are_drawn_only_beside_ground_motion(bulk):
    noise = bulk.open().noise.compute()
    noise.in_counts[0] = 0
    motion, in_counts = noise_figure(noise).axes[:2]
    low, high = (line for line in motion.lines if line.get_linestyle() == "--")
    assert [np.interp(0.2, *line.get_data()) for line in (low, high)] == pytest.approx([-141.1, -97.8], abs=0.5)
    assert (len(in_counts.lines), "count²" in in_counts.get_ylabel()) == (3, True)
