import json
import os
import subprocess
import sys
import threading
import time
import uuid

import numpy as np
import pytest
import zarr
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from codawatch import CodawatchError
from codawatch.runtime import lock
from codawatch.storage.layout import Array, Damaged, labels, whole, write_group
from codawatch.storage.objects import StoreError, size_of
from codawatch.storage.records import Records
from codawatch.storage.store import LOCKS, LockLost, Store, connect
from support.servers import wait_until
from support.services import StandIn


@pytest.fixture(params=["disk", "s3"])
def objects(request, tmp_path):
    if request.param == "disk":
        return connect(str(tmp_path / "store"))
    return connect(f"s3://{request.getfixturevalue('s3').BUCKET}/{uuid.uuid4().hex}")


def test_disk_and_s3_behave_alike(objects):
    assert (objects.get("a/b"), objects.exists("a/b"), objects.children(""), list(objects.walk("a"))) == (
        None,
        False,
        [],
        [],
    )
    objects.put_many({"a/b": b"1", "a/c/d": b"22", "ab": b"3"})
    assert list(objects.get_many(["a/b", "x", "a/c/d"])) == [b"1", None, b"22"]
    assert (objects.children(""), objects.children("a")) == (["a", "ab"], ["b", "c"])
    assert {listed.key: size_of(listed) for listed in objects.walk("a")} == {"a/b": 1, "a/c/d": 2}
    objects.delete(["a/b", "never"])
    objects.delete_folder("a")
    assert [key for key, _ in objects.walk("")] == ["ab"]


def test_a_missing_bucket_is_a_fault_and_not_a_missing_object(s3):
    with pytest.raises(StoreError, match="s3://no-such-bucket"):
        connect("s3://no-such-bucket/x").get("zarr.json")


def test_a_record_survives_the_corruption_of_one_copy(objects):
    records = Records(objects)
    records.write("r", {"a": 1})
    objects.put("r.json.gz", objects.get("r.json.gz")[:-5])
    assert records.read("r") == {"a": 1}
    objects.put("r.copy.json.gz", b"junk")
    with pytest.raises(CodawatchError, match="Both copies"):
        records.read("r")


@given(arrays.arrays(st.sampled_from(["f2", "f4", "f8", "u1", "i2", "u4", "u8"]), arrays.array_shapes(max_dims=3)))
def test_zarr_python_reads_what_we_write(tmp_path_factory, values):
    folder = tmp_path_factory.mktemp("zarr")
    filled = {"x": (whole(tuple("abc"[: values.ndim]), values), values), "names": labels("n", ["阿蘇", "", "b"])}
    write_group(connect(str(folder)), "g", {"k": 1}, filled)
    for consolidated in (True, False):
        group = zarr.open_group(folder / "g", mode="r", use_consolidated=consolidated)
        np.testing.assert_array_equal(group["x"][...], values)
        assert (group["names"][:].tolist(), group.attrs["k"]) == (["阿蘇", "", "b"], 1)


@given(st.integers(0, 10_000), st.integers(1, 255), st.booleans())
def test_any_altered_byte_or_cut_is_caught(position, change, compressed):
    array = Array(("x",), (50,), (50,), "float32", compressed=compressed)
    raw = bytearray(array.encode(np.arange(50.0)))
    cut = bytes(raw[: position % len(raw)])
    raw[position % len(raw)] ^= change
    for damaged in (bytes(raw), cut, bytes(len(raw)), None):
        with pytest.raises(Damaged):
            array.decode(damaged, "key")


@pytest.fixture
def quick_heart(monkeypatch):
    monkeypatch.setattr(lock, "HEARTBEAT_S", 0.05)


def test_a_second_run_is_refused_while_the_first_lives(objects, quick_heart):
    with lock.locked(objects), pytest.raises(lock.Busy, match=f"process {os.getpid()}"), lock.locked(objects):
        pass
    assert not list(objects.walk(LOCKS))


