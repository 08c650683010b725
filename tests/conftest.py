import os
import shutil
import tempfile
from pathlib import Path

import certifi
import pytest
from hypothesis import HealthCheck, settings

from support import servers

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# Set before anything imports Prefect or botocore, and inherited by every process that the tests start.
HOME = Path(tempfile.mkdtemp(prefix="codawatch-tests-"))
(HOME / "one.pem").write_text("".join(certifi.contents().partition("-----END CERTIFICATE-----\n")[:2]))
S3_PORT = servers.free_port()
for name in [name for name in os.environ if name.startswith(("PREFECT_", "AWS_", "CODAWATCH_"))]:
    del os.environ[name]
os.environ.update(
    PREFECT_HOME=str(HOME),
    PREFECT_SERVER_ANALYTICS_ENABLED="false",
    PREFECT_SERVER_ALLOW_EPHEMERAL_MODE="false",
    DO_NOT_TRACK="1",
    AWS_ACCESS_KEY_ID="tester",
    AWS_SECRET_ACCESS_KEY="not-a-real-secret-xyzzy",
    AWS_DEFAULT_REGION="us-east-1",
    AWS_EC2_METADATA_DISABLED="true",
    AWS_ENDPOINT_URL=f"http://127.0.0.1:{S3_PORT}",
    CODAWATCH_HINET_USER="seismologist",
    CODAWATCH_HINET_PASSWORD="horse-xyzzy",
    OMP_NUM_THREADS="1",
    OPENBLAS_NUM_THREADS="1",
    # Prefect loads every trusted certificate for each of its clients, which was half of a small task's time.
    PREFECT_API_SSL_CERT_FILE=str(HOME / "one.pem"),
)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A test that uses the servers is slow unless it is marked quick, so the quick tier grows only by choice."""
    for item in (item for item in items if "prefect_and_dask" in item.fixturenames):
        # The quick ones share one process, so that its servers start and its kernels are compiled only once.
        item.add_marker(pytest.mark.xdist_group("servers") if item.get_closest_marker("quick") else "slow")


def pytest_unconfigure():
    shutil.rmtree(HOME, ignore_errors=True)


@pytest.fixture(scope="session")
def prefect_and_dask(tmp_path_factory):
    """One server and one cluster for all tests, given to runs as a user would give their own."""
    folder = tmp_path_factory.mktemp("services")
    prefect, dask = servers.Prefect(folder, ui=True), servers.Dask(folder)
    try:
        prefect.wait()
        os.environ["PREFECT_API_URL"] = prefect.url
        yield prefect, dask
    finally:
        os.environ.pop("PREFECT_API_URL", None)
        dask.stop()
        prefect.stop()


@pytest.fixture(scope="session")
def prefect_server(prefect_and_dask):
    return prefect_and_dask[0]


@pytest.fixture(scope="session")
def new_project(prefect_and_dask, tmp_path_factory):
    from support.project import Project

    return lambda **options: Project(tmp_path_factory.mktemp("project"), prefect_and_dask[1].address, **options)


@pytest.fixture
def project(new_project):
    return new_project()


@pytest.fixture(scope="session")
def bulk(new_project):
    """The standard network's 14 days, done in one run. Tests must not change it."""
    project = new_project().add(range(14))
    project.summary = project.run()
    project.expected = project.numbers()
    return project


@pytest.fixture
def finished(bulk, new_project):
    """A copy of `bulk` that a test may change."""
    project = new_project()
    shutil.copytree(bulk.folder, project.folder, dirs_exist_ok=True)
    return project


@pytest.fixture(scope="session")
def s3(tmp_path_factory):
    server = servers.S3(tmp_path_factory.mktemp("s3"), S3_PORT)
    yield server
    server.stop()
