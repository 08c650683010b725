"""Deployments on real Prefect servers and workers."""

import os
import re
import signal
import time
from datetime import UTC, datetime, timedelta

import httpx
import pytest

from support import REPOSITORY
from support.browser import EXECUTABLE, chromium
from support.project import assert_same, day
from support.servers import BIN, Service, free_port, wait_until


class Api:
    def __init__(self, url, auth=None):
        self._client = httpx.Client(base_url=url, auth=auth and tuple(auth.split(":")), timeout=60)

    def post(self, route, **body):
        return self._client.post(route, json=body).raise_for_status().json()

    def deployments(self):
        try:
            found = {each["entrypoint"].rpartition(".")[2]: each for each in self.post("deployments/filter")}
        except httpx.HTTPError:
            return None
        return found if len(found) == 2 else None

    def ended(self, deployment, run_count=1):
        query = {"deployments": {"id": {"any_": [deployment["id"]]}}, "sort": "EXPECTED_START_TIME_ASC"}

        def first():
            runs = self.post("flow_runs/filter", **query)
            return next(
                (
                    r
                    for r in runs
                    if r["state_type"] in ("COMPLETED", "FAILED", "CRASHED") and r["run_count"] == run_count
                ),
                None,
            )

        return wait_until(lambda: pause() or first(), "a flow run to end", 400)

    def of_run(self, what, run):
        return self.post(f"{what}/filter", flow_runs={"id": {"any_": [run["id"]]}})


def pause():
    """Asking the API without rest would starve it."""
    time.sleep(1)


def test_schedule_fires_keeps_its_history_and_shows_it(bulk, project):
    port, soon = free_port(), datetime.now(UTC) + timedelta(minutes=1)
    project.add(range(14))

    def start(cron):
        process = project.start(
            "schedule", "--port", port, "--cron", cron, embedded=True, PREFECT_RUNNER_POLL_FREQUENCY="2"
        )
        wait_until(lambda: (project.folder / ".codawatch/password").exists() or process.poll(), "the password")
        assert "Serving codawatch-daily" in process.stdout.readline() + process.stdout.readline()
        return process, (project.folder / ".codawatch/password").read_text().strip()

    def stop(process):
        os.killpg(process.pid, signal.SIGINT)
        return process.communicate(timeout=120)[0]

    process, password = start(f"* {soon.hour},{(soon.hour + 1) % 24} * * *")
    try:
        api = Api(f"http://127.0.0.1:{port}/api", password)
        run = api.ended(wait_until(api.deployments, "the deployments")["daily"])
        assert (run["state_type"], run["auto_scheduled"]) == ("COMPLETED", True)
        assert httpx.post(f"http://127.0.0.1:{port}/api/flow_runs/filter").status_code == 401
    finally:
        output = stop(process)
    assert password.split(":")[1] not in output
    assert_same(project.numbers(), bulk.expected)

    process, _ = start("0 4 1 1 *")
    try:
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
    finally:
        stop(process)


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
        deployment = wait_until(lambda: pause() or api.deployments(), "the deployments")["backfill"]
        assert deployment["parameter_openapi_schema"]["properties"]["start"]["format"] == "date"
        with pytest.raises(httpx.HTTPStatusError):
            api.post(f"deployments/{deployment['id']}/create_flow_run", parameters={"start": str(day(0))})
        dates = {"start": str(day(0)), "end": str(day(13))}
        api.post(f"deployments/{deployment['id']}/create_flow_run", parameters=dates, state={"type": "SCHEDULED"})
        failed = api.ended(deployment)
        assert (failed["state_type"], failed["name"]) == ("FAILED", "2021-12-24 to 2022-01-06")
        assert "correlate" in next(a["data"] for a in api.of_run("artifacts", failed) if a["key"] == "failures")
        assert project.open().pairs.sizes["date"] == 6

        obstacle.rmdir()
        api.post(f"flow_runs/{failed['id']}/set_state", state={"type": "SCHEDULED", "name": "AwaitingRetry"})
        assert api.ended(deployment, run_count=2)["state_type"] == "COMPLETED"

        def planned():
            logs = api.post("logs/filter", logs={"flow_run_id": {"any_": [failed["id"]]}})
            lines = [log["message"] for log in logs]
            return [line for line in lines if re.match(r"(preprocess|correlate): \d", line)]

        wait_until(lambda: pause() or len(planned()) > 2, "the retry's logs", 60)
        assert planned() == ["preprocess: 52 to do.", "correlate: 78 to do.", "correlate: 36 to do."]
    finally:
        worker.stop()
    assert_same(project.numbers(), bulk.expected)
