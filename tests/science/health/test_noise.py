"""Daily noise spectra, and the faults that their levels show."""

import numpy as np
import pytest

from codawatch.science.bandpass import with_skirts
from codawatch.science.health.power import power_frequencies
from codawatch.science.response import Response, table_frequencies
from codawatch.science.segments import Segments
from codawatch.science.spectra import day_spectra
from codawatch.science.traces import Trace
from support import needs_data
from support.noise import california_levels, faults_in

SEGMENTS = Segments.of((0.1, 0.9), 4.0, 4.0, 1800, 0.5, 100)
FREQUENCY = power_frequencies(with_skirts(SEGMENTS.band_hz))


def white(rate_hz, rms=100):
    return Trace(0, rate_hz, rms * np.random.default_rng(1).standard_normal(round(86_400 * rate_hz)))


def noise_of(traces, responses=()):
    return day_spectra(traces, SEGMENTS, 1.0, responses).noise


@pytest.mark.parametrize("rate_hz", [2.5, 20, 19.9987])
def test_white_counts_have_their_variance_over_nyquist(rate_hz):
    noise = noise_of([white(rate_hz)])
    error = noise.power_db - 10 * np.log10(100**2 / (rate_hz / 2))
    assert (noise.in_counts, np.abs(error).max() < 0.6, abs(error.mean()) < 0.06) == (True, True, True)


def test_a_known_response_gives_acceleration_and_gaps_take_no_power_away():
    at, day = table_frequencies(20), white(20)
    accelerometer = Response.from_values(at, 1e8 * 2j * np.pi * at)
    pieces = [day.between(start, start + 600) for start in range(0, 86_400, 900)]
    noise = noise_of(pieces, [(0, accelerometer)])
    error = noise.power_db - 10 * np.log10((100 / 1e8) ** 2 / 10)
    assert (noise.in_counts, np.abs(error).max() < 0.7, abs(error.mean()) < 0.06) == (False, True, True)


def test_a_slow_drift_does_not_leak_into_the_band():
    """Left in, its leak would be 20 dB above the noise."""
    steady, drifting = white(4), white(4)
    drifting.samples[:] += 1e5 * np.cos(np.linspace(0, 2 * np.pi, len(drifting.samples)))
    np.testing.assert_allclose(noise_of([drifting]).power_db, noise_of([steady]).power_db, atol=0.2)


def test_there_is_no_power_beyond_nyquist_or_in_a_flat_line():
    np.testing.assert_array_equal(np.isnan(noise_of([white(1.9)]).power_db), FREQUENCY * 2 ** (1 / 16) > 0.95)
    flat = noise_of([white(4, rms=0)])
    assert np.isnan([*flat.power_db, *flat.level_db]).all()


def test_an_earthquake_raises_the_mean_power_but_not_the_level():
    quiet, shaken = white(4), white(4)
    shaken.samples[100_000:120_000] *= 1000
    before, after = noise_of([quiet]), noise_of([shaken])
    assert (after.power_db - before.power_db).min() > 40
    np.testing.assert_allclose(after.level_db, before.level_db, atol=0.4)
    np.testing.assert_allclose(noise_of([white(4, rms=200)]).level_db - before.level_db, 6.02, atol=0.01)


def weather(channels=5, days=200):
    """The stations share changes of 4 dB from day to day, and a storm of 20 dB."""
    rng = np.random.default_rng(2)
    levels = rng.normal(0, 4, days) + rng.normal(0, 0.7, (channels, 3, days)) + rng.normal(0, 20, (channels, 3, 1))
    levels[..., 30:33] += 20
    return levels


def found(levels):
    return [fault[:3] for fault in faults_in(levels)]


@pytest.mark.parametrize("channels", [1, 2, 3, 9])
def test_a_storm_blames_nobody_and_a_channel_stays_dead_for_as_long_as_it_is(channels):
    levels = weather(channels)
    assert found(levels) == []
    levels[0, :, 50:170] -= 60
    assert found(levels) == [(day, 0, "dead") for day in range(50, 170)]


@pytest.mark.parametrize("channels", [2, 3, 9])
def test_noise_is_blamed_on_its_own_channel_and_part_of_the_band(channels):
    levels = weather(channels)
    levels[1, 2, 60:62] += 25
    assert [(*fault[:3], fault.part) for fault in faults_in(levels)] == [(60, 1, "noise", 2), (61, 1, "noise", 2)]


@pytest.mark.parametrize("db", [6.02, -6.02, 20, -20])
def test_a_step_in_gain_is_found_once_even_across_a_gap(db):
    levels = weather()
    levels[2, :, 55:62] = np.nan
    levels[2, :, 62:] += db
    (fault,) = faults_in(levels)
    assert (*fault[:3], fault.db) == (62, 2, "gain", pytest.approx(db, abs=0.7))


def test_a_step_is_not_blamed_on_the_few_neighbours_that_live():
    levels = weather(4)
    levels[1, :, 100:] += 16
    levels[2, :, 50:] = np.nan
    assert found(levels) == [(100, 1, "gain")]


def test_tremor_that_ends_kills_no_station():
    levels = weather()
    levels[..., :70] += 40
    assert found(levels) == []


@needs_data("california-2005")
@pytest.mark.parametrize("band_hz", [(0.1, 0.3), (0.2, 0.4)])
def test_california_is_healthy_until_faults_are_planted(band_hz):
    levels = california_levels(band_hz)
    assert found(levels) == []
    levels[1, :, 35:] += 20
    levels[5, :, 20] += 20
    levels[4, :, 59:] -= 45
    assert found(levels) == [(20, 5, "noise"), (35, 1, "gain"), (59, 4, "dead"), (60, 4, "dead")]
