"""Turns of phrase that messages share."""

from collections.abc import Callable, Sequence, Sized

# Takes a warning for the user.
Warn = Callable[[str], None]


def unheard(warning: str) -> None:
    """In place of `Warn`, where the user is told otherwise."""


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def and_more(items: Sized) -> str:
    """After the first of them has been named."""
    return ", and more" if len(items) > 1 else ""


def some_of(names: list[str]) -> str:
    return ", ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")


def blocks_label(blocks: Sequence[int]) -> str:
    return f"pair block {blocks[0]}" if len(set(blocks)) == 1 else f"pair blocks {min(blocks)} to {max(blocks)}"
