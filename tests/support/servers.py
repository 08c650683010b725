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
# These choose the processor's instructions, and so the last digits of the results. An empty environment needs them too.
PROCESSOR = {name: os.environ[name] for name in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE") if name in os.environ}


def free_port():
    """Low enough that SeaweedFS can add 10,000 for its second port."""
    # The processes of one pytest keep apart, because a port may be chosen long before it is used.
    worker = os.environ.get("PYTEST_XDIST_WORKER")
    share = os.getppid() + int(worker.removeprefix("gw")) if worker else os.getpid()
    for port in range(20_000 + share % 27 * 100, 30_000):
        if port not in _taken:
            with contextlib.suppress(OSError), socket.create_server(("127.0.0.1", port)):
                _taken.add(port)
                return port
    raise OSError("no free port")


_taken = set()


def wait_until(condition, what, limit_s=180, pause_s=0.05):
    deadline = time.monotonic() + limit_s
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(pause_s)
    return found


def family(mark):
    """Every live process that inherited the marked environment."""
    import psutil

    found = []
    for process in psutil.process_iter():
        with contextlib.suppress(psutil.Error):
            if process.environ().get("TEST_MARK") == mark and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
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
    def __init__(self, folder, ui=False, password=None):
        port, self.password = free_port(), password
        self.url = f"http://127.0.0.1:{port}/api"
        command = [BIN / "prefect", "server", "start", "--host", "127.0.0.1", "--port", port]
        settings = {"PREFECT_HOME": str(folder), "PREFECT_API_URL": self.url, "PREFECT_SERVER_UI_ENABLED": str(ui)}
        super().__init__(
            command, folder, **settings, **{"PREFECT_SERVER_API_AUTH_STRING": password} if password else {}
        )

    def client_environment(self):
        return {"PREFECT_API_URL": self.url} | ({"PREFECT_API_AUTH_STRING": self.password} if self.password else {})

    def wait(self):
        wait_until(lambda: answers(f"{self.url}/health"), "the Prefect server")

    def post(self, route, **body):
        import httpx

        auth = self.password and tuple(self.password.split(":"))
        return httpx.post(f"{self.url}/{route}", json=body, auth=auth, timeout=60).raise_for_status().json()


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


class Bucket:
    """Without a key, the environment's is used."""

    def __init__(self, url, name, key=None, secret=None):
        import botocore.config
        import botocore.session

        config = botocore.config.Config(retries={"max_attempts": 0}, read_timeout=10)
        login = {"aws_access_key_id": key, "aws_secret_access_key": secret}
        self.name = name
        self.client = botocore.session.get_session().create_client("s3", endpoint_url=url, config=config, **login)

    def stamps(self, prefix):
        pages = self.client.get_paginator("list_objects_v2").paginate(Bucket=self.name, Prefix=prefix)
        return {item["Key"]: item["ETag"] for page in pages for item in page.get("Contents", ())}

    def is_writable(self):
        with contextlib.suppress(Exception):
            self.client.put_object(Bucket=self.name, Key="ready", Body=b"x" * 5000)
            return len(self.client.get_object(Bucket=self.name, Key="ready")["Body"].read()) == 5000
        return False

    def upload(self, folder, prefix):
        for path in sorted(folder.rglob("*")):
            if path.is_file():
                key = f"{prefix}/{path.relative_to(folder)}"
                self.client.put_object(Bucket=self.name, Key=key, Body=path.read_bytes())
        return f"s3://{self.name}/{prefix}"

    def download(self, prefix, folder):
        for key in self.stamps(f"{prefix}/"):
            (folder / key).parent.mkdir(parents=True, exist_ok=True)
            (folder / key).write_bytes(self.client.get_object(Bucket=self.name, Key=key)["Body"].read())
        return folder


class S3(Service):
    """The environment's key is its administrator's, whom no policy binds. USER is an ordinary one."""

    BUCKET = "test"
    USER = ("ordinary", "another-secret-xyzzy")

    def __init__(self, folder, port, host="127.0.0.1"):
        self.url = f"http://{host}:{port}"
        options = ["-master.telemetry=false", "-admin.ui=false", f"-bucket={self.BUCKET}", f"-s3.port={port}"]
        key = dict(zip(("accessKey", "secretKey"), self.USER, strict=True))
        user = {"name": self.USER[0], "credentials": [key], "actions": ["Read", "Write", "List"]}
        (users := folder / "users.json").write_text(json.dumps({"identities": [user]}))
        options.append(f"-s3.config={users}")
        super().__init__([BIN / "weed", "mini", f"-dir={folder}", f"-ip={host}", f"-ip.bind={host}", *options], folder)

    def start(self):
        super().start()
        wait_until(lambda: answers(self.url) and self.bucket().is_writable(), "the S3 server")

    def stop(self, gently=False):
        if gently:
            self.process.terminate()
            with contextlib.suppress(subprocess.TimeoutExpired):
                self.process.wait(40)
        super().stop()

    def bucket(self):
        return Bucket(self.url, self.BUCKET)

    def client(self):
        return self.bucket().client

    def upload(self, folder, prefix):
        return self.bucket().upload(folder, prefix)

    def make_public(self, bucket):
        resources = [f"arn:aws:s3:::{bucket}", f"arn:aws:s3:::{bucket}/*"]
        rule = {"Effect": "Allow", "Principal": "*", "Action": ["s3:GetObject", "s3:ListBucket"], "Resource": resources}
        self.client().put_bucket_policy(
            Bucket=bucket, Policy=json.dumps({"Version": "2012-10-17", "Statement": [rule]})
        )
