"""Noise spectra and health findings, from recordings to what a user reads."""

import shutil
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import obspy
import pandas as pd
import pytest
import xarray as xr
from obspy.core.inventory import Channel, Inventory, Network, Response, Station
from scipy import signal

from codawatch.config.days import to_day
from codawatch.storage.records import Records
from support import needs_data
from support.noise import Recorded
from support.project import POSITIONS, RATE_HZ, counts, day, trace
from support.real import CALIFORNIA, PITON, california


def rows(health):
    return [((row.date.date() - day(0)).days, row.station, row.kind) for row in health.itertuples()]


def welch_db(recorded, frequency_hz, segment_s, response=None):
    """Means over the same eighths of an octave."""
    rate_hz = recorded.stats.sampling_rate
    at, power = signal.welch(recorded.data.astype(float), rate_hz, nperseg=segment_s * rate_hz, detrend="linear")
    at, power = at[1:], power[1:]
    if response:
        power /= np.abs(response.get_evalresp_response_for_frequencies(at, "ACC")) ** 2
    return 10 * np.log10([power[np.abs(np.log2(at / middle)) < 1 / 16].mean() for middle in frequency_hz])


@pytest.fixture(scope="module")
def faulty(new_project):
    """Every station is shaken on day 5. B is noisy on day 12, C flat on day 9, and D dead from day 12."""
    project = new_project()
    for number in range(14):
        for station, samples in counts(number).items():
            gain = {("B", 12): 30, ("C", 9): 0, ("D", 12): 0.01, ("D", 13): 0.01}.get((station, number), 1)
            samples = (samples * gain * (20 if number == 5 else 1)).astype(np.float32)
            trace(station, number, samples).write(project.path(station, number), format="MSEED")
    project.run()
    return project


def test_each_fault_is_blamed_on_its_station_and_day(faulty, tmp_path, capsys):
    expected = [(9, "XX.C", "dead"), (12, "XX.B", "noise"), (12, "XX.D", "dead"), (13, "XX.D", "dead")]
    assert [row for row in rows(faulty.open().health) if row[2] != "clock"] == expected
    assert faulty.cli("export", "health", "-o", tmp_path / "h.csv", "--station", "D", "--date", day(13)) == 0
    lines = (tmp_path / "h.csv").read_text().splitlines()
    assert lines[:2] == ["date,station,kind,detail", f"{day(13)},XX.D,dead,BHZ is 40 dB below its usual level"]
    assert faulty.cli("status") == 0
    assert f"XX.D dead: BHZ is 40 dB below its usual level ({day(12)} to {day(13)})" in capsys.readouterr().out
    first = faulty.status()["results"][0]["health"][0]
    assert (first["station"], first["first_date"], first["current"]) == ("XX.C", str(day(9)), True)


def test_spectra_with_no_response_say_that_they_are_in_counts(faulty, tmp_path, capsys):
    for name in ("n.csv", "n.nc", "n.png"):
        assert faulty.cli("export", "noise", "-o", tmp_path / name) == 0
        assert "XX.A..BHZ and 3 more are in counts" in capsys.readouterr().out
    table = pd.read_csv(tmp_path / "n.csv")
    assert set(table.unit) == {"dB re 1 count^2/Hz"}
    own = table[(table.channel == "XX.A..BHZ") & (table.date == str(day(3))) & table.frequency_hz.between(0.2, 0.7)]
    np.testing.assert_allclose(own.power_db, welch_db(trace("A", 3), own.frequency_hz, 600), atol=0.7)
    with xr.open_dataset(tmp_path / "n.nc") as noise:
        assert int(noise.power_db.count()) == len(table)
        assert noise.power_db.sel(channel="XX.C..BHZ", date=str(day(9))).isnull().all()


def test_noise_outlives_spectra_recordings_and_a_corrupt_copy(faulty, project):
    shutil.copytree(faulty.folder, project.folder, dirs_exist_ok=True)
    shutil.rmtree(project.store / "spectra")
    for path in project.waveforms.iterdir():
        path.unlink()
    for path in (*project.store.glob("records/spectra/*/noise/*[0-9].json.gz"), *project.store.rglob("health.*.gz")):
        path.write_bytes(b"spoilt")
    project.add([14]).run()
    xr.testing.assert_identical(project.open().noise.isel(date=slice(14)), faulty.open().noise)
    assert project.open().noise.power_db.isel(date=14).notnull().all()
    assert set(rows(project.open().health)) >= set(rows(faulty.open().health))


def test_noise_that_is_lost_stops_no_run(finished, tmp_path, capsys):
    for path in finished.store.glob("records/spectra/*/noise/2021-*"):
        path.write_bytes(b"spoilt")
    assert "Its noise spectra are left out" in " ".join(finished.add([14]).run().warnings)
    assert finished.cli("export", "noise", "-o", tmp_path / "n.csv") == 1
    assert "noise/2021-22.json.gz are corrupt" in capsys.readouterr().err


