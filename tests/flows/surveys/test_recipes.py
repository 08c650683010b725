"""The recipes beside the streamer's, from `init` to their exports, on Prefect and Dask."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import segyio
import xarray as xr

import codawatch
from codawatch.cli.main import main
from codawatch.cli.surveys.demos.ocean_bottom import write_model
from codawatch.config.surveys.settings import load_survey
from codawatch.science.simulation.deep_tow import DeepTow
from codawatch.science.simulation.hydrate import Basin
from codawatch.science.simulation.ocean import Sea
from codawatch.science.simulation.ocean_bottom import SeaBed
from codawatch.science.simulation.time_lapse import Vintage
from support import DATA
from support.survey import sleipner, write_basin, write_continuous, write_sea, write_tow, write_vintage


@pytest.fixture
def begin(prefect_and_dask, tmp_path, monkeypatch):
    """`init`, with some of its comments taken off, and then `run`."""
    monkeypatch.chdir(tmp_path)

    def init_and_run(*arguments, changes=()):
        assert main(["init", "--survey", *arguments]) == 0
        text = (settings := tmp_path / "codawatch.toml").read_text()
        for old, new in dict(changes).items():
            assert old in text
            text = text.replace(old, new)
        settings.write_text(f'{text}[cluster]\naddress = "{prefect_and_dask[1].address}"\n')
        assert (main(["run"]), main(["status", "--check"])) == (0, 0)
        return text

    return init_and_run


def exported(what, name, *more):
    assert main(["export", what, "-o", name, *more]) == 0
    return {"csv": pd.read_csv, "nc": xr.load_dataset}.get(name.split(".")[1], str)(name)


def sections(tmp_path):
    return [
        part.split(">")[1].removesuffix("</h2")
        for part in (tmp_path / "store/site/index.html").read_text().split("<h2")[1:]
    ]


def test_deep_tow(begin, tmp_path, capsys):
    write_tow(tmp_path / "tow.sgy", DeepTow(shots=40, tow_m=(650, 662), start_s=0.42, length_s=0.16))
    text = begin("deep_tow", "tow.sgy", changes={"# water_speed_m_s = 1500": "water_speed_m_s = 1474"})
    assert ("smooth_m = 95" in text, 'step = "shift"' in text) == (True, False)
    stack = exported("stack", "stack.nc").amplitude
    assert np.abs(stack[stack.fold > 0].idxmax("time") - 1.3569).max() < 3e-4
    table = exported("corrections", "c.csv")
    assert (len(table), list(table)[4:]) == (1280, ["statics_s", "receiver_s", "scale", "trim_s"])
    with segyio.open(exported("attributes", "a.sgy", "--variable", "chaos"), ignore_geometry=True) as file:
        assert file.samples[0] == pytest.approx(1000 * float(stack.time[0]), abs=0.05)
    exported("stack", "s.png", "--between", "1.35", "1.37")
    assert sections(tmp_path) == ["Steps", "Geometry", "Corrections", "Gathers and picks", "Velocity", "Images"]
    assert (
        main(["export", "stack", "-o", "s.png", "--between", "5", "6"]),
        main(["export", "change", "-o", "c.csv"]),
    ) == (2, 1)
    assert "--between leaves nothing" in capsys.readouterr().err
    own = {"recipe": "deep_tow", "path": "tow.sgy", "water_speed_m_s": 1474}
    cluster = load_survey("codawatch.toml").cluster.address
    assert codawatch.run({"survey": own, "cluster": {"address": cluster}}).computed == {}


def test_ocean_bottom_from_miniseed(begin, tmp_path):
    bed = SeaBed(5000, 2, 1500, 100, 1200, 4, 6, 0.02, 50)
    write_continuous(tmp_path, bed, [bed.gather(0), bed.gather(1)], [0.4, -0.3])
    write_model(tmp_path / "model.csv", bed)
    changes = {'# model = "model.sgy"': 'model = "model.csv"', '["stack", "time"]': '["time", "depth"]'}
    text = begin("ocean_bottom", "mseed", "--shot-table", "shots.csv", "--stations", "obs.csv", changes=changes)
    assert "max_offset_m = 1800" in text
    for what in ("depth-image", "virtual-image"):
        image = exported(what, "i.nc").amplitude.sel(depth=slice(1000, 1400)).isel(cmp=slice(35, 65))
        assert np.abs(image.idxmax("depth") - 1200).max() < 50
    gather = exported("receiver-gather", "g.nc", "--instrument", "2")
    assert (gather.attrs["name"], float(gather.offset_m[0])) == ("XO.S1..BDH", -3250)
    assert sections(tmp_path) == ["Steps", "Geometry", "Receiver gathers", "Gathers and picks", "Velocity", "Images"]
    assert (main(["prune"]), main(["run", "--verify"]), main(["export", "primaries-image", "-o", "p.png"])) == (0, 0, 0)


def test_time_lapse_of_shots_which_may_then_be_deleted(begin, tmp_path):
    baseline = Vintage(shots=50, channels=24, step_m=1400, floor_m=750, length_s=1.6)
    write_vintage(tmp_path / "a/1.sgy", baseline)
    write_vintage(tmp_path / "b/1.sgy", baseline.later())
    begin("time_lapse", "a", "--monitor", "b", changes={"# unchanged_cmps = [1, 400]": "unchanged_cmps = [35, 95]"})
    table = exported("change", "c.csv")
    assert list(table)[:6] == ["cmp", "easting_m", "northing_m", "shift_s", "uplift_m", "nrms_percent"]
    table = table[(table.trusted > 0) & (abs(table.easting_m - 1400) > 250)]
    assert abs(table.uplift_m - 11.84 * (table.easting_m > 1400)).max() < 1
    assert (
        exported("time-image", "m.nc", "--monitor").amplitude.std()
        > 10 * exported("time-image", "b.nc").amplitude.std()
    )
    for name in "ab":
        shutil.rmtree(tmp_path / name)
    settings = tmp_path / "codawatch.toml"
    settings.write_text(settings.read_text().replace("[35, 95]", "[35, 90]"))
    assert (main(["prune"]), set(codawatch.run(settings).computed), main(["prune"])) == (
        2,
        {"match", "change", "page"},
        0,
    )
    assert (main(["run", "--verify"]), main(["export", "stack", "--monitor", "-o", "m.sgy"])) == (0, 0)


def test_time_lapse_of_sleipners_sections(begin, tmp_path):
    sleipner(tmp_path)
    begin("time_lapse", "baseline.sgy", "--monitor", "monitor.sgy")
    late_s = exported("change", "c.nc").time_shift_s.sel(time=slice(1.25, 1.32), cmp=slice(150, 195))
    assert (late_s.median(), sections(tmp_path)) == (
        pytest.approx(0.03, abs=0.006),
        ["Steps", "Change", "Geometry", "Images"],
    )


def test_init_says_what_a_recipe_lacks(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_tow(tmp_path / "tow.sgy", replace(DeepTow(), shots=3, length_s=0.3), source_depth=0)
    assert (
        main(["init", "--survey", "time_lapse", "tow.sgy"])
        == main(["init", "--survey", "deep_tow", "--shot-table", "a"])
        == 2
    )
    assert main(["init", "--survey", "deep_tow", "tow.sgy"]) == 1
    said = capsys.readouterr()
    assert ("--monitor LATER" in said.err, "go together" in said.err, "needs its depth" in said.out) == (True,) * 3
    assert "# source_depth_m = 650" in (tmp_path / "codawatch.toml").read_text()


def test_hydrate(begin, tmp_path):
    write_basin(tmp_path / "a.sgy", Basin(shots=40, channels=60, spacing_m=75, shot_spacing_m=75, from_m=-9000))
    begin("hydrate", "a.sgy")
    assert exported("rock-maps", "m.csv").horizon_hydrate_load_bearing.mean() == pytest.approx(0.3, abs=0.08)
    assert {"zp", "zs", "gas_error", "pore_pressure_mpa", "class"} <= set(exported("rocks", "r.nc"))
    assert (sections(tmp_path)[:2], main(["prune"]), main(["run", "--verify"])) == (["Steps", "Rocks"], 0, 0)
    assert (main(["export", "tie", "-o", "t.png"]), main(["export", "rocks", "--inline", "2", "-o", "r.png"])) == (0, 2)


def test_ocean(begin, tmp_path):
    write_sea(tmp_path / "a.sgy", sea := Sea(shots=30))
    begin("ocean", "a.sgy", changes={'# casts = ["ctd.cnv", "xbt.edf"]': f'casts = "{DATA}/sea-casts/XBT.EDF"'})
    ocean = exported("ocean", "o.nc")
    assert np.abs(ocean.rms_m_s - sea.rms_m_s()).where(np.isfinite(ocean.sound_speed_m_s)).max() < 4
    assert (sections(tmp_path)[:2], exported("casts", "c.csv").depth_m.max() < 85) == (["Steps", "Ocean"], True)
