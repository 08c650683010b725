"""Errors, variants, clocks, components and tuning."""

import re

import numpy as np
import pandas as pd
import pytest

from codawatch import SettingsError
from codawatch.config.loading import load
from codawatch.science.advice.stability import recommended_days
from codawatch.science.clocks.stations import station_clocks
from codawatch.science.mwcs import mwcs
from codawatch.science.outliers import Flag
from codawatch.science.simulation.network import Scattering
from codawatch.science.trust.doubts import disagree, may_have_skipped
from support import accuracy, needs_data
from support.browser import EXECUTABLE, Visit, chromium, serving
from support.project import POSITIONS, RATE_HZ, counts, trace
from support.services import inventory


@pytest.fixture(scope="module")
def year(new_project):
    """From one side of the network to the other, C falls from 0.95 to 0.5. Pairs share some of their noise."""
    noise = np.tile(np.geomspace(1.1, 6, 7), 7)
    project = accuracy.seed_network(new_project(), 7, 365, noise, accuracy.season(365), shared=0.4)
    project.run()
    return project


def test_two_thirds_of_the_values_lie_within_one_sigma(year):
    """benchmarks/validation.py does each C by itself."""
    assert [
        share for share, _ in accuracy.within_one_sigma(year.open(), accuracy.season(365)).values()
    ] == pytest.approx([0.68] * 2, abs=0.05)


def test_tune_recommends_for_both_references(year, tmp_path, capsys):
    assert year.cli("tune", "-o", tmp_path / "t.png", "--max-days", 14) == 0
    found = dict(re.findall(r"(\w+): current_days = (\d+)", capsys.readouterr().out))
    assert 2 < int(found["sliding"]) <= int(found["absolute"]) < 14
    assert (tmp_path / "t.png").exists()


@pytest.mark.parametrize(
    ("shares", "days"), [([0, 0, 0.2, 0.5, 0.7, 0.72, 0.73], 5), ([1, 1], 1), ([0, 0, 0], None), ([0.1, 0.2], None)]
)
def test_the_papers_rule_for_the_window(shares, days):
    assert recommended_days(np.array(shares)) == days


@pytest.mark.parametrize("true", [-0.01, -5e-4, 0.002])
@pytest.mark.parametrize("side", ["both", "acausal"])
def test_mwcs_recovers_a_stretch_with_its_sign(true, side):
    lag, coda = np.arange(-800, 801) / 4, Scattering.random(np.random.default_rng(0), 20)
    found = mwcs(coda.at(lag, 0.0), coda.at(lag, -true)[None], lag, np.array([(20, 120), (20, 70)]), side, (0.1, 0.9))
    np.testing.assert_allclose(found, true, rtol=0.03)


def test_mwcs_skips_no_cycle_on_a_late_coda():
    lag, coda = np.arange(-800, 801) / 4, Scattering.random(np.random.default_rng(0), 20)
    given = coda.at(lag, 0.0), coda.at(lag, -0.015)[None], lag, np.array([(60, 130)]), "both", (0.1, 0.9)
    assert mwcs(*given, near=np.array([0.0145])) == pytest.approx(0.015, rel=0.03)


@needs_data("mao-2020")
def test_both_methods_find_maos_change():
    assert accuracy.mao()[:2] == pytest.approx((0.05, 0.05), abs=0.005)


@needs_data("kilauea-2018")
def test_kilauea_falls_in_the_low_band_and_the_contrary_wide_band_is_flagged(project, tmp_path):
    found = accuracy.kilauea(project)
    assert found["main"][0] == pytest.approx(-1.05, abs=0.2)
    assert (found["mwcs"][0] < -0.5, found["wide"][0] > 0.5, found["wide"][1] > 0.9) == (True, True, True)
    assert project.cli("export", "pairs", "--variant", "wide", "-o", tmp_path / "p.csv") == 0
    assert "disagrees" in pd.read_csv(tmp_path / "p.csv").flag.iloc[-1]
    assert found["main"][1] < 0.1


@needs_data("kilauea-2018")
@pytest.mark.parametrize("coda_s", [(3, 9), (14, 100)])
def test_kilaueas_wide_band_is_flagged_with_no_variant_beside_it(project, coda_s):
    change, flagged = accuracy.kilauea(project, *coda_s, band_hz=None, variants="")["main"]
    assert (change > 0.5, flagged) == (True, 1)
    assert (project.open().pairs.flag[0, 38:] & Flag.SHAPE > 0).all()
    assert project.open().stations.dvv_percent[:, 38:].isnull().all()


def test_variants_share_the_correlations_and_show_on_the_site(bulk, finished, new_project):
    finished.config.write_text(
        finished.config.read_text() + '[[variants]]\nname = "upper"\nband_hz = [0.4, 0.9]\nmethod = "mwcs"\n'
    )
    assert not {"preprocess", "correlate"} & set(finished.run().tasks)
    ids = {result["variant"]: result["id"] for result in finished.status()["results"]}
    main, upper = (finished.open(result=ids[name]).stations.dvv_percent.compute() for name in ("main", "upper"))
    np.testing.assert_array_equal(main, bulk.expected["stations"].dvv_percent)
    alone = new_project().set(
        source={"path": str(finished.waveforms)}, velocity={"band_hz": [0.4, 0.9], "method": "mwcs"}
    )
    np.testing.assert_array_equal(upper, alone.open(result=alone.run().result).stations.dvv_percent)
    assert not np.allclose(upper, main, atol=1e-3)
    assert float(upper[:, -3:].mean()) == pytest.approx(float(main[:, -3:].mean()), abs=0.03)
    if EXECUTABLE:
        with chromium() as browser, serving(finished.store) as url:
            page = Visit(browser, url + "#station=XX.A")
            with page.page.expect_event("load"):
                page.page.select_option("#variant", "upper")
            page.settle()
            assert (f"{upper[0, -1]:+.3f}%" in page.text("#reading"), "0.4" in page.text("#facts"), page.errors) == (
                True,
                True,
                [],
            )


