"""What a container engine does, from Linux's own parts: an overlay for the files, and namespaces for the rest.

Every base image is this machine's root file system. Limits on memory are shown to the processes, but not enforced.
"""

import contextlib
import fnmatch
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import dataclass, field
from pathlib import Path
from string import Template

from .servers import BIN, PROCESSOR

PATH = "/usr/local/bin:/usr/local/sbin:/usr/sbin:/usr/bin:/sbin:/bin"
POSTGRES = max(Path("/usr/lib/postgresql").glob("*/bin/postgres"), default=None)
# What the official image's entry point does with its two variables.
_POSTGRES_START = """
data=/var/lib/postgresql/data
mkdir -p /run/postgresql && chown postgres $data /run/postgresql && chmod 700 $data
exec setpriv --reuid postgres --regid postgres --init-groups bash -ec '
if [ ! -s $0/PG_VERSION ]; then
    initdb -D $0 --no-sync -E UTF8 -U "$POSTGRES_USER" --pwfile <(echo "$POSTGRES_PASSWORD")
    echo "host all all all scram-sha-256" >>$0/pg_hba.conf
    echo "create database $POSTGRES_USER" | postgres --single -D $0 postgres
fi
rm -f $0/postmaster.pid
exec postgres -D $0 -c listen_addresses=*' $data
"""


@dataclass
class Image:
    """`layers` are folders, the top one first."""

    layers: list
    environment: dict = field(default_factory=lambda: {"PATH": PATH})
    user: int = 0
    workdir: str = "/"
    entrypoint: tuple = ()
    command: tuple = ()


class Engine(contextlib.ExitStack):
    def __init__(self):
        super().__init__()
        self._root = Path(self.enter_context(tempfile.TemporaryDirectory(prefix="containers-")))
        # An overlay's layers cannot lie on the file system that is its lowest one.
        subprocess.run(["mount", "-t", "tmpfs", "none", self._root], check=True)
        self.callback(subprocess.run, ["umount", "-l", self._root], check=True)
        self._base, self.kernels = self.folder(), self.folder()
        self.kernels.chmod(0o777)
        python = Path(sys.executable).resolve()
        for folder in (*reversed(python.parents[:-1]), Path("/usr/local/bin")):
            (self._base / folder.relative_to("/")).mkdir(mode=0o755, parents=True, exist_ok=True)
        (self._base / "usr/local/bin/python").write_text(f'#!/bin/sh\nexec {python} "$@"\n')
        (self._base / "usr/local/bin/python").chmod(0o755)
        shutil.copy(BIN / "weed", self._base / "usr/local/bin")
        postgres = {"PATH": f"{POSTGRES and POSTGRES.parent}:{PATH}"}
        self.images = {
            "postgres": Image([self._base], postgres, entrypoint=("sh", "-ec", _POSTGRES_START)),
            "chrislusf/seaweedfs": Image([self._base], entrypoint=("weed",)),
        }

    def folder(self):
        (folder := Path(tempfile.mkdtemp(dir=self._root))).chmod(0o755)
        return folder

    def image(self, name):
        return self.images.get(name) or self.images.get(name.partition(":")[0])

    def build(self, dockerfile, context, tag):
        """Each RUN is run for real, with this machine's network and its way to the package indexes."""
        text = re.sub(r"(?m)^#.*$", "", dockerfile.read_text()).replace("\\\n", " ")
        ignored = [line.removeprefix("**/") for line in Path(f"{dockerfile}.dockerignore").read_text().split()]
        outside = {key: value for key, value in os.environ.items() if re.match(r"(?i)pip_|uv_|ssl_|.*_proxy$", key)}
        stages = {}
        for word, _, rest in (line.partition(" ") for line in text.splitlines() if line.strip()):
            if word == "FROM":
                assert rest.startswith(f"python:{sys.version_info.major}."), rest
                image = stages[rest.split()[-1]] = Image([layer := self.folder(), self._base])
            elif word == "RUN":
                line = self.command_line(Image([self._base]), ["sh", "-c", rest], layer)
                done = subprocess.run(line, env=outside | image.environment, capture_output=True, text=True)
                assert done.returncode == 0, f"RUN {rest}\n{done.stdout}{done.stderr}"
            elif word == "COPY":
                *sources, target = rest.split()
                origin = stages[sources.pop(0).removeprefix("--from=")].layers[0] if "--from=" in rest else context
                for source in sources:
                    skipped = ignored if origin == context else ()
                    _copy(origin / source.lstrip("/"), layer / target.lstrip("/"), skipped)
            elif word == "ENV":
                pairs = (pair.partition("=") for pair in shlex.split(rest))
                image.environment |= {key: Template(value).substitute(image.environment) for key, _, value in pairs}
            else:
                name, kind = {"USER": ("user", int), "WORKDIR": ("workdir", str), "CMD": ("command", json.loads)}[word]
                setattr(image, name, kind(rest))
        for stage in list(stages.values())[:-1]:
            shutil.rmtree(stage.layers[0])
        self.images[tag] = image

    def command_line(self, image, command, layer, hostname="build", mounts=(), user=None, read_only=False, memory=None):
        """`mounts` holds (source, target, is read-only). The shell stays, as the first process of the namespace."""
        root, work, user = self.folder(), self.folder(), image.user if user is None else user
        lower = ":".join(map(str, [*image.layers, ""])) + "/"
        steps = [
            f"hostname {hostname}",
            f"mount -t overlay overlay -o lowerdir={lower},upperdir={layer},workdir={work} {root}",
            f"mount -t proc proc {root}/proc && mount --rbind /dev {root}/dev && mount -t sysfs sysfs {root}/sys",
            f"mount -t tmpfs none {root}/dev/shm && mount -t tmpfs none {root}/sys/fs/cgroup",
            f"echo {memory or 'max'} >{root}/sys/fs/cgroup/memory.max",
        ]
        for source, target, is_read_only in mounts:
            place = f"{root}{os.path.realpath(target)}"
            steps.append(f"mkdir -p {place}" if source.is_dir() else f"mkdir -p $(dirname {place}) && touch {place}")
            steps.append(f"mount --bind -o {'ro' if is_read_only else 'rw'} {source} {place}")
        steps += [f"mount -o remount,bind,ro {root}"] * read_only
        home = f"$(chroot {root} getent passwd {user} | cut -d: -f6)"
        become = f"setpriv --reuid {user} --regid {user} --clear-groups" * bool(user)
        steps.append(f'chroot {root} {become} env -C {image.workdir} HOME={home} "$@"\nexit')
        apart = ["unshare", "--mount", "--uts", "--ipc", "--pid", "--fork", "--kill-child"]
        return [*apart, "sh", "-ec", "\n".join(steps), "-", *image.entrypoint, *map(str, command or image.command)]


