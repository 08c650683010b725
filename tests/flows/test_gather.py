"""Gathers, on a line of six geophones that a wave runs along."""

import json
import shutil

import numpy as np
import obspy
import pandas as pd
import pytest
import segyio
import xarray as xr
from pyproj import Geod, Transformer

import codawatch
from codawatch.config.loading import load
from codawatch.config.request import Request
from codawatch.flows.launch import launch_gather
from codawatch.plans.arrays import tiles as gather_plan
from codawatch.runtime.report import Reporter
from support import array
from support.array import LINE, RATE_HZ, SPEED_M_S, START, eastward, with_line, write
from support.services import inventory


class Tally(Reporter):
    def __init__(self):
        self.done, self.started_services = {}, False

    def advanced(self, stage, units):
        self.done[stage] = self.done.get(stage, 0) + units

    def note(self, text):
        self.started_services |= "Starting" in text


def made(project, *sources):
    """The dataset, and what it took."""
    tally = Tally()
    (gathered,), _ = launch_gather(Request(load(project.config, False).for_gathers()), list(sources), tally)
    return gathered.dataset(single=False).compute(), tally


def gather(project, source="G0", **options):
    return codawatch.gather(project.config, source=source, **options).compute()


def assert_arrivals(table):
    present = table.segments > 0
    expected = ((table.x_m - table.source_x_m) / SPEED_M_S).where(present).transpose(*present.dims)
    np.testing.assert_allclose(table.gather.idxmax("lag"), expected, atol=1e-9)


@pytest.fixture(scope="module")
def line(new_project):
    """With all pairs stored. Tests must not change it."""
    project = with_line(new_project())
    project.all, project.tally = made(project, "all")
    return project


@pytest.fixture
def copy(line, project):
    shutil.copytree(line.folder, project.folder, dirs_exist_ok=True)
    return project.set(**array.SETTINGS)


@pytest.mark.quick
def test_all_pairs_need_no_run_and_each_recording_and_pair_is_done_once(line):
    assert line.tally.done == {"index": 6, "preprocess": 6, "gather": 15}
    assert line.all.gather.dims == ("source", "receiver", "lag")
    np.testing.assert_array_equal(line.all.segments, 19 * (1 - np.eye(6)))
    assert_arrivals(line.all)
    with pytest.raises(codawatch.SettingsError, match="the coda"):
        line.run()


@pytest.mark.quick
def test_one_source_is_the_others_by_offset_and_comes_from_the_store(line, tmp_path, capsys):
    assert line.cli("gather", "--source", "XX.G2", "-o", tmp_path / "a.nc") == 0
    assert "Starting" not in capsys.readouterr().err
    with xr.open_dataset(tmp_path / "a.nc") as table:
        assert (table.gather.dims, table.source.item()) == (("receiver", "lag"), "XX.G2..EPZ")
        assert (table.offset_m.values.tolist(), table.azimuth_deg.values.tolist()[:2]) == (
            [20, 20, 40, 40, 60],
            [270, 90],
        )
        np.testing.assert_array_equal(table.gather, line.all.gather.sel(source="XX.G2..EPZ", receiver=table.receiver))
        assert line.cli("gather", "--source", "g2", "--symmetric", "-o", tmp_path / "b.nc") == 0
        with xr.open_dataset(tmp_path / "b.nc") as folded:
            np.testing.assert_allclose(
                folded.gather, (table.gather.values[:, 100:] + table.gather.values[:, 100::-1]) / 2
            )
            np.testing.assert_allclose(folded.gather.idxmax("lag"), folded.offset_m / SPEED_M_S)


@pytest.mark.quick
def test_several_sources(line, tmp_path):
    assert line.cli("gather", "--source", "G1,G3", "--source", "XX.G[45]", "-o", tmp_path / "a.nc") == 0
    with xr.open_dataset(tmp_path / "a.nc") as table:
        np.testing.assert_array_equal(table.gather, line.all.gather[[1, 3, 4, 5]])


@pytest.mark.parametrize("stack", ["linear", "robust"])
def test_small_tiles_give_the_same(line, copy, monkeypatch, stack):
    whole = line.all if stack == "linear" else made(copy.set(correlate={"stack": stack}), "all")[0]
    shutil.rmtree(copy.store / "gathers")
    monkeypatch.setattr(gather_plan.Blocks, "side", lambda *_: 2)
    table, tally = made(copy, "all")
    assert (tally.done["gather"], len(list(copy.store.glob("gathers/*/2023-*")))) == (15, 6)
    np.testing.assert_allclose(table.gather, whole.gather, atol=1e-3)


