"""infra/kubernetes on Kubernetes' own control plane, with the Dask operator. It needs root."""

import json
import shutil
import tomllib

import httpx
import pytest

from codawatch import __version__
from codawatch.config.digest import digest
from codawatch.config.settings import Cluster
from codawatch.runtime.clusters.kubernetes import cluster_spec
from support.containers import Container
from support.deployments import Api
from support.kubernetes import PROGRAMS, Kubernetes
from support.lan import needs_root
from support.project import POSITIONS, SETTINGS, Project, assert_same, day, toml, trace
from support.servers import Bucket, wait_until
from support.services import as_bytes, inventory

pytestmark = [
    needs_root,
    pytest.mark.xdist_group("image"),
    pytest.mark.skipif(not all(map(shutil.which, PROGRAMS)), reason="Kubernetes is not installed"),
]
IMAGE = f"registry.example/codawatch:{__version__}"
CLUSTERS = "/apis/kubernetes.dask.org/v1/daskclusters"


def database_and_bucket(engine, lan, hosts, logs):
    """What the manifests expect to find."""

    def start(name, image, command, environment, volume):
        mounts = [(engine.folder(), volume, False)]
        return Container(engine, lan, name, engine.image(image), command, environment, hosts, logs, mounts).start()

    login = {"AWS_ACCESS_KEY_ID": "codawatch", "AWS_SECRET_ACCESS_KEY": "secretxyzzy"}
    options = ["-ip=127.0.0.1", "-ip.bind=0.0.0.0", "-bucket=your-bucket", "-master.telemetry=false", "-admin.ui=false"]
    s3 = start("s3", "chrislusf/seaweedfs", ["mini", "-dir=/data", *options], login, "/data")
    owner = {"POSTGRES_USER": "prefect", "POSTGRES_PASSWORD": "secretxyzzy"}
    postgres = start("postgres", "postgres", (), owner, "/var/lib/postgresql/data")
    bucket = Bucket(url := f"http://{s3.address}:8333", "your-bucket", *login.values())
    wait_until(bucket.is_writable, "the bucket", pause_s=1)
    database = f"postgresql+asyncpg://prefect:secretxyzzy@{postgres.address}/prefect"
    return database, bucket, login | {"AWS_ENDPOINT_URL": url}


def upload_archive(bucket, folder):
    for number in range(14):
        for station in POSITIONS:
            path = folder / f"{day(number):%Y}/XX/{station}/BHZ.D/XX.{station}..BHZ.D.{day(number):%Y.%j}"
            path.parent.mkdir(parents=True, exist_ok=True)
            trace(station, number).write(path, format="MSEED")
    bucket.upload(folder, "sds")
    bucket.client.put_object(Bucket=bucket.name, Key="stations.xml", Body=as_bytes(inventory(POSITIONS), "STATIONXML"))


def test_the_manifests_publish_a_map_and_a_scheduler_that_cannot_start_ends_its_run(bulk, engine, lan, infra, tmp_path):
    image = engine.images[IMAGE] = engine.image(f"codawatch:{__version__}")
    kubernetes = Kubernetes(engine, lan, tmp_path, image)
    kubectl, node, folder = kubernetes.kubectl, kubernetes.node, infra / "kubernetes"
    database, bucket, access = database_and_bucket(engine, lan, node.hosts, tmp_path)
    upload_archive(bucket, tmp_path / "sds")

    # The steps of docs/deployment.md. Two more settings files try other clusters on the same store.
    settings = SETTINGS | tomllib.loads((folder / "codawatch.toml").read_text())
    shipped = settings["cluster"] | {"workers": 2}
    clusters = {
        "codawatch": shipped,
        "stuck": shipped | {"wait_s": 10, "options": shipped["options"] | {"image": "no-such-image"}},
        "plain": shipped | {"workers": 1, "options": {"namespace": "default", "image": IMAGE, "env": access}},
    }
    for name, cluster in clusters.items():
        (folder / f"{name}.toml").write_text(toml(settings | {"cluster": cluster}))
    text = (folder / "kustomization.yaml").read_text().replace("files: [", "files: [stuck.toml, plain.toml, ")
    (folder / "kustomization.yaml").write_text(
        text.replace("newTag:", "newName: registry.example/codawatch\n    newTag:")
    )
    kubectl("apply", "-f", folder / "namespace.yaml")
    login = {"database-url": database, "auth": "user:secretxyzzy"}
    for name, values in {"prefect": login, "data": access, "site": access}.items():
        literals = [f"--from-literal={key}={value}" for key, value in values.items()]
        kubectl("-n", "codawatch", "create", "secret", "generic", name, *literals)
    kubectl("apply", "--warnings-as-errors", "-k", folder)
    kubectl("-n", "codawatch", "wait", "--for=condition=Available", "deployment", "--all", "--timeout=400s")
    address = {name.partition("-")[0]: container.address for name, container in node.containers.items()}
    api = Api(f"http://{address['prefect']}:4200/api", login["auth"])
    daily = api.deployments()["daily"]

    # As a killed run leaves it. Kubernetes refuses any field that the operator's schema does not have.
    options = {"custom_cluster_spec": str(folder / "dask-cluster.yaml"), "image": "an-older-image"}
    left = cluster_spec(Cluster(kind="kubernetes", workers=1, options=options), digest(settings["store"]))
    kubectl("-n", "codawatch", "create", "--validate=strict", "-f", "-", given=json.dumps(left))
    api.completes(daily, end=str(day(9)))
    assert httpx.get(f"http://{address['site']}:8000/manifest.json").json()["variants"][0]["years"]
    workers = [pod for pod in node.pods.values() if pod["metadata"]["labels"].get("dask.org/component") == "worker"]
    assert IMAGE in {pod["spec"]["containers"][0]["image"] for pod in workers}

    # With only an image, the pods are the operator's usual ones, which need a namespace that allows them.
    kubectl("create", "role", "flows", "--verb=*", "--resource=pods,services,*.kubernetes.dask.org")
    kubectl("create", "rolebinding", "flows", "--role=flows", "--serviceaccount=codawatch:flows")
    api.completes(daily, config="/config/plain.toml")
    wait_until(lambda: len(kubernetes.get("/api/v1/pods")["items"]) == 3, "Dask's pods to go", pause_s=1)
    assert (node.error, kubernetes.get(CLUSTERS)["items"]) == (None, [])
    assert_same(Project(bucket.download("store", tmp_path / "copy")).numbers(), bulk.expected)

    stuck = api.end_of(api.trigger(daily, config="/config/stuck.toml", verify=True))
    assert stuck["state_type"] == "FAILED"
    assert "did not start within cluster.wait_s" in stuck["state"]["message"]
    assert "is Pending, ErrImagePull: no such image." in stuck["state"]["message"]
    assert not bucket.stamps("store/locks/")
    assert all("deletionTimestamp" in each["metadata"] for each in kubernetes.get(CLUSTERS)["items"])
