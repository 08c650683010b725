"""Sixty simulated days arrive one at a time on S3, under `codawatch schedule`, with a fault on a third of them.

    python benchmarks/soak.py [SEED]    # as root, to mount a disk that can be filled

Days pass quickly: each scheduled run is brought forward, and Prefect's history is aged by a day after it.
"""

import contextlib
import os
import shutil
import sqlite3
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Iterator
from datetime import UTC, date, datetime
from itertools import cycle, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import psutil
from common import scratch, verdict

from support import servers
from support.deployments import ENDED, Schedule
from support.project import POSITIONS, Project, assert_same, day, simulate, trace
from support.services import as_bytes
from support.webhook import Webhook

DAYS = 60
STEPS = {41: -5e-3, 54: 5e-3}
FAULTS = ("killed worker", "killed flow", "restarted server", "S3 away", "full disk", "late data")
# Prefect keeps 90 days of runs, which these 60 would never reach.
HISTORY_DAYS = 14
LASTING = {"schedule": "codawatch schedule", "server": "server_process"}
_AGED = {
    "flow_run": ("end_time", "state_timestamp"),
    "flow_run_state": ("timestamp",),
    "events": ("occurred",),
    "event_resources": ("occurred",),
}


class Usage(NamedTuple):
    process: int
    mib: float
    files: int


class Day(NamedTuple):
    """`was_good` is whether its heartbeat came."""

    fault: str
    was_good: bool
    usage: dict[str, Usage]
    database_mib: float
    temporary: int


class ForgetfulWebhook(Webhook):
    """It takes the first alerts but answers with an error, so that they come again."""

    def answer(self, handler: Any, path: str, query: dict[str, str]) -> None:
        if '"kind":"alerts"' in handler.body and not self.of_kind("alerts"):
            reply = handler.reply
            handler.reply = lambda _: reply(500)
        super().answer(handler, path, query)


def files_of(number: int) -> dict[str, bytes]:
    change = sum(step for since, step in STEPS.items() if number >= since)
    counts = simulate(POSITIONS, number, lambda _: change)
    return {f"{name}.{day(number)}.mseed": as_bytes(trace(name, number, counts[name]), "MSEED") for name in counts}