@pytest.mark.parametrize(
    "method",
    [
        {"preprocess": {"normalisation": "running_rms", "whitening_hz": 0.5}, "correlate": {"operator": "correlation"}},
        {
            "preprocess": {"normalisation": "clip"},
            "correlate": {"operator": "deconvolution", "stack": "phase_weighted"},
        },
        {"preprocess": {"normalisation": "none"}, "correlate": {"water_level": 0.01, "stack": "robust"}},
    ],
)
def test_monitoring_takes_the_same_methods_and_gives_the_same_traces(line, copy, method):
    copy.list_stations({name: (0, 139 + x / 111_319.5) for name, (x, _) in LINE.items()})
    copy.set(velocity={"coda_start_s": 0.5, "coda_length_s": 1}, site={"enabled": False}).set(**method)
    table, tally = made(copy, "G0")
    assert "preprocess" not in copy.run().computed
    daily = copy.open().correlations.correlation.isel(date=0)
    theirs = daily.sel(pair=[f"XX.G0..EPZ_XX.G{i}..EPZ" for i in range(1, 6)]).values
    np.testing.assert_allclose(table.gather[0, 1:], theirs, atol=2e-3 * theirs.max())
    assert np.abs(table.gather[0, 1:].values - line.all.gather[0, 1:].values).max() > 0.02
    assert (tally.done["gather"], table.offset_m[0, 5]) == (5, pytest.approx(100))
    np.testing.assert_allclose(table.gather[0, 1:].idxmax("lag"), table.offset_m[0, 1:] / SPEED_M_S, atol=1e-6)


def test_deconvolution_is_not_reciprocal_so_both_ways_are_made(copy):
    table, tally = made(copy.set(correlate={"operator": "deconvolution"}), "all")
    assert tally.done == {"gather": 30}
    assert_arrivals(table)
    assert not np.allclose(table.gather[0, 1], table.gather[1, 0, ::-1], atol=1e-3)


def test_only_what_is_new_is_computed_and_nothing_counts_twice(line, copy):
    array.list_receivers(copy, LINE | {"A": (-20, 0)})
    write(copy, "A", eastward(-20))
    for name in ("G0", "G1"):
        write(copy, name, eastward(LINE[name][0], seed=1)[:15_000], START + 86_400)
    table, tally = made(copy, "all")
    assert tally.done == {"index": 3, "preprocess": 3, "gather": 7}
    assert_arrivals(table)
    np.testing.assert_array_equal(table.gather[3:, 3:], line.all.gather[2:, 2:])
    first, second = (
        gather(copy, start=day, end=day).gather.sel(receiver="XX.G1..EPZ") for day in ("2023-05-06", "2023-05-07")
    )
    assert table.segments[1, 2] == 19 + 9
    np.testing.assert_allclose(table.gather[1, 2], (19 * first + 9 * second) / 28, atol=1e-6)

    write(copy, "G5", eastward(100)[:15_000])
    table, tally = made(copy, "all")
    assert (tally.done["gather"], table.segments[-1].values.tolist()) == (6, [9] * 6 + [0])


def test_gathers_outlive_recordings_and_spectra_until_they_are_pruned(line, copy, capsys):
    assert copy.set(retention={"spectra_days": 0}).cli("prune") == 0
    assert made(copy.set(correlate={"water_level": 0.1}), "G0")[1].done == {"preprocess": 6, "gather": 5}
    shutil.rmtree(copy.waveforms)
    assert copy.set(correlate={"water_level": None}).cli("prune") == 0
    table, tally = made(copy, "all")
    xr.testing.assert_equal(table, line.all)
    assert not tally.started_services
    capsys.readouterr()
    assert copy.cli("status", "--json") == 0
    assert [entry["current"] for entry in json.loads(capsys.readouterr().out)["gathers"]] == [True, False]
    assert copy.cli("prune", "--gathers") == 0
    with pytest.raises(codawatch.CodawatchError, match="recordings and their spectra are gone"):
        gather(copy)


