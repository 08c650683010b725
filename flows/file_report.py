"""Which of the source's files a run has left out, for its warnings and for `status`."""

from ..sources.formats.rates import USED_BUT
from ..storage.downloads import Downloads
from ..storage.store import REPORT
from .phrases import and_more, counted
from .run import Run


def report_files(run: Run) -> None:
    if not run.days:
        return
    indexed = run.catalog.problems()
    present = run.survey.present([file.token for file in indexed])
    lists = {item.path.removeprefix(f"{run.config.source.path}/") for item in run.station_files}
    troubled = [file for file, here in zip(indexed, present, strict=True) if here and file.name not in lists]
    unreached = run.survey.unreached | {file.name: file.problem for file in troubled if file.retry_on == 0}
    doubted = {file.name: file.problem for file in troubled if file.problem.startswith(USED_BUT)}
    skipped = {f.name: f.problem for f in troubled if f.name not in unreached and f.name not in doubted}
    # What cannot be reached goes first, since `status` shows only so many.
    run.report(files={name: why for some in (unreached, skipped, doubted) for name, why in sorted(some.items())})
    if not len(run.survey.tokens) and not unreached and not run.remote and run.config.source.path:
        run.warn(f"{run.config.source.path} holds no files now. What is stored stays as it is.")
    if refused := _refusals(run):
        first = min(refused)
        run.warn(f"{counted(len(refused), 'download')} refused: {first} is {refused[first]}{and_more(refused)}.")
    if unreached:
        _warn_of_unreached(run, unreached)
    if skipped:
        run.warn(f"{counted(len(skipped), 'file')} skipped, wholly or in part: {_first(skipped)}.")
    if doubted:
        run.warn(f"{counted(len(doubted), 'file')} with uncertain sample times: {_first(doubted)}.")


def report_closed(run: Run, names: set[str]) -> None:
    """Files that were indexed, but could not be opened when their samples were needed."""
    if closed := dict.fromkeys(sorted(names), "can no longer be opened"):
        run.has_loose_ends = True
        run.report(files=closed | run.store.records.read(REPORT, {}).get("files", {}))
        _warn_of_unreached(run, closed)


def _warn_of_unreached(run: Run, unreached: dict[str, str]) -> None:
    run.warn(f"Part of the archive could not be reached: {_first(unreached)}. Each run tries again.")


def _refusals(run: Run) -> dict[str, str]:
    downloads = Downloads(run.store)
    if not run.config.source.template:
        return downloads.refusals() if run.remote else {}
    parts = (item for period in downloads.periods() for item in downloads.read(period).items())
    return {name: part.refusal for (name, _), part in parts if part.refusal}


def _first(problems: dict[str, str]) -> str:
    return " ".join(min(problems.items())) + and_more(problems)