def _copy(source, target, ignored):
    def left_out(_, names):
        return [name for name in names if any(fnmatch.fnmatch(name, pattern) for pattern in ignored)]

    if source.is_dir():
        shutil.copytree(source, target, symlinks=True, ignore=left_out)
    else:
        target.mkdir(parents=True, exist_ok=True)
        shutil.copy2(source, target)
    if (temporary := target.parent).name == "tmp":
        temporary.chmod(0o1777)


class Container:
    """It has a host of the `lan` to itself, and is started again whenever it ends. `hosts` is its /etc/hosts."""

    def __init__(self, engine, lan, name, image, command, environment, hosts, logs, mounts=(), **options):
        self.namespace, self.address = lan.add_host()
        # Compiled kernels are shared, which only saves time.
        mounts = [*mounts, (hosts, "/etc/hosts", True), (engine.kernels, "/kernels", False)]
        line = engine.command_line(image, command, engine.folder(), name[:63], mounts, **options)
        self._line, self.log = ["ip", "netns", "exec", self.namespace, *line], logs / f"{name}.log"
        self._environment = PROCESSOR | image.environment | {"NUMBA_CACHE_DIR": "/kernels"} | environment
        self.starts, self._stopped, self._lock = 0, False, threading.Lock()
        self._keeper = threading.Thread(target=self._keep, daemon=True)
        lan.callback(self.stop)

    @property
    def is_started(self):
        return self._keeper.ident is not None

    def start(self):
        self._keeper.start()
        return self

    def _keep(self):
        while True:
            with self._lock, self.log.open("ab") as log:
                if self._stopped:
                    return
                streams = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
                self._process = subprocess.Popen(self._line, env=self._environment, **streams)
                self.starts += 1
            self._process.wait()
            time.sleep(1)

    def kill(self):
        """SIGKILL, for every process in it."""
        self._process.kill()

    def stop(self):
        with self._lock:
            self._stopped = True
        if self.starts:
            self.kill()
            self._keeper.join()

    def succeeds(self, command):
        """Run inside it, as a health check is."""
        if not self.starts:
            return False
        with contextlib.suppress(OSError, IndexError):
            first = Path(f"/proc/{self._process.pid}/task/{self._process.pid}/children").read_text().split()[0]
            main = Path(f"/proc/{first}/task/{first}/children").read_text().split()[0]
            line = ["nsenter", "--target", main, "--mount", "--net", "--pid", "--root", "--wd", *command]
            return subprocess.run(line, env=self._environment, capture_output=True).returncode == 0
        return False


def write_hosts(path, names):
    """In place, because it is mounted. `names` maps each name to an address."""
    text = "".join(f"{address} {name}\n" for name, address in ({"localhost": "127.0.0.1"} | names).items())
    if not path.exists() or path.read_text().rstrip(" ") != text:
        path.touch(0o644)
        with path.open("r+") as file:
            file.write(text.ljust(path.stat().st_size))
    return path
