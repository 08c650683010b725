import os
import shutil

import pytest

from codawatch import __version__
from support import REPOSITORY
from support.containers import POSTGRES, Engine
from support.lan import Lan, inside

# Workers on other hosts would not find the file that it names.
os.environ.pop("PREFECT_API_SSL_CERT_FILE")


@pytest.fixture(scope="session")
def engine():
    """It has the image that infra/Dockerfile makes."""
    if not POSTGRES:
        pytest.skip("Debian's PostgreSQL is not installed")
    with Engine() as engine:
        engine.build(REPOSITORY / "infra/Dockerfile", REPOSITORY, f"codawatch:{__version__}")
        yield engine


@pytest.fixture
def lan(engine, bulk):
    """The test is on its hub. `bulk` comes first, because its servers are outside."""
    with Lan() as lan, inside(lan.hub):
        yield lan


@pytest.fixture
def infra(tmp_path):
    """A copy to fill in, as a user does."""
    return shutil.copytree(REPOSITORY / "infra", tmp_path / "infra")