@pytest.mark.parametrize("damaged", ["gathers/*/*/correlation/c/0/0/0", "spectra/*/*/spectrum/c/*/0/0/0/0"])
def test_damage_is_repaired(line, copy, tmp_path, damaged):
    (path,) = copy.store.glob(damaged)
    raw = bytearray(path.read_bytes())
    raw[-99] ^= 1
    path.write_bytes(raw)
    if damaged.startswith("spectra"):
        shutil.rmtree(copy.store / "gathers")
    assert copy.cli("gather", "--source", "all", "-o", tmp_path / "a.nc") == 0
    with xr.open_dataset(tmp_path / "a.nc") as table:
        np.testing.assert_array_equal(table.gather, line.all.gather)


def test_the_store_opens_in_plain_xarray(line):
    spectra = xr.open_zarr(next(line.store.glob("spectra/*/2023")), chunks=None).spectrum.sel(
        date="2023-05-06", channel="XX.G1..EPZ"
    )
    power = (spectra.isel(segment=slice(1078, 1101)).astype(float) ** 2).sum("part", skipna=False).mean("frequency")
    np.testing.assert_allclose(power, [np.nan] * 2 + [1] * 19 + [np.nan] * 2, atol=1e-3)
    tile = xr.open_zarr(next(line.store.glob("gathers/*/2023-*")))
    np.testing.assert_array_equal(tile.correlation[0, 1:], line.all.gather[0, 1:])


def test_on_s3(line, copy, s3):
    table, _ = made(copy.set(store=f"s3://{s3.BUCKET}/gathers"), "all")
    xr.testing.assert_equal(table, line.all)


def test_a_spread_that_rolls_along(project, capsys):
    """G0 and G1 are picked up after the first ten minutes. G0 is planted again at 100 m, and G6 joins at 120 m."""
    later = START + 3600
    rows = [f"{name},{x},0," for name, (x, _) in list(LINE.items())[:4]] + [
        f"G0,100,0,{later.isoformat()}",
        "G6,120,0,",
    ]
    (project.folder / "stations.csv").write_text("\n".join(["station,x_m,y_m,start", *rows]))
    for name, x in {"G0": 0, "G1": 20, "G2": 40, "G3": 60}.items():
        write(project, name, eastward(x))
    for name, x in {"G2": 40, "G3": 60, "G0": 100}.items():
        write(project, name, eastward(x, seed=1), later)
    write(project, "G6", eastward(120, seed=1)[307 * RATE_HZ :], later + 307)
    table = gather(project.set(**array.SETTINGS), "all")
    assert [name[3:].replace("..EPZ", "") for name in table.receiver.values] == ["G0@1", "G0@2", "G1", "G2", "G3", "G6"]
    assert table.segments.values[[0, 1, 3]].tolist() == [
        [0, 0, 19, 19, 19, 0],
        [0, 0, 0, 19, 19, 8],
        [19, 19, 19, 0, 38, 8],
    ]
    assert_arrivals(table)
    with pytest.warns(UserWarning, match=r"No segment is shared with XX.G0..EPZ@1, XX.G1..EPZ\.$"):
        assert gather(project, "G0@2").source_x_m == 100
    assert project.cli("gather", "--source", "G0", "-o", project.folder / "a.nc") == 2
    assert "could be any of XX.G0..EPZ@1, XX.G0..EPZ@2" in capsys.readouterr().err


def test_segy_in_with_channels_that_roll_along_and_segy_out(line, project):
    for minute in range(10):
        places = sorted(LINE.values(), reverse=minute >= 5)
        traces = [
            (eastward(x)[3000 * minute :][:3000], START + 60 * minute, array.at(500_000 + x, 3_900_000, number))
            for number, (x, _) in enumerate(places, 1)
        ]
        array.write_segy(project.waveforms / f"{minute}.sgy", traces, sample_format=1)
    project.set(**array.SETTINGS, source={"stations": None, "epsg": 32654})
    assert project.cli("gather", "--source", "X500040Y3900000", "-o", project.folder / "a.sgy") == 0
    stream = obspy.read(project.folder / "a.sgy", format="SEGY")
    headers = [trace.stats.segy.trace_header for trace in stream]
    assert [
        (h.group_coordinate_x, h.distance_from_center_of_the_source_point_to_the_center_of_the_receiver_group)
        for h in headers
    ] == [(50_002_000, 20), (50_006_000, 20), (50_000_000, 40), (50_008_000, 40), (50_010_000, 60)]
    assert {
        (
            h.source_coordinate_x,
            h.source_coordinate_y,
            h.scalar_to_be_applied_to_all_coordinates,
            h.delay_recording_time,
        )
        for h in headers
    } == {(50_004_000, 390_000_000, -100, -2000)}
    assert stream[0].stats.delta == 0.02
    np.testing.assert_allclose([trace.data for trace in stream], line.all.gather[2, [1, 3, 0, 4, 5]], atol=1e-3)
    assert gather(project, "X500000Y3900000").source_longitude == pytest.approx(141)


