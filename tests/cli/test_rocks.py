"""`codawatch rocks`, on real wells and on made ones."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from codawatch import rocks
from codawatch.cli.main import main
from support import DATA

BLAKE = DATA / "blake-ridge-995B"


@pytest.fixture
def run(tmp_path, capsys):
    def of(*arguments, code=0):
        assert main(["rocks", *map(str, arguments), "-o", str(tmp_path / "out.csv")]) == code
        return (None if code else pd.read_csv(tmp_path / "out.csv")), "".join(capsys.readouterr())

    return of


def test_blake_ridge_has_a_little_hydrate_over_gas(run, tmp_path):
    table, said = run(BLAKE, "--bsr-m", 450, "--water-depth-m", 2780, "--between", 200, 450)
    assert list(table)[:6] == [
        "depth_m",
        "hydrate_load_bearing",
        "hydrate_pore_filling",
        "hydrate_archie",
        "gas",
        "pore_pressure_mpa",
    ]
    zone, below = table[table.depth_m.between(200, 450)], table[table.depth_m > 450]
    # Guerin, Goldberg and Meltser (1999) have 5 to 10% of hydrate, and under 5% of gas.
    assert all(
        0.04 < zone[name].mean() < 0.1 for name in ("hydrate_load_bearing", "hydrate_pore_filling", "hydrate_archie")
    )
    assert ((below.gas > below.gas_error).mean() > 0.2, below.gas.max() < 0.05, below.hydrate_archie.count()) == (
        True,
        True,
        0,
    )
    assert ((zone.hydrate_load_bearing_outside == -1).any(), 0.1 < table.washed_out.mean() < 0.4) == (True, True)
    assert ("Warning" in said, (tmp_path / "out.png").stat().st_size > 50_000) == (False, True)


def test_what_is_lacking_is_warned_of_and_the_rest_is_done(run):
    table, said = run(
        BLAKE / "164-995B_dit.dat", DATA / "README.md", DATA / "viking-graben/viking_small.segy", "--bsr-m", 900
    )
    assert all(
        words in said
        for words in ("no vp log", "README.md has no", "segy is no text", "BSR at 900 m is below the logs")
    )
    assert (table.hydrate_archie.count() > 3000, "gas" in table) == (True, False)


def test_deep_rock_gets_no_hydrate(run):
    table, said = run(DATA / "qsi-well-2", "--water-depth-m", 120, "--sea-floor-m", 145)
    assert ([name for name in table if "hydrate" in name], "Corrected density" in said) == ([], True)


def test_planted_hydrate_gas_and_overpressure_are_read(run, tmp_path):
    depth, rng = np.arange(50, 900, 0.5), np.random.default_rng(0)
    pores, hydrate, gas = 0.6 - 2e-4 * depth, 0.3 * (np.abs(depth - 350) < 50), 0.04 * (np.abs(depth - 440) < 40)
    # Below 750 m the grains bear only 40% of their load.
    borne = np.where(depth > 750, 0.4 * depth, depth)
    made = np.where(
        gas > 0,
        rocks.velocities(pores, borne, gas, "uniform_gas"),
        rocks.velocities(pores, borne, hydrate, "load_bearing"),
    )
    logs = np.array([*made, (0.9 + 4e-4 * depth) / (1 - hydrate) ** 1.9386]) * rng.normal(1, 0.01, (4, len(depth)))
    pd.DataFrame({"depth_mbsf": depth} | dict(zip(("vp", "vs", "rhob", "rt"), logs, strict=True))).to_csv(
        tmp_path / "a.csv", index=False
    )
    table, _ = run(tmp_path / "a.csv", "--bsr-m", 400, "--water-depth-m", 2000, "--normal-m", 50, 740)
    table = table.set_index("depth_m")
    assert table.loc[310:390, ["hydrate_load_bearing", "hydrate_archie"]].mean().tolist() == pytest.approx(
        [0.3, 0.3], abs=0.02
    )
    assert table.gas.loc[410:470].mean() == pytest.approx(0.04, abs=0.005)
    assert (table.hydrate_load_bearing < 2 * table.hydrate_load_bearing_error).loc[:290].all()
    excess = table.pore_pressure_mpa - table.hydrostatic_mpa
    assert excess.loc[770:].mean() > max(1, 3 * abs(excess.loc[500:740].mean()))


def test_a_preset_and_netcdf(tmp_path):
    assert (
        main(
            [
                "rocks",
                str(BLAKE / "164-995B_sst-brg.dat"),
                "--preset",
                "Kumano",
                "--bsr-m",
                "450",
                "-o",
                str(tmp_path / "a.nc"),
            ]
        )
        == 0
    )
    assert {"hydrate_archie_vp", "pore_pressure_mpa"} <= set(xr.load_dataset(tmp_path / "a.nc"))


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        (["--log", "vp=VP:furlongs"], "'furlongs'"),
        (["--minerals", "clay=0.5"], "add up to 1"),
        (["--bsr-m", "nan"], "--bsr-m"),
        (["absent.las"], "does not exist"),
    ],
)
def test_what_cannot_be_right_is_refused(run, more, cause):
    assert cause in run(BLAKE, *more, code=2)[1]


def test_a_hole_that_is_nearly_all_washed_out_gives_no_false_all_clear(run, tmp_path):
    (tmp_path / "bit.csv").write_text("depth (m),bs (m)\n" + "".join(f"{depth},0.25\n" for depth in range(160, 660)))
    _, said = run(BLAKE, tmp_path / "bit.csv", "--bsr-m", 450)
    assert ("no good density" in said, "No gas exceeds" in said) == (True, False)
