"""The files in infra/ and notebooks/."""

import shutil
import subprocess

import nbclient
import nbformat
import pytest
import yaml
from kubernetes_validate import validate

from codawatch import SettingsError, __version__
from codawatch.config.loading import load
from codawatch.config.settings import Cluster
from codawatch.runtime.clusters.job_queue import job_options
from codawatch.runtime.clusters.kubernetes import cluster_spec
from codawatch.runtime.clusters.managed import cluster_class
from support import REPOSITORY
from support.servers import BIN

INFRA = REPOSITORY / "infra"
KUBERNETES = "1.32"


@pytest.fixture(scope="module")
def rendered():
    done = subprocess.run(
        [BIN / "kubectl", "kustomize", INFRA / "kubernetes"], capture_output=True, text=True, check=True
    )
    return list(yaml.safe_load_all(done.stdout))


def dask_cluster(**options):
    return cluster_spec(Cluster(kind="kubernetes", workers=2, options=options), "owner")


def test_the_manifests_fit_the_schemas_and_hold_no_secret(rendered):
    assert [validate(resource, KUBERNETES, strict=True) for resource in rendered] == [KUBERNETES] * 12
    assert not {"Secret", "Ingress", "ClusterRole"} & {resource["kind"] for resource in rendered}
    assert all("type" not in resource["spec"] for resource in rendered if resource["kind"] == "Service")


def test_every_pod_is_valid_unprivileged_and_limited(rendered):
    (image,) = {
        each["spec"]["template"]["metadata"]["annotations"]["codawatch-image"]
        for each in rendered
        if (each["kind"], each["metadata"]["name"]) == ("Deployment", "flows")
    }
    dask = dask_cluster(image=image, custom_cluster_spec=str(INFRA / "kubernetes/dask-cluster.yaml"))["spec"]
    pods = [resource["spec"]["template"]["spec"] for resource in rendered if resource["kind"] == "Deployment"]
    for pod in (*pods, dask["worker"]["spec"], dask["scheduler"]["spec"]):
        validate({"apiVersion": "v1", "kind": "Pod", "metadata": {"name": "a"}, "spec": pod}, KUBERNETES, strict=True)
        (container,) = pod["containers"]
        assert (pod["securityContext"]["runAsNonRoot"], container["image"]) == (True, f"codawatch:{__version__}")
        assert (container["securityContext"]["capabilities"], set(container["resources"]["limits"])) == (
            {"drop": ["ALL"]},
            {"cpu", "memory"},
        )
    assert all("livenessProbe" in pod["containers"][0] for pod in pods)


def test_the_dockerfile_passes_hadolint():
    done = subprocess.run([BIN / "hadolint", INFRA / "Dockerfile"], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout) == (0, "")


def test_compose_publishes_only_the_site_and_the_protected_ui_on_loopback():
    services = yaml.safe_load((INFRA / "compose/compose.yaml").read_text())["services"]
    assert {name: each["ports"] for name, each in services.items() if "ports" in each} == {
        "prefect": ["127.0.0.1:4200:4200"],
        "site": ["127.0.0.1:8000:8000"],
    }
    assert "PREFECT_PASSWORD:?" in services["prefect"]["environment"]["PREFECT_SERVER_API_AUTH_STRING"]


def test_the_example_settings_load():
    assert {load(path).cluster.kind for path in INFRA.glob("*/codawatch.toml")} == {"local", "slurm", "kubernetes"}


def test_the_pbs_job_script(tmp_path):
    settings = Cluster(kind="pbs", host="127.0.0.1", workers=4, options={"queue": "long", "cores": 2})
    with cluster_class(settings)(**job_options(settings, True) | {"shared_temp_directory": tmp_path}) as cluster:
        script = cluster.job_script()
    for part in ("#PBS -q long", "export OMP_NUM_THREADS=1", "tls://127.0.0.1", "--nthreads 1", "--nworkers 2"):
        assert part in script


def test_a_cluster_that_lacks_a_setting_says_which():
    with pytest.raises(SettingsError, match="needs an image"):
        dask_cluster()
    with pytest.raises(SettingsError, match="custom_cluster_spec is no DaskCluster"):
        dask_cluster(custom_cluster_spec=str(INFRA / "kubernetes/namespace.yaml"))
    with pytest.raises(SettingsError, match=r"cluster\.host is required"):
        load({"source": {"path": "x"}, "cluster": {"kind": "slurm", "workers": 2}})


@pytest.mark.parametrize("name", sorted(path.name for path in (REPOSITORY / "notebooks").glob("*.ipynb")))
def test_a_notebook_runs_and_draws(name, tmp_path_factory, monkeypatch):
    (folder := tmp_path_factory.getbasetemp() / "notebooks").mkdir(exist_ok=True)
    monkeypatch.delenv("PREFECT_API_URL", raising=False)
    notebook = nbformat.read(shutil.copy(REPOSITORY / "notebooks" / name, folder), 4)
    nbclient.NotebookClient(notebook, timeout=600, resources={"metadata": {"path": folder}}).execute()
    assert any("image/png" in output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", ()))
