"""Colours and labels that all pictures share."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, DateFormatter, DayLocator
from matplotlib.figure import Figure

LAND, WATER, INK, LINE = "#eeebe3", "#dde7ee", "#22262b", "#1f5f9e"
# Where there is no value.
EMPTY = "#c9ccd1"
# Where a value cannot be trusted. It is in no colour scale.
FLAGGED = "#b5a642"


@dataclass(frozen=True)
class Scale:
    label: str
    colours: str

    def limits(self, values: np.ndarray) -> tuple[float, float]:
        if self.colours == "viridis":
            return 0.0, 1.0
        finite = np.abs(values[np.isfinite(values)])
        top = max(float(np.percentile(finite, 99.5)) if finite.size else 0, 0.01)
        return (-top if self.colours == "RdBu" else 0.0), top


# Red to blue is safe for colour-blind readers, and puts slower on the warm side.
SCALES = {
    "dvv_percent": Scale("dv/v (%)", "RdBu"),
    "cc": Scale("correlation C", "viridis"),
    "error_percent": Scale("error of dv/v (%)", "magma_r"),
    "spread_percent": Scale("sub-window spread (%)", "magma_r"),
    "sharp_percent": Scale("day-by-day dv/v (%)", "RdBu"),
    "resolution": Scale("resolution", "viridis"),
}


def new_figure(width: float, height: float) -> Figure:
    """Made without pyplot, so that no display is needed and the user's own figures are left alone."""
    return Figure(figsize=(width, height), dpi=130, layout="constrained")


def literal(text: object) -> str:
    """Keeps Matplotlib from reading a name as mathematics."""
    return str(text).replace("$", r"\$")


def remark(axes: Axes, text: str) -> None:
    """Says why a picture is empty."""
    box = {"facecolor": "white", "edgecolor": EMPTY, "alpha": 0.9}
    axes.text(0.5, 0.95, text, transform=axes.transAxes, ha="center", va="top", fontsize=9, bbox=box, zorder=9)


def date_axis(axes: Axes, dates: np.ndarray | None = None) -> None:
    """A record of a day or two is marked in hours only if its `dates` are that close."""
    is_fine = dates is not None and _step(dates) < np.timedelta64(1, "D")
    locator = AutoDateLocator(minticks=3, maxticks=9) if is_fine or np.ptp(axes.get_xlim()) > 4 else DayLocator()
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(
        ConciseDateFormatter(locator) if isinstance(locator, AutoDateLocator) else DateFormatter("%Y-%m-%d")
    )


def _step(dates: np.ndarray) -> np.timedelta64:
    return np.append(np.diff(dates.astype("datetime64[s]")), np.timedelta64(86_400, "s")).min()


def day_edges(dates: np.ndarray) -> np.ndarray:
    return np.append(dates, dates[-1] + _step(dates)) - _step(dates) // 2


def name_rows(axes: Axes, names: list[str]) -> None:
    step = -(-len(names) // 40)
    axes.set_yticks(np.arange(0, len(names), step) + 0.5, [literal(name) for name in names[::step]], fontsize=7)
    axes.set_ylim(len(names), 0)
