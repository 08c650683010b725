"""The other tools, each from PyPI in an environment of its own, driven through its own commands."""

import json
import os
import shutil
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import common
from platformdirs import user_cache_path

REQUIREMENTS = {
    "yam": ["yam==0.7.3"],
    "msnoise": ["msnoise==1.6.5", "setuptools<81", "sqlalchemy<2"],
    "noisepy": ["noisepy-seis==0.9.93"],
    "seismic": ["seismic==0.7.2", "mpich"],
    "rocks": ["pylops==2.9.0", "bruges==0.5.4", "rockphypy==0.0.2", "matplotlib", "setuptools<81"],
    # PyLops imports Devito's examples if it finds them, and they need pytest.
    "reflection": ["seiskit==0.1.0", "pylops==2.9.0", "devito==4.8.23", "numba", "pytest"],
    "profiler": ["py-spy==0.4.4"],
}
_OLDER_PYTHON = {"noisepy": "python3.10"}
ENVIRONMENTS = Path(os.environ.get("CODAWATCH_PEERS") or user_cache_path("codawatch") / "peers")
SCRIPTS = Path(__file__).with_name("tools")
SEGMENT_S = 1800


@dataclass(frozen=True)
class Settings:
    """`seconds` is how much of each day the recordings fill."""

    band_hz: tuple[float, float] = (0.1, 0.9)
    rate_hz: int = 10
    max_lag_s: int = 200
    seconds: int = 86_400


MONITORING = Settings()


def installed(tool: str) -> Path:
    home = ENVIRONMENTS / tool
    if not (home / "ready").exists():
        if not (python := shutil.which(_OLDER_PYTHON.get(tool, sys.executable))):
            sys.exit(f"{tool} needs {_OLDER_PYTHON[tool]} on PATH.")
        subprocess.run([python, "-m", "venv", "--clear", home], check=True)
        subprocess.run([home / "bin/pip", "install", "--quiet", *REQUIREMENTS[tool]], check=True)
        (home / "ready").touch()
    return home


def call(tool: str, folder: Path, command: str, *arguments: object) -> float:
    """Run one of a tool's commands, installing the tool first if need be. Returns its processor time."""
    home = installed(tool)
    folder.mkdir(parents=True, exist_ok=True)
    before = common.children_cpu_s()
    done = subprocess.run(
        [home / "bin" / command, *map(str, arguments)], cwd=folder, capture_output=True, text=True, check=False
    )
    if done.returncode:
        sys.exit(f"{tool} failed:\n{done.stdout[-2000:]}\n{done.stderr[-3000:]}")
    return common.children_cpu_s() - before


def script(tool: str, folder: Path, name: str, **options: object) -> float:
    return call(tool, folder, "python", "-I", SCRIPTS / f"{name}.py", json.dumps(options, default=str))


def yam_correlate(
    folder: Path,
    sds: Path,
    stations: Path,
    days: Sequence[date],
    pairs: list[tuple[str, str]],
    given: Settings = MONITORING,
) -> float:
    """Leaves daily correlations in stack.h5."""
    pattern = (
        "{t.year}/{network}/{station}/{channel}.D/{network}.{station}.{location}.{channel}.D.{t.year}.{t.julday:03d}"
    )
    files = {name: f"{name}.h5" for name in ("corr", "stack", "stretch")}
    correlate = {
        "startdate": str(days[0]),
        "enddate": str(days[-1]),
        "length": SEGMENT_S,
        "overlap": SEGMENT_S // 2,
        "discard": 0.9,
        "downsample": given.rate_hz,
        "filter": given.band_hz,
        "max_lag": given.max_lag_s,
        "normalization": ["1bit", "spectral_whitening"],
        "spectral_whitening_options": {"filter": given.band_hz},
        "station_combinations": [f"{a}-{b}" for a, b in pairs],
        "component_combinations": ["ZZ"],
        "keep_correlations": False,
        "stack": "1d",
    }
    io = {"inventory": str(stations), "data": f"{sds}/{pattern}", "data_format": "MSEED", "plot": "plots", **files}
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "conf.json").write_text(json.dumps({"loglevel": 0, "io": io, "correlate": {"1": correlate}}))
    return call("yam", folder, "yam", "correlate", "1", "-n", "1")


def msnoise_correlate(
    folder: Path,
    sds: Path,
    positions: dict[str, tuple[float, float]],
    days: Sequence[date],
    pairs: list[tuple[str, str]],
    given: Settings = MONITORING,
) -> float:
    """Leaves daily correlations under STACKS. Only `compute_cc` is timed, and not the scan before it."""
    settings = {
        "data_folder": sds,
        "startdate": days[0],
        "enddate": days[-1],
        "cc_sampling_rate": given.rate_hz,
        "resampling_method": "Decimate",
        "preprocess_lowpass": given.band_hz[1],
        "preprocess_highpass": given.band_hz[0],
        "maxlag": given.max_lag_s,
        "overlap": 0.5,
        "windsorizing": -1,
    }
    call("msnoise", folder, "msnoise", "db", "init", "--tech", "1")
    script(
        "msnoise",
        folder,
        "msnoise_project",
        settings=settings,
        stations=positions,
        band=given.band_hz,
        jobs=[],
        kind="CC",
    )
    call("msnoise", folder, "msnoise", "scan_archive", "--init")
    jobs = [(str(day), f"XX.{a}:XX.{b}") for day in days for a, b in pairs]
    script("msnoise", folder, "msnoise_project", settings={}, stations={}, band=given.band_hz, jobs=jobs, kind="CC")
    return call("msnoise", folder, "msnoise", "compute_cc")
