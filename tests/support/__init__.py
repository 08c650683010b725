"""What the tests share: small simulated archives, real servers, and comparisons."""

from pathlib import Path

import pytest

REPOSITORY = Path(__file__).resolve().parents[2]
DATA = REPOSITORY.parent / "shared" / "data"


def needs_data(name):
    return pytest.mark.skipif(not (DATA / name).exists(), reason=f"the public data set {name} is not in ../shared/data")
