"""The lags that a measurement uses, and the sub-windows within them."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

Side = Literal["both", "causal", "acausal"]
_MARGIN = 24


@dataclass(frozen=True)
class Coda:
    """Samples of the lag axis, ordered by |lag| and cut into pieces that no window's edge crosses.

    Piece p is `indices[cuts[p]:cuts[p + 1]]`. Window w covers the pieces from `windows[w, 0]` up to, but not
    including, `windows[w, 1]`. Window 0 is the whole coda, and the sub-windows follow.
    """

    indices: np.ndarray
    cuts: np.ndarray
    windows: np.ndarray
    stride: int

    @classmethod
    def of(
        cls,
        lag_s: np.ndarray,
        start_s: float,
        end_s: float,
        side: Side = "both",
        subwindows: int = 0,
        subwindow_share: float = 0.5,
        top_hz: float | None = None,
    ) -> "Coda":
        """The coda `start_s <= |lag| < end_s`, with sub-windows spread evenly from its start to its end.

        Traces with nothing above `top_hz` give the same inner products from two samples a period, so only
        that many are taken.
        """
        stride = max(1, int(1 / (2 * top_hz * (lag_s[1] - lag_s[0])) + 1e-6)) if top_hz else 1
        time = {"both": np.abs(lag_s), "causal": lag_s, "acausal": -lag_s}[side]
        taken = (np.arange(len(lag_s)) - len(lag_s) // 2) % stride == 0
        inside = np.flatnonzero(taken & (time >= start_s - 1e-9) & (time < end_s - 1e-9))
        if not len(inside):
            raise ValueError(f"no lag lies in the coda, {start_s:g} to {end_s:g} s")
        indices = inside[np.argsort(time[inside], kind="stable")]
        length_s = (end_s - start_s) * subwindow_share
        if not subwindows:
            return cls(indices, np.array([0, len(indices)]), np.array([[0, 1]]), stride)
        starts = np.linspace(start_s, end_s - length_s, subwindows)
        edges_s = np.array([(start_s, end_s), *((start, start + length_s) for start in starts)])
        edges = np.searchsorted(time[indices], edges_s - 1e-9)
        cuts = np.unique(edges)
        return cls(indices, cuts, np.searchsorted(cuts, edges), stride)


def within(traces: np.ndarray, lag_s: np.ndarray, reach_s: float) -> tuple[np.ndarray, np.ndarray]:
    """Views of `traces[trace, lag]` and their lags, with what it takes to interpolate up to `reach_s` on each side."""
    spare = max(0, len(lag_s) // 2 - int(reach_s / (lag_s[1] - lag_s[0])) - _MARGIN)
    return traces[:, spare : len(lag_s) - spare], lag_s[spare : len(lag_s) - spare]


def side_toward(source_km: float, receiver_km: float) -> Side:
    """The side whose waves travel toward a point, given each station's distance from it."""
    return "causal" if receiver_km <= source_km else "acausal"
