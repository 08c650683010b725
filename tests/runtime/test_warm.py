"""A process keeps its Prefect server and its workers from one run to the next, and leaves none behind."""

import json
import os
import subprocess
import sys
import uuid

import httpx
import pytest

from codawatch.runtime.server.client import wait_for_api
from codawatch.runtime.server.embedded import EmbeddedServer
from support.project import assert_same
from support.servers import family

RUNS = """
import json, logging, os, sys, tomllib, psutil, codawatch
os.chdir(sys.argv[1])
settings, seen = tomllib.load(open("codawatch.toml", "rb")), []

def run(length_s):
    summary = codawatch.run(settings | {"velocity": settings["velocity"] | {"coda_length_s": length_s}})
    assert summary.computed["stretch"]
    seen.append(sorted(child.pid for child in psutil.Process().children(recursive=True)))

run(50)
logging.getLogger("distributed.scheduler").warning("Of the user's own cluster")
import prefect
from prefect.settings import PREFECT_API_URL, temporary_settings

@prefect.flow(flow_run_name="theirs")
def nightly():
    run(51)
    prefect.task(run, task_run_name="theirs")(51.5)
    return prefect.task(lambda: "theirs", task_run_name="theirs")()

# As a Prefect profile would name the user's own server.
with temporary_settings({PREFECT_API_URL: sys.argv[2]}), prefect.tags("nightly"):
    assert nightly() == "theirs"
(server,) = (child for child in psutil.Process().children() if "server_process" in " ".join(child.cmdline()))
server.kill()
os.waitid(os.P_PID, server.pid, os.WEXITED | os.WNOWAIT)
run(52)
os.environ["AWS_PROFILE_OF_A_KIND"] = "another"
run(53)
codawatch.run(settings)
print(json.dumps(seen))
"""


def test_services_are_kept_while_they_are_fit_and_end_with_the_process(finished, bulk, prefect_server, tmp_path):
    finished.set(cluster={"address": None, "workers": 1})
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_API")}
    environment |= {"TEST_MARK": (mark := uuid.uuid4().hex), "TMPDIR": str(tmp_path)}
    command = [sys.executable, "-P", "-c", RUNS, finished.folder, prefect_server.url]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    others = [line for line in done.stderr.splitlines() if " run 'theirs' - " not in line]
    assert [line.rpartition(" - ")[2] for line in others] == ["Of the user's own cluster"]
    assert (family(mark), list(tmp_path.glob("codawatch-*"))) == ([], [])
    first, in_a_flow, in_a_task, after_a_death, with_another_login = json.loads(done.stdout)
    assert (in_a_flow, in_a_task, len(first)) == (first, first, 3)
    assert len({*first, *after_a_death, *with_another_login}) == 9
    assert_same(finished.numbers(), bulk.expected)


@pytest.mark.slow
def test_the_embedded_server_answers_only_to_its_password():
    with EmbeddedServer() as server:
        wait_for_api(server.url, server)
        logins = (None, ("codawatch", "guess"), tuple(server.auth.split(":")))
        replies = [httpx.post(f"{server.url}/flows/filter", auth=login, trust_env=False) for login in logins]
    assert [reply.status_code for reply in replies] == [401, 401, 200]