class Soak:
    def __init__(self, disk: Path, s3: servers.S3, hook: Webhook) -> None:
        self.disk, self.s3, self.bucket = disk, s3, s3.bucket()
        root = f"s3://{s3.BUCKET}"
        self.project = Project(disk / "project").set(store=f"{root}/store", source={"path": f"{root}/waveforms"})
        self.project.set(cluster={"workers": 2, "retries": 3, "retry_delay_s": 1}, retention={"prune_after_run": True})
        self.project.set(watch={"data_age_days": (date.today() - day(0)).days + 2})
        (disk / "tmp").mkdir()
        self.schedule = Schedule(self.project)
        self.schedule.start(
            "0 4 * * *",
            TMPDIR=str(disk / "tmp"),
            XDG_CACHE_HOME=str(disk / "cache"),
            PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS="5",
            PREFECT_SERVER_SERVICES_DB_VACUUM_LOOP_SECONDS="15",
            PREFECT_SERVER_SERVICES_DB_VACUUM_RETENTION_PERIOD=str(HISTORY_DAYS * 86_400),
            **hook.environment(),
        )
        self.api, self.daily = self.schedule.api, self.schedule.api.deployments()["daily"]

    @contextlib.contextmanager
    def database(self) -> Iterator[sqlite3.Connection]:
        with contextlib.closing(sqlite3.connect(self.project.folder / ".codawatch/prefect.db", 60)) as one, one:
            yield one

    def arrive(self, files: dict[str, bytes]) -> None:
        for name, raw in files.items():
            self.bucket.client.put_object(Bucket=self.bucket.name, Key=f"waveforms/{name}", Body=raw)

    def next_run(self) -> dict[str, Any]:
        def scheduled() -> list[dict[str, Any]]:
            return [run for run in self.api.runs(self.daily) if run["state_name"] == "Scheduled"]

        run = self.api.until(scheduled, "a scheduled run")[0]
        with self.database() as database:
            # Or the scheduler would take that date for done, and run out of dates.
            database.execute("update flow_run set idempotency_key = null where id = ?", [run["id"]])
        state = {"type": "SCHEDULED", "name": "Due", "state_details": {"scheduled_time": datetime.now(UTC).isoformat()}}
        self.api.post(f"flow_runs/{run['id']}/set_state", state=state, force=True)
        return run

    def one_day(self, fault: str, rng: np.random.Generator) -> str:
        """How its run ended. A fault strikes within three seconds of the run's first write."""
        before, run = self.bucket.stamps("store/records/index/"), self.next_run()
        if fault and fault != "late data":
            servers.wait_until(lambda: self.bucket.stamps("store/records/index/") != before, "the run to work", 400)
            time.sleep(rng.uniform(0, 3))
            self.strike(fault, rng.uniform(5, 40))
        self.api.until(lambda: self.api.now(run)["state_type"] != "SCHEDULED", "the run to start")
        deadline = time.monotonic() + 900
        while (state := self.api.until(lambda: self.api.now(run), "the server")["state_type"]) not in ENDED:
            if state == "RUNNING" and not self.schedule.processes("prefect.engine"):
                time.sleep(10)
                break  # It could not report its end, and the next run will close it.
            if time.monotonic() > deadline:
                sys.exit(f"A run hangs in the state {state}.\n" + "".join(self.schedule.said[-60:]))
            time.sleep(1)
        servers.wait_until(lambda: not self.schedule.processes("prefect.engine"), "the run's process to end", 400, 0.5)
        with self.database() as database:
            for table, columns in _AGED.items():
                ages = (f"{name} = date({name}, '-1 day') || substr({name}, 11)" for name in columns)
                database.execute(f"update {table} set {', '.join(ages)}")
        return self.api.now(run)["state_type"]

    def strike(self, fault: str, lasting_s: float) -> None:
        if fault == "killed worker":
            max(self.schedule.processes("worker_process"), key=psutil.Process.create_time).kill()
        elif fault in ("killed flow", "restarted server"):
            if not self.schedule.kill("prefect.engine" if fault == "killed flow" else "server_process"):
                sys.exit(f"There was nothing to kill for a {fault}.")
        elif fault == "S3 away":
            self.s3.stop()
            time.sleep(lasting_s)
            self.s3.start()
        else:
            resize(self.disk, str(shutil.disk_usage(self.disk).used))
            with contextlib.suppress(OSError), (self.disk / "ballast").open("wb", 0) as ballast:
                until = time.monotonic() + lasting_s
                while time.monotonic() < until:
                    with contextlib.suppress(OSError):
                        ballast.write(bytes(1 << 16))
                    time.sleep(0.002)
            (self.disk / "ballast").unlink(missing_ok=True)
            resize(self.disk, "2g")

    def usage(self) -> dict[str, Usage]:
        found = {name: self.schedule.processes(part)[0] for name, part in LASTING.items()}
        return {name: Usage(one.pid, one.memory_info().rss / 2**20, one.num_fds()) for name, one in found.items()}

    def database_mib(self) -> float:
        """SQLite keeps freed pages for later rows, so this is the file's size."""
        with self.database() as database:
            pages, size = (database.execute(f"pragma page_{what}").fetchone()[0] for what in ("count", "size"))
        return pages * size / 2**20


def resize(disk: Path, size: str) -> None:
    subprocess.run(["mount", "-o", f"remount,size={size}", disk], check=True)


def report_alerts(hook: Webhook, stored: Any, bulk: Any) -> None:
    def ids(table: Any) -> set[str]:
        rows = zip(table.station, table.date.dt.date, table.change_percent, strict=True)
        return {f"{station}-{when}-{'drop' if change < 0 else 'rise'}" for station, when, change in rows}

    arrived = [alert for body in hook.of_kind("alerts") for alert in body["alerts"]]
    counts = Counter(alert["id"] for alert in arrived)
    print(f"\nThe webhook got {len(arrived)} alerts with {len(counts)} ids: {', '.join(counts)}.")
    print(f"The bulk run has {', '.join(sorted(ids(bulk)))}.\n")
    print("| Figure | Measured | Target | |\n|---|---|---|---|")
    planted = [(f"XX.{name}", day(since), step < 0) for name in POSITIONS for since, step in STEPS.items()]
    told = {(a["station"], date.fromisoformat(a["date"]), a["change_percent"] < 0, a["id"]) for a in arrived}
    found = [sum((a, c) == (x, z) and abs((y - b).days) <= 3 for x, y, z, _ in told) for a, b, c in planted]
    verdict("Planted steps that arrived, under one id each", found.count(1), ">=", len(planted))
    verdict("Other alerts", len(counts) - sum(found), "<=", 0)
    verdict("Stored alerts that did not arrive", len(ids(stored) - counts.keys()), "<=", 0)
    verdict("Alerts that came twice, known by their id", sum(count > 1 for count in counts.values()), ">=", 1)


