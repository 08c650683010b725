"""A well's table, and its log plot."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..science.rocks.well import Well
from .files import replacing
from .formats import PICTURES
from .tables import write_csv

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LOGS = {
    "vp": "vp_m_s",
    "vs": "vs_m_s",
    "density": "density_kg_m3",
    "resistivity": "resistivity_ohm_m",
    "caliper": "caliper_m",
    "gamma_ray": "gamma_ray_api",
}
_FIRST = ("hydrate_load_bearing", "hydrate_pore_filling", "hydrate_archie", "gas", "pore_pressure_mpa")
_BLUE, _ORANGE, _GREY = "#1f5f9e", "#d9701e", "#6b7178"
# Each track's label, and its columns with their names and colours.
_TRACKS = {
    "velocity (m/s)": {"vp_m_s": ("Vp", _BLUE), "vp_brine_m_s": ("with brine alone", _ORANGE)},
    "Vs (m/s)": {"vs_m_s": ("Vs", _BLUE)},
    "porosity": {"porosity": ("porosity", _BLUE)},
    "resistivity (Ω m)": {
        "resistivity_ohm_m": ("logged", _BLUE),
        "resistivity_brine_ohm_m": ("with brine alone", _ORANGE),
    },
    "hydrate (share of pores)": {
        "hydrate_load_bearing": ("Vp, load-bearing", _BLUE),
        "hydrate_pore_filling": ("Vp, pore-filling", _GREY),
        "hydrate_archie": ("resistivity", _ORANGE),
    },
    "gas (share of pores)": {"gas": ("uniform", _BLUE), "gas_patchy": ("patchy", _GREY)},
    "above hydrostatic (MPa)": {"excess_mpa": ("pore pressure", _BLUE), "room_mpa": ("overburden", _GREY)},
}


def well_table(well: Well) -> pd.DataFrame:
    columns = {name: well.columns[name] for name in _FIRST if name in well.columns} | well.columns
    return pd.DataFrame(
        {"depth_m": well.depth_m} | columns | {name: well.logs[log] for log, name in _LOGS.items() if log in well.logs}
    )


def write_well(well: Well, path: Path) -> None:
    suffix = path.suffix.lower()
    with replacing(path) as partial:
        if suffix in PICTURES:
            well_figure(well).savefig(partial, format=suffix[1:], dpi=150)
        elif suffix == ".nc":
            table = well_table(well).set_index("depth_m").to_xarray()
            table.assign_attrs(notes="\n".join([*well.warnings, *well.notes])).to_netcdf(partial, engine="h5netcdf")
        else:
            with partial.open("w", newline="") as file:
                write_csv([well_table(well)], file)


def well_figure(well: Well) -> "Figure":
    from .style import FLAGGED, INK, new_figure  # Matplotlib is slow to import

    table = well_table(well)
    if "pore_pressure_mpa" in table:
        table["excess_mpa"], table["room_mpa"] = (
            table[name] - table.hydrostatic_mpa for name in ("pore_pressure_mpa", "overburden_mpa")
        )
        table["excess_mpa_error"] = table.pore_pressure_mpa_error
    tracks = {
        label: own
        for label, curves in _TRACKS.items()
        if (own := {name: how for name, how in curves.items() if name in table})
    }
    tracks = tracks or {name: {name: (name, _BLUE)} for name in table.columns[1:]}
    figure = new_figure(1.2 + 2.1 * len(tracks), 9)
    panels = figure.subplots(1, len(tracks), sharey=True, squeeze=False)[0]
    for axes, (label, curves) in zip(panels, tracks.items(), strict=True):
        _track(axes, table, curves)
        axes.set_xlabel(label)
        if well.setting.bsr_m is not None:
            axes.axhline(
                well.setting.bsr_m, color=INK, linestyle="--", linewidth=1, label="BSR" if axes is panels[0] else None
            )
        shaded = {
            "porosity": ("washed_out", "washed out"),
            "excess_mpa": ("pore_pressure_mpa_extrapolated", "extrapolated"),
        }
        for flag, words in (shaded[name] for name in curves if name in shaded and shaded[name][0] in table):
            marks = {"transform": axes.get_yaxis_transform(), "color": FLAGGED, "linewidth": 0, "label": words}
            axes.fill_betweenx(table.depth_m, 0, 0.08, where=table[flag] > 0, step="mid", **marks)
        axes.legend(fontsize=7, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)
    panels[0].set(ylabel="depth below the sea floor (m)", ylim=(well.depth_m[-1], well.depth_m[0]))
    return figure


def _track(axes: "Axes", table: pd.DataFrame, curves: dict[str, tuple[str, str]]) -> None:
    """Bands are standard errors."""
    for name, (words, colour) in curves.items():
        axes.plot(table[name], table.depth_m, color=colour, linewidth=0.8, label=words)
        if f"{name}_error" in table and colour != _GREY:
            values, error = table[name], table[f"{name}_error"]
            axes.fill_betweenx(table.depth_m, values - error, values + error, color=colour, alpha=0.2, linewidth=0)
    shown = table[list(curves)].to_numpy()
    if np.isfinite(shown).any() and (span := np.ptp(ends := np.nanpercentile(shown, [0.5, 99.5]))):
        is_share = next(iter(curves)).startswith(("hydrate", "gas"))
        axes.set_xlim(0 if is_share else ends[0] - 0.2 * span, ends[1] + 0.2 * span)
    axes.grid(alpha=0.3)
