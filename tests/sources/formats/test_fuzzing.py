"""Truncated and corrupt files cause no crash, no hang and no read out of bounds in the decoders that are ours."""

import json
import os
import subprocess
import sys

import pytest

from support import REPOSITORY

TRIALS = int(os.environ.get("FUZZ_TRIALS", 400))


@pytest.mark.slow
def test_damaged_files_are_read_or_refused_within_bounds(tmp_path):
    """In a process of its own, where Numba checks every index. Its last lines name the seed that failed."""
    checking = {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path), "PYTHONPATH": str(REPOSITORY / "tests")}
    (folder := tmp_path / "files").mkdir()
    command = [sys.executable, "-P", "-m", "support.fuzzing", folder, str(TRIALS)]
    done = subprocess.run(command, env=os.environ | checking, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stderr[-3000:]
    for name, outcome in json.loads(done.stdout.splitlines()[-1]).items():
        assert min(outcome["samples"], outcome["problem"]) > TRIALS / 10, name
        assert (outcome["ours"] > TRIALS / 50) == name.startswith("Steim"), name
