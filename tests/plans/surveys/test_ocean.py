"""The sea's sound speed from modelled shots, in this process."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from codawatch.publish.surveys.derived import ocean_of
from codawatch.publish.surveys.export import export
from codawatch.reflection import ricker
from codawatch.science.reflection.water_column import water_picks
from codawatch.science.simulation.ocean import Sea
from codawatch.sources.casts import read_cast
from support import DATA
from support.survey import process, write_sea

pytestmark = pytest.mark.slow

CASTS = [DATA / "sea-casts" / name for name in ("g01mcan02c.cnv.gz", "XBT.EDF")]


@pytest.mark.parametrize("seed", range(3))
def test_refined_picks_are_within_4_m_s(seed):
    time_s, offset_m, events_s = 0.004 * np.arange(500), np.arange(100, 1001, 25.0), np.arange(0.4, 1.11, 0.1)
    speeds = np.interp(time_s, [0, 0.3, 1.1], [1530, 1525, 1480])
    rms = np.interp(events_s, time_s, np.sqrt(np.cumsum(speeds**2) / np.arange(1, 501)))
    gather = ricker(time_s - np.hypot(events_s, offset_m[:, None] / rms)[..., None], 35).sum(axis=1)
    gather += np.random.default_rng(seed).normal(0, 0.1, gather.shape)
    found = water_picks(gather.astype(np.float32), offset_m, time_s, (1450, 1560), (0.4, 1.1), 0.75, 1 / 35)
    assert (found[0], found[1]) == (pytest.approx(events_s, abs=0.002), pytest.approx(rms, abs=4))


def test_reflections_modelled_from_a_real_cast_give_it_back(tmp_path):
    cast = read_cast(str(CASTS[0]))
    sea = Sea(tuple(cast.depth_m), tuple(cast.sound_speed_m_s), (0.4, 0.48, 0.56, 0.64, 0.72), 50)
    results = process(
        write_sea(tmp_path / "a.sgy", sea), tmp_path / "s", recipe="ocean", casts=[*CASTS, DATA / "README.md"]
    )
    ocean = results.ocean.compute().sel(time=slice(0.41, 0.71))
    assert np.isfinite(ocean.sound_speed_m_s).mean() > 0.9
    assert (
        np.abs(ocean.rms_m_s - np.interp(ocean.time, sea.time_s, sea.rms_m_s()))
        .where(np.isfinite(ocean.sound_speed_m_s))
        .max()
        < 4
    )
    assert (
        np.abs(ocean.temperature_c - np.interp(ocean.depth_m, cast.depth_m, cast.temperature_c))
        < 2 * ocean.temperature_c_error
    ).mean() > 0.85
    assert ("XBT.EDF fails at 8" in results.said, "README.md is neither" in results.said) == (True, True)
    for what, name in (
        ("casts", "c.csv"),
        ("casts", "c.png"),
        ("casts", "c.nc"),
        ("ocean", "o.csv"),
        ("velocity", "v.png"),
    ):
        export(results, what, tmp_path / name)
    table = pd.read_csv(tmp_path / "c.csv").dropna()
    assert (len(table) > 100, np.abs(table.seismic_m_s - table.sound_speed_m_s).mean() < 4) == (True, True)


@pytest.mark.parametrize("warmer_m_s", [0, 11.5])
def test_the_change_between_two_lines(tmp_path, warmer_m_s):
    first = Sea(shots=50)
    later = replace(
        first, depth_m=(0, 230, 530, 830, 1500), speed_m_s=(1530, 1525, 1502.5 + warmer_m_s, 1480, 1484), seed=1
    )
    results = process(
        write_sea(tmp_path / "a.sgy", first),
        tmp_path / "s",
        recipe="ocean",
        monitor=write_sea(tmp_path / "b.sgy", later),
    )
    ocean = ocean_of(results).compute()
    misfit = ocean.sound_speed_change_m_s - (later.speeds() - first.speeds())
    assert np.abs(misfit / ocean.sound_speed_change_m_s_error).max() < 2
    assert ocean.sound_speed_change_m_s.sel(time=slice(0.6, 0.8)).mean() == pytest.approx(0.87 * warmer_m_s, abs=2.5)
    export(results, "ocean", tmp_path / "o.csv")
    export(results, "ocean", tmp_path / "o.nc")


def test_noise_alone_has_no_sound_speed(tmp_path):
    results = process(write_sea(tmp_path / "a.sgy", Sea(shots=20, noise=1e4)), tmp_path / "s", recipe="ocean")
    assert "no reflection in the water" in results.manifest.skipped["ocean"]


def test_beds_under_a_shallow_floor_are_no_water():
    time_s, offset_m, events_s = 0.004 * np.arange(400), np.arange(100, 1001, 25.0), np.array([0.5, 0.6, 0.7, 0.85])
    arrivals_s = np.hypot(events_s, offset_m[:, None] / [1500, 1508, 1520, 1535])
    gather = ([1, 0.2, -0.2, 0.15] * ricker(time_s[:, None] - arrivals_s[:, None], 35)).sum(axis=2)
    gather += np.random.default_rng(0).normal(0, 0.01, gather.shape)
    found = water_picks(gather.astype(np.float32), offset_m, time_s, (1450, 1560), (0.4, 2), 0.75, 1 / 35)
    assert found[0] == pytest.approx([0.5], abs=0.002)
