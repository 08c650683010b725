"""What the benchmarks share: inputs, and a measured `codawatch run`."""

import contextlib
import json
import os
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", DO_NOT_TRACK="1", AWS_EC2_METADATA_DISABLED="true")
os.environ.pop("PREFECT_API_URL", None)
# The benchmarks use the tests' simulators and servers.
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

import numpy as np
import obspy
import psutil
from scipy import fft

from support.services import as_bytes

RATE_HZ = 100
# A ratio is quoted only if so many runs each reach it.
RUNS = 3
FIRST_RELEASE = "f12d864"
IMPORT_PREFECT = "from prefect import flow, task"
_RECORD = 4096


@contextlib.contextmanager
def scratch(gigabytes: float) -> Iterator[Path]:
    """A folder under TMPDIR, removed at the end, on a disk with this much room."""
    free = shutil.disk_usage(tempfile.gettempdir()).free / 1e9
    if free < gigabytes:
        sys.exit(f"This needs {gigabytes:g} GB under TMPDIR, which has {free:.0f} GB.")
    with tempfile.TemporaryDirectory(prefix="benchmark-") as folder:
        yield Path(folder)


def at_100_hz(slow: np.ndarray, seed: int) -> np.ndarray:
    """A day of counts: this signal under broadband noise, so that Steim2 packs it like a real station's."""
    count = 86_400 * RATE_HZ
    motion = fft.irfft(fft.rfft(slow.astype(np.float32)), count) * (count / len(slow))
    return np.round(2000 * motion + 45 * np.random.default_rng(seed).standard_normal(count, np.float32)).astype(
        np.int32
    )


def steim2(counts: np.ndarray, station: str, day: date) -> bytes:
    header = {"network": "XX", "station": station, "channel": "HHZ", "sampling_rate": RATE_HZ}
    return as_bytes(obspy.Trace(counts, header | {"starttime": obspy.UTCDateTime(day)}), "MSEED", reclen=_RECORD)


def sds_path(root: Path, station: str, day: date) -> Path:
    path = root / f"{day:%Y}/XX/{station}/HHZ.D/XX.{station}..HHZ.D.{day:%Y.%j}"
    path.parent.mkdir(parents=True, exist_ok=True)
    return path


def write_day(root: Path, stations: Sequence[str], day: date) -> list[Path]:
    """Encoding is slow, so stations share three recordings, each under its own code."""
    rng = np.random.default_rng(day.toordinal())
    recordings = [steim2(at_100_hz(rng.standard_normal(216_000), seed), "X", day) for seed in range(3)]
    paths = []
    for index, station in enumerate(stations):
        records = np.frombuffer(recordings[index % 3], np.uint8).reshape(-1, _RECORD).copy()
        records[:, 8:13] = list(station.ljust(5).encode())
        paths.append(sds_path(root, station, day))
        paths[-1].write_bytes(records.tobytes())
    return paths


def shift_day(paths: Sequence[Path], root: Path, day: date) -> None:
    """The same recordings again, dated another day."""
    for path in paths:
        records = np.fromfile(path, np.uint8).reshape(-1, _RECORD)
        records[:, 20:24] = list(day.year.to_bytes(2) + day.timetuple().tm_yday.to_bytes(2))
        records.tofile(sds_path(root, path.name.split(".")[1], day))


def decoding_s(paths: Sequence[Path]) -> float:
    """One core reading these files with obspy.read, told their format so that no time goes to guessing it."""
    obspy.read(paths[0], format="MSEED")
    started = time.process_time()
    for path in paths:
        obspy.read(path, format="MSEED")
    return time.process_time() - started


def children_cpu_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


