"""Each pair's correlations over a span of days, read and made ready to be measured."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...config.settings import Config
from ...science.advice.settings import least_days
from ...science.clocks.shift_fit import Shifts, coarse_trials
from ...science.clocks.shifts import Search, track_shifts, unshifted
from ...science.coda import Coda, within
from ...science.numerics.taper import band_window
from ...science.outliers import median_filter
from ...science.pair_series import PairSeries, Record
from ...science.refilter import REACH, butterworth, refiltered
from ...science.single_station import echoes, fixed_share, soft_band, softened, was_whitened
from ...science.stack import moving_totals
from ...science.stretch import NO_DELAYS, trial_stretches
from ...science.trust.ringing import MOST_RINGING, ringing_share
from ...storage.correlations import Correlations, Pair
from ...storage.outputs import Output
from ..scratch import Scratch, borrowed
from ..units import PairCoda, Window

_READ_BYTES = 200_000_000
_CLOCK_MEDIAN_DAYS = 5


@dataclass(frozen=True)
class Ready:
    """`daily[day, lag]` and `shifts` hold the window's days. `rings` if the coda is the filter's own."""

    index: int
    daily: np.ndarray
    lag_s: np.ndarray
    coda: Coda
    series: PairSeries
    shifts: Shifts
    rings: bool


def highest_hz(config: Config) -> float:
    """Nothing above this is left in the correlations that are measured."""
    return min(REACH * config.measured_band_hz[1], config.preprocess.band_hz[1])


def filled_windows(weights: np.ndarray, length: int, config: Config) -> np.ndarray:
    return moving_totals(weights > 0, length) >= least_days(length, config.velocity.min_fill)


def each_pair(window: Window, stored: Correlations, config: Config, subwindows: bool = True) -> Iterator[Ready]:
    """Leaves out a pair with no data, no reference, or a coda beyond the stored lags."""
    limit = config.velocity.max_stretch_percent / 100
    for index, record in _read(window, stored, config):
        pair, weights = window.pairs[index], record.weights
        has_days = weights[record.window].any() and weights[record.in_reference].any()
        if has_days and pair.end_s / (1 - limit) <= stored.lag_s[-1] + 1e-9:
            yield _ready(index, pair, stored.pairs[pair.row], record, stored.lag_s, config, subwindows)


def _ready(
    index: int, pair: PairCoda, ends: Pair, record: Record, all_lags_s: np.ndarray, config: Config, subwindows: bool
) -> Ready:
    velocity, top_hz, most_s = config.velocity, highest_hz(config), config.clock.max_shift_s
    # C(E) is smooth, so steps finer than the band needs find the same peak. Only the paper's method takes them.
    limit, step = velocity.max_stretch_percent / 100, math.inf if velocity.leave_out else velocity.step_percent / 100
    trials, reach_s = trial_stretches(limit, step, top_hz, pair.end_s), pair.end_s / (1 - limit) ** 2 + most_s
    daily, lag_s = within(record.daily, all_lags_s, reach_s)
    count = velocity.subwindows * subwindows
    coda = Coda.of(lag_s, pair.start_s, pair.end_s, pair.side, count, velocity.subwindow_share, top_hz)
    measure = partial(PairSeries, lag_s=lag_s, coda=coda, trials=trials, leave_out=velocity.leave_out)

    # Most pairs' codas show at little cost that their clocks are right. One side alone cannot.
    has_clocks = not pair.is_one_station
    delays_s = coarse_trials(most_s, 2 * math.pi * top_hz) if has_clocks and pair.side == "both" else NO_DELAYS
    series = measure(replace(record, daily=daily), delays_s=delays_s)
    if (shifts := series.steady_shifts() if has_clocks else Shifts.unknown(len(series.weights))) is None:
        search = Search(all_lags_s, (pair.start_s, pair.end_s), config.measured_band_hz, top_hz, most_s, limit)
        found = track_shifts(record.daily, record.weights, search)
        shifts = Shifts(found.measured[record.window], found.to_remove[record.window], found.harmful_s)
        if found.to_remove.any():
            daily, _ = within(unshifted(record.daily, record.weights, all_lags_s, found.to_remove), all_lags_s, reach_s)
            series = measure(replace(record, daily=daily))
    if ends[0] == ends[1]:
        rings = _has_no_echoes(record, all_lags_s, lag_s[coda.indices], config)
    else:
        gain, (low, high) = partial(filters_gain, config, pair.is_one_station), config.measured_band_hz
        rings = ringing_share(series.reference.whole, lag_s, coda, gain, high - low) > MOST_RINGING
    return Ready(index, daily[record.window], lag_s, coda, series, shifts, rings)


def _has_no_echoes(record: Record, lag_s: np.ndarray, coda_s: np.ndarray, config: Config) -> bool:
    daily, band_hz = record.daily[record.weights > 0].astype(np.float32), config.measured_band_hz
    if was_whitened(
        daily[:, np.searchsorted(lag_s, coda_s)], band_hz, config.source.stack_days * config.correlate.stack_s
    ):
        return True
    return fixed_share(daily.mean(axis=0), lag_s, band_hz, coda_s) > MOST_RINGING


def filters_gain(config: Config, is_one_station: bool, frequency_hz: np.ndarray) -> np.ndarray:
    """Of all the filters that a pair's correlations have been through."""
    gain = band_window(frequency_hz, config.preprocess.band_hz)
    if is_one_station:
        return gain * soft_band(frequency_hz, config.measured_band_hz)
    return gain * butterworth(frequency_hz, *config.velocity.band_hz) if config.velocity.band_hz else gain


