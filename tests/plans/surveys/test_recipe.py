"""The streamer recipe with its defaults, on modelled lines. It runs in this process, with no servers."""

import os
import shutil
from dataclasses import replace

import numpy as np
import pytest
import segyio
import xarray as xr
from scipy.ndimage import gaussian_filter

from codawatch import CodawatchError, SettingsError
from codawatch.config.surveys.settings import load_survey
from codawatch.publish.formats import SURVEY_FORMATS
from codawatch.publish.surveys.export import export
from codawatch.reflection import attributes, ricker
from support.modeller import model_shot
from support.survey import SMALL, peak, process, shots_of, write_segy

pytestmark = pytest.mark.slow

ORIGIN = np.array([450_000, 6_700_000])
BEFORE = ["bandpass", "sea_floor", "shape", "mute", "gain"]
GATHER = replace(
    SMALL, shots=1, layers=tuple(replace(layer, slope_s_km=0) for layer in SMALL.layers), diffractor=(9000, 1)
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, (samples, headers) = tmp_path_factory.mktemp("line"), shots_of(SMALL)
    places = {"sx": headers["sx"] + ORIGIN[0], "gx": headers["gx"] + ORIGIN[0], "sy": ORIGIN[1], "gy": ORIGIN[1]}
    write_segy(folder / "shots.sgy", samples, **headers | places)
    return folder


@pytest.fixture(scope="module")
def line(folder):
    return process(folder / "shots.sgy", folder / "store", epsg=32631)


@pytest.fixture
def again(line, folder, tmp_path):
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    return lambda **settings: process(tmp_path / "shots.sgy", tmp_path / "store", epsg=32631, **settings)


def at(table, position_m):
    return table.swap_dims(cmp="easting_m").sel(easting_m=ORIGIN[0] + position_m, method="nearest")


def test_the_velocities_are_the_primaries(line):
    velocity = line.velocity.compute()
    position = velocity.easting_m.values - ORIGIN[0]
    horizons, truth = SMALL.horizons_s(position), SMALL.rms_m_s(position, velocity.time.values)
    inside = (velocity.time.values <= horizons[:, -1:]) & (velocity.fold.values >= 20)[:, None]
    misfit = np.abs(velocity.rms_m_s.values / truth - 1)
    assert misfit[inside].max() < 0.015
    assert velocity.supported.values[inside].mean() > 0.95
    assert (
        np.percentile((misfit * truth / velocity.rms_error_m_s.values.clip(2))[velocity.supported.values > 0], 99) < 3
    )
    assert at(velocity, 900).semblance.sel(time=1.62) > 0.8
    assert "1500 m/s, measured" in line.said


def test_the_diffractor_is_focused_and_the_multiple_gone(line, again):
    image = line.time_image.amplitude.swap_dims(cmp="easting_m").compute()
    top = peak(image, time=slice(1.3, 1.5), easting_m=slice(ORIGIN[0], ORIGIN[0] + 1100))
    assert (float(top.easting_m) - ORIGIN[0], float(top.time), bool(top > 0)) == (
        500,
        pytest.approx(1.38, abs=0.008),
        True,
    )
    assert abs(peak(at(image.swap_dims(easting_m="cmp"), 600), time=slice(1.3, 1.5))) < 0.15 * top
    kept = again(steps=[*BEFORE, "velocity", "stack"])
    with_it, without = (abs(peak(at(one.stack.amplitude, 600), time=slice(0.98, 1.04))) for one in (kept, line))
    assert without < 0.35 * with_it
    with_it, without = (peak(at(one.stack.amplitude, 600), time=slice(1.1, 1.18)) for one in (kept, line))
    assert float(without) == pytest.approx(float(with_it), rel=0.1)


def test_only_a_changed_step_and_those_after_it_are_computed(again):
    assert not again().computed
    rest = ["demultiple", "velocity", "stack", {"step": "time_migration", "max_dip_degrees": 20}]
    assert set(again(steps=[*BEFORE, "velocity", *rest]).computed) == {"time_migration"}
    assert set(again(steps=[*BEFORE, {"step": "velocity", "every_cmps": 30}, "stack"]).computed) == {
        "picks",
        "velocity",
        "stack",
    }


def test_a_users_picks_are_kept_as_they_are(again, tmp_path):
    (picks := tmp_path / "picks.csv").write_text(
        "Line 1\nCDP;TWT (ms);Vrms (km/s)\n10;500;1,5\n10;1500;2,0\n110;500;1,5\n110;1500;2,2\n"
    )
    results = again(picks=picks, steps=["stack"])
    assert float(results.velocity.rms_m_s.sel(cmp=60, time=1.0)) == pytest.approx(1800)
    picks.unlink()
    assert not again(picks=picks, steps=["stack"]).computed


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("7,0.5,1500\n7,1.0,1700\n7,0.9,1800", "has the time 0.9 on line 4, at CMP 7, but it must rise from 1"),
        ("7,0.5,1.5", "velocity of 1.5 m/s on line 2, at CMP 7"),
        ("7,500,1500", "head the column time_ms"),
        ("7,1,2000\n7,1.1,1500", "1500 m/s on line 3, at CMP 7. No layer can slow"),
        ("7,0.5 s,1500", "'0.5 s' under 'time_s'"),
        ("7,0.5,fast", "'fast' under 'rms_m_s' on line 2"),
        ("7000,1,1500\n8000,1,1500", "beyond the line, which has CMPs 1 to 190"),
    ],
)
def test_picks_that_cannot_be_right_are_named(again, tmp_path, rows, message):
    (tmp_path / "picks.csv").write_text(f"cmp,time_s,rms_m_s\n{rows}\n")
    with pytest.raises(SettingsError, match=message):
        again(picks=tmp_path / "picks.csv", steps=["velocity"])


