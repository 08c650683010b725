"""How the daily run grows with stations, years, workers and S3; and a backfill's overhead. About 8 minutes.

It uses a tenth of the national network. `national.py` compares that with the whole.
"""

import os
import re
import shutil
import socket
import threading
from collections import Counter
from collections.abc import Callable
from datetime import timedelta
from pathlib import Path

import common
from network import NEW_DAY, STATIONS, Network

from support import servers

TENTH = round(STATIONS / 10)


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


def daily(folder: Path, years: int = 1, before: Callable[[], None] = lambda: None, **settings: object) -> common.Timing:
    network = Network(folder, TENTH, 365 * years + 1, **settings)
    common.run(network.config)
    network.record()
    before()
    timing = common.run(network.config)
    shutil.rmtree(folder)
    return timing


def on_s3(folder: Path) -> tuple[common.Timing, Counter[str]]:
    os.environ.update(AWS_ACCESS_KEY_ID="benchmark", AWS_SECRET_ACCESS_KEY="benchmark", AWS_DEFAULT_REGION="us-east-1")
    (folder / "weed").mkdir()
    server = servers.S3(folder / "weed", port := servers.free_port())
    try:
        relay = Counting(port)
        os.environ["AWS_ENDPOINT_URL"] = relay.url
        return daily(folder / "s3", before=relay.requests.clear, store=f"s3://{server.BUCKET}/store"), relay.requests
    finally:
        server.stop()


def backfill(folder: Path, days: int = 32) -> tuple[common.Timing, common.Timing, float]:
    """The first day alone, then all the others, and the decoding of one station-day."""
    network = Network(folder, TENTH, 0, retention={"spectra_days": 0, "prune_after_run": True})
    paths = network.record()
    first = common.run(network.config)
    for number in range(1, days + 1):
        common.shift_day(paths, folder / "sds", NEW_DAY + timedelta(number))
    return first, common.run(network.config), common.decoding_s(paths) / len(paths)


if __name__ == "__main__":
    with common.scratch(45) as folder:
        cases = {"one year, two workers, disk": daily(folder / "a")}
        cases["ten years"] = daily(folder / "b", years=10)
        cases["one worker"] = daily(folder / "c", cluster={"workers": 1})
        cases["S3"], requests = on_s3(folder)
        first, rest, decoding = backfill(folder / "d")
    print(f"| A day of {TENTH} stations | Wall s | CPU s in tasks | Worker MiB |\n|---|---|---|---|")
    for name, timing in cases.items():
        print(f"| {name} | {timing.wall_s:.1f} | {sum(timing.cpu_s.values()):.1f} | {timing.worker_mib:.0f} |")
    print(f"\nS3 requests: {dict(requests)}\n\nThe backfill:\n{rest.table()}\n")
    added = (rest.wall_s - first.wall_s) / (rest.units["preprocess"] - first.units["preprocess"])
    common.verdict("An added station-day in a backfill / decoding", added / decoding, "<=", 2)
    common.verdict("Outside tasks, start-up included", 100 * rest.outside_s / rest.total_cpu_s, "<=", 15, "%")
    common.verdict("A worker's memory", max(t.worker_mib for t in (rest, *cases.values())), "<=", 1024, " MiB")
