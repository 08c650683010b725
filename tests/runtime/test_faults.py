"""Faults injected for real. After each, the next run must end with the undisturbed numbers."""

import contextlib
import json
import os
import shutil
import signal
import subprocess
import threading
import time
import uuid
from pathlib import Path

import pytest

import codawatch
from support.project import assert_same
from support.servers import family, wait_until


def corrupt(path, quietly=False):
    """Flip one byte. Done quietly, the file's time stays as it was, as with a failing disk."""
    status, raw = path.stat(), bytearray(path.read_bytes())
    raw[len(raw) // 2] ^= 0xFF
    path.write_bytes(raw)
    if quietly:
        os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


def wait_for(project, pattern, process):
    def seen():
        with contextlib.suppress(OSError):
            return process.poll() is not None or any(project.store.glob(pattern))

    wait_until(seen, pattern)


def test_a_run_killed_at_every_stage_resumes(bulk, project):
    """The workers outlive each killed run here, so their last writes race with the next one."""
    project.add(range(14))
    killed = 0
    for point in (
        "locks/*",
        "records/index/known*",
        "spectra/*/*/spectrum/c/*",
        "correlations/*/*/correlation/c/*",
        "stretch/*/*/measured",
        "clean/*/*/values",
        "results/*/pairs-*",
    ):
        process = project.start("run")
        wait_for(project, point, process)
        process.kill()
        process.communicate()
        killed += process.returncode == -signal.SIGKILL
    assert killed == 7
    assert "preprocess" not in project.run().computed
    assert_same(project.numbers(), bulk.expected)


def test_death_between_any_two_writes_of_an_update_loses_nothing(bulk, project, new_project):
    """Replays an update's writes in their real order, and stops after every few."""
    project.add(range(13))
    project.path("B", 11).write_bytes(project.path("B", 11).read_bytes()[:20_000])
    project.run()
    before, old = project.numbers(), new_project()
    shutil.copytree(project.store, old.store)
    started = time.time_ns()
    project.add([11], "B").add([13]).run()
    written = sorted(
        (p for p in project.store.rglob("*") if p.is_file() and p.stat().st_mtime_ns > started),
        key=lambda p: p.stat().st_mtime_ns,
    )
    manifest = next(i for i, p in enumerate(written) if p.parent.parent.name == "results" and p.name == "zarr.json")
    early = next(i for i, p in enumerate(written) if "stretch" in p.parts)
    for count in [*range(3, early, 4), (early + manifest) // 2, manifest, manifest + 1]:
        partial = new_project().set(source={"path": str(project.waveforms)})
        shutil.copytree(old.store, partial.store)
        for path in written[:count]:
            target = partial.store / path.relative_to(project.store)
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(path, target)
        visible = before if count <= manifest else bulk.expected
        assert_same(partial.numbers(), {name: visible[name] for name in ("pairs", "stations", "maps")})
        partial.run()
        assert_same(partial.numbers(), bulk.expected)


def test_the_embedded_services_survive_a_killed_worker_and_leave_nothing_behind(bulk, project, tmp_path):
    mark, scratch = uuid.uuid4().hex, tmp_path / "scratch"
    scratch.mkdir()
    project.add(range(14)).set(cluster={"address": None, "workers": 2})

    def start():
        return project.start("run", embedded=True, TEST_MARK=mark, TMPDIR=str(scratch))

    process = start()
    wait_for(project, "records/index/known*", process)
    listening = [c.laddr.ip for p in family(mark) for c in p.net_connections() if c.status == "LISTEN"]
    assert set(listening) == {"127.0.0.1"}
    os.killpg(process.pid, signal.SIGINT)
    output = process.communicate()[0]
    assert (process.returncode, family(mark), "Traceback" in output) == (130, [], False), output

    process = start()
    wait_for(project, "spectra/*/*/spectrum/c/*", process)
    process.kill()
    process.communicate()
    wait_until(lambda: not family(mark), "the killed run's children to end", 30)

    process = start()
    wait_for(project, "correlations/*/*/correlation/c/*", process)
    workers = [p for p in family(mark) if p.parent().ppid() == process.pid]
    assert len(workers) == 2
    for worker in workers:
        worker.kill()
    output = process.communicate()[0]
    assert (process.returncode, family(mark)) == (0, []), output
    assert "Results are in store" in output
    assert not list(scratch.glob("codawatch-*"))
    # Each of these runs had a new, empty Prefect database.
    assert_same(project.numbers(), bulk.expected)


def test_two_runs_at_once_leave_one_sound_store(bulk, project):
    project.add(range(14))
    processes = [project.start("run") for _ in range(2)]
    outputs = [process.communicate()[0] for process in processes]
    assert sorted(process.returncode for process in processes) in ([0, 1], [0, 0]), outputs
    assert sum("Done in" in output for output in outputs) == 1
    assert any("Another run" in output or "Up to date" in output for output in outputs)
    assert_same(project.numbers(), bulk.expected)


@pytest.fixture
def small_disk(project):
    project.store.mkdir()
    if subprocess.run(
        ["mount", "-t", "tmpfs", "-o", "size=64m", "none", project.store], capture_output=True, check=False
    ).returncode:
        pytest.skip("mounting a small file system needs root")
    yield lambda size: subprocess.run(["mount", "-o", f"remount,size={size}", project.store], check=True)
    subprocess.run(["umount", "-l", project.store], check=True)


def test_a_full_disk_is_named_and_costs_no_history(bulk, project, small_disk):
    project.add(range(8)).run()
    before = project.numbers()
    project.add(range(8, 14))
    for spare in (0, 1_000_000):
        small_disk(shutil.disk_usage(project.store).used + spare)
        with pytest.raises(codawatch.CodawatchError, match="No space left on device"):
            project.run()
        assert_same(project.numbers(), before)
    small_disk(shutil.disk_usage(project.store).used)
    assert project.set(retention={"spectra_days": 0}).cli("prune") == 0
    small_disk("64m")
    project.run()
    assert_same(project.numbers(), bulk.expected)


def test_s3_that_goes_down_mid_run(bulk, project, s3):
    prefix = uuid.uuid4().hex
    project.set(store=f"s3://{s3.BUCKET}/{prefix}", cluster={"retries": 0}).add(range(14))
    client = s3.client()

    def pull_the_plug():
        wait_until(
            lambda: client.list_objects_v2(Bucket=s3.BUCKET, Prefix=f"{prefix}/spectra/").get("KeyCount"), "spectra"
        )
        s3.stop()

    saboteur = threading.Thread(target=pull_the_plug)
    saboteur.start()
    try:
        with pytest.raises(codawatch.CodawatchError, match=f"Cannot .* s3://{s3.BUCKET}"):
            project.run()
    finally:
        saboteur.join()
        s3.start()
    project.run()
    assert_same(project.numbers(), bulk.expected)


@pytest.mark.quick
def test_corrupt_and_deleted_objects_of_every_kind_are_made_again(bulk, finished):
    finished.run()
    for pattern in (
        "correlations/*/2022/correlation/c/2/0/0",
        "correlations/*/2021/segments/c/*/0",
        "correlations/*/2021/zarr.json",
        "spectra/*/2022/spectrum/c/2/1/0/0/0",
        "stretch/*/*/measured/c/0/0/0/0",
        "clean/*/2022-*/values/c/0/0/0",
        "results/*/maps-2022-*/cc/c/0/0/0",
        "records/index/known.json.gz",
        "correlations/*/pairs.json.gz",
        "zarr.json",
    ):
        corrupt(next(finished.store.glob(pattern)))
    next(finished.store.glob("correlations/*/2022/correlation/c/4/0/0")).unlink()
    shutil.rmtree(next(finished.store.glob("results/*/pairs-2021-*")))
    assert finished.run().computed["preprocess"] == 1
    assert_same(finished.numbers(), bulk.expected)
    assert len(list((finished.store / "quarantine").iterdir())) == 1


def test_silent_corruption_is_never_read_as_data(bulk, finished):
    finished.run()
    chunk = next(finished.store.glob("correlations/*/2022/correlation/c/2/0/0"))
    corrupt(chunk, quietly=True)
    with pytest.raises(codawatch.CodawatchError, match="missing or corrupt"):
        finished.numbers()
    assert finished.run().computed["correlate"] == 6
    corrupt(chunk, quietly=True)
    assert finished.run(verify=True).computed["correlate"] == 6
    assert_same(finished.numbers(), bulk.expected)


def test_a_corrupt_chunk_whose_inputs_are_gone_costs_only_itself(bulk, finished):
    shutil.rmtree(finished.waveforms)
    shutil.rmtree(finished.store / "spectra")
    chunk = next(finished.store.glob("correlations/*/2022/correlation/c/2/0/0"))
    backup = chunk.read_bytes()
    corrupt(chunk)
    corrupt(next(finished.store.glob("correlations/*/2021/inputs/c/*/0")))
    assert "6 daily correlations were damaged" in " ".join(finished.run().warnings)
    assert int(finished.open().correlations.correlation.notnull().all("lag").sum()) == 78
    chunk.write_bytes(backup)
    finished.run()
    assert_same(finished.numbers(), bulk.expected)


def test_a_newer_store_is_refused_and_left_alone(finished, capsys):
    root = json.loads((finished.store / "zarr.json").read_text())
    root["attributes"] |= {"codawatch_format": 99, "codawatch_version": "9.0"}
    (finished.store / "zarr.json").write_text(json.dumps(root))
    before = sorted(finished.store.rglob("*"))
    for command in (["run"], ["status"], ["prune"], ["export", "pairs", "-o", Path(finished.folder, "p.csv")]):
        assert finished.cli(*command) == 1
        assert "format 99, written by codawatch 9.0" in capsys.readouterr().err
    with pytest.raises(codawatch.CodawatchError, match="upgrade codawatch"):
        finished.open()
    assert sorted(finished.store.rglob("*")) == before
