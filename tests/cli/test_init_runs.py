"""What `init` writes runs on the data that it saw, and it names what it left out."""

import tomllib

import numpy as np
import obspy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from codawatch.cli.init_file import monitoring_tables, settings_text
from codawatch.cli.init_plan import plan_monitoring
from codawatch.config.days import DAY_S, to_day
from codawatch.config.loading import load
from codawatch.science.advice import bursts
from codawatch.sources import inspection
from codawatch.storage.identity import segments_of
from support.project import POSITIONS, RATE_HZ, counts, day, trace
from support.services import FdsnServer, inventory

FAR = {"A": (35.0, 139.0), "B": (-20.0, 57.0), "C": (48.0, 11.0)}


def record(project, channels, days=range(2), pieces=((0, 7200),), rate_hz=RATE_HZ):
    """`channels` are like "A.BHZ". The pieces, as seconds from midnight, are cut from the simulated hours."""
    for name in channels.split():
        station, code = name.split(".")
        for number in days:
            samples = counts(number)["ABCD"[("ABCDE".index(station) + "Z3HN1E2".index(code[2]) // 2) % 4]]
            cuts = [(start, samples[int(start * rate_hz) : int(end * rate_hz)]) for start, end in pieces]
            stream = obspy.Stream(
                [trace(station, number, cut, at, channel=code, sampling_rate=rate_hz) for at, cut in cuts]
            )
            stream.write(project.waveforms / f"{name}.{day(number)}.{pieces[0][0]:05}", format="MSEED")
    return project


def init(project, capsys, *arguments):
    project.config.unlink()
    code = project.cli("init", *(arguments or [project.waveforms]))
    output = capsys.readouterr()
    assert ("Next: codawatch run" in output.out) == (code == 0)
    return code, output.out + output.err


def run(project):
    with project.config.open("a") as file:
        file.write(f'[site]\nenabled = false\n[cluster]\naddress = "{project.settings["cluster"]["address"]}"\n')
    return project.run()


def left_out(output):
    lines = [line.removeprefix("Left out").strip().split(": ", 1) for line in output.splitlines() if "Left out" in line]
    return {name[3:].replace("..", "."): why for names, why in lines for name in names.split(", ")}


BURSTS = [(start + 137, start + 137 + 290) for start in range(0, 6600, 600)]
# What was recorded, and how many pairs then have values.
RUNS = {
    "one station": (lambda p: record(p, "A.BHZ A.BHN A.BHE"), 4),
    "one vertical": (lambda p: record(p, "A.BHZ"), 1),
    "only horizontals": (lambda p: record(p, "A.BHN A.BHE B.BHN B.BHE"), 2),
    "one station's horizontals": (lambda p: record(p, "A.BHN A.BHE"), 1),
    "short bursts": (lambda p: record(p, "A.BHZ B.BHZ", pieces=BURSTS), 1),
    "sparse days": (lambda p: record(p, "A.BHZ B.BHZ", days=[0, 13, 26]), 1),
    "only hydrophones": (lambda p: record(p, "A.BDH B.BDH"), 1),
}


@pytest.mark.parametrize("kind", RUNS)
def test_init_then_run_measures(project, capsys, kind):
    make, pairs = RUNS[kind]
    code, output = init(make(project), capsys)
    assert (code, left_out(output)) == (0, {})
    summary = run(project)
    measured = project.open().pairs.cc.notnull().sum("date")
    assert (summary.pairs, summary.days_needed, int(measured.min()) >= 2) == (pairs, 0, True)


def test_what_is_left_out_is_what_the_run_leaves_out(project, capsys):
    places = POSITIONS | {"E": (37.0, 139.0)}
    listed = inventory({name: where for name, where in places.items() if name != "D"})
    listed[0][1][0].code = "BH3"
    listed.write(project.folder / "stations.xml", format="STATIONXML")
    (project.folder / "stations.csv").unlink()
    record(record(project, "A.BHZ B.BH3", days=range(8)), "A.BHN C.BDH D.BHZ E.BHZ")
    record(project, "A.LHZ", rate_hz=1.0)
    reasons = left_out(init(project, capsys)[1])
    expected = {"A.BHN": "horizontal", "A.LHZ": "too slow", "C.BDH": "pressure", "D.BHZ": "no coordinates"}
    expected["E.BHZ"] = "correlate.max_distance_km"
    assert sorted(reasons) == sorted(expected)
    assert [name for name, words in expected.items() if words not in reasons[name]] == []
    assert run(project).trusted
    assert list(project.open().pairs.pair.values) == ["XX.A..BHZ_XX.B..BH3"]
    assert sorted(project.status()["results"][0]["stations_without_value"]) == ["XX.C", "XX.D", "XX.E"]


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda p: record(p, "A.BHZ B.BHZ").list_stations(FAR), "over 400 km apart"),
        (lambda p: record(record(p, "A.BHZ"), "B.BHZ", days=[2, 3]), "No two stations"),
        (lambda p: record(record(p, "A.BHZ", pieces=[(0, 3600)]), "B.BHZ", pieces=[(3600, 7200)]), "No two stations"),
    ],
)
def test_stations_that_cannot_pair_stand_alone(project, capsys, make, words):
    make(project)
    code, output = init(project, capsys)
    correlate = load(project.config).correlate
    assert (code, words in output, correlate.components, correlate.single_station) == (0, True, (), ("ZZ",))


