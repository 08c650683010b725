"""Stations whose weather model is missing, or cannot be trusted."""

from datetime import date

import numpy as np

from ...config.days import days_between, overlap
from ...config.phrases import Warn, and_more
from ...science.explain.records import FEWEST_BINS
from ...storage.outputs import Output


def warn_of_explained(outputs: list[Output], fit_end: date | None, warn: Warn) -> None:
    days, calendar = outputs[0].days, outputs[0].calendar
    if len(overlap(days, calendar.stacks(days_between(None, fit_end)))) < FEWEST_BINS:
        limit = " up to explain.fit_end" * bool(fit_end)
        warn(f"Nothing can be explained yet: a fit needs {FEWEST_BINS} {calendar.noun}s of dv/v{limit}.")
        return
    if lacking := [name for output in outputs for name in output.attrs["without_weather"]]:
        warn(f"explain.weather has no values on the days of {lacking[0]}{and_more(lacking)}.")
    modelled = {row[0] for output in outputs for row in output.attrs["terms"]}
    skills = {name: skill for one in outputs for name, skill in zip(one["station"], one["skill"], strict=True)}
    if not modelled and len(lacking) < len(skills):
        warn("[explain] found nothing that explains any station's dv/v beyond chance, so the models are constants.")
    if failing := sorted(name for name in modelled if np.nan_to_num(skills[name], nan=0) < 0):
        warn(
            f"The model of {failing[0]}{and_more(failing)} does worse than none on days left out of its fit. "
            "Do not rely on it."
        )
