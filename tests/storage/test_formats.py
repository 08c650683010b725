"""Stores of every released format, made by the product, which must open whole for ever.

format-1.zip holds a project after `codawatch run` and `codawatch prune`, without its waveforms: stations A to C
of support/project.py on days 5 to 10, and the exports that it gave then. format-1-gathers.zip holds one after
`codawatch gather --source all`, with sharded spectra: G0 to G2 of support/array.py, for three minutes. Never make
either again.
"""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import codawatch
from support import array

pytestmark = pytest.mark.quick


@pytest.fixture
def old(project):
    shutil.unpack_archive(Path(__file__).with_name("format-1.zip"), project.folder)
    return project


def assert_as_exported(project, scratch, *options):
    for what in ("pairs", "stations"):
        assert project.cli("export", what, "-o", scratch / "now.csv", *options) == 0
        then = pd.read_csv(project.folder / f"{what}.export.csv")
        pd.testing.assert_frame_equal(pd.read_csv(scratch / "now.csv")[then.columns], then, atol=1e-5)
    with xr.open_dataset(project.folder / "correlations.export.nc") as then:
        np.testing.assert_array_equal(project.open().correlations.correlation, then.correlation)


def test_format_1_opens_whole(old, tmp_path):
    assert_as_exported(old, tmp_path)
    assert old.open().maps.dvv_percent.notnull().any(("latitude", "longitude")).all()
    assert [result["current"] for result in old.status()["results"]] == [True]
    assert len(old.status()["coverage"]["dates"]) == 6


def test_format_1_takes_new_days_and_keeps_its_own(old, tmp_path):
    """A run measures the stored correlations again, and leaves the earlier result as it was."""
    first = old.open().id
    assert not {"preprocess", "correlate"} & set(old.run(verify=True).computed)
    assert_as_exported(old, tmp_path, "--result", first)
    assert old.open().id != first
    assert (old.open().pairs.flag == 0).all()
    assert old.add([11], "ABC").run().computed["correlate"] == 3
    assert old.open().correlations.correlation.notnull().all("lag").values.sum() == 21


def test_the_papers_method_gives_format_1s_numbers_again(old):
    then = old.open().pairs.compute()
    now = old.open(result=old.set(velocity={"leave_out": False}).run().result).pairs
    for name in ("dvv_percent", "raw_percent", "cc", "spread_percent", "flag"):
        np.testing.assert_allclose(now[name], then[name], atol=1e-5)


def test_format_1_keeps_its_gathers_and_their_spectra(project):
    shutil.unpack_archive(Path(__file__).with_name("format-1-gathers.zip"), project.folder)
    project.set(**array.SETTINGS)
    with xr.open_dataset(project.folder / "gathers.export.nc") as then:
        np.testing.assert_array_equal(codawatch.gather(project.config, source="all").gather, then.gather)
        shorter = codawatch.gather(project.set(gather={"max_lag_s": 1}).config, source="all")
        np.testing.assert_allclose(shorter.gather, then.gather.sel(lag=slice(-1, 1)), atol=1e-3)
