"""A tenth of the national network, in the parts that are named: `growth`, `s3` and `backfill`. About 15 minutes."""

import os
import re
import shutil
import socket
import sys
import threading
import uuid
from collections import Counter
from datetime import timedelta
from pathlib import Path

import common
import psutil
from network import NEW_DAY, STATIONS, Network
from profiles import print_profile

from support import servers

TENTH = round(STATIONS / 10)
# The last commit that read a year of correlations from the bucket every day.
BEFORE_COPIES = "e5c784d"


class Counting:
    """A relay on loopback that counts the HTTP requests on their way to a port."""

    def __init__(self, port: int) -> None:
        self.requests: Counter[str] = Counter()
        self._port = port
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"http://127.0.0.1:{self._listener.getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self) -> None:
        while True:
            near, far = self._listener.accept()[0], socket.create_connection(("127.0.0.1", self._port))
            for ends in ((near, far), (far, near)):
                ends[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                threading.Thread(target=self._relay, args=ends, daemon=True).start()

    def _relay(self, source: socket.socket, target: socket.socket) -> None:
        try:
            while data := source.recv(1 << 20):
                if request := re.match(rb"(GET|PUT|HEAD|POST|DELETE) /", data):
                    self.requests[request[1].decode()] += 1
                target.sendall(data)
            target.shutdown(socket.SHUT_WR)
        except OSError:
            pass


def next_day(network: Network) -> None:
    """Records the day after the last."""
    network.record(NEW_DAY + timedelta(len(list(network.folder.glob("sds/*/*/S000/*/*")))))


def with_a_year(
    folder: Path, days: int = 366, environment: dict[str, str] | None = None, **settings: object
) -> Network:
    """Run up to yesterday, with today's files waiting."""
    common.run((network := Network(folder, TENTH, days, **settings)).config, environment=environment)
    next_day(network)
    return network


def growth(folder: Path) -> None:
    print(f"| A day of {TENTH} stations | Wall s | CPU s in tasks | Worker MiB |\n|---|---|---|---|")
    peaks = []
    for name, days, workers in (("one year", 366, 2), ("ten years", 3651, 2), ("one worker", 366, 1)):
        timing = common.run(with_a_year(folder / "daily", days, cluster={"workers": workers}).config)
        shutil.rmtree(folder / "daily")
        print(f"| {name} | {timing.wall_s:.1f} | {timing.in_tasks_s:.1f} | {timing.worker_mib:.0f} |", flush=True)
        peaks.append(timing.worker_mib)
    common.verdict("A worker's memory", max(peaks), "<=", 1024, " MiB")


def s3(folder: Path) -> None:
    """The timed days go straight to the server. The relay only counts."""
    os.environ.update(AWS_ACCESS_KEY_ID="benchmark", AWS_SECRET_ACCESS_KEY="benchmark", AWS_DEFAULT_REGION="us-east-1")
    os.environ["XDG_CACHE_HOME"] = str(folder / "cache")  # The copies neither share the user's room nor stay behind.
    before_copies = common.checkout(BEFORE_COPIES, folder)
    (folder / "weed").mkdir()
    server, ratios = servers.S3(folder / "weed", port := servers.free_port()), []
    relay, os.environ["AWS_ENDPOINT_URL"] = Counting(port), server.url

    def counted(name: str, environment: dict[str, str]) -> tuple[Network, int]:
        network = with_a_year(folder / name, environment=environment, store=f"s3://{server.BUCKET}/{uuid.uuid4().hex}")
        relay.requests.clear()
        common.run(network.config, environment=environment | {"AWS_ENDPOINT_URL": relay.url})
        print(f"{name}: {relay.requests.total():,} requests, {dict(relay.requests)}", flush=True)
        return network, relay.requests.total()

    def server_s() -> float:
        return sum(psutil.Process(server.process.pid).cpu_times()[:2])

    try:
        (_, then), (on_s3, now) = counted(BEFORE_COPIES, before_copies), counted("now", {})
        common.run((on_disk := with_a_year(folder / "disk")).config)
        for _ in range(common.RUNS):
            next_day(on_s3)
            next_day(on_disk)
            mark, remote = server_s(), common.run(on_s3.config)
            its_s, disk = server_s() - mark, common.run(on_disk.config)
            print(f"S3 {remote.wall_s:.1f} s, CPU {remote.total_cpu_s:.1f} s and {its_s:.1f} s in its server; ", end="")
            print(f"disk {disk.wall_s:.1f} s, CPU {disk.total_cpu_s:.1f} s", flush=True)
            ratios.append(remote.wall_s / disk.wall_s)
        next_day(on_s3)
        print_profile(on_s3.config)
    finally:
        server.stop()
    common.verdict(f"Requests, as a share of {BEFORE_COPIES}'s", 100 * now / then, "<=", 33.3, "%")
    common.worst_of("A day on S3 / on disk", ratios, "<=", 1.3)


def backfill(folder: Path, days: int = 32) -> None:
    """One day, against that day and many more."""
    network = Network(folder / "backfill", TENTH, 0, retention={"spectra_days": 0, "prune_after_run": True})
    paths, ratios, floors, runs = network.record(), [], [], []
    for number in range(1, days + 1):
        common.shift_day(paths, network.folder / "sds", NEW_DAY + timedelta(number))
    os.sync()  # Or the first run would share the disk with the writing of these.
    for _ in range(common.RUNS):
        shutil.rmtree(network.folder / "store", ignore_errors=True)
        first, rest = common.run(network.config, "--end", str(NEW_DAY)), common.run(network.config)
        decoding = (rest.units["preprocess"] - first.units["preprocess"]) * common.decoding_s(paths) / len(paths)
        ratios.append((rest.wall_s - first.wall_s) / decoding)
        floors.append((rest.in_tasks_s - first.in_tasks_s) / 2 / decoding)
        runs.append(rest)
    print(rest.table())
    shutil.rmtree(network.folder / "store")
    print_profile(network.config)
    common.worst_of("Outside tasks, start-up included, %", [100 * r.outside_s / r.total_cpu_s for r in runs], "<=", 15)
    common.verdict("A worker's memory", max(run.worker_mib for run in runs), "<=", 1024, " MiB")
    common.worst_of("An added station-day in a backfill / decoding", ratios, "<=", 0.8)
    common.worst_of("Its tasks alone, on two cores / decoding", floors, "<=", 0.8)


if __name__ == "__main__":
    for part in sys.argv[1:] or ("growth", "s3", "backfill"):
        with common.scratch(35) as folder:
            {"growth": growth, "s3": s3, "backfill": backfill}[part](folder)
