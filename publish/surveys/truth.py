"""The demo's picture: recovered beside true velocities."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ..style import INK, LINE, new_figure
from .sections import draw


def truth_figure(velocity: xr.Dataset, truth: xr.DataArray) -> Figure:
    figure = new_figure(13, 5.5)
    panels = figure.subplots(1, 3, sharey=True, width_ratios=(2, 2, 1))
    limits = float(truth.min()), float(truth.max())
    for axes, values, title in zip(
        panels,
        (velocity.rms_m_s.where(velocity.supported > 0), truth),
        ("Recovered, where supported", "True"),
        strict=False,
    ):
        draw(axes, values, "RMS velocity (m/s)", "viridis", limits, False)
        axes.set_title(title)
    middle = velocity.isel(cmp=velocity.sizes["cmp"] // 2)
    error = middle.rms_error_m_s.values
    panels[2].fill_betweenx(
        middle.time, middle.rms_m_s - error, middle.rms_m_s + error, color=LINE, alpha=0.25, linewidth=0
    )
    panels[2].plot(middle.rms_m_s, middle.time, color=LINE, label="recovered, with its error")
    panels[2].plot(truth.sel(cmp=middle.cmp), middle.time, "--", color=INK, label="true")
    panels[2].set(xlabel="RMS velocity (m/s)", title=f"CMP {int(middle.cmp)}", ylim=(float(np.max(middle.time)), 0))
    panels[2].legend(loc="upper right", fontsize=8)
    panels[1].set_ylabel("")
    return figure
