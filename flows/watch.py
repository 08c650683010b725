"""A monitoring run, with its end recorded and told, however it comes."""

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path

from ..config.errors import SettingsError, describe
from ..config.loading import load
from ..config.settings import Config
from ..storage.lock import Busy
from ..storage.results import read_manifest
from .journal import Journal
from .reporting import Reporter
from .run import Request, Run, open_run
from .time_limits import ending_if_stuck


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


@contextlib.contextmanager
def watched_run(request: Request, reporter: Reporter, wait: bool = False, flow_run: str = "") -> Iterator[Run]:
    """As `open_run`. A run that only looks back, with `as_of` or without `ingest`, says nothing about the monitor."""
    if request.as_of or not request.ingest:
        with open_run(request, reporter, wait) as run:
            yield run
        return
    journal, cluster = Journal(request.config, reporter.note), request.config.cluster
    with contextlib.ExitStack() as stack:
        if request.owns_process:
            stack.enter_context(ending_if_stuck(cluster.stall_s + cluster.wait_s, journal.fail))
        try:
            run = stack.enter_context(open_run(request, reporter, wait))
            run.unfinished_before = journal.start(flow_run)
            yield run
            manifest = read_manifest(run.store, run.identities.result)
        except Exception as error:
            # The run that has the store will say how it ends, and wrong dates are told to whoever typed them.
            is_turned_away = isinstance(error, Busy) and not wait
            if is_turned_away or (isinstance(error, SettingsError) and (request.start or request.end)):
                journal.withdraw()
            else:
                journal.fail(describe(error))
            raise
        except BaseException as error:
            if type(error) is KeyboardInterrupt:
                journal.withdraw()
            else:
                journal.fail("It was stopped from outside, as by a time limit or a shutdown.")
            raise
        journal.warn = run.warn
        journal.succeed(manifest.last_day if manifest else None, run.is_idle)
