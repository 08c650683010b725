"""Which of the source's files a run has left out, for its warnings and for `status`."""

from collections.abc import Sized

from ..storage.downloads import Downloads
from .run import Run


def report_files(run: Run) -> None:
    if not run.days:
        return
    indexed = run.catalog.problems()
    present = run.survey.present([file.token for file in indexed])
    lists = {item.path.removeprefix(f"{run.config.source.path}/") for item in run.station_files}
    files = {f.name: f.problem for f, here in zip(indexed, present, strict=True) if here and f.name not in lists}
    run.report(files=dict(sorted(files.items())))
    if not len(run.survey.tokens) and not run.remote and run.config.source.path:
        run.warn(f"{run.config.source.path} holds no files now. What is stored stays as it is.")
    if refused := Downloads(run.store).refusals() if run.remote else {}:
        run.warn(
            f"{_count(len(refused), 'download')} refused: {min(refused)} is {refused[min(refused)]}{_etc(refused)}."
        )
    if files:
        name, problem = min(files.items())
        run.warn(f"{_count(len(files), 'file')} skipped, wholly or in part: {name} {problem}{_etc(files)}.")


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _etc(items: Sized) -> str:
    return ", and more" if len(items) > 1 else ""
