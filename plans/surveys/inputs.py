"""Which files a line is made of."""

from ...config.digest import digest
from ...config.errors import SettingsError
from ...config.phrases import Warn, counted
from ...config.surveys.settings import Survey
from ...sources.places import File
from ...sources.surveys.shots import Shots
from ...sources.surveys.velocities import find
from ...storage.store import Store


def _record(survey: Survey) -> str:
    return f"records/survey/files-{digest(survey.portable(survey.path), survey.exclude)}"


def line_files(shots: Shots, store: Store, warn: Warn) -> tuple[list[File], list[File]]:
    """The line's files, and those of them that are gone. A line that has only lost files stays as it was read."""
    there = shots.files()
    before = [File(*file) for file in store.records.read(_record(shots.survey), [])]
    reached = {file for file in there if not file.obstacle}
    if gone := [file for file in before if file not in reached and not file.obstacle] * (reached < set(before)):
        more = f", nor {counted(len(gone) - 1, 'more file')}" * (len(gone) > 1)
        warn(
            f"{gone[0].name} can no longer be read{more}. "
            "The traces in the store stand in. To do without a file, name it in survey.exclude."
        )
        return before, gone
    if not there:
        raise shots.none_found()
    return there, []


def remember_files(survey: Survey, store: Store, files: list[File]) -> None:
    if [File(*file) for file in store.records.read(_record(survey), [])] != files:
        store.records.write(_record(survey), files)


def token_of(survey: Survey, location: str, store: Store) -> int | None:
    """That of a user's table. If it is gone, the one that it last had."""
    record, file = f"records/survey/table-{digest(survey.portable(location))}", find(location, survey.anonymous)
    before = store.records.read(record)
    if file and file.token != before:
        store.records.write(record, file.token)
    return file.token if file else before


def require_present(gone: list[File]) -> None:
    if gone:
        raise SettingsError(
            f"The traces must be read again, but {gone[0].name} is gone. Put it back, name it in survey.exclude, or go "
            "back to the geometry's earlier settings."
        )
