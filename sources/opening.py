"""Which kind of source the settings name."""

from ..config.errors import CodawatchError
from ..config.settings import Config
from .archive import RAW, Archive, Remote
from .files import Downloaded, Files
from .sds import Sds

_READER_VERSION = 2


def reader_identity(config: Config) -> str:
    """Changes when a file that was refused, wholly or in part, may no longer be."""
    return f"{_READER_VERSION} {config.source.start or ''}".strip()


def open_archive(config: Config) -> Archive:
    if config.source.is_remote or config.source.is_imported:
        return Downloaded(config.source, f"{config.store}/{RAW}")
    return (Sds if config.source.kind == "sds" else Files)(config.source, config.store)


def open_remote(config: Config) -> Remote | None:
    if config.source.kind == "fdsn":
        from .remote.fdsn import Fdsn

        return Fdsn(config.source, config.cluster)
    if config.source.kind == "hinet":
        from .remote.hinet import Hinet

        return Hinet(config.source, config.cluster)
    if config.source.template:
        from .remote.template import Template

        return Template(config.source)
    return None


def probe(config: Config, sample: str | None) -> None:
    """Raises unless this machine reaches the source, and sees the file `sample` in it."""
    if remote := open_remote(config):
        remote.probe()
    elif sample and open_archive(config).find(sample) is None:
        raise CodawatchError(f"it does not see {sample} in {config.source.path}.")
