"""Going through a flow's stages until they meet no damage in the store."""

import contextlib
from collections.abc import Callable, Iterable
from typing import TypeVar

from ..config.errors import CodawatchError
from ..config.phrases import counted
from ..storage.layout import Damaged
from ..storage.store import Store
from .report import Report

Result = TypeVar("Result")
# Removes whatever says that these keys are done.
Forget = Callable[[Iterable[str]], None]


class Incomplete(Exception):
    """A stage left work undone, so the stages after it cannot start."""


def until_undamaged(stages: Callable[[], Result], store: Store, forget: Forget, report: Report) -> Result:
    """A pass that meets damage leaves notes. The next clears that damage, and computes only what it took."""
    _clear_damage(store, forget, report)
    repaired, earlier = set[str](), len(report.failures)
    while True:
        del report.failures[earlier:]  # This pass tries that work again.
        results = []
        with contextlib.suppress(Damaged, Incomplete), store.noting_damage():
            results.append(stages())
        if not (damaged := _clear_damage(store, forget, report)):
            if report.failures or not results:
                raise report.failure()
            return results[0]
        if damaged <= repaired:
            raise CodawatchError(
                f"{min(damaged)} is damaged again as soon as it is written. Check the disk or the bucket."
            )
        repaired |= damaged


def _clear_damage(store: Store, forget: Forget, report: Report) -> set[str]:
    if notes := store.damage():
        forget(notes.values())
        store.objects.delete(notes)
        report.reporter.note(f"Repairing {counted(len(notes), 'damaged object')} in the store.")
    return set(notes.values())
