"""The files inside compressed files and archives, recognised by content."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from typing import IO, Any

from ..config.errors import describe
from .places import Unusable, too_large

_STREAMS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b\x08": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ\x00": lzma.open}
_BROKEN = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError, RuntimeError)


def unpack(raw: bytes, limit: int, whole: bool = False) -> list[tuple[str, bytes]]:
    """The name and content of each member. A plain file is its own only member. `limit` bounds their sum.

    Members before a damaged one are kept, unless all are wanted `whole`.
    """
    members = []
    try:
        for member in _members("", raw, limit, depth=0):
            members.append(member)
            if sum(len(content) for _, content in members) > limit:
                raise Unusable(f"{too_large(limit)} once unpacked")
    except _BROKEN as error:
        if whole or not members:
            raise Unusable(f"cannot be unpacked ({describe(error)})") from error
    return members


def _members(name: str, raw: bytes, limit: int, depth: int) -> Iterator[tuple[str, bytes]]:
    opener = next((opener for magic, opener in _STREAMS.items() if raw.startswith(magic)), None)
    if depth >= 3:
        yield name, raw
    elif opener:
        yield from _members(name, _bounded(opener(io.BytesIO(raw)), limit), limit, depth + 1)
    elif raw.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            for entry in archive.infolist():
                if not entry.is_dir():
                    yield from _members(entry.filename, _bounded(archive.open(entry), limit), limit, depth + 1)
    elif raw[257:262] == b"ustar":
        with tarfile.open(fileobj=io.BytesIO(raw), mode="r:") as tar:
            for item in tar:
                if item.isfile() and (content := tar.extractfile(item)):
                    yield from _members(item.name, _bounded(content, limit), limit, depth + 1)
    else:
        yield name, raw


def _bounded(stream: IO[bytes], limit: int) -> bytes:
    """All that can be read, which for a file cut short is what came before the cut."""
    out = io.BytesIO()
    try:
        while part := stream.read1(1 << 20):  # type: ignore[attr-defined]
            out.write(part)
            if out.tell() > limit:
                raise Unusable(f"{too_large(limit)} once unpacked")
    except EOFError:
        if not out.tell():
            raise
    return out.getvalue()
