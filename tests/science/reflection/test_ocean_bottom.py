"""Redatuming, against known answers and its literal formula."""

import numpy as np
import pytest

from codawatch.reflection import redatum, ricker
from codawatch.science.reflection.character import envelope
from codawatch.science.reflection.ocean_bottom.redatuming import narrow_angles

TIME = 0.004 * np.arange(2500)
LAGS = 0.004 * np.arange(1001)


def gathers(instruments_m):
    """Of shots at 0 and 1000 m, over 2000 m of water."""
    bounces = np.arange(3)[:, None, None, None]
    path_m = np.hypot(np.subtract.outer(np.array(instruments_m), [0, 1000])[..., None], (2 * bounces + 1) * 2000)
    return ((-0.3) ** bounces / path_m * ricker(TIME - path_m / 1500, 10)).sum(axis=0)


def strongest(trace):
    at = np.argmax(envelope(trace[None])[0] * (LAGS > 2) * (LAGS < 3.5))
    return LAGS[at], trace[at]


@pytest.mark.parametrize("operator", ["deconvolution", "correlation"])
def test_dense_instruments_give_the_sea_floors_reflection(operator):
    (trace,) = redatum(gathers(np.arange(-6000, 6001, 100)), TIME, 0, 1, 4, operator)
    assert strongest(trace)[0] == pytest.approx(2.749, abs=0.004)


def test_the_one_stationary_instrument_gives_it_as_a_trough():
    time_s, size = strongest(redatum(gathers([-500]), TIME, 0, 1, 4)[0])
    assert (time_s, size < 0) == (pytest.approx(2.749, abs=0.004), True)


def test_with_sparse_instruments_crosstalk_outweighs_it_in_one_trace():
    assert abs(strongest(redatum(gathers(np.arange(-6000, 6001, 1000)), TIME, 0, 1, 4)[0])[0] - 2.749) > 0.02


def test_an_instruments_scale_changes_nothing():
    own = gathers(np.arange(-2000, 2001, 500))
    plain, scaled = (redatum(one, TIME, 0, 1, 4) for one in (own, own * np.geomspace(1e-12, 1e25, 9)[:, None, None]))
    assert np.abs(scaled - plain).max() < 1e-5 * np.abs(plain).max()


@pytest.mark.parametrize("seed", range(4))
def test_it_is_the_formula(seed):
    rng, operator = np.random.default_rng(seed), ("deconvolution", "correlation")[seed % 2]
    own, (source, receiver) = rng.normal(size=(5, 12, 96)), rng.integers(seed, 12, (2, 30))
    own[1, 5], own[2, 7, :9] = 0, np.nan
    spectra = np.fft.rfft(np.nan_to_num(own), 128)
    power = np.abs(spectra) ** 2
    divisor = np.maximum(power, 0.05 * power.max(axis=2, keepdims=True) + 1e-30) if seed % 2 == 0 else 1 + 0 * power
    wanted = np.fft.irfft((spectra[:, receiver] * (spectra.conj() / divisor)[:, source]).sum(axis=0))[:, :32]
    found = redatum(own, np.arange(96.0), source, receiver, 31, operator, 0.05)
    np.testing.assert_allclose(found, wanted, atol=1e-5 * np.abs(wanted).max())


def test_wide_water_waves_go_and_refractions_and_steep_multiples_stay():
    weights = narrow_angles(np.array([6000.0]), TIME, 1500, 37, 0.1)[0]
    assert np.interp([2.5, np.hypot(6000, 2000) / 1500, np.hypot(6000, 10_000) / 1500], TIME, weights).tolist() == [
        1,
        0,
        1,
    ]


@pytest.mark.parametrize(
    ("change", "cause"), [({"source": 2}, "indices"), ({"length_s": 0}, "length_s"), ({"operator": "x"}, "operator")]
)
def test_what_does_not_fit_is_refused(change, cause):
    with pytest.raises(ValueError, match=cause):
        redatum(gathers([0]), TIME, **{"source": 0, "receiver": 1, "length_s": 4} | change)
