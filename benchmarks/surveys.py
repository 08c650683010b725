"""Reflection surveys: `kernels` beside each peer on one core; `scaling` with workers and length; `depth` migration."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

import common
import numpy as np
import other_tools
import segyio

from codawatch import reflection
from codawatch.cli.surveys.demos import streamer
from codawatch.config.surveys.settings import load_survey
from codawatch.science.numerics.vectors import LANES
from codawatch.science.reflection.waves import Medium
from codawatch.science.simulation.line import MarineLine
from codawatch.sources.surveys.shots import Shots
from support.survey import write_segy

RNG = np.random.default_rng(0)


def best_s(kernel: Callable[[], object], repeats: int = 6) -> float:
    times = []
    for _ in range(repeats):
        started = time.process_time()
        kernel()
        times.append(time.process_time() - started)
    return min(times)


def peer_s(kernel: str, **sizes: int) -> float:
    script = other_tools.SCRIPTS / "reflection_peers.py"
    command = [
        other_tools.installed("reflection") / "bin/python",
        "-P",
        script,
        json.dumps({"kernel": kernel, **sizes}),
    ]
    return float(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()[-1])


def arithmetic_s(multiply_adds: float) -> float:
    """So many at the rate of a large matrix product, which is the most that a core does."""
    square = np.ones((1024, 1024), np.float32)
    return best_s(lambda: square @ square) * multiply_adds / 1024**3


def compare(name: str, ours: Callable[[], object], theirs: Callable[[], float], target: float, floor_s: float) -> None:
    """In turns, since a shared machine's speed drifts."""
    ours_s, theirs_s = np.transpose([(best_s(ours), theirs()) for _ in range(common.RUNS)])
    times = (1000 * seconds for seconds in (np.median(ours_s), np.median(theirs_s), floor_s))
    label = "{}: {:,.1f} ms against {:,.1f}, over a floor of {:,.1f}".format(name, *times)
    common.worst_of(label, (theirs_s / ours_s).tolist(), ">=", target)


def kernels() -> None:
    """A floor counts one multiply-add for each term of a kernel's sums."""
    print(f"Vectors of {LANES}.\n| Kernel | Speed | Target | |\n|---|---|---|---|")
    time_s, gather = 0.004 * np.arange(1500), RNG.standard_normal((120, 1500), np.float32)
    offsets, speeds = 100 + 25 * np.arange(120), 1400 + 10 * np.arange(200)
    ours = partial(reflection.semblance, gather, offsets, time_s, speeds)
    compare(
        "Semblance, seiskit",
        ours,
        partial(peer_s, "seiskit_semblance", traces=120, samples=1500, velocities=200),
        20,
        arithmetic_s(2 * gather.size * len(speeds)),
    )

    # PyLops has no aperture and no mute here, so ours are opened until they leave out nothing.
    across, samples = 12.5 * np.arange(200), RNG.standard_normal((800, 1000), np.float32)
    source, receiver = (
        grid.ravel() for grid in np.meshgrid(np.linspace(0, across[-1], 20), np.linspace(0, across[-1], 40))
    )
    geometry = (source + receiver) / 2, source - receiver, time_s[:1000], across
    ours = partial(reflection.migrate_time, samples, *geometry, 2000, 89.99, 1e6)
    compare(
        "Kirchhoff, PyLops",
        ours,
        partial(peer_s, "pylops_kirchhoff", shots=20, channels=40, samples=1000, positions=200),
        5,
        arithmetic_s(samples.size * len(across)),
    )

    # Ours also has its sponge to compute, and is called as the migration calls it: a few steps at a time.
    medium, signal = Medium(np.full((1000, 500), 2000.0), 5, 0.001), np.ones((10, 1), np.float32)
    field, point = medium.at_rest(), medium.points(np.array([2500]), np.array([1250]))
    field[(slice(None), *medium.inside)] = RNG.standard_normal((1000, 500))
    compare(
        "Finite differences, Devito",
        lambda: [medium.advance(field, point, signal) for _ in range(50)],
        partial(peer_s, "devito_waves", across=1000, down=500, steps=500),
        1,
        arithmetic_s(9 * 1000 * 500 * 500),
    )

    with common.scratch(1) as folder:
        for name, code in (("IBM", 1), ("IEEE", 5)):
            path = write_segy(folder / f"{name}.sgy", np.tile(gather, (250, 1)), code=code)
            compare(
                f"Reading 187 MB of {name}, segyio",
                partial(read, path),
                partial(best_s, partial(read_by_segyio, path)),
                1,
                copying_s(path),
            )


