"""`codawatch serve`."""

from argparse import Namespace

from ...config.surveys.settings import load_survey
from ...storage.store import Store
from ..serve import serve


def main(arguments: Namespace) -> None:
    serve(Store(load_survey(arguments.config).store), arguments.host, arguments.port)