def test_a_released_store_says_which_days_have_no_noise(project, tmp_path, capsys):
    shutil.unpack_archive(Path(__file__).parents[1] / "storage" / "format-1.zip", project.folder)
    result = ("--result", project.open().id)
    assert project.cli("export", "noise", "-o", tmp_path / "n.csv", *result) == 1
    assert "There are no noise spectra" in capsys.readouterr().err
    assert project.cli("export", "health", "-o", tmp_path / "h.csv", *result) == 0
    assert (tmp_path / "h.csv").read_text() == "date,station,kind,detail\n"
    project.add([11], "ABC").run()
    assert project.cli("export", "noise", "-o", tmp_path / "n.csv") == 0
    assert f"no noise spectra on 6 of the 7 days, from {day(5)} to {day(10)}" in capsys.readouterr().out
    assert set(pd.read_csv(tmp_path / "n.csv").date) == {str(day(11))}


def test_a_response_that_changes_or_is_missing(project):
    """A's gain doubles on day 9, as its list says. B's is listed again unchanged, and C's ends with day 7."""

    def station(name, *epochs):
        where, channels = (*POSITIONS[name], 0), []
        for first, stop, gain in epochs:
            start, end = (obspy.UTCDateTime(day(number)) for number in (first, stop))
            response = gain and Response.from_paz([], [], gain, input_units="M/S", output_units="COUNTS")
            channels.append(
                Channel("BHZ", "", *where, 0, sample_rate=RATE_HZ, start_date=start, end_date=end, response=response)
            )
        return Station(name, *where, channels=channels)

    stations = [station("A", (0, 9, 1e9), (9, 99, 2e9)), station("B", (0, 9, 1e9), (9, 99, 1.001e9))]
    stations.append(station("C", (0, 8, 1e9), (8, 99, None)))
    Inventory([Network("XX", stations)]).write(project.folder / "s.xml", "STATIONXML")
    project.set(source={"stations": "s.xml"}, preprocess={"response": True}).add(range(5, 10), "ABC")
    trace("A", 9, 2 * counts(9)["A"]).write(project.path("A", 9), format="MSEED")
    project.run()
    health, noise = project.open().health, project.open().noise
    anew = health.detail.str.endswith("its pairs start anew")
    assert rows(health[anew]) == [(8, "XX.C", "response"), (9, "XX.C", "response")]
    health = health[~anew]
    assert rows(health) == [(8, "XX.C", "response"), (9, "XX.A", "response"), (9, "XX.C", "response")]
    assert list(health.detail[:2]) == [
        "BHZ has no known response",
        "BHZ has another response, which differs by up to +6.0 dB",
    ]
    assert noise.in_counts.values.tolist() == [[0] * 5, [0] * 5, [0, 0, 0, 1, 1]]
    assert np.ptp(noise.power_db.sel(channel="XX.A..BHZ", frequency=slice(0.2, 0.7)).mean("frequency").values) < 1


def test_a_new_day_reads_only_its_own_weeks_and_finds_what_a_fresh_look_does(project, monkeypatch):
    recorded, first = Recorded(project.config, 4), date(2021, 1, 1)
    levels = np.random.default_rng(0).normal(0, 1, (4, 3, 320))
    levels[1, :, 300:] += 12
    levels[2, :, 100:] -= 50
    for days in (303, 320):
        recorded.write(first + timedelta(288 * (days > 303)), levels[..., 288 * (days > 303) : days])
        read, names = Records.read, []
        with monkeypatch.context() as patch:
            patch.setattr(Records, "read", lambda *given, r=read, n=names: n.append(given[1]) or r(*given))
            findings = recorded.health()
        # Until it has lasted a week, a step is only noise.
        assert [(one.first_day - to_day(first), one.last_day - to_day(first), *one[2:4]) for one in findings] == [
            (100, days - 1, "XX.S2", "dead"),
            (300, 302, "XX.S1", "noise") if days == 303 else (300, 306, "XX.S1", "response"),
        ]
    assert min(name[-7:] for name in names if "/2021-" in name) == "2021-14"
    for path in project.store.rglob("health.*.gz"):
        path.unlink()
    assert recorded.health() == findings


@needs_data("piton-2010")
def test_pitons_noise_is_welchs_over_obspys_response(project):
    (dataless,) = PITON.glob("DATA.*")
    source = {"path": str(PITON), "stations": str(dataless)}
    project.set(source=source, preprocess={"segment_s": 1800, "response": True}).run()
    noise, inventory = project.open().noise, obspy.read_inventory(dataless)
    assert (int(noise.power_db.count()), noise.sizes["date"], project.open().health.empty) == (3 * 30, 1, True)
    for (recorded,) in map(obspy.read, PITON.glob("YA.*")):
        response = inventory.get_response(recorded.id, recorded.stats.starttime)
        expected = welch_db(recorded, noise.frequency.values, 1800, response)
        np.testing.assert_allclose(noise.power_db.sel(channel=recorded.id)[0], expected, atol=0.4)


@needs_data("california-2005")
def test_californias_noise_is_welchs_over_obspys_response(project):
    california(project).run(start="2005-05-01", end="2005-05-03")
    noise, inventory = project.open().noise, obspy.read_inventory(CALIFORNIA / "stations_converted.xml")
    unbroken = [one for one in obspy.read(sorted((CALIFORNIA / "seed").iterdir())[31]) if len(one) >= 86_399]
    assert len(unbroken) >= 5
    for recorded in unbroken:
        response = inventory.get_response(recorded.id, recorded.stats.starttime)
        expected = welch_db(recorded, noise.frequency.values, 1800, response)
        np.testing.assert_allclose(noise.power_db.sel(channel=recorded.id, date="2005-05-02"), expected, atol=0.7)
