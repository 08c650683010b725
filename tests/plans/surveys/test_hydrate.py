"""From modelled shots to hydrate, gas and pore pressure, in this process."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import segyio
import xarray as xr

from codawatch import SettingsError
from codawatch.publish.surveys.export import export
from codawatch.science.simulation import hydrate
from codawatch.science.simulation.hydrate import BASES_M, Basin
from support.survey import process, write_basin

pytestmark = pytest.mark.slow

BASIN = Basin(shots=60, channels=60, spacing_m=75, shot_spacing_m=75, from_m=1000)
PLAIN = replace(BASIN, hydrate=0, gas=0)
NO_INVERSION = ["bandpass", "sea_floor", "shape", "mute", "gain", "velocity", "stack", "bsr", "layers", "rocks"]


def run(folder, basin=BASIN, **settings):
    path = folder / "shots.sgy"
    return process(
        path if path.exists() else write_basin(path, basin), folder / "store", **{"recipe": "hydrate"} | settings
    )


def in_bed(rocks, bed):
    return rocks.where((rocks.depth_m > BASES_M[bed - 1] + 15) & (rocks.depth_m < BASES_M[bed] - 15))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("basin")


@pytest.fixture(scope="module")
def rocks(folder):
    return run(folder).rocks.compute()


def test_hydrate_and_the_gas_under_it_are_found_and_nothing_beside_them(rocks):
    charged, beside = rocks.isel(cmp=rocks.easting_m.values > 1200), rocks.isel(cmp=rocks.easting_m.values < 800)
    layer, under = in_bed(charged, 3), in_bed(charged, 4)
    assert (layer.hydrate_load_bearing.count() > 500, np.abs(layer.hydrate_load_bearing - 0.3).max() < 0.08) == (
        True,
        True,
    )
    assert (
        np.abs(layer.hydrate_load_bearing - 0.3) < 2 * layer.hydrate_load_bearing_error
    ).sum() > 0.95 * layer.vp_m_s.count()
    assert (layer["class"].mean(), under["class"].mean(), under.gas.mean()) == pytest.approx((1, 2, 0.05), abs=0.01)
    assert (np.abs(charged.bsr_m - 400).max() < 10, beside["class"].max()) == (True, 0)
    assert charged.hydrate_column_m.mean() == pytest.approx(150 * 0.555 * 0.3, rel=0.15)


def test_the_impedances_are_the_beds(rocks):
    charged, (vp, vs, density) = rocks.isel(cmp=rocks.easting_m.values > 1200), BASIN.beds(True)
    for bed in (3, 4, 5):
        own = in_bed(charged, bed)
        assert (own.zp.mean(), own.zs.mean()) == pytest.approx(
            (vp[bed] * density[bed], vs[bed] * density[bed]), rel=0.06
        )


def test_a_plain_line_has_neither_hydrate_nor_overpressure_beyond_its_errors(tmp_path):
    results = run(tmp_path, PLAIN)
    rocks = results.rocks.compute()
    assert ("bsr" in results.manifest.skipped, rocks.vp_m_s.count() > 10_000, rocks["class"].max()) == (True, True, 0)
    assert (rocks.hydrate_load_bearing / rocks.hydrate_load_bearing_error).max() < 2
    assert ((rocks.pore_pressure_mpa - rocks.hydrostatic_mpa) / rocks.pore_pressure_mpa_error).max() < 2


def test_a_slow_bed_with_no_bsr_over_it_is_overpressure(tmp_path, monkeypatch):
    monkeypatch.setattr(hydrate, "_BEDS", hydrate._BEDS + 0.1 * (np.arange(10) == 6))
    rocks = run(
        tmp_path,
        replace(PLAIN),
        steps=[step for step in NO_INVERSION if step != "bsr"],
        ground={"brine_m": [[0, 560], [720, 950]]},
    ).rocks.compute()
    assert (in_bed(rocks, 6)["class"].median(), in_bed(rocks, 2)["class"].max()) == (3, 0)


def test_a_well_is_tied_and_gives_its_trends(folder, rocks):
    depth = np.arange(60, 900, 0.5)
    vp, vs, density = BASIN.beds(True)[:, np.searchsorted(BASES_M, depth)]
    resistivity = (1 + 3e-4 * depth) / (1 - 0.3 * (np.abs(depth - 325) < 75)) ** 1.9386
    # Its depths are 8 m too deep.
    pd.DataFrame({"depth_m": depth + 8, "vp": vp, "vs": vs, "rhob": density, "rt": resistivity}).to_csv(
        folder / "well.csv", index=False
    )
    cmp = int(rocks.cmp[np.abs(rocks.easting_m.values - 1700).argmin()])
    results = run(folder, ground={"well": folder / "well.csv", "well_cmp": cmp})
    tie, found = results.output("tie").attrs, results.rocks.compute()
    assert (tie["correlation"] > 0.8, tie["shift_s"]) == (True, pytest.approx(-0.01, abs=0.004))
    found = found.isel(cmp=found.easting_m.values > 1200)
    assert in_bed(found, 3)[["hydrate_load_bearing", "hydrate_archie"]].mean().to_array().values == pytest.approx(
        [0.3, 0.3], abs=0.08
    )
    excess = (found.pore_pressure_mpa - found.hydrostatic_mpa) / found.pore_pressure_mpa_error
    assert (in_bed(excess.to_dataset(name="a").assign(depth_m=found.depth_m), 4).a.count() > 0, excess.max() < 2) == (
        True,
        True,
    )
    for what, name in (
        ("tie", "t.png"),
        ("tie", "t.nc"),
        ("rocks", "r.png"),
        ("rock-maps", "m.png"),
        ("angle-gathers", "a.nc"),
    ):
        export(results, what, folder / name)
    with pytest.raises(SettingsError, match="well_cmp must say where the well is"):
        run(folder, ground={"well": folder / "well.csv"})


def test_a_given_bsr_and_the_preset(folder, rocks):
    steps = [{"step": "bsr", "below_s": 0.47} if step == "bsr" else step for step in NO_INVERSION]
    found = run(folder, steps=steps, ground={"preset": "kumano"}).rocks.compute()
    found = in_bed(found.isel(cmp=found.easting_m.values > 1200), 3)
    assert (found.hydrate_load_bearing.mean(), found.hydrate_archie.mean()) == pytest.approx((0.3, 0.216), abs=0.03)


def test_noise_gives_no_rocks(tmp_path):
    assert not run(tmp_path, replace(BASIN, shots=20, noise=1e5)).has("rocks")


def test_cables_and_lines_become_volumes_maps_and_a_total(tmp_path):
    charged, lines = replace(BASIN, shots=40, from_m=-9000), tmp_path / "lines"
    write_basin(lines / "1.sgy", charged, (-50, 50))
    write_basin(lines / "2.sgy", replace(PLAIN, shots=40), (-50, 50), north_m=100, is_reversed=True)
    steps = [*NO_INVERSION[:7], {"step": "time_migration", "max_dip_degrees": 5}, *NO_INVERSION[7:]]
    results = process(lines, tmp_path / "store", recipe="hydrate", steps=steps, layout={"line_spacing_m": 50})
    assert (results.line.facts["bin_m"], "migrations go along each inline" in results.said) == (37.5, True)
    for what, name in (
        ("rocks", "r.nc"),
        ("velocity", "v.nc"),
        ("rock-maps", "m.csv"),
        ("time-image", "i.sgy"),
        ("rock-maps", "m.png"),
    ):
        export(results, what, tmp_path / name)
    export(results, "stack", tmp_path / "s.png", inline=2)
    rocks, maps = xr.load_dataset(tmp_path / "r.nc"), pd.read_csv(tmp_path / "m.csv")
    assert (rocks.hydrate_load_bearing.dims, rocks.sizes["inline"]) == (("inline", "crossline", "time"), 4)
    np.testing.assert_allclose(rocks.northing_m[:, 0], [-25, 25, 75, 125], atol=0.5)
    assert (np.diff(rocks.easting_m, axis=1) > 0).all()
    along = maps.groupby("inline").horizon_hydrate_load_bearing.mean()
    assert along.tolist() == pytest.approx([0.3, 0.3, 0, 0], abs=0.05)
    truth = 150 * 0.555 * 0.3 * 37.5 * 50 * maps[maps.inline < 3].hydrate_column_m.count()
    total, error = (float(word.replace(",", "")) for word in results.manifest.steps[-1][1].split()[0:3:2])
    assert abs(total - truth) < min(error, 0.2 * truth)
    with segyio.open(str(tmp_path / "i.sgy")) as file:
        cube = np.abs(segyio.tools.cube(file)[:, :, 170:200]).max(axis=(1, 2))
    assert cube[:2].min() > 5 * cube[2:].max()


def test_with_no_bsr_gas_is_no_overpressure_and_no_negative_hydrate(folder, rocks):
    found = run(folder, steps=[step for step in NO_INVERSION if step != "bsr"]).rocks.compute()
    found = found.isel(cmp=found.easting_m.values > 1200)
    assert (in_bed(found, 4)["class"].mean(), in_bed(found, 4).pore_pressure_mpa.count(), found["class"].max()) == (
        2,
        0,
        2,
    )
    # The hydrate is now among the layers that the trend is fitted on.
    assert 25 - min(25, found.hydrate_column_m_error.mean()) < found.hydrate_column_m.mean() < 25


def test_what_was_not_measured_is_not_zero(folder, rocks):
    steps = [{"step": "bsr", "below_s": 1.5} if step == "bsr" else step for step in NO_INVERSION]
    results = run(folder, steps=steps)
    assert (results.rocks.gas_column_m.count(), "nothing is known of gas" in results.said) == (0, True)
    assert rocks.vp_m_s[rocks.easting_m < -300].count() == 0


def test_a_well_on_another_datum_is_not_believed(folder, rocks, tmp_path):
    depth = np.arange(60, 900, 0.5)
    vp, _, density = BASIN.beds(True)[:, np.searchsorted(BASES_M, depth)]
    pd.DataFrame({"depth (mbrf)": depth + 2010, "vp": vp, "rhob": density}).to_csv(tmp_path / "well.csv", index=False)
    results = run(folder, ground={"well": tmp_path, "well_cmp": 106})
    assert all(words in results.said for words in ("well_sea_floor_m", "are not used", "cannot be tied"))
    assert results.rocks.hydrate_column_m.mean() == pytest.approx(float(rocks.hydrate_column_m.mean()), rel=0.01)