@pytest.mark.parametrize("name", ["model.nc", "model.sgy", "model.csv"])
def test_a_users_model_gives_the_rms_velocities(again, tmp_path, name):
    depth, cmps = 5.0 * np.arange(300), np.array([1, 100, 190])
    speed = np.tile(np.where(depth <= 450, 1500, 2000), (3, 1)).astype("f4")
    table = xr.Dataset({"interval_m_s": (("cmp", "depth_m"), speed)}, {"cmp": cmps, "depth_m": depth})
    table.to_netcdf(tmp_path / "model.nc", engine="h5netcdf")
    table.to_dataframe().to_csv(tmp_path / "model.csv")
    write_segy(tmp_path / "model.sgy", speed, 0.005, cdp=cmps)
    rms = again(model=tmp_path / name, steps=["velocity"]).velocity.rms_m_s
    assert float(rms.sel(cmp=60, time=1.2)) == pytest.approx(np.hypot(1500, 2000) / np.sqrt(2), rel=0.002)


def test_files_hold_the_numbers_at_their_coordinates(line, tmp_path):
    for what, name in (("time-image", "amplitude"), ("velocity", "rms_m_s"), ("attributes", "envelope")):
        for suffix in (".sgy", ".nc"):
            export(line, what, tmp_path / f"{what}{suffix}")
        table = xr.load_dataset(tmp_path / f"{what}.nc")
        with segyio.open(str(tmp_path / f"{what}.sgy")) as file:
            np.testing.assert_array_equal(file.trace.raw[:], table[name])
            np.testing.assert_allclose(file.samples / 1000, table.time)
            scalar, x, y, cdp = (file.attributes(byte)[:] for byte in (71, 181, 185, 21))
        np.testing.assert_allclose(
            np.stack([x, y], 1) / -scalar[:, None], ORIGIN + [[12.5 * n - 637.5, 0] for n in range(190)]
        )
        assert (cdp.tolist(), table.attrs["coordinate_system"], table.fold.max()) == (
            list(range(1, 191)),
            "EPSG:32631",
            24,
        )
    whole = attributes(line.time_image.amplitude.values, table.time.values, line.line.period_s)
    np.testing.assert_allclose(table.chaos, whole["chaos"], atol=1e-3)
    export(line, "velocity", tmp_path / "v.csv")
    assert (tmp_path / "v.csv").read_text().splitlines()[:2] == [
        "cmp,easting_m,northing_m,time_s,rms_m_s,interval_m_s,semblance,rms_error_m_s,supported,bounded",
        f"1,449362.50,6700000.00,0,{(water := float(line.velocity.rms_m_s[0, 0])):.7g},{water:.7g},0,0,1,0",
    ]
    with pytest.raises(CodawatchError, match=r"There is no depth image: .*survey.images"):
        export(line, "depth-image", tmp_path / "d.nc")


PICTURES = ["velocity", "stack", "time-image", "image-gathers", "geometry", "cmp", "attributes"]


