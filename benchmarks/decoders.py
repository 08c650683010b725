"""Decoding a 100 Hz station-day from WIN32 and from miniSEED. About a minute."""

import time
from collections.abc import Callable
from datetime import date

import common
import numpy as np

from codawatch.config.days import DAY_S, to_day
from codawatch.sources.formats.reader import Reader
from codawatch.sources.places import Disk
from support.win32 import channel_block, second_block, table_row

DAY, STATIONS = date(2020, 1, 1), 20


def cpu_s(work: Callable[[], object]) -> float:
    work()
    started = time.process_time()
    work()
    return time.process_time() - started


if __name__ == "__main__":
    counts, midnight = common.at_100_hz(np.random.default_rng(0).standard_normal(216_000), 0), to_day(DAY) * DAY_S
    blocks = [channel_block(0, second) for second in counts.reshape(-1, 100)]

    def minute(number: int, channels: int) -> bytes:
        seconds = range(60 * number, 60 * number + 60)
        each = ([blocks[s][:2] + n.to_bytes(2) + blocks[s][4:] for n in range(channels)] for s in seconds)
        return b"".join(second_block(midnight + s, some) for s, some in zip(seconds, each, strict=True))

    with common.scratch(2) as folder:
        (folder / "a.mseed").write_bytes(common.steim2(counts, "A", DAY))
        (folder / "t.ch").write_text("".join(table_row(3 * n, f"N.S{n}", 35, 139) for n in range(STATIONS)))
        (folder / "day.cnt").write_bytes(bytes(4) + b"".join(minute(number, 1) for number in range(1440)))
        for number in range(1440):
            (folder / f"{number}.cnt").write_bytes(bytes(4) + minute(number, 3 * STATIONS))

        def read(names: list[str], stations: int) -> None:
            rates = {f"N.S{n}..Z": 100.0 for n in range(stations)}
            for _, samples in Reader(Disk(str(folder)), list).read(names, rates, to_day(DAY)):
                assert sum(len(trace.samples) for trace in samples.traces) == len(counts)

        def read_steim() -> None:
            for _, samples in Reader(Disk(str(folder)), list).read(["a.mseed"], {"XX.A..HHZ": 100.0}, to_day(DAY)):
                assert len(samples.traces[0].samples) == len(counts)

        minutes = [f"{number}.cnt" for number in range(1440)]
        cases = {
            ("Steim-2", 1): lambda: cpu_s(read_steim),
            ("WIN32, a file a station-day", 3): lambda: cpu_s(lambda: read(["day.cnt"], 1)),
            (f"WIN32, minute files of {STATIONS} three-component stations", 3): lambda: (
                cpu_s(lambda: read(minutes, STATIONS)) / STATIONS
            ),
        }
        for (name, target), timed in cases.items():
            ratios = [timed() / (common.decoding_s([folder / "a.mseed"] * 10) / 10) for _ in range(common.RUNS)]
            common.worst_of(f"{name} / ObsPy's miniSEED", ratios, "<=", target)
