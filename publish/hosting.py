"""Serving the site from a store, and copying it out of one."""

import mimetypes
import re
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import urlsplit

from ..config.errors import CodawatchError, SettingsError
from ..storage.objects import StoreError
from ..storage.site import MANIFEST, SiteFiles
from ..storage.store import Store
from .files import replacing

_NAME = re.compile(r"index\.html|manifest\.json|(data|page-\w+)/[\w-]+\.(bin|json|js|css|png)")
NO_SITE = "There is no site yet. `codawatch run` makes it, unless site.enabled is false."


def server(store: Store, host: str, port: int) -> ThreadingHTTPServer:
    """It gives out the site's files and nothing else of the store."""
    site = SiteFiles(store)

    class Handler(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"
        timeout = 60

        def do_GET(self) -> None:
            name = urlsplit(self.path).path.removeprefix("/") or "index.html"
            try:
                body = b"ok" if name == "health" else site.read(name) if _NAME.fullmatch(name) else None
            except StoreError:
                return self.send_error(HTTPStatus.SERVICE_UNAVAILABLE)
            if body is None:
                return self.send_error(HTTPStatus.NOT_FOUND, explain=NO_SITE if name == "index.html" else None)
            self.send_response(HTTPStatus.OK)
            self.send_header("Content-Type", mimetypes.guess_type(name)[0] or "application/octet-stream")
            self.send_header("Content-Length", str(len(body)))
            self.send_header("Cache-Control", "max-age=31536000, immutable" if "/" in name else "no-cache")
            self.send_header("X-Content-Type-Options", "nosniff")
            self.end_headers()
            self.wfile.write(body if self.command == "GET" else b"")
            return None

        do_HEAD = do_GET

        def log_message(self, *_: object) -> None:
            pass

    try:
        return ThreadingHTTPServer((host, port), Handler)
    except (OSError, OverflowError) as error:
        raise CodawatchError(f"Cannot listen on {host}:{port} ({error}). Choose another with --port.") from None


def copy_site(store: Store, folder: Path) -> None:
    """A folder that is being served stays whole throughout, and only what changed or is damaged is written."""
    site = SiteFiles(store)
    names = site.current()
    if not names:
        raise CodawatchError(NO_SITE)
    is_a_site = (folder / MANIFEST).exists() and any(folder.glob("page-*"))
    if not is_a_site and (folder.is_file() or (folder / "index.html").exists() or (folder / MANIFEST).exists()):
        raise SettingsError(f"{folder} holds another site, or is a file. Name a new folder.")
    manifest = site.read(MANIFEST)
    for name in names:
        raw = site.read(name)
        if raw is None or (name == MANIFEST and raw != manifest):
            raise CodawatchError("A run updated the site while it was being copied. Export it again.")
        if (folder / name).is_file() and (folder / name).read_bytes() == raw:
            continue
        with replacing(folder / name) as partial:
            partial.write_bytes(raw)
    wanted, ours = set(names), re.compile(r"data/[a-z]+-[0-9a-f]{16}(-\d+)?\.(bin|json|png)|page-[0-9a-f]{10}/.*")
    for path in folder.glob("*/*"):
        if ours.fullmatch(name := path.relative_to(folder).as_posix()) and name not in wanted:
            path.unlink()
