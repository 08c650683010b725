"""Binning several cables or lines on one grid.

Its inlines follow each other as one long line, every second one backwards. So CMPs that are neighbours in their order
are neighbours at sea, and all steps work as on a line.
Distances jump between inlines, so that no migration reaches across.
"""

from dataclasses import replace

import numpy as np

from ...config.errors import SettingsError
from ...config.surveys.settings import Layout
from ...science.reflection import binning
from ...sources.surveys.positions import Positions, numbered_shots
from ...sources.surveys.table import Tell
from .bins import MOST_CMPS, Bins, Geometry, assembled, recorded_columns

_JUMP_M = 400_000.0


def on_a_grid(positions: Positions, layout: Layout, note: Tell) -> Geometry:
    """Inlines run along the cables, and count from 1 to the left. Crosslines count from 1 along them."""
    ahead, midpoints, offsets = (
        positions.source - positions.receiver,
        (positions.source + positions.receiver) / 2,
        positions.offset_m,
    )
    # Lines may be shot either way.
    turn = np.sqrt(((ahead @ [1, 1j]) ** 2).sum() + 1e-9)
    axis = binning.Axis(midpoints.mean(axis=0), np.array([turn.real, turn.imag]) / abs(turn))
    along, aside, spacing_m = axis.along(midpoints), axis.aside(midpoints), layout.line_spacing_m or 0
    cables = np.unique(
        np.stack([positions.shot, np.round(axis.aside(positions.receiver) / spacing_m)]), axis=1, return_inverse=True
    )[1]
    bin_m = layout.bin_m or (layout.receiver_spacing_m or binning.usual_step(offsets, cables.ravel()) or 25) / 2
    firsts = binning.first_bin_m(along, bin_m), binning.first_bin_m(aside, spacing_m)
    column, row = (
        np.floor((own - first) / size + 0.5).astype(np.int64)
        for own, first, size in zip((along, aside), firsts, (bin_m, spacing_m), strict=True)
    )
    first_m, side_m = firsts[0] + bin_m * column.min(), firsts[1] + spacing_m * row.min()
    column, row = column - column.min(), row - row.min()
    if (crosslines := int(column.max()) + 1) * (inlines := int(row.max()) + 1) > MOST_CMPS:
        raise SettingsError(
            f"A grid of {inlines:,} by {crosslines:,} bins of {spacing_m:g} by {bin_m:g} m is more than "
            f"{MOST_CMPS:,}. Widen survey.layout.line_spacing_m or bin_m."
        )
    length_m = bin_m * (crosslines - 1)

    def distance(inline: np.ndarray, at_m: np.ndarray) -> np.ndarray:
        return inline * (length_m + _JUMP_M) + np.where(inline % 2, length_m - at_m, at_m)

    inline, crossline = np.divmod(np.arange(inlines * crosslines), crosslines)
    crossline = np.where(inline % 2, crosslines - 1 - crossline, crossline)
    # A trace keeps its whole offset, laid along its inline.
    half = np.where(ahead @ axis.direction < 0, -offsets, offsets) / 2
    bins = Bins(
        bin_m,
        axis.at(first_m + bin_m * crossline, side_m + spacing_m * inline),
        distance(inline, bin_m * crossline),
        row * crosslines + np.where(row % 2, crosslines - 1 - column, column),
        distance(row, along - first_m + half),
        distance(row, along - first_m - half),
        np.unique(row * (positions.shot.max() + 1) + positions.shot, return_inverse=True)[1],
        aside - side_m - spacing_m * row,
    )
    geometry = assembled(
        bins, offsets, recorded_columns(positions) | {"channel": numbered_shots(positions.table)[1]}, 1
    )
    note(
        f"The grid has {inlines:,} inlines {spacing_m:g} m apart, and {crosslines:,} crosslines. Velocities and "
        "migrations go along each inline."
    )
    grid = {"inlines": inlines, "crosslines": crosslines, "line_spacing_m": spacing_m}
    return replace(
        geometry,
        facts=geometry.facts | {"grid": grid, "shots": int(positions.shot.max()) + 1},
        by_cmp=geometry.by_cmp | {"inline": inline + 1, "crossline": crossline + 1},
    )
