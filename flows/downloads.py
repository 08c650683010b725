"""The download stage: which files are new to the index."""

import time
from collections.abc import Sequence

from ..sources.places import File
from ..storage.catalog import Indexed
from ..tasks.download import download
from .dispatch import Dispatcher, Work
from .run import Run

COMMIT_EVERY_S = 10.0


def _name(files: Sequence[File]) -> str:
    return files[0].name + (f" and {len(files) - 1} more" if len(files) > 1 else "")


def index_new_files(run: Run, dispatcher: Dispatcher) -> None:
    # The task's whole output is its result, so a cached one is always good.
    work = Work("download", download, lambda file: 0.003 + file.size * 6e-10, _name, stored=lambda _: True)
    pending: list[Indexed] = []
    committed = time.monotonic()
    for _, indexed in dispatcher.each(work, run.survey.new):
        pending += indexed
        if time.monotonic() - committed > COMMIT_EVERY_S:
            run.catalog.add(pending)
            pending, committed = [], time.monotonic()
    if pending:
        run.catalog.add(pending)
    run.survey.new.clear()
