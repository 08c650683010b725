"""The time lapse's recipe, in this process: on modelled shots, and on Sleipner's real sections."""

from dataclasses import replace

import numpy as np
import pytest

from codawatch import SettingsError
from codawatch.config.surveys.settings import load_survey
from codawatch.science.reflection.conditioning import delayed
from codawatch.science.simulation.time_lapse import Vintage
from support import DATA
from support.survey import process, sleipner, write_segy, write_vintage

pytestmark = pytest.mark.slow

BASELINE = Vintage(shots=72, channels=32, step_m=1900, floor_m=750, length_s=2.0)
ZONE = [50, 130]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write_vintage(tmp_path_factory.mktemp("lapse") / "baseline.sgy", BASELINE).parent


def run(folder, name, uplift_m, written=(), **settings):
    if not (path := folder / f"{name}.sgy").exists():
        write_vintage(path, BASELINE.later(uplift_m), **dict(written))
    return process(folder / "baseline.sgy", folder / "store", recipe="time_lapse", monitor=path, **settings)


def along(results):
    table = results.change.drop_dims("time").compute()
    return table.isel(cmp=(table.trusted.values > 0) & (np.abs(table.easting_m.values - BASELINE.step_m) > 250))


def test_a_step_of_uplift_is_recovered_and_there_is_none_elsewhere(folder):
    def spoilt(samples, channel):
        return samples + (channel == 20)[:, None] * np.random.default_rng(0).normal(0, 400, samples.shape)

    results = run(folder, "risen", 11.84, {"change": spoilt}, unchanged_cmps=ZONE)
    table = along(results)
    is_risen = table.easting_m > BASELINE.step_m
    assert min(is_risen.sum(), (~is_risen).sum()) > 60
    assert np.abs(table.uplift_m - 11.84 * is_risen).max() < 1
    assert table.nrms_percent[~is_risen].max() < 20 < table.nrms_percent[is_risen].min()
    assert "1 channel dropped: 21" in results.manifest.steps[1][1]
    assert results.monitor.velocity.rms_m_s.equals(results.velocity.rms_m_s)


@pytest.mark.parametrize("zone", [ZONE, None])
def test_with_no_change_none_is_reported_beyond_its_errors(folder, zone):
    results = run(folder, "same", 0, unchanged_cmps=zone)
    table = along(results)
    assert (table.sizes["cmp"] > 200, np.abs(table.uplift_m).max() < 1) == (True, True)
    assert np.abs(table.uplift_m / table.uplift_error_m).max() < 3
    assert ("no shift in time or along the line is taken out" in results.said) == (zone is None)


def test_wrong_navigation_is_found_and_taken_out(folder):
    results = run(folder, "astray", 0, {"east_m": 180}, unchanged_cmps=[70, 200])
    assert results.output("match")["shift_m"][0] == pytest.approx(180, abs=10)
    assert (np.abs(along(results).uplift_m).median() < 0.5, "navigation is +1" in results.said) == (True, True)


def test_both_are_migrated_in_depth_in_one_model(folder):
    steps = ["debubble", "bandpass", "regularise", "sea_floor", "shape", "mute", "velocity"]
    steps += [{"step": "depth_migration", "every_shots": 6, "max_hz": 32, "max_depth_m": 900, "aperture_m": 300}]
    results = run(folder, "deep", 11.84, steps=steps)
    images = [one.depth_image.amplitude.compute() for one in (results, results.monitor)]
    before, after = (image.idxmax("depth")[(image.easting_m > 2300) & (image.easting_m < 2900)] for image in images)
    assert np.abs(before - BASELINE.depth_m(before.easting_m)).median() < 10
    assert (before - after).mean() == pytest.approx(11.84, abs=3)


@pytest.mark.parametrize(
    ("written", "cause"),
    [({"east_m": 18_250}, r"the monitor runs from 18,\d+ to"), ({"north_m": 3000}, r"lies [23],\d+ m or more beside")],
)
def test_surveys_that_do_not_overlap_say_so(folder, tmp_path, written, cause):
    path = write_vintage(tmp_path / "far.sgy", replace(BASELINE, shots=12), **written)
    settings = {"recipe": "time_lapse", "monitor": path, "steps": ["regularise"]}
    with pytest.raises(SettingsError, match=f"The surveys do not overlap.*{cause}"):
        process(folder / "baseline.sgy", folder / "store", **settings)
    if "east_m" in written:
        settings["steps"] = [{"step": "regularise", "shift_m": -18_250}]
        assert process(folder / "baseline.sgy", folder / "store", **settings).line.facts["traces"] > 350


