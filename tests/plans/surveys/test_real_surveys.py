"""Public reflection data as they are, with the defaults."""

import numpy as np
import pytest
import xarray as xr
from scipy.ndimage import gaussian_filter

from codawatch import reflection
from codawatch.storage.surveys.gathers import GatherReader, Gathers
from support import DATA, needs_data
from support.modeller import marmousi, marmousi_shots
from support.survey import FOOT, east_texas, process, write_segy

pytestmark = pytest.mark.slow


def middle(results):
    return results.velocity.isel(cmp=len(results.line) // 2).compute()


def traces(results, which):
    return GatherReader(results.store, Gathers.from_plain(which)).supergather(0, 10_000)


@needs_data("viking-graben")
def test_viking_graben_follows_the_primaries(tmp_path):
    results = process(DATA / "viking-graben", tmp_path)
    velocity, line = middle(results), results.line
    assert (line.axis.count, line["cmp"][[0, -1]].tolist(), line["fold"].max(), line.facts["datum_m"]) == (
        600,
        [1, 126],
        4,
        8,
    )
    deep, shallow = (velocity.sel(time=time_s, method="nearest") for time_s in (1.8, 1.25))
    assert (float(deep.rms_m_s), deep.supported) == (pytest.approx(2050, rel=0.07), 1)
    assert abs(shallow.rms_m_s / 1900 - 1) < 0.07 or not shallow.supported
    assert "1,500 samples (bytes 115-116), but 600 fit" in results.said
    published = process(
        DATA / "viking-graben", tmp_path, picks=DATA / "viking-graben/published_picks.csv", steps=["stack"]
    )
    assert float(middle(published).rms_m_s.sel(time=1.8)) == pytest.approx(2050)
    assert "All of survey.picks lies 925 m beyond the line" in published.said


@needs_data("viking-graben")
def test_a_planted_change_of_velocity_is_read_and_shuffled_traces_give_none(tmp_path):
    usual = process(DATA / "viking-graben", tmp_path / "a", steps=[])
    raw, steps = traces(usual, usual.manifest.gathers), ["bandpass", "sea_floor", "shape", "mute", "gain", "velocity"]
    found = {}
    for name, offsets in {
        "usual": raw.offset_m,
        "faster": 1.05 * raw.offset_m,
        "shuffled": np.random.default_rng(0).permutation(raw.offset_m),
    }.items():
        path = write_segy(
            tmp_path / f"{name}.sgy", np.nan_to_num(raw.samples), offset=offsets, cdp=1, shot=np.arange(480)
        )
        found[name] = middle(process(path, tmp_path / name, steps=steps))
    assert float((found["faster"].rms_m_s / found["usual"].rms_m_s).sel(time=1.9, method="nearest")) == pytest.approx(
        1.05, abs=0.01
    )
    assert not found["shuffled"].supported.sel(time=slice(0.7, None)).any()


@needs_data("yilmaz-marine")
@pytest.mark.parametrize(
    ("record", "layout", "trend"),
    [
        (14, {"near_offset_m": 690 * FOOT, "receiver_spacing_m": 220 * FOOT}, {0.72: 1780, 1.32: 2100, 2.62: 2360}),
        (18, {}, {0.96: 1680, 2.7: 2020}),
        (30, {"near_offset_m": 230, "receiver_spacing_m": 25}, {1.27: 1540}),
    ],
)
def test_yilmazs_records_match_their_trends(tmp_path, record, layout, trend):
    results = process(DATA / f"yilmaz-marine/ozdata.{record}", tmp_path, layout=layout)
    found = middle(results).sel(time=list(trend), method="nearest")
    np.testing.assert_allclose(found.rms_m_s, list(trend.values()), rtol=0.04)
    assert (found.supported.all(), results.line.axis.start_s, "in feet" in results.said) == (True, 0.004, record == 18)


@needs_data("gulf-of-mexico-cmp")
def test_the_gulf_of_mexico_gather_loses_its_multiples_and_keeps_its_primaries(tmp_path):
    results = process(DATA / "gulf-of-mexico-cmp", tmp_path)
    before, after = (traces(results, which) for which in (results.manifest.before_demultiple, results.manifest.gathers))
    time_s, squares = results.line.axis.time_s, (before.offset_m / before.offset_m.max()) ** 2
    np.testing.assert_array_equal(after.samples[:, time_s < 3.6], before.samples[:, time_s < 3.6])

    # Near traces stack alike along any parabola.
    far = before.offset_m > 1500

    def power(gather, moveout_s):
        """Of the plain stack along parabolas, below the first multiple."""
        rows = zip(np.nan_to_num(gather.samples[far]), squares[far], strict=True)
        return np.mean([np.interp(time_s + moveout_s * square, time_s, trace) for trace, square in rows], axis=0)[
            (time_s > 3.8) & (time_s < 6)
        ]

    curved = [
        sum(np.sum(power(gather, moveout_s) ** 2) for moveout_s in np.arange(0.2, 0.8, 0.02))
        for gather in (before, after)
    ]
    assert curved[1] < 0.1 * curved[0]
    flat = [np.nanmean(gather.samples[far][:, (time_s > 3.8) & (time_s < 6)], axis=0) for gather in (before, after)]
    assert flat[0] @ flat[1] / (flat[0] @ flat[0]) > 0.85
    assert (results.line["cmp"].tolist(), "have had NMO" in results.said) == ([1010], True)


@needs_data("east-texas-line")
def test_east_texas_goes_from_shots_to_a_time_image(tmp_path):
    results = process(east_texas(tmp_path / "line.sgy"), tmp_path / "store")
    assert (results.line["cmp"][[0, -1]].tolist(), results.line.facts["bin_m"]) == (
        [202, 266],
        pytest.approx(110 * FOOT),
    )
    image, stack = (
        one.amplitude.sel(cmp=slice(220, 250), time=slice(0.6, 2.2)).values
        for one in (results.time_image, results.stack)
    )
    assert np.corrcoef(image.ravel(), stack.ravel())[0, 1] > 0.6
    assert np.corrcoef(image[:-3].ravel(), image[3:].ravel())[0, 1] > 0.8


@needs_data("chiapas-subbottom")
def test_the_chiapas_profile(tmp_path):
    results = process(DATA / "chiapas-subbottom", tmp_path)
    raw = np.fromfile(DATA / "chiapas-subbottom/20180313173056.seg", ">i2", offset=3600).reshape(313, -1)
    stack, floor_s = results.stack, results.geometry.sea_floor_s.values
    np.testing.assert_array_equal(stack.amplitude[:, 50:], raw[:, 170:])
    assert (stack.attrs["coordinate_system"], float(stack.time[0]), float(stack.time[1])) == (
        "EPSG:32615",
        0,
        pytest.approx(66e-6),
    )
    assert (float(stack.easting_m[0]), float(stack.northing_m[0])) == (
        pytest.approx(645_304, abs=5),
        pytest.approx(1_894_541, abs=5),
    )
    assert (floor_s.min() > 0.0012, floor_s.max() < 0.003, 200 < floor_s.argmax() < 280) == (True, True, True)


@needs_data("marmousi")
def test_marmousi_has_its_faults_in_place(tmp_path):
    sources, offsets, speed = np.arange(3600, 8500, 192.0), 96 + 48.0 * np.arange(50), marmousi()
    source, offset = np.repeat(sources, 50), np.tile(offsets, len(sources))
    write_segy(
        tmp_path / "shots.sgy",
        marmousi_shots(sources, offsets, 0.008 * np.arange(330), 7),
        0.008,
        shot=source,
        offset=offset,
        sx=source,
        gx=source - offset,
    )
    write_segy(tmp_path / "model.sgy", speed, 0.024, cdp_x=24 * np.arange(384) + 6)
    steps = [
        {"step": "mute", "time_s": 0.1, "speed_m_s": 1500},
        {"step": "depth_migration", "max_hz": 18, "smooth_m": 60},
    ]
    image = process(
        tmp_path / "shots.sgy", tmp_path / "store", model=tmp_path / "model.sgy", steps=steps
    ).depth_image.amplitude.compute()
    fine = np.repeat(np.log(speed), 4, axis=1)
    wavelet = reflection.ricker(6 * np.arange(-40, 41) * 2 / 2500, 9)
    edges = np.array([np.convolve(np.gradient(column), wavelet, "same") for column in fine])
    truth = xr.DataArray(edges, [("x", 24.0 * np.arange(384) + 6), ("depth", 6.0 * np.arange(fine.shape[1]) - 3)])

    def likeness(across_m, down_m):
        """In the faulted middle of the model."""
        part = image.swap_dims(cmp="easting_m").sel(easting_m=slice(4300, 7000), depth=slice(400, 1900))
        both = part.values, truth.interp(x=part.easting_m.values + across_m, depth=part.depth.values + down_m).values
        return np.corrcoef(*((one / np.sqrt(gaussian_filter(one**2, 12))).ravel() for one in both))[0, 1]

    assert likeness(0, 0) > 0.6
    assert likeness(0, 0) > max(likeness(*shift) for shift in ((48, 0), (-48, 0), (0, 24), (0, -24)))
