"""What a run says of a batch that no local worker survives."""

import json
import subprocess
import sys

DEADLY = """
import json, os, resource, signal, sys
from prefect import flow

from codawatch.config.loading import load
from codawatch.runtime.batch import stage_task
from codawatch.runtime.dispatch import Work, dispatching
from codawatch.runtime.report import Report, Reporter
from codawatch.storage.store import Store

resource.setrlimit(resource.RLIMIT_CORE, (0, 0))

def arrive(sender):
    if os.getpid() != sender:
        raise RuntimeError("No home here")
    return Unwelcome()

class Unwelcome:
    def __reduce__(self):
        return arrive, (os.getpid(),)

@stage_task
def end(batch):
    signal.raise_signal(batch.units[0])

@flow
def deadly():
    config = load(sys.argv[1])
    store = Store(config.store)
    report = Report(store.records, Reporter())
    with dispatching(config, store, report, bool, "codawatch.runtime.dispatch") as dispatcher:
        for unit in (signal.SIGKILL, Unwelcome(), signal.SIGSEGV):
            assert not list(dispatcher.each(Work("end", end, lambda _: 10, lambda _: "it"), [unit]))
    return report.failures

print(json.dumps(deadly()))
"""


def test_the_failure_names_what_ended_them(project):
    project.set(cluster={"address": None, "workers": 1})
    command = [sys.executable, "-P", "-c", DEADLY, project.config]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, check=False)
    assert done.returncode == 0, done.stderr
    failures = json.loads(done.stdout.splitlines()[-1])
    assert [line.removeprefix("end it: each worker that tried it died: ") for line in failures] == [
        "killed, most likely for want of memory. Free some, or lower cluster.workers",
        "RuntimeError: No home here",
        "signal 11 (Segmentation fault)",
    ]
