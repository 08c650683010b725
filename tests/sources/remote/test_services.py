"""FDSN and Hi-net, against local servers that misbehave."""

from datetime import date

import numpy as np
import pytest

import codawatch
from codawatch.config.days import DAY_S, to_day
from codawatch.config.loading import load
from codawatch.flows.stages import download as downloads
from codawatch.sources.opening import open_remote
from codawatch.sources.places import SourceError
from support.project import POSITIONS, counts, day, trace
from support.services import FdsnServer, HinetServer, inventory

FIRST = to_day(day(0))


@pytest.fixture
def server():
    with FdsnServer(inventory(POSITIONS), [trace(s, n) for s in POSITIONS for n in range(4)]) as server:
        yield server


def served(project, server, last=3, **source):
    common = {"kind": "fdsn", "path": None, "stations": None, "provider": server.url, "select": "XX"}
    return project.set(source=common | {"start": day(0), "end": day(last)} | source)


def remote(server, retries=3, kind="fdsn", **source):
    source = {"kind": kind, "provider": server.url, "select": "XX"} | source
    return open_remote(load({"source": source, "cluster": {"retries": retries, "retry_delay_s": 0.01}}))


def same_correlations(project, bulk):
    found = project.open().correlations.sortby("pair").correlation
    np.testing.assert_array_equal(found, bulk.expected["correlations"].correlation[:, :4])
    return True


@pytest.mark.parametrize("fault", [429, 500, 503, 404, "cut", "cut unannounced"])
def test_a_failure_is_retried_and_never_taken_for_no_data(server, fault):
    whole = remote(server).fetch("XX.A..BHZ", FIRST)
    server.faults = [fault] * 5
    with pytest.raises(SourceError, match="failed"):
        remote(server, retries=2).fetch("XX.A..BHZ", FIRST)
    assert remote(server, retries=2).fetch("XX.A..BHZ", FIRST) == whole
    assert (len(whole.files), remote(server).fetch("XX.A..BHZ", FIRST + 99).files) == (1, {})


def test_waits_grow(server, monkeypatch):
    from codawatch.sources.remote import service

    waits = []
    monkeypatch.setattr(service, "time", type("Clock", (), {"sleep": staticmethod(waits.append)}))
    server.faults = [429] * 3
    remote(server).fetch("XX.A..BHZ", FIRST)
    assert waits == pytest.approx([0.0115, 0.023, 0.046], rel=0.14)


def test_credentials_open_restricted_data_and_stay_secret(server, monkeypatch):
    server.restricted = {"A"}
    assert "set CODAWATCH_FDSN_USER" in remote(server).fetch("XX.A..BHZ", FIRST).refusal
    monkeypatch.setenv("CODAWATCH_FDSN_USER", server.LOGIN[0])
    monkeypatch.setenv("CODAWATCH_FDSN_PASSWORD", "wrong-xyzzy")
    with pytest.raises(codawatch.SettingsError, match="refuses CODAWATCH_FDSN_USER") as refusal:
        remote(server).fetch("XX.A..BHZ", FIRST)
    assert "xyzzy" not in str(refusal.value)
    monkeypatch.setenv("CODAWATCH_FDSN_PASSWORD", server.LOGIN[1])
    assert remote(server).fetch("XX.A..BHZ", FIRST).files


def test_a_selection_that_matches_nothing_shows_the_query(server):
    with pytest.raises(codawatch.SettingsError, match=r"network=YY.*channel=\*1,\*2,\*3,\*Z"):
        remote(server, select="YY").station_xml(range(FIRST, FIRST + 1))


def test_a_troubled_server_within_its_limits_gives_the_undisturbed_numbers(bulk, project, server):
    server.faults, server.longest_s = [429, None, "cut", None, 503, 503], 50_000
    with pytest.raises(codawatch.CodawatchError, match=r"download XX.*503|Service temporarily"):
        served(project, server, connections=1).run()
    assert server.most_active == 1
    server.requests.clear()
    project.set(source={"lookback_days": 0}).run()
    assert len(set(server.requests)) == 1
    assert same_correlations(project, bulk)


