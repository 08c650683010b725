"""A local run where little is allowed, as in a container on a cluster. It needs root."""

import subprocess
import sys
from pathlib import Path

from support import REPOSITORY
from support.lan import needs_root
from support.project import assert_same
from support.servers import BIN, PROCESSOR, free_port

NOBODY = 54321


@needs_root
def test_a_local_run_with_socks_proxies_no_home_and_a_read_only_installation(bulk, project, tmp_path):
    """The user is in no list of users, and can write only to the project and to /tmp."""
    project.add(range(14)).set(cluster={"address": None})
    subprocess.run(["chown", "-R", str(NOBODY), project.folder], check=True)
    # Folders above the installation may be closed to others, so the ways to it are made anew.
    needed = [REPOSITORY, Path(sys.prefix).resolve(), Path(sys.base_prefix).resolve()]
    closed = {above for path in needed for above in (path, *path.parents) if not above.stat().st_mode & 0o001}
    steps = ["mount -t tmpfs none /mnt", "mkdir /mnt/project", f"mount --bind {project.folder} /mnt/project"]
    steps += [f"mkdir /mnt/{n} && mount --bind -o ro {path} /mnt/{n}" for n, path in enumerate(needed)]
    steps += [f"mount -t tmpfs none {path}" for path in ["/tmp", *sorted(closed - {Path("/tmp")})[:1]]]
    steps += [f"mkdir -p {path} && mount --bind -o ro /mnt/{n} {path}" for n, path in enumerate(needed)]
    user = f"setpriv --reuid {NOBODY} --regid {NOBODY} --clear-groups env -i "
    user += " ".join(map("=".join, PROCESSOR.items()))
    proxies = f"all_proxy=socks5://127.0.0.1:{free_port()} https_proxy=socks4://127.0.0.1:{free_port()}"
    steps += ["cd /mnt/project", f"! {user} touch {REPOSITORY}/science/new 2>/dev/null"]
    steps += [f"{user} {proxies} {BIN}/codawatch {line}" for line in ("run", "export maps -o map.png", "status")]
    steps += ["echo Left in /tmp: $(ls /tmp | grep codawatch)"]
    done = subprocess.run(
        ["unshare", "--mount", "sh", "-ec", "\n".join(steps)], capture_output=True, text=True, timeout=600
    )
    assert (done.returncode, "Warning" in done.stderr, "Traceback" in done.stderr) == (0, False, False), (
        done.stdout + done.stderr
    )
    assert "https_proxy is no HTTP or socks5:// proxy" in done.stdout
    assert done.stdout.endswith(f"Left in /tmp: codawatch-cache-{NOBODY}\n")
    assert (project.folder / "map.png").stat().st_size > 10_000
    assert_same(project.numbers(), bulk.expected)