def test_a_survey_in_bursts_gets_segments_that_they_hold(project, capsys):
    project.list_stations({name: (35 + i * 3e-3, 139 + i % 2 * 3e-3) for i, name in enumerate("ABCD")})
    record(project, "A.BHZ B.BHZ C.BHZ D.BHZ", days=[0], pieces=BURSTS)
    assert (project.cli("init", project.waveforms, "--force"), "Next: codawatch gather" in capsys.readouterr().out) == (
        0,
        True,
    )
    grid = segments_of(load(project.config).for_gathers())
    assert (
        sum(a <= start / grid.rate_hz <= b - grid.length / grid.rate_hz for start in grid.starts for a, b in BURSTS)
        >= 5
    )


def test_pairs_are_sought_among_stations_that_record_together(project, capsys):
    project.list_stations({"A": (35.0, 139.0), "B": (35.3, 139.0), "C": (35.01, 139.0), "D": (35.31, 139.0)})
    record(record(project, "A.BHZ B.BHZ"), "C.BHZ", days=[3])
    assert "at the same time" in left_out(init(project, capsys)[1])["C.BHZ"]
    assert load(project.config).correlate.max_distance_km > 33.4


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda p: record(p, "A.BHN B.BHN"), "only in twos"),
        (lambda p: record(p, "A.BH1 A.BH2"), "azimuths"),
        (lambda p: record(p, "A.BHZ B.BHZ", pieces=[(s, s + 12) for s in range(0, 900, 60)]), "long enough"),
        (lambda p: record(p, "A.BK3"), "seismometer"),
    ],
)
def test_data_that_nothing_fits_get_no_settings(project, capsys, make, words):
    code, output = init(make(project), capsys)
    assert (code, words in output, project.config.exists()) == (1, True, False)


@pytest.mark.parametrize(("length_s", "fits"), [(300, lambda s: s < 300), (600, lambda s: s == 1800)])
def test_files_that_were_not_read_are_not_taken_for_gaps(project, capsys, monkeypatch, length_s, fits):
    for start in range(0, 7200, 600):
        record(project, "A.BHZ B.BHZ", days=[0], pieces=[(start, start + length_s)])
    monkeypatch.setattr(inspection, "_MOST_FILES", 24)
    code, output = init(project, capsys)
    assert (code, "This is from" in output, fits(load(project.config).preprocess.segment_s)) == (0, True, True)


