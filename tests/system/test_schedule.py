"""Deployments on real Prefect servers and workers."""

import os
import re
from datetime import UTC, datetime, timedelta

import httpx
import psutil
import pytest

from codawatch.runtime.server import lasting as lasting_server
from support import REPOSITORY
from support.browser import EXECUTABLE, chromium
from support.deployments import Api, Schedule
from support.project import assert_same, day
from support.servers import BIN, Service, free_port, wait_until
from support.webhook import Webhook


@pytest.fixture
def schedule(project):
    yield (schedule := Schedule(project))
    schedule.kill()


def test_schedule_fires_keeps_its_history_and_shows_it(bulk, project, schedule):
    port, soon = schedule.port, datetime.now(UTC) + timedelta(minutes=1)
    project.add(range(14))
    schedule.start(f"* {soon.hour},{(soon.hour + 1) % 24} * * *")
    api, password = schedule.api, schedule.password
    daily = api.deployments()["daily"]
    run = api.end_of(api.until(lambda: api.runs(daily), "a scheduled run")[0])
    assert (run["state_type"], run["auto_scheduled"]) == ("COMPLETED", True)
    assert httpx.post(f"http://127.0.0.1:{port}/api/flow_runs/filter").status_code == 401
    assert password.split(":")[1] not in schedule.stop()
    assert_same(project.numbers(), bulk.expected)

    schedule.start()
    assert {artifact["key"] for artifact in api.of_run("artifacts", run)} == {"coverage", "alerts", "map"}
    names = {task["name"].split()[0] for task in api.of_run("task_runs", run)}
    assert names >= {"index", "preprocess", "correlate", "stretch", "clean", "publish"}
    if EXECUTABLE:
        with chromium() as browser:
            page = browser.new_page(viewport={"width": 1400, "height": 1000})
            page.route(lambda url: not url.startswith(f"http://127.0.0.1:{port}"), lambda route: route.abort())
            page.goto(f"http://127.0.0.1:{port}/")
            page.fill("input[type=password]", password)
            page.keyboard.press("Enter")
            page.wait_for_selector("input[type=password]", state="detached")
            page.goto(page.url.rpartition("/")[0] + f"/runs/flow-run/{run['id']}")
            page.wait_for_selector("text=preprocess: 56 to do.")
            page.wait_for_timeout(1500)
            page.screenshot(path=project.folder / "ui.png")


def test_the_next_run_completes_after_everything_or_any_part_was_killed(bulk, project, schedule):
    project.add(range(5)).run()
    project.set(cluster={"address": None, "workers": 1})

    def killed_in_mid_run(days, part):
        project.add(days)
        stamps = {path: path.stat().st_mtime_ns for path in project.store.glob("records/index/known*")}
        run = schedule.api.trigger(daily)
        wait_until(lambda: any(path.stat().st_mtime_ns != at for path, at in stamps.items()), "the run to work")
        assert project.status()["locked"]
        assert schedule.kill(part)
        return run

    with Webhook() as hook:
        schedule.start(**hook.environment())
        api = schedule.api
        daily = api.deployments()["daily"]
        # As the first release deployed it. The run that is killed takes the one slot with it.
        api.patch(
            f"deployments/{daily['id']}", concurrency_limit=1, concurrency_options={"collision_strategy": "CANCEL_NEW"}
        )
        killed = killed_in_mid_run(range(5, 8), "")
        schedule.start(**hook.environment())
        api.until(lambda: not api.deployments()["daily"]["global_concurrency_limit"], "the limit to go", 60)
        api.completes(daily)
        assert api.now(killed)["state_type"] == "CRASHED"

        killed = killed_in_mid_run(range(8, 11), "prefect.engine")
        assert api.end_of(killed)["state_type"] == "CRASHED"
        wait_until(lambda: len(hook.of_kind("run_failed")) == 2, "the notice of the crash")

        killed_in_mid_run(range(11, 14), "server_process")
        api.completes(daily)
        assert {run["state_type"] for run in api.runs(daily)} <= {"COMPLETED", "CRASHED", "FAILED", "SCHEDULED"}
        assert len(hook.of_kind("run_failed")) == 2
    assert "It is started again" in schedule.stop()
    assert_same(project.numbers(), bulk.expected)


