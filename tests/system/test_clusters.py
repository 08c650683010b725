"""Workers on other hosts, and workers that projects share."""

import contextlib

import pytest
from distributed import Client

import codawatch
from support.lan import HOST, Lan, inside, ip, needs_root
from support.project import assert_same
from support.servers import BIN, S3, Dask, Prefect, Service, free_port, wait_until


@pytest.fixture
def hosts():
    with Lan() as lan:
        yield [lan.hub, *(lan.add_host()[0] for _ in range(3))]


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
        s3.bucket().download("far", project.folder)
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


def test_two_projects_on_one_cluster_keep_their_task_states_apart(new_project, prefect_server, tmp_path):
    """One worker serves both. Each project has a Prefect server of its own, and one of them a password."""
    dask, own = Dask(tmp_path, workers=1), Prefect(tmp_path, password="user:xyzzy")
    try:
        own.wait()
        runs = []
        for server, stations in ((prefect_server, "AB"), (own, "ABC")):
            project = new_project().set(cluster={"address": dask.address}).add(range(4), stations)
            runs.append((server, project, project.start("run", "-c", project.config, **server.client_environment())))
        for server, project, process in runs:
            output = process.communicate(timeout=400)[0]
            assert process.returncode == 0, output
            flow_runs = server.post("flow_runs/filter", sort="START_TIME_DESC")
            (run,) = (run for run in flow_runs if run["parameters"].get("config") == str(project.config))

            def stages(server=server, run=run):
                tasks = server.post("task_runs/filter", flow_runs={"id": {"any_": [run["id"]]}})
                return {task["name"].split()[0] for task in tasks if task["state_type"] == "COMPLETED"}

            wait_until(lambda: stages() >= {"index", "preprocess", "correlate", "clean", "publish"}, "task states", 60)
        assert {task["flow_run_id"] for task in own.post("task_runs/filter")} == {run["id"]}
        about = {"related": {"id": [f"prefect.flow-run.{run['id']}"]}}
        assert own.post("events/filter", filter=about)["total"] > 10
        assert prefect_server.post("events/filter", filter=about)["total"] == 0
    finally:
        own.stop()
        dask.stop()
