"""other-tools.zip holds what the four tools wrote for simulated recordings; benchmarks/importers.py makes it."""

import shutil
from pathlib import Path

import numpy as np
import obspy
import pytest
import xarray as xr

from codawatch.cli.main import main
from support.imports import DELAY_S, WRITTEN, imported_peak_s

LAG = np.arange(-1000, 1001) / 10
ARRIVAL = (np.exp(-(((LAG - DELAY_S) / 2) ** 2)) * np.cos(3 * (LAG - DELAY_S))).astype(np.float32)


def imported(folder, tool, path, *options):
    return main(["import", tool, str(path), *options, "-c", str(folder / "codawatch.toml")])


@pytest.mark.parametrize("tool", WRITTEN)
def test_a_tools_own_files_get_our_sign_and_lags(tool, tmp_path):
    shutil.unpack_archive(Path(__file__).with_name("other-tools.zip"), tmp_path)
    assert imported(tmp_path, tool, tmp_path / tool / WRITTEN[tool]) == 0
    assert imported_peak_s(tmp_path) == pytest.approx(DELAY_S, abs=0.02)


def test_msnoise_2_as_its_layout_is_described(tmp_path):
    (folder := tmp_path / "STACKS/01/daily/ZZ/XX.A.--_XX.B.00").mkdir(parents=True)
    xr.Dataset({"CCF": ("taxis", ARRIVAL)}, {"taxis": LAG}).to_netcdf(folder / "2020-03-01.nc", engine="h5netcdf")
    assert imported(tmp_path, "msnoise", tmp_path / "STACKS") == 0
    assert imported_peak_s(tmp_path) == pytest.approx(DELAY_S, abs=0.02)


def test_sac_named_the_other_way_round_is_reversed_and_a_bad_file_is_skipped(tmp_path, capsys):
    (folder := tmp_path / "sac").mkdir()
    obspy.Trace(ARRIVAL[::-1].copy(), {"sampling_rate": 10}).write(
        str(folder / "COR_XX.B_XX.A_2020.061.SAC"), format="SAC"
    )
    (folder / "notes.txt").write_text("two stations")
    assert imported(tmp_path, "sac", folder) == 0
    assert imported_peak_s(tmp_path) == pytest.approx(DELAY_S, abs=0.02)
    assert "notes.txt" in capsys.readouterr().out


def test_what_cannot_be_imported_is_explained(tmp_path, capsys):
    (folder := tmp_path / "sac").mkdir()
    for name in ("a.1", "a.2"):
        obspy.Trace(ARRIVAL, {"sampling_rate": 10}).write(str(folder / name), format="SAC")
    assert (imported(tmp_path, "sac", folder), imported(tmp_path, "yam", folder)) == (2, 2)
    errors = capsys.readouterr().err
    assert ("Give --first-date" in errors, "no daily correlations of yam" in errors) == (True, True)
