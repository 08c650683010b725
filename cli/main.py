"""The `codawatch` command. Each subcommand imports what it needs only once it is chosen."""

import atexit
import contextlib
import gc
import os
import signal
import sys
import time
from argparse import Namespace
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from ..config.caches import library_caches
from ..config.errors import CodawatchError, SettingsError
from .arguments import parser
from .console import printable

_FOR_BOTH = ("run", "status", "export", "serve", "prune")
_RESUMING = ("run", "gather", "compare", "import", "demo")
_WITH_FLOWS = ("run", "gather", "compare", "tune", "demo")
# Settings that were saved so lately have most likely been changed.
_JUST_EDITED_S = 300


class _Terminated(KeyboardInterrupt):
    """Unlike Ctrl-C, it may come with nobody watching."""


def _module(arguments: Namespace) -> str:
    is_survey = getattr(arguments, "survey", None) is not None
    if arguments.command in _FOR_BOTH:
        from ..config.loading import has_survey  # --help must not wait for pydantic

        is_survey = has_survey(arguments.config)
    return ".imports" if arguments.command == "import" else f"{'.surveys' * is_survey}.{arguments.command}"


def _own_process(arguments: Namespace) -> contextlib.AbstractContextManager[None]:
    """What is best done before any slow import."""
    if arguments.command in _WITH_FLOWS:
        from ..runtime.forking import claim_process
        from ..runtime.server.embedded import started_ahead

        claim_process()
        with contextlib.suppress(OSError, ValueError):
            if arguments.command != "demo" and time.time() - Path(arguments.config).stat().st_mtime < _JUST_EDITED_S:
                return started_ahead()
    return contextlib.nullcontext()


def main(argv: Sequence[str] | None = None) -> int:
    arguments = parser().parse_args(argv)
    os.environ.update(library_caches())
    stopped = []

    def stop(number: int, _: object) -> None:
        # Remembered, because a library may wrap the exception in one of its own.
        stopped.append(number)
        raise KeyboardInterrupt if number == signal.SIGINT else _Terminated

    # Schedulers stop a job with SIGTERM; it deserves the same tidy end as Ctrl-C.
    before = {number: signal.signal(number, stop) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        with _own_process(arguments) if argv is None else contextlib.nullcontext():
            return import_module(_module(arguments), __package__).main(arguments) or 0
    except BaseException as error:
        if stopped or type(error).__name__ == "TerminationSignal":
            resumes = " What was finished is stored; run again to go on." * (arguments.command in _RESUMING)
            print(f"codawatch: interrupted.{resumes}", file=sys.stderr)
            return 130
        if isinstance(error, CodawatchError):
            print(f"codawatch: {printable(str(error))}", file=sys.stderr)
            return 2 if isinstance(error, SettingsError) else 1
        if isinstance(error, BrokenPipeError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 1
        raise
    finally:
        if argv is None:
            gc.freeze()  # The process is ending, and one last collection would take a second.
        for number, handler in before.items():
            signal.signal(number, handler)


def command() -> None:
    """`main`, for a process that does nothing else. Python is spared taking apart all that it has imported."""
    codes: list[int] = []

    def leave() -> None:
        with contextlib.suppress(OSError, ValueError, AttributeError):
            sys.stdout.flush()
            sys.stderr.flush()
            if codes:
                os._exit(codes[0])

    atexit.register(leave)  # First in, so that every library's own handler runs before it.
    codes.append(main())
    sys.exit(codes[0])
