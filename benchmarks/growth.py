"""A tenth of the national network, in the parts that are named: `growth`, `s3` and `backfill`. About 15 minutes."""

import os
import re
import shutil
import socket
import sys
import threading
import uuid
from collections import Counter
from collections.abc import Callable
from datetime import timedelta
from pathlib import Path
from typing import Any

import common
import psutil
from network import NEW_DAY, STATIONS, Network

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


def day_of(network: Network, before: Callable[[], None] = lambda: None, **options: Any) -> common.Timing:
    common.run(network.config, **options)
    network.record()
    before()
    timing = common.run(network.config, **options)
    shutil.rmtree(network.folder)
    return timing


def growth(folder: Path) -> None:
    print(f"| A day of {TENTH} stations | Wall s | CPU s in tasks | Worker MiB |\n|---|---|---|---|")
    for name, days, workers in (("one year", 366, 2), ("ten years", 3651, 2), ("one worker", 366, 1)):
        timing = day_of(Network(folder / "daily", TENTH, days, cluster={"workers": workers}))
        print(f"| {name} | {timing.wall_s:.1f} | {sum(timing.cpu_s.values()):.1f} | {timing.worker_mib:.0f} |")


def s3(folder: Path) -> None:
    """The timed days go straight to the server. The relay only counts."""
    os.environ.update(AWS_ACCESS_KEY_ID="benchmark", AWS_SECRET_ACCESS_KEY="benchmark", AWS_DEFAULT_REGION="us-east-1")
    os.environ["XDG_CACHE_HOME"] = str(folder / "cache")
    (folder / "weed").mkdir()
    server, ratios = servers.S3(folder / "weed", port := servers.free_port()), []

    def on_s3(before: Callable[[], None], **options: Any) -> common.Timing:
        shutil.rmtree(folder / "cache/codawatch/copies", ignore_errors=True)
        store = f"s3://{server.BUCKET}/{uuid.uuid4().hex}"
        return day_of(Network(folder / "s3", TENTH, store=store), before, **options)

    def server_s() -> float:
        return sum(psutil.Process(server.process.pid).cpu_times()[:2])

    try:
        os.environ["AWS_ENDPOINT_URL"] = (relay := Counting(port)).url
        for name, environment in (("Now", {}), (BEFORE_COPIES, common.checkout(BEFORE_COPIES, folder))):
            on_s3(relay.requests.clear, environment=environment)
            print(f"{name}: {relay.requests.total():,} requests, {dict(relay.requests)}", flush=True)
        os.environ["AWS_ENDPOINT_URL"] = server.url
        for _ in range(common.RUNS):
            marks: list[float] = []
            remote, its_s = on_s3(lambda marks=marks: marks.append(server_s())), server_s() - marks[0]
            disk = day_of(Network(folder / "disk", TENTH))
            print(f"S3 {remote.wall_s:.1f} s, CPU {remote.total_cpu_s:.1f} s and {its_s:.1f} s in its server; ", end="")
            print(f"disk {disk.wall_s:.1f} s, CPU {disk.total_cpu_s:.1f} s", flush=True)
            ratios.append(remote.wall_s / disk.wall_s)
    finally:
        server.stop()
    common.worst_of("A day on S3 / on disk", ratios, 1.3)


def backfill(folder: Path, days: int = 16) -> None:
    """One day, against that day and many more."""
    network = Network(folder / "backfill", TENTH, 0, retention={"spectra_days": 0, "prune_after_run": True})
    paths, ratios = network.record(), []
    for number in range(1, days + 1):
        common.shift_day(paths, network.folder / "sds", NEW_DAY + timedelta(number))
    for _ in range(common.RUNS):
        shutil.rmtree(network.folder / "store", ignore_errors=True)
        first, rest = common.run(network.config, "--end", str(NEW_DAY)), common.run(network.config)
        added = (rest.wall_s - first.wall_s) / (rest.units["preprocess"] - first.units["preprocess"])
        ratios.append(added / (common.decoding_s(paths) / len(paths)))
    print(rest.table())
    common.worst_of("An added station-day in a backfill / decoding", ratios, 0.8)


if __name__ == "__main__":
    for part in sys.argv[1:] or ("growth", "s3", "backfill"):
        with common.scratch(20) as folder:
            {"growth": growth, "s3": s3, "backfill": backfill}[part](folder)
