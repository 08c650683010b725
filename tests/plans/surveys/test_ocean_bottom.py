"""The ocean bottom's recipe, in this process, on gathers from another modeller."""

import re
import shutil
from dataclasses import replace

import numpy as np
import obspy
import pytest

from codawatch import SettingsError
from codawatch.cli.surveys.demos.ocean_bottom import found_at, write_model
from codawatch.science.simulation.ocean_bottom import SeaBed
from support.modeller import receiver_gather
from support.survey import SMALL, process, shots_of, write_continuous, write_gathers, write_segy

pytestmark = pytest.mark.slow

BED = SeaBed(length_m=11_000, instruments=2, shot_spacing_m=100, peak_hz=4, record_s=9, step_s=0.02, cell_m=50)
VIRTUAL = [{"step": "bandpass", "band_hz": [1.5, 8]}, {"step": "redatum", "length_s": 6.5}, "mute"]


@pytest.fixture(scope="module")
def gathers():
    return [receiver_gather(BED, at_m, 33.3333) for at_m in BED.instrument_m]


def run(folder, path, steps=(*VIRTUAL, "stack"), **settings):
    if not (folder / "model.csv").exists():
        write_model(folder / "model.csv", BED)
    return process(path, folder / "store", recipe="ocean_bottom", model=folder / "model.csv", steps=steps, **settings)


@pytest.fixture(scope="module")
def stacked(gathers, tmp_path_factory):
    folder = tmp_path_factory.mktemp("obs")
    return run(folder, write_gathers(folder / "in", BED, gathers)).stack.amplitude.values


def is_alike(results, stacked):
    return np.corrcoef(results.stack.amplitude.values.ravel(), stacked.ravel())[0, 1] > 0.995


@pytest.mark.parametrize(("operator", "least"), [("deconvolution", 1), ("correlation", 0.85)])
def test_reflectors_are_continuous_between_instruments_where_the_primaries_have_gaps(
    gathers, tmp_path, operator, least
):
    """Correlation is less sharp, and blurs the flat reflector into the sea floor, a wavelength above it."""
    steps = [
        VIRTUAL[0],
        VIRTUAL[1] | {"operator": operator},
        "mute",
        {"step": "depth_migration", "aperture_m": 1000},
        "merge",
    ]
    results = run(tmp_path, write_gathers(tmp_path / "in", BED, gathers), steps)
    at_m = results.line["easting_m"]
    between = (at_m >= BED.instrument_m[0]) & (at_m <= BED.instrument_m[1])
    merged, primaries = (
        found_at(one.amplitude[between], at_m[between], BED) for one in (results.depth_image, results.primaries_image)
    )
    assert (merged.mean(axis=1).min() >= least, primaries[1].mean() < 0.6) == (True, True)
    assert results.manifest.warnings == []


def test_a_reduction_velocity_is_undone_or_else_noticed(gathers, stacked, tmp_path):
    path = write_gathers(tmp_path / "in", BED, gathers, 8000)
    undone = run(tmp_path, path, reduction_m_s=8000)
    assert (is_alike(undone, stacked), undone.manifest.warnings) == (True, [])
    assert "as if reduced at" in run(tmp_path, path).said


def test_continuous_recordings_give_the_same_and_may_then_be_deleted(gathers, stacked, tmp_path):
    tables = write_continuous(tmp_path, BED, gathers, [0.9, -0.62])
    results = run(tmp_path, tmp_path / "mseed", continuous=tables | {"record_s": 9})
    assert (is_alike(results, stacked), results.manifest.warnings) == (True, [])
    assert np.abs(results.output("direct_waves")["late_s"]).max() < 0.02
    assert "Clocks are corrected by up to 45" in results.said
    shutil.rmtree(tmp_path / "mseed")
    tables["shots"].unlink()
    assert run(tmp_path, tmp_path / "mseed", continuous=tables | {"record_s": 9}).computed == {}


