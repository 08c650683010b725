"""The same line, however its headers give it; and what is said where they cannot."""

import json

import numpy as np
import pyproj
import pytest

from codawatch import SettingsError
from codawatch.reflection import ricker
from support.survey import FOOT, process, write_segy

TIME = 0.004 * np.arange(200)
SHOT, CHANNEL = np.divmod(np.arange(8 * 12), 12)
OFFSET, SOURCE = 100.0 + 25 * CHANNEL, 1000 + 50.0 * SHOT
MIDPOINT = SOURCE - OFFSET / 2
SAMPLES = (
    ricker(TIME - np.hypot(0.3 + MIDPOINT / 20_000, OFFSET / 1500)[:, None], 25)
    + 1e-3 * np.random.default_rng(0).standard_normal((96, 200))
).astype("f4")
COUNTED = {"shot": SHOT + 1, "channel": CHANNEL + 1}
PLAIN = COUNTED | {"offset": OFFSET, "sx": SOURCE, "gx": SOURCE - OFFSET}
LAYOUT = {"near_offset_m": 100, "receiver_spacing_m": 25, "shot_spacing_m": 50}
BACK = np.lexsort((-CHANNEL, SHOT))


def read(tmp_path, headers, samples=SAMPLES, settings=None, **options):
    return process(
        write_segy(tmp_path / "shots/a.sgy", samples, **options, **headers).parent,
        tmp_path / "store",
        steps=[],
        **settings or {},
    )


def stored(results):
    from codawatch.storage.surveys.gathers import GatherReader, Gathers

    return GatherReader(results.store, Gathers.from_plain(results.manifest.gathers)).read(
        np.arange(results.line.facts["traces"])
    )


def assert_is_the_line(results, rows=slice(None), atol=0.0):
    traces, order = stored(results), np.lexsort((OFFSET[rows], MIDPOINT[rows]))
    np.testing.assert_allclose(np.nan_to_num(traces.samples), SAMPLES[rows][order], atol=atol)
    np.testing.assert_allclose(traces.offset_m, OFFSET[rows][order], atol=0.8)
    np.testing.assert_array_equal(traces.cmp_index, (MIDPOINT[rows][order] - MIDPOINT[rows].min()) / 12.5)
    assert results.line.facts["bin_m"] == pytest.approx(12.5, rel=0.002)


def oblique(along, axis):
    return 100 * ((450_000, 6_700_000)[axis] + along * (-0.6, 0.8)[axis])


def geographic(along, axis, per_degree):
    return (
        per_degree
        * pyproj.Transformer.from_crs(32631, 4326, always_xy=True).transform(
            oblique(along, 0) / 100, oblique(along, 1) / 100
        )[axis]
    )


def ends(place):
    return {
        name: place(along, axis)
        for names, along in ((("sx", "sy"), SOURCE), (("gx", "gy"), SOURCE - OFFSET))
        for axis, name in enumerate(names)
    }


