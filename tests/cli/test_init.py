import pytest

from codawatch.config.loading import load
from codawatch.science.advice.settings import advise
from support import DATA, needs_data
from support.project import POSITIONS, day, trace
from support.services import FdsnServer, inventory


def initialised(project, *arguments):
    project.config.unlink()
    assert project.cli("init", *arguments) == 0
    with project.config.open("a") as file:
        file.write(f'[cluster]\naddress = "{project.settings["cluster"]["address"]}"\n')
    return load(project.config)


@pytest.mark.parametrize("spacing_km", [None, 0.0, 0.01, 0.5, 4, 20, 165, 3000])
@pytest.mark.parametrize("rate_hz", [0.1, 1, 2.5, 20, 100, 1000])
def test_advice_is_always_valid(spacing_km, rate_hz):
    advice = advise(spacing_km, rate_hz)
    tables = {
        "preprocess": "band_hz segment_s",
        "correlate": "max_distance_km max_lag_s",
        "velocity": "coda_length_s coda_speed_km_s",
    }
    config = load(
        {"source": {"path": "x"}}
        | {name: {key: getattr(advice, key) for key in keys.split()} for name, keys in tables.items()}
    )
    assert config.preprocess.band_hz[1] < rate_hz / 2
    assert config.velocity.lag_needed_s(2 * advice.max_distance_km) <= config.correlate.max_lag_s


def test_a_folder_with_a_station_list_beside_it(project, capsys):
    config = initialised(project.add(range(2)), project.waveforms)
    report = capsys.readouterr().out
    for fact in ("4: XX.A, XX.B", "4 BHZ at 5 Hz", "2021-12-24 to 2021-12-25", "10 to 11 km"):
        assert fact in report
    assert (config.source.stations, config.preprocess.band_hz) == ((str(project.folder / "stations.csv"),), (0.1, 0.9))
    assert (config.velocity.current, project.run().days_needed) == (1, 0)
    assert project.cli("init", project.waveforms) == 2
    assert "--force" in capsys.readouterr().err


def test_a_list_in_metres_is_explained(project, capsys):
    (project.add([0]).folder / "stations.csv").write_text("XX.A,366571,7649794\nXX.B,370546,7650803\n")
    assert project.cli("init", project.waveforms, "--force") == 1
    assert "source.epsg" in capsys.readouterr().out
    assert initialised(project, project.waveforms, "--epsg", 32740).source.epsg == 32740


def test_a_bucket(project, s3):
    location = s3.upload(project.add([0]).folder, "init")
    assert initialised(project, f"{location}/waveforms").source.stations == (f"{location}/stations.csv",)


def test_an_fdsn_provider_and_a_region(project):
    with FdsnServer(inventory(POSITIONS), [trace(s, 0) for s in POSITIONS]) as server:
        initialised(
            project, "--provider", server.url, "--region", 34, 35.05, 138, 140, "--start", day(0), "--end", day(0)
        )
        summary = project.run()
    assert (summary.stations, summary.warnings) == (2, [])


@needs_data("piton-2010")
def test_piton_needs_no_editing(project):
    initialised(project, DATA / "piton-2010")
    assert (project.run().pairs, project.status()["channel_notes"]) == (3, {})


@needs_data("california-2005")
def test_california_needs_no_editing(project):
    initialised(project, DATA / "california-2005" / "seed")
    assert project.run().measurements > 300
