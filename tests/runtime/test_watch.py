"""Silence must be noticed: `status --check`, the heartbeat, and the webhook's notices."""

import gzip
import json
import os
import socket
import subprocess
import sys
import threading
from datetime import UTC, date, datetime, timedelta

import pytest

import codawatch
from codawatch.config.days import to_day
from codawatch.config.loading import load
from codawatch.runtime import lock
from codawatch.runtime.proxies import proxy_for
from codawatch.runtime.watch import webhooks
from codawatch.runtime.watch.journal import Journal
from codawatch.storage.runs import Runs
from codawatch.storage.store import Store
from support.project import day
from support.servers import wait_until
from support.webhook import Webhook

AGE_DAYS = (datetime.now(UTC).date() - day(13)).days


@pytest.fixture
def hook(monkeypatch, tmp_path):
    """With a cache folder of its own, where this machine's copy of the journal is."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr("codawatch.runtime.watch.journal.cache_folder", lambda: tmp_path / "codawatch")
    with Webhook() as hook:
        for name, value in hook.environment().items():
            monkeypatch.setenv(name, value)
        yield hook


@pytest.fixture
def monitor(finished):
    """Its data, which end years ago, count as fresh."""
    return finished.set(watch={"data_age_days": AGE_DAYS + 2})


def check(project, capsys):
    capsys.readouterr()
    return project.cli("status", "--check"), " ".join(capsys.readouterr().out.split())


def fail(project):
    """A station list that has gone."""
    (stations := project.folder / "stations.csv").rename(aside := project.folder / "aside")
    try:
        with pytest.raises(codawatch.CodawatchError):
            project.run()
    finally:
        aside.rename(stations)


def test_check_fails_on_an_old_run_and_on_old_data(monitor, project, capsys):
    assert check(project, capsys) == (1, "No run has ended well yet.")
    assert not project.store.exists()
    code, text = check(monitor, capsys)
    assert (code, text[:3], text.endswith("The newest data are from 2022-01-06.")) == (0, "OK.", True)

    runs = Runs.read(records := Store(str(monitor.store)).records)
    runs.started = runs.last_good = (datetime.now(UTC) - timedelta(hours=37)).isoformat()
    runs.write(records)
    code, text = check(monitor, capsys)
    assert (code, text.endswith("37 h ago; watch.run_age_h is 36.")) == (1, True)
    monitor.run(as_of=day(10))
    assert check(monitor, capsys)[0] == 1
    monitor.run()
    assert check(monitor, capsys)[0] == 0

    assert monitor.set(watch={"data_age_days": 3}).cli("status", "--check", "--json") == 1
    facts = json.loads(capsys.readouterr().out)
    assert (facts["newest_date"], facts["last_failure"], len(facts["overdue"])) == ("2022-01-06", None, 1)
    assert monitor.status()["overdue"] == facts["overdue"]
    assert check(monitor.set(source={"end": day(13)}), capsys)[0] == 0


def test_the_heartbeat_follows_each_good_run_and_no_other(monitor, hook):
    monitor.run()
    assert not monitor.run().computed
    fail(monitor)
    monitor.run(as_of=day(10))
    assert hook.beats == 2
    hook.status = 503
    assert monitor.run().warnings[-1] == "The heartbeat failed (HTTP 503)."


@pytest.mark.quick
def test_failures_in_a_row_make_one_notice_and_the_next_failure_another(monitor, hook, capsys):
    monitor.run()
    fail(monitor)
    fail(monitor)
    (notice,) = hook.bodies
    assert (notice["kind"], notice["alerts"], "stations.csv" in notice["text"]) == ("run_failed", [], True)
    assert "none has ended well since" in check(monitor, capsys)[1]
    monitor.run()
    assert monitor.status()["last_failure"] is None
    fail(monitor)
    assert len({notice["id"] for notice in hook.bodies}) == len(hook.bodies) == 2
    for path in (path for path in monitor.store.rglob("*") if path.is_file()):
        assert b"xyzzy" not in (gzip.decompress if path.suffix == ".gz" else bytes)(path.read_bytes()), path


def test_a_notice_waits_for_a_webhook_that_is_down(monitor, hook):
    hook.status = 500
    fail(monitor)
    hook.status = 200
    monitor.run()
    monitor.run()
    assert [body["kind"] for body in hook.bodies] == ["run_failed"]


def test_a_store_out_of_reach_and_broken_settings_are_each_told_once(monitor, hook, s3):
    monitor.set(store="s3://no-such-bucket/" + monitor.folder.name)
    assert [monitor.cli("run"), monitor.cli("run")] == [1, 1]
    monitor.config.write_text("store = ")
    assert [monitor.cli("run"), monitor.cli("run")] == [2, 2]
    first, second = (body["text"] for body in hook.bodies)
    assert ("no-such-bucket" in first, "codawatch.toml" in second) == (True, True)


def test_a_killed_run_is_told_by_the_next_but_ctrl_c_slips_and_a_second_run_are_not(monitor, hook):
    def stopped_by(number):
        before = monitor.status()["last_good_run"]
        process = monitor.start("run")
        wait_until(lambda: Runs.read(Store(str(monitor.store)).records).started > before, "the run to start")
        process.send_signal(number)
        process.communicate()
        monitor.run()
        return [body["text"] for body in hook.bodies]

    with lock.locked(Store(str(monitor.store)).objects), pytest.raises(lock.Busy):
        monitor.run()
    assert monitor.cli("run", "--start", day(9), "--end", day(1)) == 2
    assert monitor.command("run", "-c", "slip.toml")[0] == 2
    monitor.add([14])
    assert stopped_by(2) == []
    monitor.add([15])
    (text,) = stopped_by(9)
    assert text.endswith("was killed, or its machine stopped.")
    monitor.add([16])
    assert ["stopped from outside" in text for text in stopped_by(15)] == [False, True]


def test_a_crash_does_not_hide_what_its_run_has_recorded(monitor, hook):
    journal = Journal(load(monitor.config), print)
    for run, end in (("good", journal.succeed), ("stuck", lambda: journal.fail("It was stuck."))):
        journal.start(run)
        end()
        journal.crash(run, "Exit code 1.")
    assert (len(hook.bodies), monitor.status()["last_failure"]["error"]) == (1, "It was stuck.")
    journal.crash("never started", "Exit code 9.")
    assert monitor.status()["last_failure"]["error"] == "Exit code 9."


@pytest.mark.parametrize(("hangs_up", "problem"), [(True, "ProtocolError"), (False, "TimeoutError")])
def test_a_socks_proxy_that_hangs_up_or_stays_silent_is_only_a_problem(hangs_up, problem, monkeypatch):
    def hang_up():
        with proxy.accept()[0] as connection:
            connection.recv(99)

    monkeypatch.setattr(webhooks, "_LIMIT_S", 3 if hangs_up else 0.2)
    with socket.create_server(("127.0.0.1", 0)) as proxy:
        threading.Thread(target=hang_up if hangs_up else None, daemon=True).start()
        monkeypatch.setenv("all_proxy", f"socks5://127.0.0.1:{proxy.getsockname()[1]}")
        monkeypatch.setenv("CODAWATCH_HEARTBEAT_URL", "http://heartbeat.invalid/")
        assert webhooks.beat() == problem


def test_a_proxy_is_chosen_as_inside_a_run(monkeypatch):
    for name, value in {"https_proxy": "socks4://a:1", "all_proxy": "b:2", "no_proxy": "near.example"}.items():
        monkeypatch.setenv(name, value)
    assert [proxy_for("https", host) for host in ("far.example", "near.example", "localhost")] == [
        "http://b:2",
        None,
        None,
    ]


def test_stopped_data_are_told_once_and_again_only_after_they_came_back(monitor, hook):
    monitor.run()
    monitor.set(watch={"data_age_days": AGE_DAYS - 2})
    for _ in range(2):
        monitor.run()
    monitor.add([14]).run()
    monitor.run()
    assert [(body["kind"], body["id"]) for body in hook.bodies] == [("data_stopped", "data-stopped-after-2022-01-06")]
    monitor.set(watch={"data_age_days": AGE_DAYS + 2}).run()
    monitor.set(watch={"data_age_days": 3}).run()
    assert [body["id"] for body in hook.bodies][1:] == ["data-stopped-after-2022-01-07"]
    assert Runs.read(Store(str(monitor.store)).records).newest_day == to_day(date(2022, 1, 7))


def test_a_task_that_hangs_ends_the_run_with_its_cause(project, hook):
    from distributed import Client

    def block():
        import time

        time.sleep(14)

    project.add([0, 1]).set(cluster={"stall_s": 3})
    with Client(project.settings["cluster"]["address"], set_as_default=False) as client:
        busy = [client.submit(block, pure=False, workers=[worker]) for worker in client.nthreads()]
        with pytest.raises(codawatch.CodawatchError, match=r"No task has ended for cluster\.stall_s \(3 s\)"):
            project.run()
        client.gather(busy)
    assert "cluster.stall_s" in hook.bodies[0]["text"]
    assert not project.status()["locked"]


def test_a_run_that_hangs_on_a_dead_disk_is_ended_and_told(monitor, hook):
    """Reading a pipe that nobody writes to hangs as a dead network disk does."""
    monitor.set(cluster={"stall_s": 2, "wait_s": 2})
    (record := next((monitor.store / "records").glob("settled.json.gz"))).unlink()
    os.mkfifo(record)
    done = subprocess.run(
        [f"{sys.prefix}/bin/codawatch", "run"], cwd=monitor.folder, capture_output=True, text=True, timeout=120
    )
    assert (done.returncode, "The run was stuck for 4 s" in done.stderr) == (1, True)
    assert "stuck" in hook.bodies[0]["text"]
    record.unlink()
    monitor.run()
    assert (len(hook.bodies), hook.beats) == (1, 1)