CHANGING = np.where(SHOT < 3, 100, 10)
CASES = {
    "plain": (PLAIN, {}, ""),
    "negative offsets": (PLAIN | {"offset": -OFFSET}, {}, ""),
    "no offsets": (PLAIN | {"offset": 0}, {}, ""),
    "no receivers": (PLAIN | {"gx": 0}, {}, "follow from the offsets"),
    "oblique, in UTM": (PLAIN | ends(oblique) | {"scalar": -100}, {}, ""),
    "arc seconds": (PLAIN | ends(lambda *at: geographic(*at, 3600 * 1000)) | {"scalar": -1000, "units": 2}, {}, ""),
    "metres called degrees": (PLAIN | {"units": 3}, {}, "means an angle"),
    "a scalar that changes": (
        PLAIN | {"sx": SOURCE * CHANGING, "gx": (SOURCE - OFFSET) * CHANGING, "scalar": -CHANGING},
        {},
        "",
    ),
    "a wrong scalar": (PLAIN | {"scalar": -CHANGING}, {}, "trace 1, has -100 as its coordinate scalar (bytes 71-72)"),
    "feet": (
        {name: values / FOOT if name not in COUNTED else values for name, values in PLAIN.items()},
        {"units": "feet"},
        "",
    ),
    "offsets alone in feet": (PLAIN | {"offset": OFFSET / FOOT}, {}, "offsets are in feet"),
    "receivers that are nonsense": (PLAIN | {"gx": SOURCE - 2.2 * OFFSET}, {}, "disagree with the offsets"),
    "other bytes": (
        COUNTED | {"cdp_x": SOURCE, "cdp_y": OFFSET},
        {"bytes": {"source_x": 181, "offset": [185, 4]}},
        "follow from",
    ),
    "only CDPs' coordinates": (
        COUNTED | {"offset": OFFSET, "cdp_x": 10 * MIDPOINT, "scalar": -10},
        {},
        "CDPs' coordinates",
    ),
    "only CDP numbers": (COUNTED | {"offset": OFFSET, "cdp": MIDPOINT / 12.5}, {"layout": {"bin_m": 12.5}}, ""),
    "CMP gathers with no shot numbers": ({"offset": OFFSET, "cdp": MIDPOINT / 12.5}, {"layout": {"bin_m": 12.5}}, ""),
    "only offsets": (COUNTED | {"offset": OFFSET}, {"layout": {"shot_spacing_m": 50}}, ""),
    "a layout": (COUNTED, {"layout": LAYOUT}, "first channel is the near one"),
    "a layout over wrong headers": (PLAIN | {"offset": 3 * OFFSET, "sx": 7 * SOURCE}, {"layout": LAYOUT}, ""),
    "a layout, and no shot numbers": ({"channel": CHANNEL + 1}, {"layout": LAYOUT}, ""),
    "a list of offsets": (COUNTED, {"layout": {"offsets_m": OFFSET[:12].tolist(), "shot_spacing_m": 50}}, ""),
}


@pytest.mark.parametrize(("headers", "settings", "said"), CASES.values(), ids=CASES)
def test_every_way_to_give_the_line_gives_the_same(tmp_path, headers, settings, said):
    results = read(tmp_path, headers, settings=settings)
    assert_is_the_line(results)
    assert said in results.said
    assert said or not results.manifest.warnings


def test_fold_coordinates_and_depths(tmp_path):
    depths = {"source_elevation": -60, "receiver_elevation": -100, "depth_scalar": -10}
    results = read(
        tmp_path, PLAIN | depths | ends(lambda *at: geographic(*at, 3_600_000)) | {"scalar": -1000, "units": 2}
    )
    geometry = results.geometry
    assert (geometry.fold.max(), geometry.attrs["coordinate_system"]) == (12 * 12.5 / 50, "EPSG:32631")
    for axis, name in enumerate(("easting_m", "northing_m")):
        np.testing.assert_allclose(geometry[name], oblique(np.unique(MIDPOINT), axis) / 100, atol=0.1)
    assert "source is at a depth of 6 m, and the receivers at 10 m" in results.said


def test_far_channel_first_with_a_missed_shot_and_a_dead_channel(tmp_path):
    rows = BACK[(SHOT[BACK] != 3) & (CHANNEL[BACK] != 5)]
    results = read(tmp_path, {"shot": 2 * SHOT[rows], "channel": 12 - CHANNEL[rows]}, SAMPLES[rows], {"layout": LAYOUT})
    assert_is_the_line(results, rows)


def test_files_in_any_order_with_copies_overlaps_and_strays(tmp_path):
    for name, shots in {"s1.sgy": (0, 3), "s2.sgy": (2, 6), "s10.sgy": (6, 8), "s10 copy.sgy": (6, 8)}.items():
        rows = slice(12 * shots[0], 12 * shots[1])
        write_segy(tmp_path / "shots" / name, SAMPLES[rows], **{key: values[rows] for key, values in PLAIN.items()})
    (tmp_path / "shots/<b>notes.txt").write_text("Line 12\n" * 900)
    results = process(tmp_path / "shots", tmp_path / "store", steps=[])
    assert_is_the_line(results)
    assert all(words in results.said for words in ("is a copy", "12 traces repeat", "<b>notes.txt is neither"))


