"""From a dataset of gathers to the science's arrays, and from its findings to tables."""

import numpy as np
import pandas as pd
import xarray as xr

from ..config.errors import CodawatchError
from ..science.arrays.dispersion import FEWEST_TRACES, Dispersion, analyse
from ..science.arrays.gather import Gather
from ..science.arrays.spread import strays

_FEWEST_SENSORS = 5
_MOST_SOURCES = 24
_MOST_SAMPLES = 60_000_000


def sampled_sources(table: xr.Dataset) -> np.ndarray:
    live = np.flatnonzero(table.segments.any("receiver").values)
    most = min(len(live), _MOST_SOURCES, max(1, _MOST_SAMPLES // table.gather[0].size))
    return live[np.linspace(0, len(live) - 1, most).round().astype(int)]


def pooled(table: xr.Dataset) -> Gather:
    """The traces that have data. Of many sources, an even sample is taken."""
    if "source" in table.dims:
        table = table.isel(source=sampled_sources(table))
    present, ends = table.segments.values > 0, None
    if "source" in table.dims:
        sources, receivers = np.nonzero(present)
        ends = np.column_stack([table.get_index("receiver").get_indexer(table.source.values)[sources], receivers])
    return Gather(
        table.gather.values[present],
        table.lag.values,
        table.offset_m.values[present],
        table.azimuth_deg.values[present],
        ends,
    )


def limits(table: xr.Dataset) -> tuple[tuple[float, float], tuple[float, float]]:
    """The band, and the range of velocities."""
    (low, high), (slowest, fastest) = table.attrs["band_hz"], table.attrs["velocity_m_s"]
    return (low, high), (slowest, fastest)


def dispersion_of(table: xr.Dataset) -> Dispersion:
    gather = pooled(table)
    # One receiver far off would make any array look like a line.
    gather = gather.take(~strays(gather.xy_m))
    if (count := len(np.unique(gather.xy_m.round(2), axis=0))) < FEWEST_TRACES:
        raise CodawatchError(
            f"Dispersion and direction need {FEWEST_TRACES} receivers with data, and there are {count}."
        )
    return analyse(gather, *limits(table))


def findings(found: Dispersion) -> list[str]:
    picked = np.flatnonzero(~np.isnan(found.picked_m_s))
    more = ["So few receivers give more and surer picks from all their pairs: use --source all."] * found.lacks_pairs
    if not len(picked):
        return [
            f"No ridge stands out, so nothing was picked. That needs {_FEWEST_SENSORS} sensors or more, and waves "
            f"between their spacing and {found.longest_m:,.0f} m in length: check the sensors' coordinates, clocks and "
            "polarities, preprocess.band_hz and gather.velocity_m_s, and that the lags hold the arrivals.",
            "No direction stands out either."
            if np.isnan(found.noise_from_deg)
            else f"By the imbalance of the two sides, the noise comes from {direction_text(found)}.",
            *more,
        ]
    ends = (f"{found.picked_m_s[i]:,.0f} m/s at {found.frequency_hz[i]:.3g} Hz" for i in picked[[0, -1]])
    errors = found.error_m_s[picked] / found.picked_m_s[picked]
    lines = [
        f"The phase velocity runs from {' to '.join(ends)}. "
        f"The {len(picked)} picks have errors of {np.median(errors):.1%} in the median, and up to {errors.max():.1%}.",
        f"The noise comes from {direction_text(found)}.",
    ]
    if found.line_deg is not None:
        lines.append(
            "The array is a line: noise that crosses it at an angle reads too fast. That cannot be seen, and the "
            "errors leave it out."
        )
    return lines + more


def direction_text(found: Dispersion) -> str:
    if np.isnan(found.noise_from_deg):
        return "all sides" if found.line_deg is None else "both ends of the line"
    bearing = f"{round(found.noise_from_deg) % 360} degrees"
    return bearing if found.line_deg is None else f"the line's end at {bearing}"


def picks_table(found: Dispersion) -> pd.DataFrame:
    columns = {
        "frequency_hz": found.frequency_hz,
        "phase_velocity_m_s": found.picked_m_s,
        "error_m_s": found.error_m_s,
        "back_azimuth_deg": found.picked_from_deg,
    }
    return pd.DataFrame(columns).dropna(subset="phase_velocity_m_s")


def direction_table(found: Dispersion) -> pd.DataFrame:
    return pd.DataFrame({"back_azimuth_deg": found.from_deg, "power": found.noise}).dropna()


def dispersion_dataset(found: Dispersion, table: xr.Dataset) -> xr.Dataset:
    speed = {"units": "m s-1"}
    return xr.Dataset(
        {
            "match": (("frequency", "velocity"), found.image, {"long_name": "share of the gather's power explained"}),
            "phase_velocity_m_s": ("frequency", found.picked_m_s, speed),
            "error_m_s": ("frequency", found.error_m_s, speed | {"long_name": "one standard error"}),
            "power": ("back_azimuth", found.noise, {"long_name": "power of the noise, 1 at its highest"}),
            "noise_from_deg": ((), found.noise_from_deg, {"units": "degree"}),
        },
        {
            "frequency": ("frequency", found.frequency_hz, {"units": "Hz"}),
            "velocity": ("velocity", found.velocity_m_s, speed),
            "back_azimuth": ("back_azimuth", found.from_deg, {"units": "degree"}),
        },
        table.attrs | {"title": "Phase velocity and noise direction"},
    )
