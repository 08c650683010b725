import json
import subprocess
import sys

import matplotlib.image
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import codawatch
from codawatch.publish.coastlines import shores
from codawatch.publish.tables import as_text
from support.project import day

pytestmark = pytest.mark.quick


def exported(project, tmp_path, what, name, *options):
    assert project.cli("export", what, "-o", tmp_path / name, *options) == 0
    return tmp_path / name


def test_help_and_an_idle_run_load_no_heavy_library(finished):
    finished.run()
    code = "import sys; from codawatch.cli.main import main\ntry: main(sys.argv[1:])\nfinally: print(*sys.modules)"
    heavy = {"prefect", "dask", "obspy", "scipy", "numba", "xarray", "matplotlib"}
    for arguments, unwanted in ((["--help"], heavy | {"numpy", "pydantic"}), (["run"], heavy)):
        done = subprocess.run(
            [sys.executable, "-c", code, *arguments], cwd=finished.folder, capture_output=True, text=True, check=True
        )
        assert not unwanted & set(done.stdout.splitlines()[-1].split())


def test_pairs_and_stations_as_csv(bulk, tmp_path):
    pairs = pd.read_csv(exported(bulk, tmp_path, "pairs", "p.csv"))
    assert list(pairs)[:8] == [
        "date",
        "source",
        "receiver",
        "dvv_percent",
        "raw_percent",
        "cc",
        "error_percent",
        "flag",
    ]
    np.testing.assert_allclose(pairs.dvv_percent, bulk.expected["pairs"].dvv_percent.values.T.ravel(), rtol=1e-6)
    stations = pd.read_csv(exported(bulk, tmp_path, "stations", "s.csv"))
    assert list(stations)[:8] == [
        "date",
        "station",
        "latitude",
        "longitude",
        "dvv_percent",
        "cc",
        "error_percent",
        "pairs",
    ]
    own = pairs[pairs.source == "XX.A..BHZ"].assign(weight=lambda rows: 1 / (rows.error_percent**2 + 1e-6))
    # The first six windows share days with the baseline, and are weighted by their errors without it.
    expected = (own.dvv_percent * own.weight).groupby(own.date).sum() / own.weight.groupby(own.date).sum()
    np.testing.assert_allclose(stations[stations.station == "XX.A"].dvv_percent[6:], expected[6:], atol=1e-6)


def test_a_flags_masks_have_its_own_type_as_cf_asks(bulk):
    flag = bulk.open().pairs.flag
    assert flag.attrs["flag_masks"].dtype == flag.dtype
    assert len(flag.attrs["flag_masks"]) == len(flag.attrs["flag_meanings"].split())


def test_correlations_and_maps_as_netcdf(bulk, tmp_path):
    with xr.open_dataset(exported(bulk, tmp_path, "correlations", "c.nc")) as found:
        assert found.correlation.dims == ("pair", "date", "lag")
        assert (found.source.dims, found.lag.values[[0, -1]].tolist()) == (("pair",), [-90, 90])
        xr.testing.assert_equal(found.sortby("pair"), bulk.expected["correlations"])
    with xr.open_dataset(exported(bulk, tmp_path, "maps", "m.nc")) as found:
        assert found.error_percent.dims == ("date", "latitude", "longitude")
        assert (found.attrs["Conventions"][:2], found.latitude.attrs["units"]) == ("CF", "degrees_north")
        xr.testing.assert_equal(found, bulk.expected["maps"])


def test_an_export_can_be_narrowed(bulk, tmp_path):
    options = ("--station", "XX.A", "--station", "c", "--start", day(5), "--end", day(6))
    rows = pd.read_csv(exported(bulk, tmp_path, "pairs", "p.csv", *options))
    assert rows[["date", "receiver"]].values.tolist() == [[str(day(n)), "XX.C..BHZ"] for n in (5, 6)]
    assert len(pd.read_csv(exported(bulk, tmp_path, "correlations", "c.csv", *options))) == 2 * 721
    cells = pd.read_csv(exported(bulk, tmp_path, "maps", "m.csv", "--date", day(5)))
    assert len(cells) == int(bulk.expected["maps"].dvv_percent.sel(date=str(day(5))).count())