def test_of_many_runs_at_once_only_one_holds_the_store(objects, quick_heart):
    holders, most = [], []

    def contend():
        try:
            with lock.locked(objects):
                holders.append(1)
                time.sleep(0.03)
                most.append(len(holders))
                holders.pop()
        except lock.Busy:
            pass

    threads = [threading.Thread(target=contend) for _ in range(6)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert set(most) == {1}


def test_a_killed_runs_lock_needs_no_waiting_on_the_same_machine(objects, monkeypatch):
    monkeypatch.setattr(lock, "DEAD_AFTER_S", float("inf"))
    code = """
import os, sys
from codawatch.runtime import lock
from codawatch.storage.store import connect
with lock.locked(connect(sys.argv[1])):
    os.kill(os.getpid(), 9)
"""
    subprocess.run([sys.executable, "-P", "-c", code, objects.location], check=False)
    ((dead, _),) = objects.walk(LOCKS)
    with lock.locked(objects), pytest.raises(LockLost):
        Store(objects.location, dead).check_lock()


def test_a_silent_run_on_another_machine_is_outlasted(objects, monkeypatch):
    monkeypatch.setattr(lock, "DEAD_AFTER_S", 0.3)
    objects.touch("locks/node7_0000_12_34_abcd")
    notes = []
    with lock.locked(objects, notes.append) as lease:
        assert [key for key, _ in objects.walk(LOCKS)] == [lease]
    assert "node7" in notes[0]


def test_a_scheduled_run_waits_its_turn(objects, quick_heart):
    notes, order = [], []

    def second():
        with lock.locked(objects, notes.append, wait_s=60):
            order.append("second")

    with lock.locked(objects):
        (thread := threading.Thread(target=second)).start()
        wait_until(lambda: notes, "the second run to wait")
        order.append("first")
    thread.join()
    assert (order, len(notes), "Waiting for it to end" in notes[0]) == (["first", "second"], 1, True)


def test_a_scheduled_run_does_not_wait_for_ever(objects, quick_heart):
    with lock.locked(objects), pytest.raises(lock.Busy), lock.locked(objects, wait_s=0.3):
        pass


def own_service(monkeypatch, *values):
    for name, value in zip(("BUCKETS", "ENDPOINT_URL", "ACCESS_KEY_ID", "SECRET_ACCESS_KEY"), values, strict=False):
        monkeypatch.setenv(f"CODAWATCH_S3_{name}", value)


def test_with_no_right_to_delete_the_second_run_says_so(s3, monkeypatch):
    client, bucket, notes = s3.client(), "keeps-everything", []
    client.create_bucket(Bucket=bucket)
    rule = {"Effect": "Deny", "Principal": "*", "Action": "s3:DeleteObject", "Resource": f"arn:aws:s3:::{bucket}/*"}
    client.put_bucket_policy(Bucket=bucket, Policy=json.dumps({"Version": "2012-10-17", "Statement": [rule]}))
    own_service(monkeypatch, bucket, s3.url, *s3.USER)
    objects = connect(f"s3://{bucket}/store")
    with lock.locked(objects, notes.append):
        pass
    assert "s3:DeleteObject" in notes[0]
    with pytest.raises(StoreError, match="s3:DeleteObject"), lock.locked(objects):
        pass


def test_named_buckets_are_on_a_service_of_their_own(s3, monkeypatch):
    """The other service is a stand-in, which shows what it was sent."""

    class Elsewhere(StandIn):
        def answer(self, handler, path, query):
            handler.reply(200, b"far")

    own_service(monkeypatch, "own, another")
    with pytest.raises(CodawatchError, match="names own, so set CODAWATCH_S3_ENDPOINT_URL"):
        connect("s3://own/x")
    with Elsewhere() as other:
        own_service(monkeypatch, "own, another", other.url, "ours", "x")
        (usual := connect(f"s3://{s3.BUCKET}/usual")).put("a", b"near")
        assert (connect("s3://own/x").get("a"), usual.get("a")) == (b"far", b"near")
    assert [(path, "Credential=ours/" in signature) for path, signature, _ in other.heard] == [("/own/x/a", True)]