def report_runs(soak: Soak, hook: Webhook, days: list[Day]) -> None:
    failed = [not one.was_good for one in days]
    verdict("Runs with no fault that failed", sum(not (one.fault or one.was_good) for one in days), "<=", 0)
    spells = sum(now and not before for before, now in pairwise([False, *failed]))
    label = f"Notices too many or too few, for {sum(failed)} failed runs in {spells} spells"
    verdict(label, abs(len(hook.of_kind("run_failed")) - spells), "<=", 0)
    unclosed = [run for run in soak.api.runs(soak.daily) if run["state_type"] not in (*ENDED, "SCHEDULED")]
    verdict("Runs that Prefect still shows as under way", len(unclosed), "<=", 0)
    verdict("Exit code of `status --check`", soak.project.command("status", "--check")[0], "<=", 0)
    verdict("Processes left beside the schedule and its server", len(soak.schedule.processes()) - 2, "<=", 0)


def report_usage(days: list[Day]) -> None:
    for name in LASTING:
        usage = [one.usage[name] for one in days]
        ((longest, lived),) = Counter(one.process for one in usage).most_common(1)
        # The second half of its longest life, after its caches have filled.
        late = [one.mib for one in usage if one.process == longest][lived // 2 :]
        slope = np.polyfit(range(len(late)), late, 1)[0]
        label = f"The {name}, which lived for up to {lived} days and gained {slope:.2f} MiB a day: most MiB"
        verdict(label, max(one.mib for one in usage), "<=", 512)
        verdict(f"The {name}: most open files", max(one.files for one in usage), "<=", 64)
    size = days[-1].database_mib
    verdict(f"Prefect's database, {size:.1f} MiB at the end, over day 30's", size / days[30].database_mib, "<=", 1.1)
    verdict("Temporary files, more than after the first day", days[-1].temporary - days[0].temporary, "<=", 0)


def live_through(soak: Soak, hook: Webhook, bulk: Project, rng: np.random.Generator) -> Iterator[Day]:
    """One more day, with no data of its own, brings what is still late or was lost to the last fault."""
    faults = dict(zip(rng.choice(range(2, DAYS), DAYS // 3, replace=False).tolist(), cycle(FAULTS), strict=False))
    late: dict[int, dict[str, bytes]] = {}
    for number in range(DAYS + 1):
        files, fault, beats = files_of(number) if number < DAYS else {}, faults.get(number, ""), hook.beats
        for name, raw in files.items():
            (bulk.waveforms / name).write_bytes(raw)
        if fault == "late data":
            # Two files come days later, and a third has only its first part until then.
            names = rng.permutation(list(files))[:3].tolist()
            held = {name: files.pop(name) for name in names}
            files[names[0]] = held[names[0]][: 5 * 4096]
            late.setdefault(min(DAYS, number + int(rng.integers(1, 6))), {}).update(held)
        soak.arrive(files | late.pop(number, {}))
        state, usage = soak.one_day(fault, rng), soak.usage()
        temporary = len(list((soak.disk / "tmp").rglob("*")))
        one = Day(fault, hook.beats > beats, usage, soak.database_mib(), temporary)
        now = "".join(f"{name} {each.mib:.0f} MiB, {each.files} files; " for name, each in usage.items())
        print(
            f"Day {number}: {fault or '-'}, {state}; {now}{one.database_mib:.1f} MiB; {temporary} temporary", flush=True
        )
        yield one


def main(seed: int) -> None:
    port = servers.free_port()
    os.environ.update(AWS_ACCESS_KEY_ID="soak", AWS_SECRET_ACCESS_KEY="soak", AWS_DEFAULT_REGION="us-east-1")
    os.environ.update(AWS_ENDPOINT_URL=f"http://127.0.0.1:{port}")
    with contextlib.ExitStack() as stack:
        folder, hook = stack.enter_context(scratch(2)), stack.enter_context(ForgetfulWebhook())
        for name in ("disk", "s3"):
            (folder / name).mkdir()
        subprocess.run(["mount", "-t", "tmpfs", "-o", "size=2g", "none", folder / "disk"], check=True)
        stack.callback(subprocess.run, ["umount", "-l", folder / "disk"], check=True)
        stack.callback((s3 := servers.S3(folder / "s3", port)).stop)
        soak, bulk = Soak(folder / "disk", s3, hook), Project(folder / "bulk")
        stack.callback(soak.schedule.kill)
        days = list(live_through(soak, hook, bulk, np.random.default_rng(seed)))
        bulk.run()
        assert_same(soak.project.numbers(), bulk.numbers())
        print("\nPairs, stations, maps and correlations equal those of one bulk run.")
        for fault in FAULTS:
            good = [one.was_good for one in days if one.fault == fault]
            print(f"{fault}: {sum(good)} of {len(good)} runs ended well.")
        report_alerts(hook, soak.project.open().alerts, bulk.open().alerts)
        report_runs(soak, hook, days)
        report_usage(days)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 0)
