"""`make demo` and `make test` on fresh clones with empty caches, beside the first release's demo. About 12 minutes."""

import os
import subprocess
import sys
import time
from pathlib import Path

import common

from support import DATA, REPOSITORY

RELEASE = "f12d864"


def seconds(folder: Path, *command: object, **environment: object) -> float:
    started, given = time.perf_counter(), {name: str(value) for name, value in environment.items()}
    subprocess.run(list(map(str, command)), cwd=folder, env=os.environ | given, check=True, capture_output=True)
    return time.perf_counter() - started


def clone(folder: Path, revision: str = "HEAD") -> Path:
    subprocess.run(["git", "clone", "--quiet", REPOSITORY, folder / "codawatch"], check=True)
    subprocess.run(["git", "-C", folder / "codawatch", "checkout", "--quiet", revision], check=True)
    (folder / "shared").symlink_to(DATA.parent)
    return folder / "codawatch"


def made(folder: Path, target: str) -> float:
    own, path = clone(folder), os.pathsep.join(p for p in os.get_exec_path() if not Path(p, "uv").exists())
    caches = {"UV_CACHE_DIR": folder / "uv", "XDG_CACHE_HOME": folder / "cache", "PATH": path}
    installing_s = seconds(own, "make", f".venv/.{'product' if target == 'demo' else 'ready'}", **caches)
    gigabytes = sum(file.lstat().st_size for file in (own / ".venv").rglob("*")) / 1e9
    total_s = installing_s + seconds(own, "make", target, **caches)
    print(f"make {target}: {total_s:.0f} s, of which {installing_s:.0f} s install {gigabytes:.2f} GB")
    return total_s


if __name__ == "__main__":
    with common.scratch(6) as scratch:
        released = clone(scratch / "released", RELEASE).parent
        command = sys.executable, "-m", "codawatch", "demo"
        demos = [seconds(released, *command, name, PYTHONPATH=released) for name in ("cold", "warm")]
        made(scratch / "demo", "demo")
        ratio = made(scratch / "test", "test") / demos[1]
        common.verdict(f"make test / the warm demo of {RELEASE} ({demos[1]:.0f} s)", ratio, "<=", 6)
