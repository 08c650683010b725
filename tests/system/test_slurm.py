"""The shipped Slurm example, on a private one-node Slurm. It needs root."""

import os
import re
import shutil
import subprocess
import tomllib

import pytest

from support import REPOSITORY
from support.lan import needs_root
from support.project import assert_same
from support.servers import BIN

pytestmark = [needs_root, pytest.mark.skipif(not shutil.which("sbatch"), reason="Slurm is not installed")]
EXAMPLE = tomllib.loads((REPOSITORY / "infra/slurm/codawatch.toml").read_text())["cluster"]


def beside_slurm(project, script, cpus=2, **options):
    """The example's own settings, with jobs of two cores."""
    options = EXAMPLE["options"] | {"cores": 2, "shared_temp_directory": "keys"} | options
    project.set(cluster=EXAMPLE | {"address": None, "host": "127.0.0.1", "workers": 8, "options": options})
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    environment |= {"PATH": f"{BIN}:{os.environ['PATH']}", "SINGLE_NODE_CPUS": str(cpus)}
    command = [REPOSITORY / "infra/slurm/single-node", "bash", "-ec", script]
    done = subprocess.run(command, cwd=project.folder, env=environment, capture_output=True, text=True, timeout=600)
    return done.returncode, done.stdout + done.stderr


def test_a_job_that_has_to_wait_keeps_its_place_and_one_that_ends_is_replaced(bulk, project):
    script = """
        ours() { squeue --noheader --name codawatch --format %i "$@" | sort -n | head -n 1; }
        sbatch --quiet --job-name other --cpus-per-task 2 --output /dev/null --wrap "sleep 600"
        codawatch run & run=$!
        until [[ $(ours --states PENDING) ]]; do kill -0 $run; sleep 0.5; done
        sleep 15
        echo "waiting: $(ours --states PENDING)"
        scancel --name other
        until compgen -G "store/records/index/known*" >/dev/null; do kill -0 $run; sleep 0.1; done
        echo "running: $(ours --states RUNNING)"
        scancel --name codawatch
        wait $run
        echo "left: $(ours --states PENDING,RUNNING)."
    """
    code, output = beside_slurm(project.add(range(14)), script)
    assert (code, "Traceback" in output) == (0, False), output
    assert re.findall(r"(?:waiting|running|left): (\S+)", output) == ["2", "2", "."]
    logs = [log.read_text() for log in sorted((project.folder / "logs").glob("*.err"))]
    assert [log.count("Registered to: ") for log in logs if "tls://127.0.0.1" in log][:2] == [2, 2]
    assert not list((project.folder / "keys").iterdir())
    assert_same(project.numbers(), bulk.expected)


def test_jobs_come_with_the_work_and_one_that_was_refused_is_asked_for_again(project):
    """The node has room for two jobs. All but the first are refused once, as at a user's limit."""
    (limited := project.folder / "bin/sbatch").parent.mkdir()
    refusal = "[ $(wc -l <asked) -ge 2 -a $(wc -l <asked) -le 4 ] && exit 1"
    limited.write_text(f'#!/bin/sh\necho >>asked\n{refusal}\nexec {shutil.which("sbatch")} "$@"\n')
    limited.chmod(0o755)
    (project.folder / "work.py").write_text("""
import time
from distributed import Client
from codawatch.config.loading import load
from codawatch.runtime.clusters.managed import start_managed

with start_managed(load("codawatch.toml").cluster, "store") as cluster, Client(cluster) as client:
    work = client.map(time.sleep, [0.5] * 2000, pure=False)
    client.wait_for_workers(4, timeout=200)
    time.sleep(6)
    print("workers:", len(client.nthreads()))
    client.cancel(work)
""")
    code, output = beside_slurm(project, "PATH=$PWD/bin:$PATH python work.py; echo left: $(squeue -h -t PD,R).", cpus=4)
    assert (code, re.findall(r"(?:workers|left): (\S+)", output)) == (0, ["4", "."]), output
    # Eight workers are four jobs. The two that have to wait are not submitted again.
    assert (project.folder / "asked").read_text().count("\n") == 4 + 3


def test_a_job_that_slurm_refuses_fails_the_run_at_once_with_the_reason(project):
    code, output = beside_slurm(project.add([0]), "codawatch run", queue="nowhere")
    assert (code, "Traceback" in output) == (1, False), output
    assert "sbatch refused the job: sbatch: error: invalid partition specified: nowhere" in " ".join(output.split())