def test_the_published_layouts_have_their_folds_and_notch(tmp_path):
    baseline = Vintage(shots=70, channels=120, length_s=0.4, feather_degrees=0)
    layouts = baseline, replace(baseline.later(), channels=444, feather_degrees=0, step_s=0.004)
    paths = [write_vintage(tmp_path / f"{number}.sgy", own) for number, own in enumerate(layouts)]
    results = process(paths[0], tmp_path / "s", recipe="time_lapse", monitor=paths[1], steps=["bandpass"])
    for own, bin_m, fold in ((results, 12.5, 30), (results.monitor, 6.25, 55.5)):
        middle = len(own.line) // 2
        assert (own.line.facts["bin_m"], own.line["fold"][middle - 8 : middle + 8].mean()) == pytest.approx(
            (bin_m, fold), rel=0.02
        )
    assert f"to {0.9 * 35.71:.1f} Hz" in results.manifest.steps[1][1]


@pytest.mark.parametrize("zone", [None, [270, 460]])
def test_sleipners_plume_and_its_push_down(tmp_path, zone):
    baseline, monitor = sleipner(tmp_path)
    results = process(baseline, tmp_path / "store", recipe="time_lapse", monitor=monitor, unchanged_cmps=zone)
    change = results.change.compute()
    late_ms = 1000 * change.time_shift_s.sel(time=slice(1.25, 1.32)).median("time")
    assert late_ms.sel(cmp=slice(150, 195)).median() == pytest.approx(30, abs=6)
    assert np.abs(late_ms.sel(cmp=slice(256, None))).max() < 4
    plume, beside = (change.sel(time=slice(0.86, 1.06), cmp=own) for own in (slice(107, 235), slice(260, None)))
    assert (plume.difference.std() > 3 * beside.difference.std(), plume.time_nrms_percent.mean() > 120) == (True, True)
    assert np.abs(change.horizon_s - 0.11).max() < 0.015


def test_a_shift_planted_in_a_real_section_is_read_at_a_given_horizon(tmp_path):
    baseline, _ = sleipner(tmp_path)
    samples, cdp = np.load(DATA / "sleipner-1994-2001/Sleipner_01_il_120.npy").T, np.arange(468)
    moved = np.nan_to_num(delayed(samples.astype(np.float32), np.where(cdp > 300, 0.021 / 0.002, 0)))
    monitor = write_segy(
        tmp_path / "m.sgy", moved, 0.002, cdp=cdp, scalar=-10, cdp_x=4_380_000, cdp_y=64_700_000 + 125 * cdp
    )
    steps = ["regularise", "stack", "match", {"step": "compare", "horizon_s": [[0, 0.44], [467, 0.46]]}]
    table = (
        process(baseline, tmp_path / "s", recipe="time_lapse", monitor=monitor, steps=steps)
        .change.drop_dims("time")
        .compute()
    )
    table = table.isel(cmp=(table.trusted.values > 0) & (np.abs(cdp - 300) > 3))
    misfit = table.shift_s - 0.021 * (table.cmp > 300)
    assert (table.sizes["cmp"] > 400, np.abs(misfit).max() < 0.003) == (True, True)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"recipe": "time_lapse"}, "survey.monitor must name the later survey"),
        ({"monitor": "b"}, 'survey.monitor needs recipe = "time_lapse"'),
        ({"recipe": "time_lapse", "monitor": "b", "steps": ["velocity"]}, "regularise before velocity"),
        ({"recipe": "ocean_bottom", "steps": ["trim", "redatum"]}, "redatum before trim"),
        ({"steps": ["redatum"]}, 'needs recipe = "ocean_bottom"'),
        ({"recipe": "ocean_bottom", "steps": ["stack"]}, "redatum before stack"),
        ({"recipe": "deep_tow", "steps": ["sea_floor", "statics"]}, "statics before sea_floor"),
        ({"recipe": "time_lapse", "monitor": "b", "steps": ["stack", "regularize"]}, "regularise before stack"),
        ({"recipe": "time_lapse", "monitor": "b", "unchanged_cmps": [9, 1]}, "first below last"),
    ],
)
def test_settings_that_cannot_be_right(settings, cause):
    with pytest.raises(SettingsError, match=cause):
        load_survey({"survey": {"recipe": "streamer", "path": "a"} | settings})


def test_a_gap_in_one_survey_is_no_uplift(folder):
    def silent(samples, channel):
        return samples * (np.abs(np.cumsum(channel == 0) - 48) > 6)[:, None]

    table = along(run(folder, "gap", 0, {"change": silent}, unchanged_cmps=ZONE))
    assert (table.sizes["cmp"] > 120, np.abs(table.uplift_m / table.uplift_error_m).max() < 3) == (True, True)