def _read(window: Window, stored: Correlations, config: Config) -> Iterator[tuple[int, Record]]:
    """Each pair's index, and its days of the window and the reference."""
    by_reference = defaultdict(list)
    for index, pair in enumerate(window.pairs):
        if pair.era.within(window.days).spans:
            by_reference[pair.reference or window.reference].append(index)
    for reference, indices in by_reference.items():
        own = replace(window, pairs=tuple(window.pairs[index] for index in indices), reference=reference)
        with borrowed(_READ_BYTES) as scratch:
            yield from zip(indices, _read_alike(own, stored, config, scratch), strict=True)


def _read_alike(window: Window, stored: Correlations, config: Config, scratch: Scratch) -> Iterator[Record]:
    """For pairs of one reference, reading as many at once as memory allows. Each is valid until the next."""
    early, late = sorted((window.days, window.reference), key=lambda span: span.start)
    spans = [early, late] if early.stop < late.start else [range(early.start, max(early.stop, late.stop))]
    days = np.concatenate(spans)
    first_day = int(np.searchsorted(days, window.days.start))
    measured, in_reference = slice(first_day, first_day + len(window.days)), np.isin(days, window.reference)
    blocks, rows = np.divmod([pair.row for pair in window.pairs], stored.block_rows)
    at_once = max(1, _READ_BYTES // (2 * len(days) * len(stored.lag_s)))
    clocks = _clocks([Output(stored.store, path) for path in window.clocks], days)
    for first in range(0, len(rows), at_once):
        scratch.clear()
        parts = [
            stored.read_stacks(span, int(blocks[0]), rows[first : first + at_once], scratch.empty) for span in spans
        ]
        for index, pair in enumerate(window.pairs[first : first + at_once]):
            daily, weights = (values[index] for values in parts[0])
            for more, counts in parts[1:]:
                daily, weights = np.vstack([daily, more[index]]), np.append(weights, counts[index])
            weights = weights * pair.era.holds(days)
            if (flipped := pair.era.is_flipped(days)).any():
                daily[flipped] *= -1
            _filter(daily, weights > 0, pair, stored.pairs[pair.row], clocks, stored.lag_s, config)
            yield Record(daily, days, weights.astype(float), in_reference, measured, config.source.stack_days)
        del parts


def _filter(
    daily: np.ndarray,
    present: np.ndarray,
    pair: PairCoda,
    ends: Pair,
    clocks: dict[str, np.ndarray],
    lag_s: np.ndarray,
    config: Config,
) -> None:
    """In place: into the band that is measured, and with the stations' clock errors taken out."""
    if not present.all():
        daily[~present] = 0
    if not present.any():
        return
    if pair.is_one_station:
        daily[present] = (echoes if ends[0] == ends[1] else softened)(daily[present], lag_s, config.measured_band_hz)
    elif config.velocity.band_hz or clocks:
        source, receiver = map(clocks.get, pair.stations)
        shifts = None if source is None or receiver is None else (receiver - source)[present]
        daily[present] = refiltered(daily[present], lag_s, config.velocity.band_hz, shifts)


def _clocks(outputs: list[Output], days: np.ndarray) -> dict[str, np.ndarray]:
    """Each station's clock error by day, smoothed, and carried across days that have none."""
    if not outputs:
        return {}
    known = range(outputs[0].days.start, outputs[-1].days.stop)
    values = median_filter(np.hstack([output["clock_s"] for output in outputs]), _CLOCK_MEDIAN_DAYS)
    clocks = {}
    for station, row in zip(outputs[0]["station"], values, strict=True):
        present = ~np.isnan(row)
        clocks[station] = (
            np.interp(days, np.array(known)[present], row[present]) if present.any() else np.zeros(len(days))
        )
    return clocks
