"""infra/compose, with the image that infra/Dockerfile makes. It needs root."""

import shutil
import tomllib

import httpx
import pytest

from support import compose
from support.deployments import Api
from support.lan import HOST, needs_root
from support.project import POSITIONS, SETTINGS, Project, assert_same, day, toml
from support.servers import Bucket, wait_until
from support.services import inventory
from support.webhook import Webhook

pytestmark = [
    needs_root,
    pytest.mark.xdist_group("image"),
    pytest.mark.skipif(not shutil.which("docker-compose"), reason="Compose is not installed"),
]


def fill_in(folder, data, **variables):
    settings = tomllib.loads((folder / "codawatch.toml").read_text())
    (folder / "codawatch.toml").write_text(toml(SETTINGS | settings))
    given = {f"{name}_PASSWORD": f"{name.lower()}xyzzy" for name in ("POSTGRES", "PREFECT", "S3")}
    given |= {"DATA": data} | variables
    lines = [line.partition("=") for line in (folder / "env.example").read_text().splitlines()]
    assert given.keys() <= {name for name, _, _ in lines}
    (folder / ".env").write_text("".join(f"{name}{sign}{given.get(name, value)}\n" for name, sign, value in lines))
    return compose.read(folder)


def test_one_service_builds_the_image_and_no_source_is_sent_to_the_stores_service(infra, tmp_path):
    services = fill_in(infra / "compose", tmp_path)
    assert [name for name, service in services.items() if "build" in service] == ["prefect"]
    assert {each["pull_policy"] for each in services.values() if each["image"].startswith("codawatch")} == {"never"}
    assert [services[name]["environment"]["AWS_ENDPOINT_URL"] for name in ("flows", "dask-worker")] == [None, None]


def test_a_deployment_publishes_a_map_and_outlives_a_killed_worker_and_a_killed_server(
    bulk, engine, lan, infra, tmp_path
):
    data = Project(engine.folder()).add(range(6))
    inventory(POSITIONS).write(data.folder / "stations.xml", "STATIONXML")
    hook = lan.enter_context(Webhook(host=HOST))
    services = fill_in(infra / "compose", data.folder, WORKERS=1, **hook.environment())
    containers = {name: some[0] for name, some in compose.up(engine, lan, services, tmp_path).items()}
    api = Api(f"http://{containers['prefect'].address}:4200/api", "codawatch:prefectxyzzy")
    bucket = Bucket(f"http://{containers['s3'].address}:8333", "codawatch", "codawatch", "s3xyzzy")
    daily, site = api.deployments()["daily"], f"http://{containers['site'].address}:8000"

    def killed_in_mid_run(name):
        before, run = bucket.stamps("store/records/index/"), api.trigger(daily)
        wait_until(lambda: bucket.stamps("store/records/index/") != before, "the run to work", 400, 0.2)
        assert bucket.stamps("store/locks/")
        containers[name].kill()
        return run

    api.completes(daily)
    assert "Memory:                   2.00 GiB" in containers["dask-worker"].log.read_text()
    assert httpx.get(f"{site}/manifest.json").json()["variants"][0]["years"]

    data.add(range(6, 10))
    killed = killed_in_mid_run("flows")
    api.completes(daily)
    assert api.now(killed)["state_type"] == "CRASHED"
    assert ["was killed" in body["text"] for body in hook.of_kind("run_failed")] == [True]

    data.add(range(10, 14))
    killed_in_mid_run("prefect")
    last = api.completes(daily)
    assert {run["state_type"] for run in api.runs(daily)} <= {"COMPLETED", "CRASHED", "FAILED", "SCHEDULED"}
    assert next(a["data"] for a in api.of_run("artifacts", last) if a["key"] == "map").endswith(f"#date={day(13)})")
    assert hook.beats >= 3
    assert [name for name, each in containers.items() if each.starts > 1] == ["flows", "prefect"]
    assert not any("xyzzy" in path.read_text() for path in tmp_path.glob("*.log"))
    assert_same(Project(bucket.download("store", tmp_path / "copy")).numbers(), bulk.expected)
