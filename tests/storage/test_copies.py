"""Copies of a bucket's objects are used only while they must be right."""

import os
import uuid

import numpy as np
import pytest

from codawatch.storage import copies
from codawatch.storage.correlations import Correlations
from codawatch.storage.layout import Damaged
from codawatch.storage.periods import Period
from codawatch.storage.store import Store

DAY = 19_000


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(copies, "cache_folder", lambda: tmp_path)
    monkeypatch.setattr(copies, "_LEFT_FREE", 0)
    return tmp_path / "copies"


@pytest.fixture
def stored(s3):
    stored = Correlations(Store(f"s3://{s3.BUCKET}/{uuid.uuid4().hex}"), "id", 10, 4)
    write(stored, 1, fingerprint=1)
    return stored


def write(stored, value, fingerprint):
    stored.write_day(DAY, 0, np.full((1, len(stored.lag_s)), value))
    stored.store.records.write(f"records/{stored.path}/seals", {Period.of(DAY).name: {"objects": fingerprint}})


def in_a_run(location, lease="a", limit_gb=1):
    (store := Store(location, lease)).keep_copies(limit_gb)
    return store


def read(stored, **options):
    own = Correlations(in_a_run(stored.store.location, **options), "id", 10, 4).use_copies()
    return next(own.read_days([DAY], 0))[0, 0]


def test_a_period_is_asked_for_again_once_its_fingerprint_changes(stored, folder):
    assert read(stored) == 1
    stored.store.objects.delete([stored.key(DAY, 0)])
    assert read(stored, lease="later") == 1
    write(stored, 2, fingerprint=2)
    assert (read(stored), len(list(folder.glob("*/*")))) == (2, 1)


def test_a_corrupt_copy_is_a_miss_and_a_corrupt_chunk_is_not_copied(stored, folder):
    read(stored)
    for path in folder.glob("*/*"):
        path.write_bytes(path.read_bytes()[1:])
    assert read(stored) == 1
    write(stored, 2, fingerprint=2)
    stored.store.objects.put(stored.key(DAY, 0), b"not a chunk")
    with pytest.raises(Damaged):
        read(stored)
    write(stored, 3, fingerprint=2)
    assert read(stored) == 3


@pytest.mark.parametrize("limit_gb", [0, 1e-8])
def test_nothing_is_kept_past_the_limit(stored, folder, limit_gb):
    assert (read(stored, limit_gb=limit_gb), list(folder.glob("*/*"))) == (1, [])


def test_copies_that_are_long_unused_make_way(stored, folder):
    (old := folder / "old").mkdir(parents=True)
    (old / "object").write_bytes(bytes(1_000_000))
    os.utime(old, (0, 0))
    read(stored, limit_gb=1e-3)
    assert (old.exists(), len(list(folder.glob("*/*")))) == (False, 1)


def test_a_run_reads_its_own_outputs_from_copies_and_the_next_run_does_not(stored):
    bucket, key, location = stored.store.objects, "clean/id/name/zarr.json", stored.store.location
    in_a_run(location).objects.put_many({key: b"ours", "results/id/zarr.json": b"ours"})
    bucket.put_many({key: b"altered", "results/id/zarr.json": b"altered"})
    assert list(in_a_run(location).objects.get_many([key, "results/id/zarr.json"])) == [b"ours", b"altered"]
    assert in_a_run(location, "next").objects.get(key) == b"altered"
    in_a_run(location).objects.delete([key])
    assert in_a_run(location).objects.get(key) is None