def test_a_damaged_history_does_not_stop_the_schedule(project, schedule):
    (home := project.add([0]).folder / ".codawatch").mkdir()
    (home / "prefect.db").write_bytes(b"SQLite format 3\0" + bytes(range(256)) * 40)
    assert "damaged-prefect.db" in schedule.start()
    assert schedule.api.deployments().keys() == {"daily", "backfill"}


def test_a_backfill_from_the_api_fails_after_the_rest_and_a_retry_does_what_is_left(bulk, project, prefect_server):
    project.add(range(14)).run(end=day(0))
    # A folder in the place of one day's chunk makes its batch fail, for as long as it is there.
    obstacle = next(project.store.glob("correlations/*/")) / "2022/correlation/c/0/0/0"
    obstacle.mkdir(parents=True)
    environment = {
        "CODAWATCH_CONFIG": str(project.config),
        "PATH": f"{BIN}:{os.environ['PATH']}",
        "PREFECT_WORKER_QUERY_SECONDS": "2",
    }
    worker = Service([REPOSITORY / "infra/start-worker"], project.folder, **environment)
    try:
        api = Api(prefect_server.url)
        deployment = api.deployments()["backfill"]
        assert deployment["parameter_openapi_schema"]["properties"]["start"]["format"] == "date"
        with pytest.raises(httpx.HTTPStatusError):
            api.post(f"deployments/{deployment['id']}/create_flow_run", parameters={"start": str(day(0))})
        failed = api.end_of(api.trigger(deployment, start=str(day(0)), end=str(day(13))))
        assert (failed["state_type"], failed["name"]) == ("FAILED", "2021-12-24 to 2022-01-06")
        assert "correlate" in next(a["data"] for a in api.of_run("artifacts", failed) if a["key"] == "failures")
        assert project.open().pairs.sizes["date"] == 6

        obstacle.rmdir()
        api.post(f"flow_runs/{failed['id']}/set_state", state={"type": "SCHEDULED", "name": "AwaitingRetry"})
        assert api.end_of(failed, run_count=2)["state_type"] == "COMPLETED"

        def planned():
            return [line for line in api.logs(failed) if re.match(r"(preprocess|correlate): \d", line)]

        api.until(lambda: len(planned()) > 2, "the retry's logs", 60)
        assert planned() == ["preprocess: 52 to do.", "correlate: 78 to do.", "correlate: 36 to do."]

        daily = api.deployments()["daily"]
        api.patch(f"deployments/{daily['id']}", concurrency_limit=1)
        assert api.deployments()["daily"]["global_concurrency_limit"]["limit"] == 1
        worker.stop()
        worker.start()
        api.until(lambda: not api.deployments()["daily"]["global_concurrency_limit"], "the limit to go", 90)
    finally:
        worker.stop()
    assert_same(project.numbers(), bulk.expected)


def test_a_server_that_has_grown_too_large_is_renewed_with_its_history(tmp_path, monkeypatch):
    told = []
    with lasting_server.LastingServer(tmp_path / "home", free_port(), told.append) as server:
        server.keep_running()
        api = Api(server.url, server.auth)
        flow = api.until(lambda: api.post("flows/", name="kept"), "the server")
        (first,) = (child for child in psutil.Process().children() if str(server.folder) in child.cmdline())
        with monkeypatch.context() as patch:
            patch.setattr(lasting_server, "MOST_BYTES", 100 << 20)
            wait_until(lambda: told, "the server to be renewed")
        assert api.post("flows/filter") == [flow]
    assert (told, first.is_running()) == (["Prefect's server had grown past 100 MiB.\nIt is started again."], False)