def test_a_map_of_a_slower_day_is_warm(bulk, tmp_path):
    red, _, blue = matplotlib.image.imread(exported(bulk, tmp_path, "maps", "m.png"))[..., :3].transpose(2, 0, 1)
    assert (red > blue + 0.2).mean() > 10 * (blue > red + 0.2).mean() > 0


@pytest.mark.parametrize("what", ["pairs", "stations", "correlations"])
@pytest.mark.parametrize("options", [(), ("--station", "A", "--station", "B")])
def test_pictures_are_drawn(bulk, tmp_path, what, options):
    assert matplotlib.image.imread(exported(bulk, tmp_path, what, "a.png", *options))[..., :3].std() > 0.05


def test_coastlines_are_where_they_belong():
    from matplotlib.path import Path

    def on_land(longitude, latitude):
        near = shores((longitude - 1, longitude + 1, latitude - 1, latitude + 1))
        return any(Path(shore.points).contains_point((longitude, latitude)) for shore in near if shore.is_land)

    assert [on_land(131.1, 32.9), on_land(133, 31), on_land(-155.5, 19.6), on_land(204.5, 19.6)] == [
        True,
        False,
        True,
        True,
    ]


def test_codes_stay_text_in_a_spreadsheet():
    assert as_text(["=1+1", "XX.A"]).tolist() == ["'=1+1", "XX.A"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("export", "pairs", "-o", "p.xlsx"), "must end in one of .csv"),
        (("export", "pairs", "-o", "p.csv", "--station", "ZZ"), "matches no pair"),
        (("export", "maps", "-o", "m.png", "--date", "1999-01-01"), "They run from 2021-12-26"),
        (("run", "--start", "2022-01-02", "--end", "2022-01-01"), "is after --end"),
    ],
)
def test_bad_arguments_exit_with_2(bulk, capsys, arguments, message):
    assert bulk.cli(*arguments) == 2
    assert message in capsys.readouterr().err


def test_an_export_never_passes_off_the_result_of_other_settings(bulk, finished, capsys):
    assert finished.set(outliers={"min_cc": 0.7}).cli("export", "pairs", "-o", finished.folder / "p.csv") == 1
    assert bulk.summary.result in capsys.readouterr().err


def test_status_in_the_terminal_as_json_and_as_a_picture(project, capsys, tmp_path):
    assert project.cli("status") == 0
    assert "Nothing is stored" in capsys.readouterr().out
    project.add([0, 2], "AB").add([1], "A").run()
    assert project.cli("status", "-o", tmp_path / "c.png") == 0
    assert "XX.B..BHZ ▁·▁" in capsys.readouterr().out
    assert matplotlib.image.imread(tmp_path / "c.png").std() > 0.05
    assert project.cli("status", "--json", "--start", day(1)) == 0
    coverage = json.loads(capsys.readouterr().out)["coverage"]
    assert (coverage["dates"], coverage["channels"]["XX.B..BHZ"]) == ([str(day(1)), str(day(2))], [None, 0.08])


@pytest.mark.slow
def test_a_small_demo_recovers_its_truth(prefect_and_dask, tmp_path):
    from codawatch import SettingsError
    from codawatch.cli.demo import QUICK, demo

    assert demo(tmp_path / "demo", QUICK) < 0.01
    assert {"map.png", "recovered.png"} <= {path.name for path in (tmp_path / "demo").iterdir()}
    alerts = codawatch.open(tmp_path / "demo/store").alerts
    assert (str(alerts.date.min().date()), alerts.change_percent[0] < 0) == ("2024-02-12", True)
    with pytest.raises(SettingsError, match="holds other files"):
        demo(tmp_path, QUICK)
