"""The `codawatch` command. Each subcommand imports what it needs only once it is chosen."""

import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module

from ..config.errors import CodawatchError, SettingsError
from .arguments import parser


def main(argv: Sequence[str] | None = None) -> int:
    arguments = parser().parse_args(argv)
    # Schedulers stop a job with SIGTERM; it deserves the same tidy end as Ctrl-C.
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        return import_module(f".{arguments.command}", __package__).main(arguments) or 0
    except CodawatchError as error:
        print(f"codawatch: {error}", file=sys.stderr)
        return 2 if isinstance(error, SettingsError) else 1
    except KeyboardInterrupt:
        print("codawatch: interrupted. What was finished is stored; run again to go on.", file=sys.stderr)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    finally:
        signal.signal(signal.SIGTERM, before)