def test_late_data_is_picked_up_within_the_lookback(bulk, project, server):
    everything = list(server.traces)
    late = {("A", 0), ("B", 2)}
    server.traces = [t for t in everything if (t.stats.station, (t.stats.starttime.date - day(0)).days) not in late]
    server.traces[-1] = server.traces[-1].slice(endtime=server.traces[-1].stats.starttime + 3000)
    served(project, server, lookback_days=2).run()
    assert {"channel": "XX.B..BHZ", "reason": "the source had none of it", "dates": [str(day(2))]} in project.status()[
        "incomplete_downloads"
    ]
    server.traces, server.requests = everything, []
    assert project.run().computed["preprocess"] == 2
    assert {date for _, date in server.requests} == {str(day(2)), str(day(3))}
    assert project.run(start=day(0), end=day(0)).computed["preprocess"] == 1
    assert same_correlations(project, bulk)

    server.is_down = True
    assert "station list of the last run" in project.set(source={"lookback_days": 0}).run().warnings[0]


def test_bad_requests_stop_nothing_and_are_asked_again(project, server):
    server.malformed = set("ABC")
    extra = {name: (35 + i / 10, 139.3) for i, name in enumerate("EF")}
    server.stations, server.traces = inventory(POSITIONS | extra), [*server.traces, trace("E", 0, counts(0)["A"])]
    assert any("Invalid station code" in text for text in served(project, server, lookback_days=0).run().warnings)
    assert len(server.requests) == len(set(server.requests)) == 24
    assert "Invalid station code: A" in project.status()["results"][0]["stations_without_value"]["XX.A"]
    server.malformed, server.requests = set(), []
    project.run()
    assert sorted(server.requests) == [(s, str(day(n))) for s in "ABC" for n in range(4)]
    assert {entry["channel"] for entry in project.status()["incomplete_downloads"] if "400" in entry["reason"]} == set()


def test_a_complete_day_is_asked_for_once(project, server):
    server.traces = [trace(s, 0, np.tile(counts(0)[s], 12)) for s in "AB"]
    server.stations = inventory({s: POSITIONS[s] for s in "AB"})
    served(project, server, last=0).run()
    assert (project.run().tasks, len(server.requests), project.status()["incomplete_downloads"]) == ({}, 2, [])


def test_pruned_downloads_stay_pruned_until_a_new_station_needs_them(bulk, project, server, monkeypatch):
    monkeypatch.setattr(downloads, "PARTS_A_ROUND", 6)
    server.stations = inventory({s: POSITIONS[s] for s in "ABC"})
    served(project, server, lookback_days=0).set(
        retention={"raw_days": 0, "spectra_days": 0, "prune_after_run": True}
    ).run()
    assert (list(project.store.rglob("*.mseed")), len(server.requests), project.run().tasks) == ([], 12, {})
    server.stations = inventory(POSITIONS)
    project.run()
    assert same_correlations(project, bulk)


@pytest.fixture
def nied():
    with HinetServer(POSITIONS, {FIRST * DAY_S: counts(0)}) as server:
        yield server
        assert server.breaches == []


def test_the_whole_of_hinet_is_fetched_within_the_limits(nied):
    nied.failures = 2
    delivery = remote(nied, kind="hinet", select="*").fetch("hour 00", FIRST)
    assert sorted(delivery.files) == ["00-6000.cnt", "00-6040.cnt", "00-6080.cnt", "channels.ch"]
    assert ({span for _, span, _ in nied.jobs.values()}, len(nied.jobs), nied.selected) == ({5}, 14, [])


def test_a_region_selects_stations_on_the_server(nied):
    remote(nied, kind="hinet", select="*", region=[34.9, 35.05, 138, 140]).fetch("hour 01", FIRST)
    assert list(nied.jobs.values()) == [(FIRST * DAY_S + 3600, 60, ["N.AAAH", "N.CCCH"])]


@pytest.mark.parametrize("written", ["0131", "0231"])
def test_mesonet_is_asked_for_under_the_code_of_the_hour_in_japan(nied, written):
    mesonet, eve = remote(nied, kind="hinet", select="*", hinet_network=written), to_day(date(2017, 3, 31))
    for hour, code in (("hour 14", "0231"), ("hour 15", "0131")):
        nied.codes.clear()
        assert "channels.ch" in mesonet.fetch(hour, eve).files
        assert set(nied.codes) == {code}
    assert "starts on 2008-05-16 JST" in mesonet.fetch("hour 14", to_day(date(2008, 5, 15))).refusal


def test_a_bad_hinet_login_is_named_although_it_gets_http_200(nied, monkeypatch):
    monkeypatch.setenv("CODAWATCH_HINET_PASSWORD", "wrong")
    with pytest.raises(codawatch.SettingsError, match="refuses CODAWATCH_HINET_USER"):
        remote(nied, kind="hinet").fetch("hour 00", FIRST)
