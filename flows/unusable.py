"""Pairs with no value that can be trusted: why, and what to try."""

from collections import defaultdict

import numpy as np

from ..science.outliers import Flag, flag_text
from ..storage.pieces import Piece
from ..storage.results import Manifest

_REASONS = {
    Flag.NO_DATA: (
        "no current window with enough days, or no day in the reference",
        "Try a lower velocity.min_fill or velocity.current_days, or other reference dates",
    ),
    Flag.NO_CODA: (
        "no coda that repeats from day to day",
        "Look at `codawatch export correlations`, and try an earlier or shorter coda, or another band",
    ),
    Flag.RINGING: (
        "a coda that is the filter's ringing, as a whitened autocorrelation's always is",
        "Try a later coda, or a band that is filled and free of machines' lines; do not whiten autocorrelations",
    ),
    Flag.CLOCK: ("a clock error", "Try clock.correct = true"),
    Flag.SHAPE: ("a band that changes shape", "Try a narrower velocity.band_hz"),
    Flag.DISAGREES: ("variants that contradict each other", "Compare them with `codawatch export pairs --variant`"),
    Flag.UNCERTAIN: (
        "errors above outliers.max_error_percent",
        "Try more velocity.current_days, a later or longer coda, or a higher band",
    ),
    Flag.SEARCH_EDGE: ("a best stretch beyond the search", "Try a larger velocity.max_stretch_percent"),
    Flag.CYCLE_SKIP: ("values that may have skipped a cycle", "Try an earlier coda or a lower band"),
    Flag.REMOVED: ("only outliers", "Try more velocity.current_days"),
}


def unusable_pairs(network: Piece, years: list[Piece]) -> dict[str, str]:
    """By name, the flag that stands against each pair in the newest year that measured it."""
    if not years:
        return {}
    objections, found = np.array([year.attrs["objections"] for year in years]), {}
    rows = objections.all(axis=0)
    for name, flags in zip(network["pair"][rows].tolist(), objections[:, rows].T.tolist(), strict=True):
        found[name] = flag_text(next((flag for flag in flags[::-1] if flag != Flag.NO_DATA), Flag.NO_DATA))
    return found


def why_unusable(manifest: Manifest) -> list[str]:
    """A warning for each reason."""
    by_flag = defaultdict(list)
    for name, flag in sorted(manifest.unusable.items()):
        by_flag[flag].append(name)
    texts = []
    for flag, names in sorted(by_flag.items(), key=lambda item: -len(item[1])):
        reason, advice = _REASONS[Flag[flag.upper()]]
        texts.append(
            f"No dv/v can be trusted for {len(names):,} of {manifest.pairs:,} pairs ({names[0]}"
            f"{', and more' * (len(names) > 1)}), because of {reason} (flag {flag}). {advice}."
        )
    return texts
