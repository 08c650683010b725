"""The deep tow's recipe, in this process."""

from dataclasses import replace

import numpy as np
import pytest

from codawatch import SettingsError
from codawatch.publish.surveys.derived import attributes_of
from codawatch.science.simulation.deep_tow import BRIGHT, LAYERS, DeepTow
from support.survey import process, write_segy, write_tow

pytestmark = pytest.mark.slow

TOW = DeepTow(shots=110, bright_m=(40, 120), chimney_m=(200, 260), start_s=0.33, length_s=0.32)
SHORT = replace(TOW, shots=40, tow_m=(650, 660), start_s=0.42, length_s=0.16)
FLOOR_S = 1.3569
CORRECTING = ["window", "bandpass", "gain", "statics", "sea_floor", "receivers", "stack", "datum"]


def run(folder, tow, headers=(), **settings):
    path = write_tow(folder / "tow.sgy", tow, **dict(headers))
    return process(path, folder / "store", **{"recipe": "deep_tow", "water_speed_m_s": 1474} | settings)


def floor_of(results):
    stack = results.stack.amplitude.compute()
    stack = stack[stack.fold > 0]
    return stack.idxmax("time"), stack.max("time")


@pytest.fixture(scope="module")
def line(tmp_path_factory):
    return run(tmp_path_factory.mktemp("tow"), TOW)


def test_a_flat_sea_floor_is_flat_at_its_true_time_and_as_strong_as_a_steady_tows(line, tmp_path):
    steady = run(tmp_path, replace(SHORT, tow_m=(667, 667), tilt_degrees=0, gains=1, start_s=0.4, length_s=0.18))
    (time_s, size), wanted = floor_of(line), floor_of(steady)[1].median()
    assert np.abs(time_s - FLOOR_S).max() < 3e-4
    assert size.median() > 0.9 * wanted * np.exp(np.log(TOW.gain).mean())


def test_the_shifts_are_the_tilts_and_the_gains_the_true_ones(line):
    table = line.corrections
    shot, channel = table.shot.values - 1, table.channel.values - 1
    deeper_m = 5 * channel * np.sin(np.radians(4) * np.sin(TOW.source_m[shot] / 45))
    inside = table.cmp.values > 32
    assert np.corrcoef(table.receiver_s[inside], deeper_m[inside])[0, 1] > 0.95
    # A trend along the line, or along the cable, can as well be the ground's.
    left, trends = (
        np.log(TOW.gain[shot, channel] * table.scale.values),
        np.stack([1 + 0 * shot, shot, channel, channel**2], 1),
    )
    assert np.std(left - trends @ np.linalg.lstsq(trends, left)[0]) < 0.02


def test_the_bright_spot_keeps_its_contrast_and_the_chimney_stands_out(line):
    stack, at_m = line.stack.amplitude.compute(), line.stack.easting_m.values
    layer = np.abs(stack.sel(time=slice(*(FLOOR_S + LAYERS[0, BRIGHT] + np.array([-1e-3, 1e-3]))))).max("time").values
    bright, plain, gas = ((at_m > low) & (at_m < high) for low, high in ((70, 110), (130, 170), (212, 248)))
    # A gain of t² leaves the amplitudes in proportion to the tow's height.
    layer = layer / (FLOOR_S - 2 * line.geometry.datum_m.values / 1474)
    assert layer[bright].mean() / layer[plain].mean() == pytest.approx(2, abs=0.1)
    found = attributes_of(line).sel(time=FLOOR_S + LAYERS[0], method="nearest").compute()
    assert found.chaos[gas].mean() > 10 * found.chaos[plain].mean()
    assert found.rms[gas].mean() < 0.4 * found.rms[plain].mean()
    assert found.frequency_hz[gas].std() > 2 * found.frequency_hz[plain].std()


def test_a_dipping_floor_a_stated_delay_and_one_datum(tmp_path):
    steps = [{"step": "shift", "shift_s": 0.004}, *CORRECTING[:3], {"step": "statics", "datum_m": 600}, *CORRECTING[4:]]
    time_s = floor_of(run(tmp_path, replace(SHORT, slope=0.05), {"delay": 416}, steps=steps))[0]
    time_s = time_s[time_s.easting_m > -10]
    # Unmigrated, its distance from the datum is the normal one.
    assert np.abs(time_s - 2 * (600 + (400 + 0.05 * time_s.easting_m) / np.hypot(1, 0.05)) / 1474).max() < 3e-4


def test_the_reflection_from_the_surface_is_not_taken_for_the_sea_floor(tmp_path):
    results = run(tmp_path, replace(SHORT, shots=12, length_s=0.52), steps=CORRECTING)
    assert np.abs(floor_of(results)[0] - FLOOR_S).max() < 3e-4
    assert "without the reflection from the surface" in results.manifest.steps[1][1]


def test_gaps_in_the_depth_are_filled_and_an_assumed_speed_is_warned_of(tmp_path):
    depths = np.repeat(100 * SHORT.depth_m * (np.arange(40) % 9 != 4), 32)
    results = run(tmp_path, SHORT, {"source_depth": depths}, steps=CORRECTING, water_speed_m_s=None)
    assert ("missing at 4 shots" in results.said, "The statics assume 1500 m/s" in results.said) == (True, True)
    assert np.ptp(floor_of(results)[0].values) < 6e-4


def test_no_tow_depth_at_all_is_refused(tmp_path):
    with pytest.raises(SettingsError, match=r"A deep tow needs its depth.*bytes 49-52"):
        run(tmp_path, replace(SHORT, shots=3), {"source_depth": 0})


def test_noise_has_no_sea_floor_and_gets_no_correction_from_it(tmp_path):
    shot, channel = np.divmod(np.arange(20 * 16), 16)
    headers = {
        "shot": shot + 1,
        "channel": channel + 1,
        "offset": 35 + 5 * channel,
        "sx": 5 * shot,
        "source_depth": 650,
    }
    path = write_segy(tmp_path / "a.sgy", np.random.default_rng(0).normal(size=(320, 1500)), 1e-4, delay=400, **headers)
    assert {"sea_floor", "receivers", "amplitudes", "focus"} <= set(
        process(path, tmp_path / "s", recipe="deep_tow").manifest.skipped
    )


def test_a_surface_that_comes_before_the_sea_floor_is_not_taken_for_it(tmp_path):
    tow = replace(SHORT, shots=20, floor_m=480, tow_m=(198, 202), start_s=0.2, length_s=0.28)
    assert np.abs(floor_of(run(tmp_path, tow, steps=CORRECTING))[0] - 960 / 1474).max() < 3e-4


def test_a_dead_first_channel_gives_way_to_the_next(tmp_path, monkeypatch):
    shot = DeepTow.shot
    monkeypatch.setattr(DeepTow, "shot", lambda tow, number: shot(tow, number) * (np.arange(32) > 0)[:, None])
    assert np.abs(floor_of(run(tmp_path, SHORT, steps=CORRECTING))[0][:-3] - FLOOR_S).max() < 4e-4
