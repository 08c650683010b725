"""infra/install, with stand-ins that only say how they were called."""

import os
import subprocess
import sys

import pytest

from support import REPOSITORY


@pytest.mark.parametrize(
    ("conf", "environment", "uv_exit", "calls"),
    [
        ("", {}, 0, ["uv "]),
        ("", {}, 1, ["uv ", "pip"]),
        ("[global]\nindex-url = file:///a", {}, 0, ["uv file:///a"]),
        ("[global]\nindex-url = file:///a\n[install]\nindex-url = file:///b", {}, 0, ["uv file:///b"]),
        ("[global]\nindex-url = file:///a", {"PIP_INDEX_URL": "file:///c"}, 0, ["uv file:///c"]),
        ("", {"PIP_NO_INDEX": "1"}, 0, ["pip"]),
    ],
)
def test_uv_keeps_to_pips_mirror_and_pip_takes_over_where_it_cannot(tmp_path, conf, environment, uv_exit, calls):
    scripts = {
        "uv": f'echo "called uv ${{UV_DEFAULT_INDEX-}}"; exit {uv_exit}',
        "python": f'[ "$3" = config ] && exec {sys.executable} "$@"; echo called pip',
    }
    for name, script in scripts.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    # An empty value hides whatever this machine's own settings name.
    (tmp_path / "pip.conf").write_text(conf or "[global]\nindex-url =")
    environment |= {"PATH": f"{tmp_path}:{os.defpath}", "PIP_CONFIG_FILE": str(tmp_path / "pip.conf")}
    output = subprocess.check_output([REPOSITORY / "infra/install", tmp_path, "."], env=environment, text=True)
    assert [line.removeprefix("called ") for line in output.splitlines() if line.startswith("called")] == calls
