"""Turns of phrase that a run's warnings share."""

from collections.abc import Sized


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def and_more(items: Sized) -> str:
    """After the first of them has been named."""
    return ", and more" if len(items) > 1 else ""