def test_other_components_and_auxiliary_traces_are_left_out(tmp_path):
    headers = {name: np.tile(values, 3) for name, values in PLAIN.items()} | {"kind": np.repeat([12, 11, 2], 96)}
    results = read(tmp_path, headers, np.concatenate([-SAMPLES, SAMPLES, 0 * SAMPLES]))
    assert_is_the_line(results)
    assert "192 traces of other trace codes than 11" in results.said


def test_a_delay_that_changes_along_the_line(tmp_path):
    late = SHOT >= 4
    samples = np.where(late[:, None], np.roll(SAMPLES, -25, axis=1), SAMPLES)[:, :175]
    results = read(tmp_path, PLAIN | {"delay": 100 * late}, samples)
    order = np.lexsort((OFFSET, MIDPOINT))
    np.testing.assert_array_equal(stored(results).samples[:, 25:175], SAMPLES[order, 25:175])


def test_a_lost_fix_and_samples_that_are_no_numbers_cost_only_their_traces(tmp_path):
    headers, samples = PLAIN | ends(oblique) | {"scalar": -100}, SAMPLES.copy()
    for name in ("sx", "sy", "gx", "gy"):
        headers[name][40] = 0
    samples[7, 150:152] = np.inf, 1e37
    results = read(tmp_path, headers, samples)
    assert (results.line.facts["traces"], len(results.line), np.isnan(stored(results).samples).sum()) == (95, 40, 2)
    assert "a.sgy, trace 41, has 200 as its offset (bytes 37-40)" in results.said
    assert "muted in 1 trace, such as a.sgy, trace 8" in results.said


def test_a_split_spread_keeps_the_cdp_numbers_of_its_headers(tmp_path):
    offset = 50.0 * CHANNEL - 275
    cdp = 900 - (SOURCE + offset / 2 - 12.5) / 25
    results = read(tmp_path, COUNTED | {"offset": offset, "sx": SOURCE, "cdp": cdp + (np.arange(96) == 50)})
    assert results.line["cmp"].tolist() == np.unique(cdp).tolist()
    np.testing.assert_allclose(results.line["easting_m"], 25 * (900 - np.unique(cdp)) + 12.5)


@pytest.mark.parametrize(
    ("headers", "settings", "message"),
    [
        (COUNTED, {}, r"no geometry: a.sgy, trace 1, has 0 as its offset \(bytes 37-40\).*\[survey.layout\]"),
        (
            COUNTED | {"offset": OFFSET},
            {},
            r"8 shots, but they do not move: a.sgy, trace 13, .*\(bytes 73-76\).*shot_spacing_m",
        ),
        (
            PLAIN | {"delay": 30_000 * (SHOT == 2), "time_scalar": 10_000},
            {},
            r"too many: a.sgy, trace 25, has 30000 as its delay \(bytes 109-110\)",
        ),
        (PLAIN | {"kind": 2}, {}, r"trace 1, has 2 as its kind \(bytes 29-30\). Set survey.trace_code"),
        (PLAIN, {"layout": {"bin_m": 1e-5}}, r"CMPs of 1e-05 m, which is too many"),
        (COUNTED, {"layout": {"offsets_m": [1, 2]}}, "has 2 values, but a shot has 12 channels"),
        (PLAIN, {"bytes": {"offset": 239}}, "beyond the 240 bytes"),
    ],
)
def test_what_cannot_be_read_is_named(tmp_path, headers, settings, message):
    with pytest.raises(SettingsError, match=message):
        read(tmp_path, headers, settings=settings)


def test_su_with_no_interval_asks_for_it(tmp_path):
    (tmp_path / "a.su").write_bytes(write_segy(tmp_path / "a.sgy", SAMPLES, **PLAIN, interval=0).read_bytes()[3600:])
    with pytest.raises(SettingsError, match=r"a.su, trace 1, has no sample interval \(bytes 117-118\)"):
        process(tmp_path / "a.su", tmp_path / "store", steps=[])
    assert_is_the_line(results := process(tmp_path / "a.su", tmp_path / "store", steps=[], interval_s=0.004))
    assert json.dumps(results.line.facts["time_axis"]) == "[0.0, 0.004, 200]"
