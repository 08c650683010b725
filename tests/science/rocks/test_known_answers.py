"""Rock physics against the published and computed answers. benchmarks/rocks.py compares it with other libraries."""

import numpy as np
import pytest

from codawatch import rocks
from codawatch.reflection import ricker
from codawatch.rocks import KUMANO
from codawatch.science.rocks import pressure, tie
from codawatch.science.rocks.medium import effective_pressure_pa
from support.wells import angle_gathers, ratios_to_the_start, well_in_time

BRINE, GAS = (2000, 800, 1900), (1700, 800, 1850)


def test_the_solid_and_its_load():
    solid = rocks.Sediment().solid
    assert (solid.bulk_pa / 1e9, solid.shear_pa / 1e9, solid.density_kg_m3) == pytest.approx(
        (29.5, 15.8, 2610), rel=0.003
    )
    assert effective_pressure_pa(0.5, 300, rocks.Sediment()) == pytest.approx(2.329e6, abs=1e3)


@pytest.mark.parametrize(
    ("porosity", "share", "fill", "vp", "vs"),
    [
        (0.5, 0, "pore_filling", 1742.6, 515.0),
        (0.5, 0.2, "pore_filling", 1828.0, 516.9),
        (0.5, 0.4, "pore_filling", 1929.9, 518.8),
        (0.5, 0.2, "load_bearing", 1871.4, 559.5),
        (0.5, 0.4, "load_bearing", 2064.0, 656.4),
        (0.5, 0.02, "uniform_gas", 1513.0, 516.2),
        (0.5, 0.2, "uniform_gas", 1035.1, 526.7),
        (0.5, 0.2, "patchy_gas", 1368.0, 526.7),
        (0.3, 0, "load_bearing", 2057.9, 733.4),
    ],
)
def test_velocities_at_300_m(porosity, share, fill, vp, vs):
    assert rocks.velocities(porosity, 300, share, fill)[:2] == pytest.approx((vp, vs), abs=0.5)


def test_1900_m_s_as_hydrate():
    found = [rocks.saturation(1900, 0.5, 300, fill).value for fill in ("pore_filling", "load_bearing")]
    assert found == pytest.approx([0.345, 0.237], abs=0.001)


@pytest.mark.parametrize("fill", ["pore_filling", "load_bearing", "uniform_gas", "patchy_gas"])
def test_an_inversion_returns_what_was_modelled(fill):
    pores, depth, share = np.random.default_rng(0).uniform((0.25, 20, 0), (0.7, 900, 0.5), (300, 3)).T
    found = rocks.saturation(rocks.velocities(pores, depth, share, fill).vp_m_s, pores, depth, fill)
    np.testing.assert_allclose(found.value, share, atol=1e-4)
    np.testing.assert_allclose(rocks.brine_porosity(rocks.velocities(pores, depth).vp_m_s, depth), pores, atol=1e-4)


def test_what_the_model_cannot_give_is_flagged():
    hydrate, gas = (
        rocks.saturation([600, 1700, 9000, np.nan], 0.5, 300, fill) for fill in ("load_bearing", "uniform_gas")
    )
    assert (hydrate.outside.tolist(), gas.outside.tolist()) == ([-1, -1, 1, 0], [1, 0, -1, 0])
    assert (hydrate.value[1], hydrate.unbounded[1] < 0, gas.value[0]) == (0, True, pytest.approx(0.73, abs=0.04))
    assert np.isnan([hydrate.value[3], rocks.brine_porosity(1000, 300), rocks.velocities(1.2, 300).vp_m_s]).all()


def test_the_error_is_the_scatter_that_its_inputs_give():
    vp, pores = np.random.default_rng(1).normal((1950, 0.5), (25, 0.02), (2000, 2)).T
    stated = rocks.saturation(1950, 0.5, 300, "load_bearing", 25, 0.02).error
    assert rocks.saturation(vp, pores, 300).unbounded.std() == pytest.approx(stated, rel=0.1)


def test_archie_at_300_m():
    full, degrees = KUMANO.brine_ohm_m(300), KUMANO.temperature_c(300)
    assert rocks.archie(2, full).value == pytest.approx(0.261, abs=0.002)
    mapped = rocks.archie(KUMANO.hydrate_zone.resistivity_ohm_m([1900, 2100, 2500], degrees), full).value
    assert mapped == pytest.approx([0.216, 0.327, 0.412], abs=0.002)
    assert (rocks.archie(0.9, full).value, rocks.archie(0.9, full).outside) == (0, -1)


