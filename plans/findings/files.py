"""Which of the source's files are left out, for a run's warnings and for `status`."""

from collections.abc import Iterable

from ...config.phrases import Warn, and_more, counted
from ...config.settings import Source
from ...sources.formats.rates import USED_BUT
from ...sources.stations.lists import StationFile
from ...storage.downloads import Downloads
from ..listing import Files


def left_out_files(source: Source, files: Files, lists: Iterable[StationFile], warn: Warn) -> dict[str, str]:
    """What is wrong with each. What cannot be reached goes first, since `status` shows only so many."""
    listing, catalog = files.listing, files.inventory.catalog
    indexed, known = catalog.problems(), {item.path.removeprefix(f"{source.path}/") for item in lists}
    present = listing.present([file.token for file in indexed])
    troubled = [file for file, here in zip(indexed, present, strict=True) if here and file.name not in known]
    unreached = listing.unreached | {file.name: file.problem for file in troubled if file.retry_on == 0}
    doubted = {file.name: file.problem for file in troubled if file.problem.startswith(USED_BUT)}
    skipped = {f.name: f.problem for f in troubled if f.name not in unreached and f.name not in doubted}
    if not len(listing.tokens) and not unreached and not source.is_remote and source.path:
        warn(f"{source.path} holds no files now. What is stored stays as it is.")
    if refused := _refusals(source, Downloads(catalog.store)):
        first = min(refused)
        warn(f"{counted(len(refused), 'download')} refused: {first} is {refused[first]}{and_more(refused)}.")
    if unreached:
        warn(unreached_text(unreached))
    if skipped:
        warn(f"{counted(len(skipped), 'file')} skipped, wholly or in part: {_first(skipped)}.")
    if doubted:
        warn(f"{counted(len(doubted), 'file')} with uncertain sample times: {_first(doubted)}.")
    return {name: why for some in (unreached, skipped, doubted) for name, why in sorted(some.items())}


def unreached_text(unreached: dict[str, str]) -> str:
    return f"Part of the archive could not be reached: {_first(unreached)}. Each run tries again."


def _refusals(source: Source, downloads: Downloads) -> dict[str, str]:
    if not source.template:
        return downloads.refusals() if source.is_remote else {}
    parts = (item for period in downloads.periods() for item in downloads.read(period).items())
    return {name: part.refusal for (name, _), part in parts if part.refusal}


def _first(problems: dict[str, str]) -> str:
    return " ".join(min(problems.items())) + and_more(problems)
