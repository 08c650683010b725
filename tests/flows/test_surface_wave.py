"""A dispersive wave from one side, with bursts from the other, on a grid of 49 geophones."""

import shutil

import numpy as np
import obspy
import pandas as pd
import pytest
import xarray as xr
from matplotlib.image import imread

from codawatch.cli.main import main
from codawatch.config.loading import load
from codawatch.science.simulation.array import Field
from support.array import list_receivers, with_field

GRID = {f"R{i}{j}": (25 * i - 75, 25 * j - 75) for i in range(7) for j in range(7)}


@pytest.fixture(scope="module")
def grid(new_project):
    return with_field(new_project(), GRID)


@pytest.mark.parametrize("source", ["R33", "R00", "all"])
def test_the_picks_are_within_two_percent_and_the_direction_is_right(grid, tmp_path, capsys, source):
    assert grid.cli("gather", "--source", source, "--what", "dispersion", "-o", tmp_path / "a.nc") == 0
    assert "The noise comes from 2" in capsys.readouterr().out
    with xr.open_dataset(tmp_path / "a.nc") as found:
        picks = found.phase_velocity_m_s.dropna("frequency")
        assert picks.frequency.min() < 7 < 18 < picks.frequency.max()
        assert len(picks) >= 25
        np.testing.assert_allclose(picks, Field.velocity_m_s(picks.frequency), rtol=0.02)
        assert (found.noise_from_deg, found.power.idxmax()) == (pytest.approx(240, abs=5), pytest.approx(240, abs=15))


def test_a_mistyped_coordinate_is_named_and_does_not_bend_the_picks(grid, project, capsys):
    shutil.copytree(grid.folder, project.folder, dirs_exist_ok=True)
    list_receivers(project, GRID | {"R12": (-50, 27_000)})
    assert project.cli("gather", "--source", "R33", "--what", "dispersion", "-o", project.folder / "a.csv") == 0
    said, picks = capsys.readouterr().out, pd.read_csv(project.folder / "a.csv")
    assert ("XX.R12..EPZ. Check the coordinates" in said, "is a line" in said, len(picks) >= 25) == (True, False, True)
    np.testing.assert_allclose(picks.phase_velocity_m_s, Field.velocity_m_s(picks.frequency_hz), rtol=0.02)


def test_a_table_with_no_picks_is_an_error(grid, project, capsys):
    shutil.copytree(grid.folder, project.folder, dirs_exist_ok=True)
    project.set(**grid.settings).set(gather={"velocity_m_s": [4000, 5000]})
    assert project.cli("gather", "--source", "R33", "--what", "dispersion", "-o", project.folder / "a.csv") == 1
    assert ("No ridge stands out" in capsys.readouterr().err, (project.folder / "a.csv").exists()) == (True, False)


def test_tables_and_pictures(grid, tmp_path):
    assert grid.cli("gather", "--source", "R33", "--what", "direction", "-o", tmp_path / "a.csv") == 0
    assert pd.read_csv(tmp_path / "a.csv", index_col="back_azimuth_deg").power.idxmax() == pytest.approx(240, abs=15)
    for arguments in ("R33", "all --symmetric", "R33 --what slices", "R33 --what dispersion", "R33 --what direction"):
        assert grid.cli("gather", "--source", *arguments.split(), "-o", tmp_path / "a.png") == 0
        assert imread(tmp_path / "a.png")[..., :3].std() > 0.1


def test_the_comparison_finds_that_bursts_need_a_normalisation(new_project, tmp_path, capsys):
    field = Field(band_hz=(2, 20), burst_size=0, local_noise=0.5)
    project = with_field(new_project(), dict(list(GRID.items())[::6]), field, seconds=600)
    rng = np.random.default_rng(0)
    for path in sorted(project.waveforms.iterdir()):
        # Footsteps beside each geophone.
        stream = obspy.read(path)
        stream[0].data[rng.integers(0, 30_000, 60)] += 100_000
        stream.write(path, format="MSEED")
    arguments = ["compare", "--source", "R33", "--normalisation", "none", "running-mean", "--operator", "coherence"]
    assert project.cli(*arguments, "--segment", 60, 20, "-o", tmp_path / "a.csv") == 0
    rows = pd.read_csv(tmp_path / "a.csv")
    assert rows.normalisation.tolist() == ["running_mean"] * 2 + ["none"] * 2
    assert (set(zip(rows.segment_s, rows.segments, strict=True)), set(rows.receivers)) == ({(60, 19), (20, 59)}, {8})
    assert rows.snr[1] > 2 * rows.snr[2]
    assert 'set normalisation = "running_mean"' in capsys.readouterr().out
    assert len({path.parts[-9] for path in project.store.glob("spectra/*/*/spectrum/c/*/*/0/0/0")}) == 1
    assert project.cli(*arguments, "--segment", 60, 20, "-o", tmp_path / "a.png") == 0
    assert "Starting" not in capsys.readouterr().err
    assert project.cli(*arguments, "--segment", 3) == 2


def test_the_comparison_does_not_take_a_few_loud_bursts_for_signal(grid, tmp_path):
    trials = ["--normalisation", "none", "running_mean", "--operator", "correlation", "--segment", "300"]
    assert grid.cli("compare", "--source", "R33", *trials, "-o", tmp_path / "a.csv") == 0
    assert pd.read_csv(tmp_path / "a.csv").normalisation.tolist() == ["running_mean", "none"]


def test_init_fits_a_survey_in_its_own_coordinates(grid, tmp_path, capsys):
    settings = tmp_path / "codawatch.toml"
    assert main(["init", str(grid.waveforms), "-c", str(settings)]) == 0
    assert "Next: codawatch gather --source XX.R33 -o gather.png" in capsys.readouterr().out
    config = load(settings, monitoring=False).for_gathers()
    assert (config.preprocess.band_hz, config.preprocess.segment_s, config.correlate.max_lag_s) == ((0.7, 20), 300, 5)
    assert config.source.stations == (str(grid.folder / "stations.csv"),)
