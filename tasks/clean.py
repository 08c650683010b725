"""Clean: remove outliers in each window, and chain the windows into one series a pair."""

import hashlib
from dataclasses import dataclass

import numpy as np

from ..config.days import days_of_year, overlap, to_date
from ..config.settings import Config
from ..science.baseline import from_first_results
from ..science.chain import Chain
from ..science.doubts import may_have_skipped
from ..science.outliers import Flag, kept, median_filter, screen
from ..science.uncertainty import against_baseline, subwindow_spread, weaver_error
from ..storage.layout import dates, whole
from ..storage.pieces import Piece, PieceWriter, is_complete
from ..storage.store import Store
from .batch import Batch, stage_task
from .pair_window import PairCoda

_FLOATS = ("raw", "cc", "spread", "daily", "noise", "pull")


@dataclass(frozen=True)
class Series:
    """One block of pairs over the whole record, from the pieces of its `windows`, oldest first.

    The piece at `path` names the yearly pieces, and lists where each unbroken run of a pair starts.
    """

    path: str
    pairs: tuple[PairCoda, ...]
    days: range
    windows: tuple[str, ...]


@stage_task
def clean(batch: Batch[Series]) -> None:
    store = batch.store()
    for series in batch.units:
        with store.noting_damage():
            values = _chained(series, store, batch.config)
        years = range(to_date(series.days[0]).year, to_date(series.days[-1]).year + 1)
        attrs = {
            "years": {str(year): _write_year(store, series, year, values) for year in years},
            "runs": _runs(values["dvv"], values["run"], series.days),
        }
        PieceWriter(store, series.path).finish(attrs, {})


def _chained(series: Series, store: Store, config: Config) -> dict[str, np.ndarray]:
    """`[pair, day]` arrays. Velocity changes are in percent, on a zero that is not yet the baseline."""
    velocity, rules, shape = config.velocity, config.outliers, (len(series.pairs), len(series.days))
    chain = Chain(*shape, common_reference=velocity.reference == "absolute")
    values: dict[str, np.ndarray] = {name: np.full(shape, np.nan, np.float32) for name in _FLOATS}
    values |= {"flag": np.full(shape, Flag.NO_DATA, np.uint16), "subwindows": np.zeros(shape, np.uint8)}
    values["segments"] = np.zeros(shape, np.uint32)
    shifts, band_hz = Chain(*shape, common_reference=velocity.reference == "absolute"), config.measured_band_hz
    cycle = np.array([4 / sum(band_hz) / (pair.start_s + pair.end_s) for pair in series.pairs])
    for path in series.windows:
        piece = Piece(store, path)
        stretch, cc, rival = piece["measured"]
        first = int(piece["date"][0]) - series.days.start
        flags = screen(stretch, cc, rival, rules.min_cc, rules.rival_peak, rules.mad_factor, rules.remove == "marked")
        raw = -100 * stretch
        dvv = kept(raw, flags)
        spread, subwindows = subwindow_spread(dvv[:, 1:], axis=1)
        taken, offset = chain.add(first, dvv[:, 0], ~np.isnan(cc[:, 0]))
        window = {"raw": raw[:, 0] + offset[:, None], "cc": cc[:, 0]}
        daily, shift, segments, noise, pull = piece["beside"]
        shifts.add(first, shift, ~np.isnan(cc[:, 0]))
        window["flag"] = flags[:, 0] | may_have_skipped(stretch, cycle) * np.uint16(Flag.CYCLE_SKIP)
        window["segments"] = np.nan_to_num(segments)
        window |= {"daily": offset[:, None] - 100 * daily, "noise": 100 * noise, "pull": pull}
        for name, part in (window | {"spread": spread, "subwindows": subwindows}).items():
            values[name][taken, first : first + part.shape[1]] = part[taken]

    start_s, end_s, sides = np.array([(p.start_s, p.end_s, 1 + (p.side == "both")) for p in series.pairs]).T[..., None]
    weaver = 100 * weaver_error(values["cc"], band_hz, start_s, end_s, sides)
    dvv = median_filter(chain.series, rules.median_days, chain.run)
    for noise, run, removed in zip(values["noise"], chain.run, np.isnan(dvv), strict=True):
        for number in range(run[-1] + 1):
            mine = (run == number) & ~removed
            error = against_baseline(np.where(mine, noise, np.nan), velocity.current, velocity.baseline_days)
            noise[mine] = error[mine]
    values["shift"] = from_first_results(shifts.series, shifts.run, velocity.baseline_days)
    return values | {"dvv": dvv.astype(np.float32), "weaver": weaver.astype(np.float32), "run": chain.run}


def _write_year(store: Store, series: Series, year: int, values: dict[str, np.ndarray]) -> str:
    """Named by content, so a year that an update left as it was is neither written nor published again."""
    days = overlap(series.days, days_of_year(year))
    columns = slice(days.start - series.days.start, days.stop - series.days.start)
    parts = {name: np.ascontiguousarray(array[:, columns]) for name, array in values.items()}
    content = hashlib.sha256(repr(days).encode() + b"".join(part.tobytes() for part in parts.values()))
    path = f"{series.path.rpartition('/')[0]}/{year}-{content.hexdigest()[:16]}"
    if not is_complete(store, path):
        filled = {name: (whole(("pair", "date"), part), part) for name, part in parts.items()}
        PieceWriter(store, path).finish({}, filled | {"date": dates(days)})
    return path


def _runs(dvv: np.ndarray, run: np.ndarray, days: range) -> list[tuple[int, int, int]]:
    """(first day with a result, pair in the block, run number)."""
    found = []
    for pair in range(len(dvv)):
        results = np.flatnonzero(~np.isnan(dvv[pair]))
        numbers, firsts = np.unique(run[pair, results], return_index=True)
        found += [(days[results[first]], pair, int(number)) for number, first in zip(numbers, firsts, strict=True)]
    return found