def test_a_clock_that_is_not_corrected_is_named(tmp_path):
    three = replace(BED, instruments=3)
    own = [receiver_gather(three, at_m, 50) for at_m in three.instrument_m]
    tables = write_continuous(tmp_path / "three", three, own, [0, 1.0, 0])
    tables["instruments"].write_text(tables["instruments"].read_text().replace(";1000.0", ";0"))
    assert re.search(
        r"XO.S1..BDH is \+(49|50)\d ms", run(tmp_path, tmp_path / "three/mseed", VIRTUAL, continuous=tables).said
    )


@pytest.mark.parametrize(
    ("key", "old", "new", "cause"),
    [
        (
            "shots",
            "2021-03-0",
            "2021-04-0",
            r"misses the recordings. The shots run from 2021-04-04 23:40:30 .* from 2021-03-04 23:40:00",
        ),
        ("instruments", "\nS", "\nT", "T0, T1, but the recordings have no hydrophone or vertical"),
        ("shots", ",1\n", ",900000\n", "a line of at least 8 shots"),
    ],
)
def test_tables_that_miss_the_recordings_say_so(gathers, tmp_path, key, old, new, cause):
    tables = write_continuous(tmp_path, BED, gathers, [0, 0])
    tables[key].write_text(tables[key].read_text().replace(old, new))
    with pytest.raises(SettingsError, match=cause):
        run(tmp_path, tmp_path / "mseed", continuous=tables)


def test_shots_that_were_not_recorded_are_counted(gathers, tmp_path):
    tables = write_continuous(tmp_path, BED, gathers, [0, 0])
    for path in tmp_path.glob("mseed/*b.ms"):
        path.write_text("notes")
    said = run(tmp_path, tmp_path / "mseed", VIRTUAL, continuous=tables).said
    assert ("No instrument recorded 5" in said, "S0b.ms is no miniSEED 2" in said) == (True, True)


def test_what_is_no_receiver_gather_or_has_no_depth_or_multiple_is_refused(gathers, tmp_path):
    samples, headers = shots_of(replace(SMALL, shots=9, spacing_m=25))
    with pytest.raises(SettingsError, match="no receiver gathers"):
        run(tmp_path, write_segy(tmp_path / "a.sgy", samples, **headers))
    with pytest.raises(SettingsError, match="An instrument needs its depth"):
        run(tmp_path, write_gathers(tmp_path / "b", BED, gathers, receiver_elevation=0))
    with pytest.raises(SettingsError, match="must hold the first multiple"):
        run(tmp_path, write_gathers(tmp_path / "c", BED, [one[:, :170] for one in gathers]))


def test_noise_has_no_direct_wave(tmp_path):
    noise = np.random.default_rng(0).normal(size=(2, len(BED.shot_m), 450)).astype(np.float32)
    assert (
        "No direct wave is where the geometry puts it on 2"
        in run(tmp_path, write_gathers(tmp_path / "in", BED, noise), VIRTUAL).said
    )


def test_files_may_differ_a_little_in_a_shots_place(gathers, stacked, tmp_path):
    write_gathers(tmp_path / "in", BED, gathers)
    write_gathers(
        tmp_path / "in", replace(BED, instruments=1, length_m=6000), [gathers[0][:61]], sx=BED.shot_m[:61] + 1
    )
    assert run(tmp_path, tmp_path / "in").stack.amplitude.shape == stacked.shape


def test_a_slow_channel_is_passed_over(gathers, tmp_path):
    tables = write_continuous(tmp_path, BED, gathers, [0, 0])
    header = {"network": "XO", "station": "S0", "channel": "ADH", "starttime": "2021-03-04T23:40:00"}
    obspy.Trace(np.arange(2000, dtype=np.int32), header).write(str(tmp_path / "mseed/slow.ms"), "MSEED")
    assert "The channels are BDH." in run(tmp_path, tmp_path / "mseed", VIRTUAL, continuous=tables).said
