"""Taking two surveys through a step in the same way."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ....config.surveys.steps import Shape
from ..progress import Make, Progress

Plan = Callable[[Any, Progress, Make], Progress]
_FOR_SECTIONS = ("shift", "resample", "bandpass", "sea_floor", "stack")


def is_migrated(done: Progress) -> bool:
    """Unless the user says, sections with no offsets are."""
    given = done.survey.migrated
    return all(line["offsets_m"][1] == 0 for line in done.described) if given is None else given


def on_both(plan: Plan, step: Any, done: Progress, make: Make) -> Progress:
    """The water's speed, the velocities and the sea floor's wavelet are the baseline's.

    Any of the monitor's own would look like a change.
    """
    later = done.monitor
    assert later
    if is_migrated(done) and step.step not in _FOR_SECTIONS:
        why = "the sections are migrated already"
        return replace(done.skips(step.step, why), monitor=later.skips(step.step, why))
    first = plan(step, replace(done, monitor=None), make)
    if step.step == "velocity" and later.line.path == first.line.path:
        shared: dict[str, str] = {name: first.named[name] for name in ("velocity", "picks") if name in first.named}
        later = replace(
            later, measured_water_m_s=first.measured_water_m_s, scanned=first.scanned, skipped=first.skipped
        )
        later = later.did(step.step, first.steps[-1][1], None, **shared)
    elif isinstance(step, Shape) and step.wavelet == "sea_floor":
        added = first.gathers.operations[len(done.gathers.operations) :]
        later = later.did(
            step.step, first.steps[-1][1], replace(later.gathers, operations=later.gathers.operations + added)
        )
    else:
        later = plan(step, replace(later, measured_water_m_s=first.measured_water_m_s), make)
        if (step.step in first.skipped) != (step.step in later.skipped):
            first = first.warns(f"The step {step.step} ran on only one of the surveys, which makes them less alike.")
    return replace(first, monitor=later)


def joined(done: Progress) -> Progress:
    """With the monitor's products, and what it has to say that the baseline does not."""
    later = done.monitor
    assert later
    rest, steps = list(later.steps), []
    for name, what in done.steps:
        other = rest.pop(0)[1] if rest and rest[0][0] == name else what
        steps.append((name, what if other == what else f"{what}. Monitor: {other}"))

    def more(own: tuple[str, ...], others: tuple[str, ...]) -> tuple[str, ...]:
        return (*own, *(f"Monitor: {text}" for text in others if text not in own))

    notes, warnings = more(done.notes, later.notes), more(done.warnings, later.warnings)
    return replace(done.keeps(*later.products), steps=tuple(steps), notes=notes, warnings=warnings)
