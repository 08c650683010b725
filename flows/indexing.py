"""The index stage: reading the headers of new files, and of those that may now give more."""

import time
from collections.abc import Sequence
from dataclasses import replace

from ..config.digest import token
from ..sources.places import File
from ..storage.catalog import Indexed
from ..tasks.download import index
from .dispatch import COMMIT_EVERY_S, Dispatcher, Work
from .index_review import needs_review, reviewed
from .run import Run


def index_new_files(run: Run, dispatcher: Dispatcher) -> None:
    def name(files: Sequence[File]) -> str:
        return files[0].name + f" and {len(files) - 1} more" * (len(files) > 1)

    def tables_near(file_name: str) -> int:
        listed = [item.file.token for item in run.station_files]
        return token(f"{run.survey.tables.get(file_name.rpartition('/')[0])}{listed}")

    def record(files: list[Indexed]) -> None:
        if changed := [file for file in files if file != before.get(file.token)]:
            run.catalog.add(changed)

    before = {file.token: file for file in run.catalog.problems()}
    waiting = [file for file in before.values() if file.tables_tried not in (None, tables_near(file.name))]
    present = run.survey.present([file.token for file in waiting])
    again = [File(file.name, file.size, file.token) for file, here in zip(waiting, present, strict=True) if here]
    again = list(dict.fromkeys(again + run.survey.again))
    # The task's whole output is its result, so a cached one is good unless it is to be improved on.
    work = Work("index", index, lambda file: 0.003 + file.size * 6e-10, name, stored=lambda _: not again)
    pending: list[Indexed] = []
    held: list[Indexed] = []
    committed = time.monotonic()
    for _, indexed in dispatcher.each(work, run.survey.new + again):
        for file in indexed:
            entry = file if file.tables_tried is None else replace(file, tables_tried=tables_near(file.name))
            (held if needs_review(entry) else pending).append(entry)
        if time.monotonic() - committed > COMMIT_EVERY_S:
            record(pending)
            pending, committed = [], time.monotonic()
    record(pending)
    record(reviewed(held, run.catalog, run.config.source.start))
    run.survey.new.clear()
    run.survey.again.clear()