@pytest.mark.parametrize("what", [what for what in SURVEY_FORMATS if what not in PICTURES])
def test_what_no_step_has_made_is_refused_by_name(line, what, tmp_path):
    with pytest.raises(CodawatchError, match=r"There is no .*: no step makes it"):
        export(line, what, tmp_path / f"a{SURVEY_FORMATS[what][-1]}")


@pytest.mark.parametrize("what", PICTURES)
def test_pictures_have_labelled_axes_and_a_colour_bar(line, what):
    from codawatch.publish.surveys.export import figure

    panels = figure(line, what).axes
    assert any(axes.get_label() == "<colorbar>" and (axes.get_xlabel() or axes.get_ylabel()) for axes in panels)
    assert any("(s)" in axes.get_ylabel() for axes in panels)


def test_every_group_opens_in_plain_xarray(line, folder):
    groups = [path.parent for path in (folder / "store/surveys").glob("*/*/zarr.json")]
    assert len(groups) == 12
    assert all(xr.open_zarr(group).load().attrs["codawatch_format"] == 2 for group in groups)
    xr.testing.assert_equal(xr.open_zarr(folder / "store" / line.manifest.named["stack"]), line.stack)


def one_shot(tmp_path, samples, name="a", **settings):
    return process(
        write_segy(tmp_path / f"{name}.sgy", samples, offset=GATHER.offset_m, shot=1), tmp_path / name, **settings
    )


def test_one_gather_is_a_survey_at_any_scale(tmp_path):
    usual, *scaled = (
        one_shot(tmp_path, scale * GATHER.shot(0), f"{scale}").velocity.rms_m_s.values[0] for scale in (1, 1e7, 1e-9)
    )
    np.testing.assert_allclose(usual[:405], GATHER.rms_m_s(np.zeros(1), GATHER.time_s[:405])[0], rtol=0.015)
    np.testing.assert_allclose(scaled, [usual, usual], rtol=1e-4)


@pytest.mark.parametrize("size", [1, 0], ids=["noise", "silence"])
def test_no_signal_supports_no_velocity(tmp_path, size):
    results = one_shot(tmp_path, size * np.random.default_rng(0).standard_normal((48, 475)))
    assert not results.velocity.supported.values.any()
    assert "support the velocities on 0%" in results.said
    assert np.isfinite(results.time_image.amplitude.values).all()


def test_a_record_that_starts_late_or_is_resampled_gives_the_same_velocities(tmp_path):
    path = write_segy(tmp_path / "a.sgy", GATHER.shot(0)[:, 50:], offset=GATHER.offset_m, shot=1, delay=230)
    steps = [
        {"step": "shift", "shift_s": -0.03},
        {"step": "resample", "interval_s": 0.006},
        *BEFORE,
        "velocity",
        "stack",
    ]
    results = process(path, tmp_path / "store", steps=steps)
    times = GATHER.horizons_s(np.zeros(1))
    np.testing.assert_allclose(
        results.velocity.rms_m_s[0].interp(time=times[0]), GATHER.rms_m_s(np.zeros(1), times)[0], rtol=0.015
    )
    export(results, "stack", tmp_path / "stack.sgy")
    with segyio.open(str(tmp_path / "stack.sgy")) as file:
        assert file.samples[:2].tolist() == [200, 206]


def test_with_no_noise_a_filters_ringing_is_not_picked(tmp_path):
    clean = replace(GATHER, noise=0)
    found = one_shot(tmp_path, clean.shot(0)).velocity.rms_m_s.values[0]
    np.testing.assert_allclose(found[:405], clean.rms_m_s(np.zeros(1), clean.time_s[:405])[0], rtol=0.015)


def test_a_shift_beyond_the_records_length_loses_nothing(tmp_path):
    late = one_shot(tmp_path, GATHER.shot(0)[:, 100:180], steps=[{"step": "shift", "shift_s": 0.4}, "sea_floor"])
    assert float(late.geometry.sea_floor_s[0]) == pytest.approx(0.5, abs=0.002)


def test_a_reflector_under_shallow_water_is_not_taken_for_the_sea_floor(tmp_path):
    arrivals = (np.hypot(t0, GATHER.offset_m / speed)[:, None] for t0, speed in ((0.06, 1500), (0.4, 1700)))
    results = one_shot(tmp_path, sum(ricker(GATHER.time_s - at, 25) for at in arrivals))
    assert "and not of water" in results.manifest.skipped["sea_floor"]
    assert float(results.velocity.rms_m_s[0].sel(time=0.4)) == pytest.approx(1700, rel=0.015)


