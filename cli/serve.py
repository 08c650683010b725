"""`codawatch serve`."""

import contextlib
from argparse import Namespace

from ..config.loading import load
from ..publish.hosting import NO_SITE, server
from ..storage.site import SiteFiles
from ..storage.store import Store


def main(arguments: Namespace) -> None:
    serve(Store(load(arguments.config).store), arguments.host, arguments.port)


def serve(store: Store, host: str, port: int) -> None:
    if store.attrs() is None or not SiteFiles(store).current():
        print(f"{NO_SITE} It will be served once it is there.")
    with server(store, host, port) as listening, contextlib.suppress(KeyboardInterrupt):
        print(f"The site is at http://{host}:{listening.server_port}/ (Ctrl-C stops it)", flush=True)
        listening.serve_forever()