@dataclass
class Timing:
    """By stage: `units` done, their `cpu_s` inside tasks, and the `span_s` from the first planned to the last done."""

    wall_s: float = 0.0
    total_cpu_s: float = 0.0
    worker_mib: float = 0.0
    flow_mib: float = 0.0
    units: dict[str, int] = field(default_factory=dict)
    cpu_s: dict[str, float] = field(default_factory=dict)
    span_s: dict[str, list[float]] = field(default_factory=dict)

    def table(self) -> str:
        rows = [("start-up", "", min((span[0] for span in self.span_s.values()), default=0), "")]
        rows += [(s, f"{self.units[s]:,}", b - a, f"{self.cpu_s[s]:.1f}") for s, (a, b) in self.span_s.items()]
        between = self.wall_s - sum(row[2] for row in rows)
        rows += [("planning, shutdown", "", between, ""), ("outside tasks", "", 0, f"{self.outside_s:.1f}")]
        lines = [f"| {a} | {b} | {f'{c:.1f}' if c else ''} | {d} |" for a, b, c, d in rows]
        total = f"| all | | {self.wall_s:.1f} | {self.total_cpu_s:.1f} |"
        return "\n".join(["| Stage | Units | Wall s | CPU s |", "|---|---|---|---|", *lines, total])

    @property
    def in_tasks_s(self) -> float:
        return sum(self.cpu_s.values())

    @property
    def outside_s(self) -> float:
        return self.total_cpu_s - self.in_tasks_s


def checkout(commit: str, folder: Path) -> dict[str, str]:
    """The environment in which Python imports the codawatch of that commit."""
    subprocess.run(["git", "clone", "--quiet", Path(__file__).resolve().parents[1], folder / "codawatch"], check=True)
    subprocess.run(["git", "-C", folder / "codawatch", "checkout", "--quiet", commit], check=True)
    return {"PYTHONPATH": str(folder)}


def python_s(*arguments: object) -> float:
    started = time.perf_counter()
    subprocess.run([sys.executable, "-P", *map(str, arguments)], check=True, capture_output=True)
    return time.perf_counter() - started


def importing_prefect_s() -> float:
    return statistics.median(python_s("-c", IMPORT_PREFECT) for _ in range(3))


def link(store: Path, copy: Path) -> None:
    """A copy that takes no room, since a store's objects are never changed in place."""
    shutil.rmtree(copy, ignore_errors=True)
    subprocess.run(["cp", "-al", store, copy], check=True)


def run(config: Path, *arguments: str, command: str = "run", environment: dict[str, str] | None = None) -> Timing:
    """The whole command, from the start of Python to its end."""
    started, before = time.time(), children_cpu_s()
    script = Path(__file__).with_name("timed_command.py")
    line = [sys.executable, "-P", script, command, "-c", config, *arguments]
    process = subprocess.Popen(
        line, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, env=os.environ | (environment or {})
    )
    peaks = [0, 0]
    watcher = threading.Thread(target=_watch_memory, args=(process, peaks))
    watcher.start()
    output = process.communicate()[0]
    wall_s = time.time() - started
    watcher.join()
    if process.returncode:
        sys.exit(output)
    found: dict[str, Any] = json.loads(output.splitlines()[-1])
    spans = {stage: [moment - started for moment in span] for stage, span in found["span_s"].items()}
    return Timing(
        wall_s, children_cpu_s() - before, peaks[0] / 1024, peaks[1] / 1024, found["units"], found["cpu_s"], spans
    )


def _watch_memory(process: subprocess.Popen[str], peaks: list[int]) -> None:
    """The kernel's own high-water mark of resident memory, in KiB: of any worker, and of the flow's process."""
    while process.poll() is None:
        with contextlib.suppress(psutil.Error, OSError, IndexError):
            flow = psutil.Process(process.pid)
            for each in (flow, *(worker for child in flow.children() for worker in child.children())):
                kib = int(Path(f"/proc/{each.pid}/status").read_text().split("VmHWM:")[1].split()[0])
                peaks[each is flow] = max(kib, peaks[each is flow])
        time.sleep(0.5)


def verdict(name: str, value: float, relation: str, target: float, unit: str = "") -> None:
    met = value <= target if relation == "<=" else value >= target
    digits = 0 if value >= 100 else 2
    print(f"| {name} | {value:,.{digits}f}{unit} | {relation} {target:,g}{unit} | {'met' if met else 'MISSED'} |")


def worst_of(name: str, ratios: Sequence[float], relation: str, target: float) -> None:
    worst = max(ratios) if relation == "<=" else min(ratios)
    verdict(f"{name}, the worst of {', '.join(f'{ratio:.2f}' for ratio in ratios)}", worst, relation, target)
