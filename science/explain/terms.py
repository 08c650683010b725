"""The shapes that each cause may give to dv/v. A fit takes at most one of each cause's, and scales it."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.special import exp1

from .records import Kind

# In days: the time constants that are tried, and the delays of temperature. Those under a day are for short stacks.
_SMOOTHING = {
    "temperature": (0, 0.125, 0.5, 3, 10, 30, 60, 120),
    "rain": (0.25, 1, 3, 7, 15, 30, 60, 120, 240, 480),
    "level": (0, 0.25, 3, 10, 30, 90),
}
_DELAYS = (0, 0.125, 0.25, 3, 7, 15, 30, 45, 60)
# The shortest times of healing that are tried, in stacks, and the longest, in days.
_QUICKEST, _SLOWEST = (0.1, 1, 5), (10, 30, 100, 300, 1000, 3000, 10_000, 100_000)


@dataclass(frozen=True)
class Cause:
    """`shapes[choice, day]`, NaN where it is not known, and each choice in words."""

    name: str
    shapes: np.ndarray
    choices: tuple[str, ...]
    is_event: bool = False


def _lasting(days: tuple[float, ...], per_day: int) -> list[float]:
    return [each for each in days if each * per_day >= 1 or not each]


def _span(days: float) -> str:
    return f"{days:,g} days" if days > 1 else f"{24 * days:.2g} hours"


def of_weather(name: str, kind: Kind, values: np.ndarray, first: int, per_day: int = 1) -> Cause:
    """From `first` on; the values before it only fill the ground's memory. Where one is missing, the mean stands in.

    Temperature is delayed and smoothed (Richter et al., 2014). Rain is stored, and drains with one time constant
    (Sens-Schönfelder and Wegler, 2006). Anything else, such as a measured level, may be smoothed.
    """
    known = ~np.isnan(values)
    apart = np.where(known, values - values[known].mean(), 0)
    from scipy.signal import lfilter  # slow to import, and few runs need it

    shapes, choices = [], []
    for days in _lasting(_SMOOTHING[kind], per_day):
        kept = math.exp(-1 / (days * per_day)) if days else 0.0
        smooth = lfilter([1 - kept], [1, -kept], apart)
        for delay in _lasting(_DELAYS, per_day) if kind == "temperature" else [0]:
            late = round(delay * per_day)
            shapes.append(np.concatenate([np.zeros(late), smooth])[first : len(values)])
            words = [f"{'draining' if kind == 'rain' else 'smoothed'} over {_span(days)}"] * bool(days)
            choices.append(", ".join(words + [f"{_span(delay)} late"] * bool(delay)) or "as it is")
    return Cause(name, np.where(known[first:], shapes, np.nan), tuple(choices))


def healing(since: np.ndarray, shortest: float, longest: float) -> np.ndarray:
    """One at the earthquake, and then falling with the logarithm of time (Snieder et al., 2017). Zero before it."""
    after = np.maximum(since, 1e-9 * shortest)
    return (since >= 0) * (exp1(after / longest) - exp1(after / shortest)) / math.log(longest / shortest)


def of_earthquake(name: str, at: float, count: int, per_day: int = 1) -> Cause:
    """`at` counts stacks from the start of the first. The stack that it falls in gets its share of the drop."""
    ends = np.arange(1, count + 1) - at
    share = np.clip(ends, 0, 1)
    times = list(product(_QUICKEST, _SLOWEST))
    shapes = [-share * healing(ends - share / 2, stacks, days * per_day) for stacks, days in times]
    choices = tuple(f"healing from {_span(stacks / per_day)} to {_span(days)}" for stacks, days in times)
    return Cause(name, np.array(shapes), choices, True)
