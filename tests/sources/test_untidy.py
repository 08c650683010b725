"""Archives as they really are."""

import gzip
import pickle
import uuid

import numpy as np
import obspy
import pytest
from scipy.signal import resample

import codawatch
from codawatch.config.days import DAY_S, to_day
from codawatch.sources.formats import streams as formats
from codawatch.sources.places import S3, SourceError, Unusable
from codawatch.sources.unpack import unpack
from support.project import POSITIONS, RATE_HZ, counts, day, trace
from support.services import as_bytes, geophone, inventory
from support.win32 import table_row, win32

RECORDS = as_bytes(trace("A", 0), "MSEED", reclen=512)


def samples_in(raw):
    stream, problem = formats.read(raw)
    return sum(len(trace) for trace in stream), problem


@pytest.mark.parametrize("at", [0, 512 * 40, 512 * 40 + 52, 512 * 40 + 64])
def test_a_damaged_record_costs_only_itself(at):
    found, problem = samples_in(RECORDS[:at] + b"\xff" * 60 + RECORDS[at + 60 :])
    assert 35_500 < found < 36_000
    assert "damaged" in problem


def test_what_is_whole_in_a_file_cut_short_is_used():
    assert samples_in(RECORDS[: 512 * 10 + 100])[0] == samples_in(RECORDS[: 512 * 10])[0] > 0
    assert samples_in(as_bytes(trace("A", 0), "SAC")[:4634]) == (1000, "is cut short")
    ((_, raw),) = unpack(gzip.compress(RECORDS)[:30_000], 1 << 20)
    assert samples_in(raw)[0] > 10_000


def test_a_pickle_is_never_loaded(tmp_path):
    class Trap:
        def __reduce__(self):
            return open, (str(tmp_path / "sprung"), "w")

    with pytest.raises(Unusable, match="not a waveform file"):
        formats.read(pickle.dumps(["obspy.core.stream", Trap()]))
    assert not (tmp_path / "sprung").exists()


def test_a_growing_file_is_taken_up_again(bulk, project):
    project.add([0])
    whole = project.path("A", 0).read_bytes()
    project.path("A", 0).write_bytes(whole[:30_000])
    project.run()
    assert int(project.open().correlations.segments.min()) < 10
    project.path("A", 0).write_bytes(whole)
    project.run()
    np.testing.assert_array_equal(
        project.open().correlations.correlation[:, 0], bulk.open().correlations.correlation[:, 0]
    )


def test_pieces_shorter_than_a_segment_name_the_setting(project):
    project.add([0], "AB")
    obspy.Stream([trace("C", 0, counts(0)["C"][i : i + 2000], i / RATE_HZ) for i in range(0, 36_000, 2100)]).write(
        project.path("C", 0), format="MSEED"
    )
    project.run()
    reasons = {entry["channel"]: entry["reason"] for entry in project.status()["rejected_days"]}
    assert reasons["XX.C..BHZ"] == "the longest unbroken piece lasts 400 s, less than preprocess.segment_s (600)"


def test_rates_and_sensors_that_differ_and_change_give_the_same_correlations(bulk, project):
    """B runs at 20 Hz. On the second day A gets another sensor, and another rate. C's response is malformed."""
    stations = inventory(POSITIONS)
    a, b, c, d = (station[0] for station in stations[0])
    later = a.copy()
    a.end_date = later.start_date = obspy.UTCDateTime(day(1))
    later.response, later.sample_rate, b.sample_rate = geophone(-3e8, corner_hz=0.2), 10, 20
    stations[0][0].channels.append(later)
    c.response.response_stages[0].stage_gain = 0
    d.response = None
    stations.write(project.folder / "stations.xml", format="STATIONXML")
    for number in range(2):
        project.add([number], "CD")
        for station, channel in (("A", later if number else a), ("B", b)):
            motion = resample(counts(number)[station], round(7200 * channel.sample_rate))
            response = channel.response.get_evalresp_response_for_frequencies(
                np.fft.rfftfreq(len(motion), 1 / channel.sample_rate)
            )
            recorded = np.fft.irfft(np.fft.rfft(motion) * response).astype(np.float32)
            trace(station, number, recorded, sampling_rate=channel.sample_rate).write(
                project.path(station, number), format="MSEED"
            )
    project.set(source={"stations": "stations.xml"}, preprocess={"response": True}).run()
    found, expected = project.open().correlations.correlation.values, bulk.open().correlations.correlation[:, :2].values
    assert (
        min(np.corrcoef(x, y)[0, 1] for x, y in zip(found.reshape(12, -1), expected.reshape(12, -1), strict=True))
        > 0.99
    )
    notes = project.status()["channel_notes"]
    assert (list(notes), "malformed" in notes["XX.C..BHZ"], "no response is known" in notes["XX.D..BHZ"]) == (
        ["XX.C..BHZ", "XX.D..BHZ"],
        True,
        True,
    )


def test_odd_codes_stay_text_and_two_stations_across_the_dateline_get_a_map(project, tmp_path):
    names = {"A": "../x", "B": "$a^$"}
    for station, number in [(s, n) for s in names for n in range(4)]:
        trace(names[station], number, counts(number)[station], network="=1").write(
            str(project.path(station, number)), format="SAC"
        )
    (project.folder / "stations.csv").write_text("net,sta,lat,lon\n=1,__/x,-17,179.95\n=1,$a^$,-17,-179.95\n")
    project.run()
    assert float(project.open().pairs.distance_km[0]) == pytest.approx(10.63, abs=0.01)
    assert (
        project.cli("export", "pairs", "-o", tmp_path / "p.csv"),
        project.cli("export", "maps", "-o", tmp_path / "m.png"),
    ) == (0, 0)
    assert ",'=1.$a^$..BHZ,'=1.__/x..BHZ," in (tmp_path / "p.csv").read_text()
    assert np.ptp(project.open().maps.longitude.values) < 1


def test_a_station_code_in_two_networks_is_an_ambiguity_only_without_a_network_code(project):
    project.add([0], "BC")
    trace("A", 0, network="").write(project.path("A", 0), format="MSEED")
    with (project.folder / "stations.csv").open("a") as file:
        file.write("YY,A,10,10\nYY,B,10,11\n")
    assert project.run().stations == 2
    assert "could be any of XX.A, YY.A" in project.status()["skipped_channels"][".A..BHZ"]


def test_win32_is_read_once_its_channel_table_arrives(project):
    (project.waveforms / "a.cnt").write_bytes(
        win32(to_day(day(0)) * DAY_S, RATE_HZ, {1: counts(0)["A"], 2: counts(0)["B"]})
    )
    with pytest.raises(codawatch.CodawatchError, match="no channel table names its channel"):
        project.run()
    (project.folder / "t.ch").write_text(table_row(1, "N.A", *POSITIONS["A"]) + table_row(2, "N.B", *POSITIONS["B"]))
    summary = project.set(source={"stations": "t.ch"}, preprocess={"response": True}).run()
    assert (summary.pairs, summary.warnings) == (1, [])


def test_a_public_bucket_is_read_without_credentials(project, s3):
    bucket, client = f"public-{uuid.uuid4().hex[:8]}", s3.client()
    client.create_bucket(Bucket=bucket)
    client.put_object(Bucket=bucket, Key="waves/a", Body=RECORDS)
    anonymous = S3(f"s3://{bucket}/waves", anonymous=True)
    with pytest.raises(SourceError):
        list(anonymous.walk())
    s3.make_public(bucket)
    assert ([file.name for file in anonymous.walk()], anonymous.read("a", 1 << 20)) == (["a"], RECORDS)
