"""The runtime under a flow that knows no seismology. It is a script, so that its tasks travel whole to the workers."""

import json
import subprocess
import sys

import pytest

pytestmark = pytest.mark.quick

SUM_OF_SQUARES = """
import json, sys
from prefect import flow

from codawatch import CodawatchError
from codawatch.config.loading import load
from codawatch.runtime.batch import stage_task
from codawatch.runtime.dispatch import Work, dispatching
from codawatch.runtime.lock import holding
from codawatch.runtime.repair import until_undamaged
from codawatch.runtime.report import Report, Reporter
from codawatch.runtime.stages import stage
from codawatch.storage.layout import Damaged
from codawatch.storage.store import Store

@stage_task
def square(batch):
    for number in batch.units:
        if batch.store().objects.exists(f"refuse/{number}"):
            raise OSError(f"{number} is refused")
        batch.store().objects.put(f"squares/{number}", str(number**2).encode())

def make_squares(store, dispatcher):
    missing = [number for number in range(4) if not store.objects.exists(f"squares/{number}")]
    dispatcher.complete(Work("square", square, lambda _: 10, lambda some: str(some[0])), missing)
    return {f"squares/{number}": store.objects.get(f"squares/{number}") for number in range(4)}

def add(squares):
    if damaged := [key for key, raw in squares.items() if not raw.isdigit()]:
        raise Damaged(damaged[0])
    return sum(map(int, squares.values()))

@flow
def arithmetic(key, value):
    config = load(sys.argv[1])
    store = Store(config.store)
    report = Report(store.records, Reporter())
    with holding(store, print), dispatching(config, store, report, bool, "os") as dispatcher:
        store.write_root()
        store.objects.delete(["refuse/2"])
        store.objects.put(key, value.encode())
        try:
            stages = lambda: stage("add")(add)(stage("square")(make_squares)(store, dispatcher))
            found = until_undamaged(stages, store, store.objects.delete, report)
        except CodawatchError as error:
            found = str(error).partition(".")[0]
    return found, report.failures, report.computed, store.damage()

runs = [arithmetic("refuse/2", ""), arithmetic("other", ""), arithmetic("squares/3", "nine")]
print(json.dumps([*runs, [name for name in sys.modules if name.startswith(("obspy", "codawatch.science"))]]))
"""


def test_a_failed_batch_costs_no_other_and_damage_costs_only_what_it_took(project):
    command = [sys.executable, "-P", "-c", SUM_OF_SQUARES, project.config]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, check=False)
    assert done.returncode == 0, done.stderr
    failed, resumed, repaired, seismology = json.loads(done.stdout.splitlines()[-1])
    assert failed == ["1 piece of work failed", ["square 2: OSError: 2 is refused"], {"square": 3}, {}]
    assert resumed == repaired == [14, [], {"square": 1}, {}]
    assert seismology == []
