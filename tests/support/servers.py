"""Real Prefect, Dask and S3 servers on loopback."""

import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
import time
import urllib.error
import urllib.request
from pathlib import Path

BIN = Path(sys.executable).parent


def free_port():
    """Low enough that SeaweedFS can add 10,000 for its second port."""
    for port in range(20_000 + os.getpid() % 500 * 10, 30_000):
        if port not in _taken:
            with contextlib.suppress(OSError), socket.create_server(("127.0.0.1", port)):
                _taken.add(port)
                return port
    raise OSError("no free port")


_taken = set()


def wait_until(condition, what, limit_s=180):
    deadline = time.monotonic() + limit_s
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return found


def answers(url):
    try:
        urllib.request.urlopen(url, timeout=2).close()
    except urllib.error.HTTPError as error:
        return error.code < 500
    except OSError:
        return False
    return True


class Service:
    def __init__(self, command, folder, **environment):
        self.command = [str(part) for part in command]
        self.folder = folder
        self.environment = environment
        self.start()

    def start(self):
        with (self.folder / f"{Path(self.command[0]).name}.log").open("ab") as log:
            self.process = subprocess.Popen(
                self.command,
                cwd=self.folder,
                env=os.environ | self.environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )

    def stop(self):
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()


class Prefect(Service):
    def __init__(self, folder, ui=False):
        port = free_port()
        self.url = f"http://127.0.0.1:{port}/api"
        command = [BIN / "prefect", "server", "start", "--host", "127.0.0.1", "--port", port]
        settings = {"PREFECT_HOME": str(folder), "PREFECT_API_URL": self.url, "PREFECT_SERVER_UI_ENABLED": str(ui)}
        super().__init__(command, folder, **settings)

    def wait(self):
        wait_until(lambda: answers(f"{self.url}/health"), "the Prefect server")

    def post(self, route, **body):
        import httpx

        return httpx.post(f"{self.url}/{route}", json=body, timeout=60).raise_for_status().json()


class Dask:
    def __init__(self, folder, workers=2):
        port = free_port()
        self.address = f"tcp://127.0.0.1:{port}"
        quiet = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        self.services = [
            Service([BIN / "dask", "scheduler", "--port", port, *quiet], folder),
            Service(
                [BIN / "dask", "worker", self.address, "--nworkers", workers, "--nthreads", 1, *quiet],
                folder,
                DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED="False",
            ),
        ]

    def stop(self):
        for service in self.services:
            service.stop()


class S3(Service):
    BUCKET = "test"

    def __init__(self, folder, port, host="127.0.0.1"):
        self.url = f"http://{host}:{port}"
        options = ["-master.telemetry=false", "-admin.ui=false", f"-bucket={self.BUCKET}", f"-s3.port={port}"]
        super().__init__([BIN / "weed", "mini", f"-dir={folder}", f"-ip={host}", f"-ip.bind={host}", *options], folder)

    def start(self):
        super().start()
        wait_until(self._writable, "the S3 server")

    def stop(self, gently=False):
        if gently:
            self.process.terminate()
            with contextlib.suppress(subprocess.TimeoutExpired):
                self.process.wait(40)
        super().stop()

    def client(self):
        import botocore.config
        import botocore.session

        config = botocore.config.Config(retries={"max_attempts": 0}, read_timeout=10)
        return botocore.session.get_session().create_client("s3", endpoint_url=self.url, config=config)

    def _writable(self):
        if not answers(self.url):
            return False
        with contextlib.suppress(Exception):
            client = self.client()
            client.put_object(Bucket=self.BUCKET, Key="ready", Body=b"x" * 5000)
            return len(client.get_object(Bucket=self.BUCKET, Key="ready")["Body"].read()) == 5000
        return False

    def upload(self, folder, prefix):
        client = self.client()
        for path in sorted(folder.rglob("*")):
            if path.is_file():
                client.put_object(
                    Bucket=self.BUCKET, Key=f"{prefix}/{path.relative_to(folder)}", Body=path.read_bytes()
                )
        return f"s3://{self.BUCKET}/{prefix}"

    def make_public(self, bucket):
        resources = [f"arn:aws:s3:::{bucket}", f"arn:aws:s3:::{bucket}/*"]
        rule = {"Effect": "Allow", "Principal": "*", "Action": ["s3:GetObject", "s3:ListBucket"], "Resource": resources}
        self.client().put_bucket_policy(
            Bucket=bucket, Policy=json.dumps({"Version": "2012-10-17", "Statement": [rule]})
        )
