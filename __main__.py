"""`python -m codawatch` is the `codawatch` command."""

from .cli.main import command

command()
