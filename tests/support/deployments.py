"""Deployments: through Prefect's API, and under `codawatch schedule`."""

import contextlib
import os
import signal
import threading
import time
import uuid

import httpx
import psutil

from .servers import family, free_port, wait_until

ENDED = ("COMPLETED", "FAILED", "CRASHED", "CANCELLED")


class Api:
    def __init__(self, url, auth=None):
        self._client = httpx.Client(base_url=url, auth=auth and tuple(auth.split(":")), timeout=60, trust_env=False)

    def post(self, route, **body):
        return self._ask("POST", route, body).json()

    def patch(self, route, **body):
        self._ask("PATCH", route, body)

    def _ask(self, method, route, body=None):
        """503 is Prefect's word for a busy database, and its own client asks again too."""
        for _ in range(20):
            if (reply := self._client.request(method, route, json=body)).status_code != 503:
                break
            time.sleep(0.5)
        return reply.raise_for_status()

    def until(self, condition, what, limit_s=400):
        """The server may be away for a while. Asking it without rest would starve it."""

        def asked():
            try:
                return condition()
            except httpx.HTTPError:
                return None

        return wait_until(asked, what, limit_s, pause_s=1)

    def deployments(self):
        """Once both are there."""

        def both():
            found = {each["entrypoint"].rpartition(".")[2]: each for each in self.post("deployments/filter")}
            return found if len(found) == 2 else None

        return self.until(both, "the deployments")

    def trigger(self, deployment, **parameters):
        route, body = f"deployments/{deployment['id']}/create_flow_run", {"state": {"type": "SCHEDULED"}}
        return self.until(lambda: self.post(route, parameters=parameters, **body), "a new flow run")

    def now(self, run):
        return self._ask("GET", f"flow_runs/{run['id']}").json()

    def end_of(self, run, run_count=0):
        def ended():
            found = self.now(run)
            return found if found["state_type"] in ENDED and found["run_count"] >= run_count else None

        return self.until(ended, "a flow run to end")

    def runs(self, deployment):
        query = {"deployments": {"id": {"any_": [deployment["id"]]}}, "sort": "EXPECTED_START_TIME_ASC"}
        return self.post("flow_runs/filter", **query)

    def of_run(self, what, run):
        return self.post(f"{what}/filter", flow_runs={"id": {"any_": [run["id"]]}})

    def logs(self, run):
        return [log["message"] for log in self.post("logs/filter", logs={"flow_run_id": {"any_": [run["id"]]}})]

    def completes(self, deployment, **parameters):
        run = self.end_of(self.trigger(deployment, **parameters))
        assert run["state_type"] == "COMPLETED", (run["state"], self.logs(run))
        return run


class Schedule:
    """`codawatch schedule`, and every process under it. `said` is the output since it was last started."""

    def __init__(self, project):
        self.project, self.port, self.mark = project, free_port(), uuid.uuid4().hex

    def start(self, cron="0 4 1 1 *", **environment):
        environment |= {"PREFECT_RUNNER_POLL_FREQUENCY": "2", "TEST_MARK": self.mark}
        self.process = self.project.start("schedule", "--port", self.port, "--cron", cron, embedded=True, **environment)
        self.said = []
        self._listener = threading.Thread(target=self._listen, args=[self.process, self.said], daemon=True)
        self._listener.start()
        wait_until(lambda: "Serving codawatch" in "".join(self.said) or not self._listener.is_alive(), "the schedule")
        assert self._listener.is_alive(), self.said
        self.password = (self.project.folder / ".codawatch/password").read_text().strip()
        self.api = Api(f"http://127.0.0.1:{self.port}/api", self.password)
        return "".join(self.said)

    @staticmethod
    def _listen(process, said):
        with process:
            for line in process.stdout:
                said.append(line)

    def stop(self):
        os.killpg(self.process.pid, signal.SIGINT)
        self._listener.join(120)
        assert self.process.returncode is not None
        return "".join(self.said)

    def processes(self, part=""):
        """Those whose command has this in it."""
        found = []
        for process in family(self.mark):
            with contextlib.suppress(psutil.Error):
                found += [process] * (part in " ".join(process.cmdline()))
        return found

    def kill(self, part=""):
        for process in (doomed := self.processes(part)):
            with contextlib.suppress(psutil.Error):
                process.kill()
        return doomed