def test_a_variant_that_does_not_fit_is_named():
    with pytest.raises(SettingsError, match=r'variant "high", velocity\.band_hz must lie within'):
        load({"source": {"path": "x"}, "variants": [{"name": "high", "band_hz": [0.5, 2]}]})


def test_noise_and_a_smaller_change_at_another_depth_are_no_disagreement():
    first, second, one = np.array([-9, -9, 2.0]), np.array([-2, 3, -2.0]), np.ones(3)
    assert disagree(first, one, second, one, same_waves=False).tolist() == [False, True, False]
    assert disagree(first, one, second, one, same_waves=True).tolist() == [True, True, False]


def test_a_band_that_sees_no_change_and_one_that_does_leave_each_other_alone():
    values, one = np.array([-30, 1.5]), np.ones(2)
    assert not disagree(values, one, values[::-1], one, same_waves=False).any()


def test_a_jump_of_a_cycle_is_doubted():
    stretch = np.zeros((1, 7, 5))
    stretch[0, 0, 2] = 0.02
    assert may_have_skipped(stretch, np.array([0.025])).tolist() == [[False, False, True, True, False]]


def test_a_clock_jump_is_blamed_on_its_station_and_corrected(new_project):
    jump, elsewhere, uncorrected, corrected, warnings = accuracy.clock_jump(new_project)
    assert (jump, elsewhere) == pytest.approx((0.3, 0), abs=0.02)
    assert corrected < 0.01 < uncorrected
    assert re.search(r"The clock of XX.S004 is off by \+0.(29|3)", " ".join(warnings))


@pytest.mark.parametrize("bad", range(3))
def test_three_stations_are_enough_to_find_a_clock(bad):
    ends, true = np.array([[0, 1], [0, 2], [1, 2]]), 0.3 * (np.arange(3) == bad)
    np.testing.assert_allclose(
        station_clocks((true[ends[:, 1]] - true[ends[:, 0]])[:, None], ends, 3)[:, 0], true, atol=0.005
    )


def test_rotation_uses_the_true_orientations(project, tmp_path):
    """A radial wave takes 5 s from A to D and a transverse one 9 s. D's horizontals point at 70 and 160 degrees."""
    stations = inventory({name: POSITIONS[name] for name in "AD"})
    for station, horizontals in zip(stations[0], ({"N": 0, "E": 90}, {"1": 70, "2": 160}), strict=True):
        late = station.code == "D"
        for code, azimuth in horizontals.items():
            station.channels.append(channel := station[0].copy())
            channel.code, channel.azimuth, channel.dip = f"BH{code}", azimuth, 0
            for number in range(3):
                radial, transverse = (
                    np.roll(np.random.default_rng([number, s]).normal(0, 999, 36_000), int(late * s * RATE_HZ))
                    for s in (5, 9)
                )
                turn = np.radians(azimuth - 44.5)
                samples = (np.cos(turn) * radial + np.sin(turn) * transverse).astype(np.int32)
                trace(station.code, number, samples, channel=channel.code).write(
                    project.path(station.code + code, number), format="MSEED"
                )
    stations.write(project.folder / "s.xml", format="STATIONXML")
    project.add(range(3), "AD").set(
        source={"stations": "s.xml"}, correlate={"components": ["ZZ", "RR", "TT", "RT", "ZN"]}
    ).run()
    stack = project.open().correlations.correlation.mean("date").compute()
    rr, tt, rt = (stack.sel(pair=f"XX.A..BH{code[0]}_XX.D..BH{code[1]}") for code in ("RR", "TT", "RT"))
    assert (stack.sizes["pair"], float(rr.idxmax()), float(tt.idxmax())) == (5, 5, 9)
    assert min(rr.max(), tt.max()) > 0.5
    assert max(abs(rt).max(), abs(rr.sel(lag=9)), abs(tt.sel(lag=5))) < 0.08
    assert project.cli("export", "pairs", "--combine", "-o", tmp_path / "p.csv") == 0
    assert pd.read_csv(tmp_path / "p.csv")[["source", "receiver"]].values.tolist() == [["XX.A..BH?", "XX.D..BH?"]]


def test_one_seismometer_is_enough_to_begin(project):
    """The vertical hears the north component through one scattering medium, and its own echoes."""
    lag = np.arange(450) / RATE_HZ
    medium = Scattering.random(np.random.default_rng(0), 0, max_lag_s=90)
    for number in range(12):
        north, echoes = (
            np.tile(counts(number)["A"], 3) * np.random.default_rng(number).choice([-1, 1], 108_000),
            medium.at(lag, -2e-3 * (number >= 6)),
        )
        vertical = 8 * north + np.convolve(north, echoes / 4)[: len(north)]
        for code, samples in (("Z", vertical), ("N", north), ("E", north[::-1])):
            trace("A", number, samples.astype(np.int32), channel=f"BH{code}").write(
                project.path(code, number), format="MSEED"
            )
    summary = project.set(correlate={"single_station": ["ZZ", "ZN"]}).run()
    pairs = project.open().pairs
    assert (summary.stations, list(pairs.pair.values)) == (1, ["XX.A..BHN_XX.A..BHZ", "XX.A..BHZ_XX.A..BHZ"])
    np.testing.assert_allclose(pairs.dvv_percent[:, -3:].mean("date"), -0.2, atol=0.03)
    assert float(project.open().maps.dvv_percent.isel(date=-1).mean()) == pytest.approx(-0.2, abs=0.03)
