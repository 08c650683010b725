"""Where a whole command's processor time goes, in all its processes. py-spy samples them, which mostly needs root."""

import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import other_tools

from support import REPOSITORY

# The first of these that a sample's stack matches names it. Failing that, our innermost file does.
_KINDS = {
    "importing": r"<frozen importlib",
    "loading compiled kernels": r"/numba/core/",
    "SciPy's FFTs": r"/scipy/fft/",
    "ObsPy": r"/obspy/",
    "the S3 client": r"/(aiobotocore|botocore|s3fs|aiohttp)/",
    "the NetCDF library": r"/xarray/backends/",
}
_OURS = re.compile(rf"\({re.escape(str(REPOSITORY))}/(\w[\w/]*\.py):")
_SHOWN = 24


def _name(stack: str) -> str:
    for kind, pattern in _KINDS.items():
        if re.search(pattern, stack):
            return kind
    ours = _OURS.findall(stack)
    return ours[-1] if ours and not ours[-1].startswith("runtime/") else "Prefect, Dask and runtime/"


def print_profile(config: Path, *arguments: object, command: str = "run") -> None:
    """A compiled kernel counts for the file that calls it."""
    samples, spy = config.with_name("samples.txt"), other_tools.installed("profiler") / "bin/py-spy"
    options = ["--subprocesses", "--nonblocking", "--full-filenames", "--rate", "40", "--format", "raw", "-o", samples]
    line = [sys.executable, "-P", "-m", "codawatch", command, "-c", config, *map(str, arguments)]
    done = subprocess.run([spy, "record", *options, "--", *line], capture_output=True, text=True, check=False)
    if not samples.exists():
        print(f"No profile: {done.stderr.strip()}")
        return
    counts: Counter[str] = Counter()
    for stack, _, count in (row.rpartition(" ") for row in samples.read_text().splitlines()):
        counts[_name(stack)] += int(count)
    shares = (f"{name} {count / counts.total():.1%}" for name, count in counts.most_common(_SHOWN))
    print(f"The profile, of {counts.total():,} samples: {'; '.join(shares)}\n", flush=True)
