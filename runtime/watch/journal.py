"""Recording how a run ends, and telling the webhook once of a failure, or of data that have stopped."""

import contextlib
import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from ...config.caches import cache_folder
from ...config.days import to_date
from ...config.digest import digest
from ...config.errors import CodawatchError, describe
from ...config.loading import load
from ...config.settings import Config, Site
from ...storage.records import Records
from ...storage.runs import Runs, hours_since, now
from ...storage.store import Store, connect
from .webhooks import WEBHOOK, beat, has_webhook, post

_REMEMBERED = 20
_MOST_LETTERS = 1000
# A day that arrived more recently than this shows that data are still coming, however old they are.
_STILL_COMING_H = 12


class Journal:
    """It is kept in the store. With a webhook, this machine has a copy, for when the store is what has failed.

    `subject` is the store, or the settings file if that cannot be read. `warn` hears of whatever goes wrong here.
    """

    def __init__(self, subject: Config | str, warn: Callable[[str], None]) -> None:
        self._config = subject if isinstance(subject, Config) else None
        self._name = subject.store if isinstance(subject, Config) else subject
        self.warn = warn
        self._started = ""

    def start(self, flow_run: str) -> str:
        """With the store's lock held. Returns Prefect's id for the run before, if that one never ended."""
        with self._opened() as runs:
            unfinished = runs.flow_run if runs.started > runs.last_good else ""
            if runs.has_no_end:
                self._fail(runs, f"The run that started at {runs.started[:16]}Z was killed, or its machine stopped.")
            self._started = runs.started = now()
            runs.flow_run = flow_run
        return unfinished

    def fail(self, error: str) -> None:
        with self._opened() as runs:
            self._fail(runs, error)

    def crash(self, flow_run: str, error: str) -> None:
        """Unless that run has recorded its own end."""
        with self._opened() as runs:
            if runs.flow_run != flow_run or runs.has_no_end:
                self._fail(runs, error)

    def has_succeeded(self) -> bool:
        return any(runs.last_good for _, runs in self._copies())

    def withdraw(self) -> None:
        """After Ctrl-C, say. That is no failure, and must not look like a killed run either."""
        if not self._started:
            return
        with self._opened(tell=False) as runs:
            if runs.started == self._started:
                runs.started = ""

    def succeed(self, newest_day: int | None = None, overdue: str = "", was_idle: bool = False) -> None:
        """`overdue` says so if the newest data are too old."""
        with self._opened() as runs:
            runs.last_good, runs.failed, runs.error = now(), "", ""
            if newest_day is not None:
                self._look_at_the_data(runs, newest_day, overdue, was_idle)
        if self._config and (problem := beat()):
            self.warn(f"The heartbeat failed ({problem}).")

    @contextlib.contextmanager
    def recording_failure(self, is_none: Callable[[Exception], bool]) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self.withdraw() if is_none(error) else self.fail(describe(error))
            raise
        except BaseException as error:
            stopped = "It was stopped from outside, as by a time limit or a shutdown."
            self.withdraw() if type(error) is KeyboardInterrupt else self.fail(stopped)
            raise

    def _fail(self, runs: Runs, error: str) -> None:
        runs.failed, runs.error = now(), _without_secrets(error)[:_MOST_LETTERS]
        # All failures between two good runs have one id, and so make one notice.
        name = f"run-failed-after-{runs.last_good}" if runs.last_good else "run-failed-from-the-start"
        self._notice(runs, "run_failed", name, f"A run failed at {runs.failed[:16]}Z. {runs.error}")

    def _look_at_the_data(self, runs: Runs, newest_day: int, overdue: str, was_idle: bool) -> None:
        if newest_day != runs.newest_day:
            runs.newest_day, runs.newest_since = newest_day, now()
        if not overdue:
            runs.stopped = ""
        elif was_idle or hours_since(runs.newest_since) > _STILL_COMING_H:
            runs.stopped = runs.stopped or f"data-stopped-after-{to_date(newest_day)}"
            self._notice(runs, "data_stopped", runs.stopped, f"The data have stopped. {overdue}")

    def _notice(self, runs: Runs, kind: str, name: str, text: str) -> None:
        if has_webhook() and name not in {*runs.told, *(notice["id"] for notice in runs.untold)}:
            title = (self._config.site if self._config else Site()).title
            notice = {"kind": kind, "id": name, "text": f"{title}: {text}", "result": "", "alerts": []}
            runs.untold = [*runs.untold, notice][-_REMEMBERED:]

    @contextlib.contextmanager
    def _opened(self, tell: bool = True) -> Iterator[Runs]:
        copies = dict(self._copies())
        runs = _merged(list(copies.values()))
        yield runs
        for notice in list(runs.untold) if tell and has_webhook() else ():
            if problem := post(notice):
                self.warn(f"{WEBHOOK} failed ({problem}). The next run sends its notice again.")
                break
            runs.untold.remove(notice)
            kept = [name for name in runs.told if name == runs.stopped or name in runs.told[-_REMEMBERED:]]
            runs.told = [*kept, notice["id"]]
        for records in copies:
            try:
                runs.write(records)
            except CodawatchError as error:
                # After a failure it is most likely the same fault again.
                if runs.failed < self._started or not runs.failed:
                    self.warn(f"This run was not recorded for `status --check`. {error}")

    def _copies(self) -> Iterator[tuple[Records, Runs]]:
        """Those that can be read. Nothing may be added to a folder that is no store yet, or to a newer store."""
        with contextlib.suppress(CodawatchError):
            if self._config and (store := Store(self._name)).attrs() is not None:
                yield store.records, Runs.read(store.records)
        with contextlib.suppress(CodawatchError, OSError):
            if has_webhook():
                records = Records(connect(str(cache_folder() / "runs" / digest(self._name))))
                yield records, Runs.read(records)


def _merged(copies: list[Runs]) -> Runs:
    """The newest, with every notice that either knows."""
    runs = max(copies, key=lambda copy: max(copy.last_good, copy.started, copy.failed), default=Runs())
    runs.last_good = max((copy.last_good for copy in copies), default="")
    runs.told = list(dict.fromkeys(name for copy in copies for name in copy.told))
    untold: dict[str, dict[str, Any]] = {notice["id"]: notice for copy in copies for notice in copy.untold}
    runs.untold = [notice for name, notice in untold.items() if name not in runs.told]
    return runs


def _without_secrets(text: str) -> str:
    """A library's error may quote anything."""
    for name, value in os.environ.items():
        if len(value) > 5 and re.search(r"PASSWORD|SECRET|_TOKEN$|AUTH_STRING|API_KEY|^CODAWATCH_.*(HOOK|BEAT)", name):
            text = text.replace(value, "***")
    return text


def load_watched(file: str, warn: Callable[[str], None]) -> Config:
    """Settings that cannot be read any more stop every run, like any other failure."""
    journal = Journal(str(Path(file).absolute()), warn)
    try:
        config = load(file)
    except Exception as error:
        # A name that has never led to settings is a slip of the hand.
        if Path(file).exists() or journal.has_succeeded():
            journal.fail(describe(error))
        raise
    journal.succeed()
    return config