def test_too_few_offsets_are_stacked_at_the_waters_speed(tmp_path):
    path = write_segy(tmp_path / "a.sgy", GATHER.shot(0)[:25:6], offset=GATHER.offset_m[:25:6], cdp=1)
    results = process(path, tmp_path / "store", steps=["velocity", "stack"])
    assert (float(results.stack.amplitude[0].sel(time=0.5)) > 0.7, "at the water's speed" in results.said) == (
        True,
        True,
    )


def test_another_file_of_the_same_name_size_and_time_is_another_line(tmp_path):
    stacks = []
    for sign in (1, -1):
        os.utime(
            path := write_segy(tmp_path / f"{sign}/a.sgy", sign * GATHER.shot(0), offset=100, cdp=1, sx=np.arange(48)),
            (9, 9),
        )
        stacks.append(process(path, tmp_path / "store", steps=["stack"]).stack.amplitude.values)
    np.testing.assert_array_equal(stacks[0], -stacks[1])


def test_waves_with_ghosts_and_all_their_multiples(tmp_path):
    """Moveout is no hyperbola here, and the wavelet is not zero-phase."""
    bases, speeds = np.array([400, 700, 1100, 1600]), np.array([1500, 2000, 2300, 2700, 3200.0])
    model, offsets = np.tile(speeds[np.digitize(4 * np.arange(480) + 2, bases)], (520, 1)), 100 + 24.0 * np.arange(72)
    samples = model_shot(model, 4, 40, 40 + offsets, 0.004 * np.arange(550), 20, 8, surface=True)
    results = process(write_segy(tmp_path / "a.sgy", samples, offset=offsets, cdp=5), tmp_path / "store")
    thickness_s = 2 * np.diff(bases, prepend=0) / speeds[:4]
    times = np.cumsum(thickness_s)
    np.testing.assert_allclose(
        results.velocity.rms_m_s[0].interp(time=times),
        np.sqrt(np.cumsum(thickness_s * speeds[:4] ** 2) / times),
        rtol=0.015,
    )


def test_the_depth_image_from_picked_velocities(again):
    results = again(
        steps=[*BEFORE, "velocity", "demultiple", {"step": "depth_migration", "every_shots": 3, "max_hz": 45}]
    )
    image = results.depth_image.amplitude.compute()
    times, speeds = SMALL.horizons_s(np.array([500]))[0], np.array([layer.interval_m_s for layer in SMALL.layers])
    depths = np.cumsum(np.diff(times, prepend=0) * speeds / 2)
    for depth_m in (*depths[[0, 2, 3]], diffractor_m := depths[2] + (1.38 - times[2]) * speeds[3] / 2):
        top = peak(at(image, 500), depth=slice(depth_m - 60, depth_m + 60))
        assert (float(top.depth), bool(top > 0)) == (pytest.approx(depth_m, abs=20), True)
    around = image.sel(depth=slice(diffractor_m - 80, diffractor_m + 80))[50:140]
    assert around.easting_m[gaussian_filter(around.values**2, 1).max(axis=1).argmax()] == pytest.approx(
        ORIGIN[0] + 500, abs=13
    )
    assert not results.store.objects.children("surveys/shot_images")[:-1]
    with pytest.raises(SettingsError, match="more than a worker's memory holds"):
        again(steps=[*BEFORE, "velocity", {"step": "depth_migration", "max_hz": 900}])


@pytest.mark.parametrize(
    ("survey", "message"),
    [
        ({"steps": ["stak"]}, "has 'stak'. The steps are: shift, resample"),
        (
            {"steps": [{"step": "gain", "powr": 1}]},
            "survey.steps.gain.powr is not a setting. Did you mean survey.steps.gain.power",
        ),
        ({"steps": ["stack", "velocity"]}, "velocity before stack"),
        ({"steps": [{"step": "velocity", "step_m_s": 0.001}]}, "5 to 1,000 times"),
        ({"layout": {"near_offset": 1}}, "Did you mean survey.layout.near_offset_m"),
        ({"recipe": "land"}, "survey.recipe should be 'streamer'"),
    ],
)
def test_wrong_settings_are_named(survey, message):
    with pytest.raises(SettingsError, match=message):
        load_survey({"survey": {"recipe": "streamer", "path": "."} | survey})