def read(path: Path) -> np.ndarray:
    shots = Shots(load_survey({"survey": {"recipe": "streamer", "path": path}}).survey)
    file = shots.open(shots.files()[0])
    return file.traces(np.arange(file.layout.traces))


def copying_s(path: Path) -> float:
    room = np.empty(path.stat().st_size, np.uint8)
    return best_s(lambda: np.copyto(room, np.memmap(path, np.uint8, "r")))


def read_by_segyio(path: Path) -> np.ndarray:
    with segyio.open(str(path), ignore_geometry=True) as file:
        file.mmap()
        return file.trace.raw[:]


class RepeatingLine(MarineLine):
    """Its structure repeats every 10 km, so its shots can too."""

    @cache  # noqa: B019
    def shot(self, number: int) -> np.ndarray:
        return MarineLine.shot(self, number) if number < 400 else self.shot(number % 400)


def timed(folder: Path, shots: int, workers: int, more: str = "") -> common.Timing:
    if not (folder / f"{shots}").exists():
        streamer.write(folder / f"{shots}", RepeatingLine(shots=shots, channels=96, length_s=5.0))
    with tempfile.TemporaryDirectory(dir=folder) as own:
        (config := Path(own, "codawatch.toml")).write_text(
            f'[cluster]\nworkers = {workers}\n[survey]\nrecipe = "streamer"\npath = "../{shots}/shots"\n{more}'
        )
        timing = common.run(config)
    stages = ", ".join(f"{stage} {seconds:.1f}" for stage, seconds in timing.cpu_s.items())
    print(f"{shots:,} shots on {workers} workers of {timing.worker_mib:.0f} MiB: {timing.wall_s:.1f} s")
    print(f"  Its tasks alone, shared evenly: {timing.in_tasks_s / workers:.1f} s")
    print(f"  Processor seconds: {stages}; outside tasks {timing.outside_s:.1f}", flush=True)
    return timing


def second_worker(runs: list[list[common.Timing]]) -> None:
    """Each run ends with the same work on two workers and on one."""
    common.worst_of("Two workers against one", [one.wall_s / two.wall_s for *_, two, one in runs], ">=", 1.7)
    common.worst_of(
        "If neither core ever waited", [2 * one.wall_s / two.total_cpu_s for *_, two, one in runs], ">=", 1.7
    )
    common.verdict("A worker", max(timing.worker_mib for run in runs for timing in run), "<=", 1024, " MiB")


def scaling() -> None:
    """Run the demo first, so that no time goes to compiling."""
    with common.scratch(4) as folder:
        runs = [[timed(folder, *case) for case in ((100, 2), (1000, 2), (1000, 1))] for _ in range(common.RUNS)]
    second_worker(runs)
    by_clock, by_cpu = zip(*((b.wall_s / a.wall_s, b.total_cpu_s / a.total_cpu_s) for a, b, _ in runs), strict=True)
    common.worst_of("Ten times the line, by the clock", by_clock, "<=", 11)
    common.worst_of("The same, by processor time", by_cpu, "<=", 11)


def depth() -> None:
    steps = 'steps = ["sea_floor", "mute", "gain", "velocity", {step = "depth_migration", max_hz = 45}]'
    with common.scratch(2) as folder:
        second_worker([[timed(folder, 32, workers, steps) for workers in (2, 1)] for _ in range(common.RUNS)])


if __name__ == "__main__":
    for part in sys.argv[1:] or ["kernels", "scaling", "depth"]:
        {"kernels": kernels, "scaling": scaling, "depth": depth}[part]()
