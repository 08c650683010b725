"""Stations whose weather model is missing, or cannot be trusted."""

import numpy as np

from ...config.phrases import Warn, and_more
from ...storage.outputs import Output


def warn_of_explained(outputs: list[Output], warn: Warn) -> None:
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