@pytest.mark.parametrize("folder", ["sacpz", "waveforms/responses"])
def test_lists_are_matched_as_a_run_does_and_a_folder_of_responses_is_one(project, capsys, folder):
    rows = [f"Place {name},XX_{name},{a},{b}\n" for name, (a, b) in POSITIONS.items()]
    (project.folder / "stations.csv").write_text("".join(["name,code,latitude,longitude\n", *rows]))
    (project.folder / folder).mkdir()
    for name in "AB":
        poles = "ZEROS 3\nPOLES 2\n-4.44 4.44\n-4.44 -4.44\nCONSTANT 2.0e8\n"
        (project.folder / folder / f"XX.{name}..BHZ.pz").write_text(poles)
    code, output = init(record(project, "A.BHZ B.BHZ"), capsys)
    assert (code, "for 2 of 2 channels" in output) == (0, True)
    assert set(load(project.config).source.stations) == {str(project.folder / n) for n in (folder, "stations.csv")}


def test_a_providers_one_station_and_its_closed_neighbour(project, capsys):
    listed = inventory({name: POSITIONS[name] for name in "AB"}, code="BH3")
    listed[0][1][0].end_date = obspy.UTCDateTime(2021, 3, 1)
    with FdsnServer(listed, [trace("A", n, channel="BH3") for n in range(12)]) as server:
        code, output = init(project, capsys, "--provider", server.url, "--network", "XX", "--end", day(11))
        assert (code, "XX.B closed before" in output) == (0, True)
        run(project)
    assert project.open().pairs.cc.count() == 2


SPANS = st.lists(st.tuples(st.integers(0, 60), st.integers(1, 9)).map(lambda s: (s[0], s[0] + s[1])), max_size=8)


@given(SPANS, SPANS)
def test_shared_time_is_that_of_both(first, second):
    def seconds(spans):
        return {second for start, end in spans for second in range(int(start), int(end))}

    both = bursts.shared(bursts.merged(first), bursts.merged(second))
    assert (seconds(both), np.diff(both).sum()) == (seconds(first) & seconds(second), len(seconds(both)))


@settings(max_examples=60)
@given(
    st.integers(1, 3),
    st.sampled_from([0.002, 0.02, 0.15, 1.5]),
    st.sampled_from([0.5, 1, 2.5, 20, 100]),
    st.integers(60, 3000),
    st.floats(0, 3600),
    st.floats(0, 20),
    st.sets(st.integers(0, 800), min_size=1, max_size=5),
)
def test_planned_segments_are_shared_wherever_bursts_start(stations, degrees, rate_hz, length_s, offset_s, lag_s, days):
    found, first = inspection.Findings(), to_day(day(0))
    for i in range(stations):
        starts = [(first + n) * DAY_S + 3600 * hour + offset_s + i * lag_s for n in days for hour in range(6)]
        channel = found.channels[f"XX.S{i}..BHZ"] = inspection.Channel(position=(35 + i * degrees, 139))
        channel.add(rate_hz, range(first + min(days), first + max(days) + 1), 1, [(s, s + length_s) for s in starts])
    source = {"source": {"path": "x"}}
    plan = plan_monitoring(load(source).source, found)
    if plan is None:
        assert length_s * rate_hz < 200
        return
    config = load(source | tomllib.loads(settings_text(monitoring_tables(plan), [])))
    grid, velocity = segments_of(config), config.velocity
    late_s = lag_s * bool(plan.components)
    into_burst = (grid.starts / grid.rate_hz - offset_s - late_s + 0.5) % 3600
    assert (into_burst + grid.length / grid.rate_hz <= length_s - late_s + 1).any()
    assert config.preprocess.band_hz[1] < rate_hz / 2
    start_s = velocity.coda_s(111.2 * degrees)[0] if plan.components else 2 / config.preprocess.band_hz[0]
    assert (start_s + velocity.coda_length_s) / 0.975 <= config.correlate.max_lag_s + 0.1
    assert velocity.current <= max(days) - min(days) + 1
    assert len(plan.used) == stations
