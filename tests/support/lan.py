"""Hosts as network namespaces, on a bridge that leads nowhere else."""

import contextlib
import ctypes
import os
import shutil
import subprocess
import uuid

import pytest

HOST = "10.231.0.1"
needs_root = pytest.mark.skipif(
    os.geteuid() != 0 or not shutil.which("ip"), reason="network namespaces need root and iproute2"
)


def ip(command):
    subprocess.run(["ip", *command.split()], check=True, capture_output=True)


class Lan(contextlib.ExitStack):
    """`hub` is the namespace that has the bridge, with the address HOST."""

    def __init__(self):
        super().__init__()
        self.hub, self._count = self._namespace(), 1
        for command in ("link add hub type bridge", f"address add {HOST}/24 dev hub", "link set hub up"):
            ip(f"-n {self.hub} {command}")

    def _namespace(self):
        ip(f"netns add {(name := f'cw{uuid.uuid4().hex[:6]}')}")
        self.callback(ip, f"netns delete {name}")
        ip(f"-n {name} link set lo up")
        return name

    def add_host(self):
        """Its namespace, which also names its cable on the hub, and its address."""
        self._count += 1
        name, address = self._namespace(), f"10.231.0.{self._count}"
        ip(f"-n {self.hub} link add {name} type veth peer name eth0 netns {name}")
        ip(f"-n {self.hub} link set {name} master hub up")
        ip(f"-n {name} address add {address}/24 dev eth0")
        ip(f"-n {name} link set eth0 up")
        return name, address


@contextlib.contextmanager
def inside(namespace):
    """This thread, and what it starts, on another host."""

    def enter(file):
        assert ctypes.CDLL(None).setns(file.fileno(), 0) == 0

    with open("/proc/thread-self/ns/net") as own, open(f"/run/netns/{namespace}") as other:  # noqa: PTH123
        enter(other)
        try:
            yield
        finally:
            enter(own)
