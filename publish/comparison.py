"""Trials of other settings, ranked by their gathers' signal-to-noise ratio."""

import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ..config.settings import Preprocess
from ..science.arrays.equalise import equalised
from ..science.arrays.gather import Gather
from .files import replacing
from .gather_analysis import limits
from .style import INK, new_figure


def ranking(tables: Sequence[xr.Dataset]) -> pd.DataFrame:
    """Best first. Each table's two sources are the halves of one. All are judged on the receivers that all have."""
    common = np.all([table.segments.values.any(axis=0) for table in tables], axis=0)
    rows = []
    for table in tables:
        settings, (band, velocities) = json.loads(table.attrs["codawatch_settings"]), limits(table)
        some = table.isel(receiver=common if common.any() else table.segments.values.any(axis=0))
        halves, segments = np.nan_to_num(some.gather.values), some.segments.values.sum(axis=0)
        shares = (some.segments.values / segments)[..., None]
        unsteady = (halves[0] - halves[1]) * np.sqrt(shares[0] * shares[1])
        traces, unsteady, lag_s = equalised((shares * halves).sum(axis=0), unsteady, some.lag.values, band)
        whole = Gather(traces, lag_s, some.offset_m.values[0], some.azimuth_deg.values[0])
        snr = whole.snr(velocities, band[0], unsteady)
        low, median, high = np.percentile(snr, (25, 50, 75))
        rows.append(
            {
                "normalisation": settings["preprocess"]["normalisation"],
                "operator": settings["correlate"]["operator"],
                "segment_s": settings["preprocess"]["segment_s"],
                "snr": median,
                "snr_lower_quartile": low,
                "snr_upper_quartile": high,
                "receivers": len(snr),
                "segments": np.median(segments),
                "band_low_hz": band[0],
                "band_high_hz": band[1],
                "rate_hz": Preprocess(**settings["preprocess"]).working_rate_hz,
            }
        )
    return pd.DataFrame(rows).sort_values("snr", ascending=False, kind="stable", ignore_index=True)


def write_ranking(rows: pd.DataFrame, path: Path) -> None:
    with replacing(path) as partial:
        if path.suffix.lower() == ".csv":
            rows.to_csv(partial, index=False, float_format="%.5g", lineterminator="\n")
        else:
            _figure(rows).savefig(partial, format=path.suffix.lower()[1:])


def _figure(rows: pd.DataFrame) -> Figure:
    if len(rows.groupby(["band_low_hz", "band_high_hz", "rate_hz"])) > 1:
        names = [
            f"{r.normalisation}, {r.band_low_hz:g} to {r.band_high_hz:g} Hz at {r.rate_hz:g}" for r in rows.itertuples()
        ]
        rows = rows.assign(normalisation=names)
    operators, kinds = sorted(rows.operator.unique()), list(rows.normalisation.unique())
    figure = new_figure(max(8, 2.5 + 3 * len(operators)), 2 + 0.5 * len(kinds))
    panels = figure.subplots(1, len(operators), sharey=True, squeeze=False)[0]
    for axes, operator in zip(panels, operators, strict=True):
        grid = rows[rows.operator == operator].pivot_table("snr", "normalisation", "segment_s").reindex(kinds)
        image = axes.imshow(grid.to_numpy(), cmap="Blues", vmin=0, vmax=rows.snr.max(), aspect="auto")
        for (row, column), snr in np.ndenumerate(grid.to_numpy()):
            style = {"color": "white" if snr > 0.6 * rows.snr.max() else INK, "ha": "center", "va": "center"}
            axes.text(column, row, f"{snr:.1f}", style, weight="bold" if snr == rows.snr.max() else "normal")
        axes.set_xticks(range(grid.shape[1]), [f"{length:g}" for length in grid.columns])
        axes.set_yticks(range(len(kinds)), kinds)
        axes.set(title=operator, xlabel="segment (s)")
    figure.colorbar(image, ax=panels, pad=0.01)
    figure.suptitle(f"Signal-to-noise ratio over the whole band: the median of {rows.receivers.max()} receivers")
    return figure