def test_segy_of_all_sources_leaves_out_what_is_missing(line, tmp_path):
    assert line.cli("gather", "--source", "all", "--symmetric", "-o", tmp_path / "a.segy") == 0
    with segyio.open(str(tmp_path / "a.segy"), ignore_geometry=True) as file:
        assert file.attributes(segyio.TraceField.FieldRecord)[:].tolist() == np.repeat(np.arange(1, 7), 5).tolist()
        peaks_ms = file.samples[file.trace.raw[:].argmax(axis=1)]
        np.testing.assert_allclose(peaks_ms, 1000 * file.attributes(segyio.TraceField.offset)[:] / SPEED_M_S)


def test_a_monitoring_store_gives_gathers_beyond_its_distance_and_slow_ones_fit_segy(finished, bulk, tmp_path):
    finished.set(correlate={"max_distance_km": 1})
    table, tally = made(finished, "A")
    assert tally.done == {"gather": 3 * 14}
    daily = bulk.expected["correlations"].sel(pair="XX.A..BHZ_XX.D..BHZ")
    np.testing.assert_allclose(table.gather[0, 3], daily.correlation.mean("date"), atol=3e-4)
    assert table.offset_m[0, 3] == pytest.approx(Geod(ellps="WGS84").inv(139, 35, 139.12, 35.1)[2])
    assert finished.cli("gather", "--source", "A", "-o", tmp_path / "a.sgy") == 0
    with segyio.open(str(tmp_path / "a.sgy"), ignore_geometry=True) as file:
        assert (file.samples[0], file.samples[-1], file.header[2][segyio.TraceField.GroupY]) == (
            -90_000,
            90_000,
            126_360_000,
        )
        np.testing.assert_allclose(file.trace[2][::8], table.gather[0, 3], atol=1e-4)


def test_a_grid_that_stretches_is_not_used_for_offsets(copy):
    x, y = Transformer.from_crs(4326, 3857, always_xy=True).transform(10, 60)
    array.list_receivers(copy, {name: (x + 2 * east, y) for name, (east, _) in LINE.items()})
    np.testing.assert_allclose(gather(copy.set(source={"epsg": 3857})).offset_m, [20, 40, 60, 80, 100], rtol=3e-3)


def test_a_dead_geophone_an_unlisted_one_and_a_lone_response_are_named(copy, tmp_path, capsys):
    write(copy, "G4", np.zeros(30_000, np.int32))
    write(copy, "G9", eastward(0))
    places = {name: (0, x / 111_319.5) for name, (x, _) in LINE.items()}
    copy.list_stations(places)
    inventory({"G1": places["G1"]}, RATE_HZ, "EPZ").write(copy.folder / "one.xml", format="STATIONXML")
    copy.set(source={"stations": ["one.xml", "stations.csv"]}, preprocess={"response": True})
    assert copy.cli("gather", "--source", "G0", "-o", tmp_path / "a.nc") == 0
    said = capsys.readouterr().out
    assert "4 traces from XX.G0..EPZ" in said
    assert "For XX.G4..EPZ, the samples are a flat line" in said
    assert "XX.G9..EPZ, no coordinates: it is not in the station list" in said
    assert "No response is known for XX.G0..EPZ, XX.G2..EPZ, XX.G3..EPZ, XX.G5..EPZ, but" in said


def test_the_largest_offset(copy):
    table, tally = made(copy.set(gather={"max_offset_m": 40, "max_lag_s": 1}), "all")
    assert (tally.done["gather"], table.lag.max(), table.segments[0].values.tolist()) == (9, 1, [0, 19, 19, 0, 0, 0])
    assert gather(copy).sizes["receiver"] == 2


