"""Workers on other hosts, and under Slurm. Both need root."""

import contextlib
import ctypes
import os
import shutil
import subprocess
import uuid

import pytest
from distributed import Client

import codawatch
from support import REPOSITORY
from support.project import assert_same
from support.servers import BIN, S3, Service, free_port, wait_until

HOST = "10.231.0.1"
needs_root = pytest.mark.skipif(
    os.geteuid() != 0 or not shutil.which("ip"), reason="network namespaces need root and iproute2"
)


def ip(command):
    subprocess.run(["ip", *command.split()], check=True, capture_output=True)


@pytest.fixture
def hosts():
    """Four namespaces on a bridge that leads nowhere else. The first is the hub, with the address HOST."""
    names = [f"cw{uuid.uuid4().hex[:6]}" for _ in range(4)]
    with contextlib.ExitStack() as stack:
        for name in names:
            ip(f"netns add {name}")
            stack.callback(ip, f"netns delete {name}")
            ip(f"-n {name} link set lo up")
        for command in ("link add hub type bridge", f"address add {HOST}/24 dev hub", "link set hub up"):
            ip(f"-n {names[0]} {command}")
        for number, name in enumerate(names[1:], 2):
            ip(f"-n {names[0]} link add {name} type veth peer name eth0 netns {name}")
            ip(f"-n {names[0]} link set {name} master hub up")
            ip(f"-n {name} address add 10.231.0.{number}/24 dev eth0")
            ip(f"-n {name} link set eth0 up")
        yield names


@contextlib.contextmanager
def inside(namespace):
    """This thread, and what it starts, on another host."""

    def enter(file):
        assert ctypes.CDLL(None).setns(file.fileno(), 0) == 0

    with open("/proc/thread-self/ns/net") as own, open(f"/run/netns/{namespace}") as other:  # noqa: PTH123
        enter(other)
        try:
            yield
        finally:
            enter(own)


@needs_root
def test_workers_on_other_hosts_give_a_local_runs_numbers_though_one_dies_and_one_is_cut_off(
    bulk, project, hosts, tmp_path
):
    address, port = f"tcp://{HOST}:8786", free_port()
    with contextlib.ExitStack() as stack:
        stack.enter_context(inside(hosts[0]))
        s3 = S3(tmp_path, port, HOST)
        stack.callback(s3.stop)
        environment = {"AWS_ENDPOINT_URL": s3.url, "DASK_DISTRIBUTED__SCHEDULER__WORKER_TTL": "12s"}
        stack.callback(
            Service([BIN / "dask", "scheduler", "--host", HOST, "--no-dashboard"], tmp_path, **environment).stop
        )
        workers = []
        for name in hosts[1:]:
            # An empty folder over the project's own leaves a worker nothing but S3.
            hidden = f'mount -t tmpfs none {project.folder} && exec "$@"'
            command = [BIN / "dask", "worker", address, "--nthreads", 1, "--no-dashboard", "--no-nanny"]
            workers.append(
                Service(["ip", "netns", "exec", name, "sh", "-c", hidden, "-", *command], tmp_path, **environment)
            )
            stack.callback(workers[-1].stop)
        wait_until(lambda: (tmp_path / "dask.log").read_text().count("Register worker") == 3, "the workers")

        project.add(range(14)).set(cluster={"address": address})
        code, output = project.command("run", embedded=True, **environment)
        assert code == 1
        assert all(f"cannot reach the {what}" in output for what in ("store", "source", "Prefect API")), output

        source = {"path": s3.upload(project.waveforms, "waveforms")}
        project.set(store=f"s3://{s3.BUCKET}/far", source=source, cluster={"host": HOST})
        process, client = project.start("run", embedded=True, **environment), s3.client()
        wait_until(
            lambda: (
                process.poll()
                or client.list_objects_v2(Bucket=s3.BUCKET, Prefix="far/records/index/known").get("KeyCount")
            ),
            "work",
        )
        ip(f"-n {hosts[0]} link set {hosts[1]} down")
        wait_until(
            lambda: process.poll() or client.list_objects_v2(Bucket=s3.BUCKET, Prefix="far/spectra/").get("KeyCount"),
            "work",
        )
        workers[1].stop()
        output = process.communicate(timeout=400)[0]
        assert process.returncode == 0, output
        assert (tmp_path / "dask.log").read_text().count("Remove worker") == 2
        for page in client.get_paginator("list_objects_v2").paginate(Bucket=s3.BUCKET, Prefix="far/"):
            for key in (item["Key"] for item in page["Contents"]):
                (project.folder / key).parent.mkdir(parents=True, exist_ok=True)
                (project.folder / key).write_bytes(client.get_object(Bucket=s3.BUCKET, Key=key)["Body"].read())
    assert_same(project.set(store="far").numbers(), bulk.expected)


def test_a_worker_with_another_version_is_named_before_any_work(project):
    def set_version(version):
        import codawatch

        codawatch.__version__ = version

    with Client(project.settings["cluster"]["address"], set_as_default=False) as client:
        odd_one = list(client.nthreads())[:1]
        client.run(set_version, "0.0.1", workers=odd_one)
        try:
            with pytest.raises(codawatch.CodawatchError, match=f"{odd_one[0]}: has codawatch 0.0.1, but this run has"):
                project.add([0]).run()
        finally:
            client.run(set_version, codawatch.__version__)
    assert not (project.store / "spectra").exists()


@needs_root
@pytest.mark.skipif(not shutil.which("sbatch"), reason="Slurm is not installed")
def test_slurm_runs_the_workers(bulk, project):
    options = {"queue": "normal", "log_directory": "logs"}
    project.add(range(14)).set(
        cluster={"address": None, "kind": "slurm", "host": "127.0.0.1", "workers": 2, "options": options, "wait_s": 120}
    )
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    command = [REPOSITORY / "infra/slurm/single-node", BIN / "codawatch", "run"]
    done = subprocess.run(
        command, cwd=project.folder, env=environment, capture_output=True, text=True, timeout=500, check=False
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert any("tls://127.0.0.1" in log.read_text() for log in (project.folder / "logs").glob("*.err"))
    assert_same(project.numbers(), bulk.expected)
