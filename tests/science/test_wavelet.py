"""dv/v by frequency, through `codawatch.measure`."""

import numpy as np
import pytest

import codawatch
from codawatch.science.simulation.network import Scattering
from support import needs_data, pair, sharper
from support.correlations import band_noise


def by_frequency(daily, **settings):
    lags = {"lag_s": pair.LAG, "band_hz": (0.1, 0.9), "distance_km": 13}
    return codawatch.measure(daily, **lags, method="wavelet", current_days=5, baseline_days=10, **settings)


@needs_data("mao-2020")
def test_maos_waveforms_read_their_change_across_the_band():
    found = sharper.mao_spectrum()
    # At the lowest, the band's edge rings with the strong direct wave.
    assert found.spectrum_percent.notnull().values.tolist() == [False] + [True] * 9
    np.testing.assert_allclose([*found.spectrum_percent[1:], found.dvv_percent], 0.05, atol=0.005)


@pytest.mark.parametrize("changed", [0, 1])
def test_a_change_in_one_band_is_told_from_none_in_another(changed):
    rng, truth = np.random.default_rng(0), pair.step(40, -3e-3)
    media = [Scattering.random(rng, 13, band, 160) for band in ((0.1, 0.35), (0.35, 0.9))]
    daily = sum(medium.at(pair.LAG, truth * (index == changed)) for index, medium in enumerate(media))
    spectrum = by_frequency(daily + 0.1 * band_noise(rng, (40,), pair.LAG)).spectrum_percent
    step = spectrum[20:].mean("date") - spectrum[:16].mean("date")
    for index, own in enumerate((step.sel(frequency=slice(0, 0.27)), step.sel(frequency=slice(0.46, 1)))):
        assert len(own) > 2
        np.testing.assert_allclose(own, -0.3 * (index == changed), atol=0.03)


def test_its_errors_hold_and_noise_alone_gives_no_value():
    runs = [by_frequency(pair.days(np.random.default_rng(seed), np.zeros(80), 0.5)) for seed in range(24)]
    for values, errors in (("spectrum_percent", "spectrum_error_percent"), ("dvv_percent", "error_percent")):
        assert 0.6 < np.mean([(abs(one[values]) < one[errors]).sum() / one[values].count() for one in runs]) < 0.78
    assert by_frequency(band_noise(np.random.default_rng(0), (80,), pair.LAG)).spectrum_percent.isnull().all()


def test_a_long_record_is_one_series_at_each_frequency():
    truth = np.linspace(0, -4e-3, 90)
    found = by_frequency(pair.days(np.random.default_rng(0), truth, 0.99), reference_days=30)
    expected = 100 * (truth[2:-2] - truth[2:12].mean())
    assert np.abs(found.spectrum_percent.sel(frequency=slice(0.3, 1)).values - expected[:, None]).max() < 0.04
