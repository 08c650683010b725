"""A folder for what can be made again: compiled kernels, Prefect's empty database and task results."""

import contextlib
import os
import stat
import tempfile
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path


@cache
def cache_folder() -> Path:
    """The user's own. With no home to write to, as in a container on a cluster, a private one under TMPDIR."""
    if home := _in_the_home_folder():
        return home
    folder = Path(tempfile.gettempdir(), f"codawatch-cache-{os.getuid()}")
    with contextlib.suppress(OSError):
        folder.mkdir(mode=0o700, exist_ok=True)
        # Code is loaded from it, so nobody else may have made it, or be able to write there.
        status = folder.lstat()
        if stat.S_ISDIR(status.st_mode) and status.st_uid == os.getuid() and not status.st_mode & 0o077:
            return folder
    return Path(tempfile.mkdtemp(prefix="codawatch-cache-"))


def library_caches() -> dict[str, str]:
    """The variables that lead Numba and Matplotlib there too, if they have no home to write to either."""
    if _in_the_home_folder():
        return {}
    names = {"NUMBA_CACHE_DIR": "numba", "MPLCONFIGDIR": "matplotlib"}
    return {name: os.environ.get(name) or str(cache_folder() / inner) for name, inner in names.items()}


def home_for_prefect() -> dict[str, str]:
    """Prefect cannot be imported by a user who has no home at all."""
    try:
        Path.home()
    except RuntimeError:
        return {"HOME": str(cache_folder())}
    return {}


def _in_the_home_folder() -> Path | None:
    with contextlib.suppress(OSError, RuntimeError):
        # A user who has no home at all is left with a literal "~".
        if (folder := user_cache_path("codawatch")).is_absolute():
            folder.mkdir(parents=True, exist_ok=True)
            return folder if os.access(folder, os.W_OK) else None
    return None