@pytest.mark.parametrize("curve", [KUMANO.hydrate_zone, KUMANO.brine_zone])
def test_a_wells_own_curve_is_refitted(curve):
    rng = np.random.default_rng(2)
    vp = rng.uniform(1700, 2400, 400)
    found = rocks.WaterCurve.fit(vp, curve.resistivity_ohm_m(vp, 14) * rng.normal(1, 0.03, 400), 14)
    np.testing.assert_allclose(found(vp), curve(vp), atol=0.005)


def test_reflection_coefficients():
    assert rocks.fatti(BRINE, GAS, [0, 20, 40]) == pytest.approx([-0.0946, -0.1042, -0.1477], abs=0.001)
    assert rocks.zoeppritz(BRINE, GAS, [0, 20, 40]) == pytest.approx([-0.0943, -0.1023, -0.1349], abs=1e-4)
    assert abs(rocks.zoeppritz((1500, 0, 1000), (2000, 0, 2000), 60)) == pytest.approx(1)


def test_pressures_at_1000_m():
    depth = np.arange(1001.0)
    load, still = (
        rocks.overburden_mpa(depth, pressure.compacted_kg_m3(depth), 1936)[-1],
        rocks.hydrostatic_mpa(1000, 1936),
    )
    assert (load, still, rocks.eaton_mpa(load, still, 1 / 1.1, 2)[0]) == pytest.approx((38.03, 29.49, 30.97), abs=0.01)


def test_the_published_normal_trend_invents_overpressure_in_soft_mud():
    share = 1 - (KUMANO.normal_ratio(500) / (np.polyval(KUMANO.gas_free, 500) / 500)) ** 2
    assert share == pytest.approx(0.41, abs=0.01)


def test_the_four_classes():
    found = rocks.classify([1500, 2000, 1500, 2000, np.nan], [1.8, 1.8, 3, 3, 3])
    assert ([rocks.CLASSES[at] for at in found[:4]], found[4]) == (["gas", "hydrate", "overpressure", "brine"], -1)


def test_sound_speed_and_back():
    assert rocks.sound_speed(25, 35, 1000) == pytest.approx(1550.744, abs=0.001)
    degrees = np.linspace(2.1, 29.9, 20)
    np.testing.assert_allclose(rocks.temperature(rocks.sound_speed(degrees, 34, 700), 34, 700), degrees, atol=1e-6)
    assert np.isnan(rocks.temperature([1440, 1600, np.nan], 35, 100)).all()


def test_two_beds_are_inverted_from_zoeppritz_gathers():
    media = np.tile(np.array(BRINE, float)[:, None], 400)
    media[:, 70:100], media[:, 150:180] = np.array(GAS)[:, None], np.array([1900, 650, 1900])[:, None]
    truth, degrees = np.log([media[0] * media[2], media[1] * media[2], media[2]]), np.arange(0, 41, 5)
    start, wavelet = tie.low_passed(truth, 0.002), ricker(0.002 * np.arange(-40, 41), 30)
    found = rocks.invert(angle_gathers(media, degrees, wavelet)[None], degrees, wavelet, tuple(np.exp(start)), 0.005)
    before, after = (np.sqrt(np.mean((one - truth)[:2] ** 2, axis=1)) for one in (start, np.log(found[:3])[:, 0]))
    assert (before, after.max() < 0.012) == (pytest.approx(0.018, abs=0.003), True)


@pytest.mark.parametrize("well", ["qsi", "viking"])
def test_real_wells_are_inverted_from_noisy_gathers(well):
    assert ratios_to_the_start(well_in_time(well), rocks.invert, 8).max() <= 0.7


def test_each_trace_has_its_own_ratio_and_mutes():
    rng, degrees, wavelet = np.random.default_rng(3), np.arange(3, 40, 6), ricker(0.004 * np.arange(-15, 16), 30)
    start = np.exp(
        np.log([3.8e6, 1.5e6, 1900])[:, None, None] + rng.normal(0, 0.1, (3, 5, 1)) + np.linspace(0, 0.2, 60)
    )
    gathers = rng.normal(0, 0.05, (5, 7, 60))
    gathers[1, 4:, :30] = gathers[3] = np.nan
    together = rocks.invert(gathers, degrees, wavelet, tuple(start), 0.01, (1.2, 0.2))
    for trace in range(5):
        alone = rocks.invert(gathers[[trace]], degrees, wavelet, tuple(start[:, [trace]]), 0.01, (1.2, 0.2))
        np.testing.assert_allclose(np.array(together[:3])[:, trace], np.array(alone[:3])[:, 0], rtol=2e-3)
    np.testing.assert_allclose(together.zp[3], start[0, 3])
    with pytest.raises(ValueError, match="start must be"):
        rocks.invert(gathers, degrees, wavelet, (1, -1, 1), 0.01)