@pytest.mark.parametrize(
    ("arguments", "settings", "code", "message"),
    [
        ("--source G9 -o a.nc", {}, 2, "there is no such channel. The receivers are XX.G0..EPZ, XX.G1..EPZ"),
        (
            "--source G1 -o a.nc",
            {"source": {"exclude": "G1"}},
            2,
            "XX.G1..EPZ is left out (by the dates, source.select",
        ),
        ("--source G0 -o a.csv", {}, 2, "must end in one of .nc, .sgy"),
        ("--source all --what slices -o a.png", {}, 2, "Time slices are of one source"),
        ("--source G0 --what dispersion -o a.png", {}, 1, "need 6 receivers with data, and there are 5"),
        ("--source G0 -o a.nc", {"gather": {"max_lag_s": 61}}, 2, "gather.max_lag_s (61) exceeds preprocess.segment_s"),
        ("--source G0 -o a.nc", {"gather": {"max_offset_m": 5}}, 1, "within gather.max_offset_m"),
        ("--source G0 -o a.nc --start 2024-01-01", {}, 1, "have none. The recordings are of 2023-05-06."),
        ("--source G0 -o a.nc", {"preprocess": {"segment_s": 900}}, 1, "the longest unbroken piece lasts 600 s"),
        ("--source G0 -o a.sgy", {"preprocess": {"segment_s": 900}, "gather": {"max_lag_s": 400}}, 2, "need 40,001"),
    ],
)
def test_what_cannot_be_done_is_named(copy, monkeypatch, capsys, arguments, settings, code, message):
    monkeypatch.chdir(copy.folder)
    assert copy.set(**settings).cli("gather", *arguments.split()) == code
    assert message in capsys.readouterr().err
    assert not list(copy.folder.glob("*a.*"))


def test_a_line_of_a_grid_as_a_greens_function_and_other_bands_and_rates(project, tmp_path, capsys):
    with_line(project, {f"G{row}{column}": (20.0 * column, 45.0 * row) for row in range(3) for column in range(5)})

    def written(*options):
        assert project.cli("gather", "--source", "G11", "-o", tmp_path / "a.nc", *options) == 0
        return xr.load_dataset(tmp_path / "a.nc")

    band = "--ormsby", 2, 3, 6, 8
    plain, green = written("--inline", *band), written("--inline", *band, "--derivative")
    assert [name[3:6] for name in plain.receiver.values] == ["G10", "G12", "G13", "G14"]
    assert plain.along_m.values == pytest.approx([-20, 20, 40, 60])
    spectrum = np.abs(np.fft.rfft(plain.gather.values[-1] * np.hanning(plain.sizes["lag"])))
    assert (
        spectrum[np.fft.rfftfreq(plain.sizes["lag"], float(plain.lag[1] - plain.lag[0])) > 8.6].max()
        < 0.01 * spectrum.max()
    )
    slope = -plain.gather.differentiate("lag")
    assert np.corrcoef(green.gather.values.ravel(), slope.values.ravel())[0, 1] > 0.99
    # The wave reaches the receiver to the west first, and the Green's function is the same either way.
    west, east = written("--inline", *band, "--derivative", "--symmetric").gather.values[:2]
    assert np.corrcoef(west, east)[0, 1] > 0.9
    assert [name[3:6] for name in written("--crossline", "G03").receiver.values] == ["G03", "G13", "G23"]
    for name in ("a.png", "a.sgy"):
        assert project.cli("gather", "--source", "G11", "-o", tmp_path / name, "--crossline", "--derivative") == 0

    trials = "--band", 2, 6, "--band", 6, 12, "--rate", 25, 50
    assert project.cli("compare", "--source", "G11", "-o", tmp_path / "a.csv", *trials) == 0
    rows = pd.read_csv(tmp_path / "a.csv")
    assert sorted(zip(rows.band_high_hz, rows.rate_hz, strict=True)) == [(6, 25), (6, 50), (12, 50)]
    assert rows.snr.min() > 6
    capsys.readouterr()
    for words, command, *options in (
        ("within preprocess.band_hz", "gather", "--ormsby", 1, 3, 6, 8),
        ("four rising", "gather", "--ormsby", 3, 3, 6, 8),
        ("must name one", "gather", "--inline", "G9"),
        ("--rate 20", "compare", "--rate", 20),
        ("Nyquist", "compare", "--band", 5, 40),
    ):
        assert project.cli(command, "--source", "G11", "-o", tmp_path / "a.png", *options) == 2
        assert words in capsys.readouterr().err
