"""Removing outliers in each window, chaining the windows into one series a pair, and taking its zero out."""

from collections.abc import Iterable

import numpy as np

from ...config.settings import Config
from ...science.baseline import baseline_values
from ...science.chain import Chain
from ...science.outliers import Flag, kept, median_filter, screen, trusted
from ...science.trust.doubts import changed_shape, may_have_skipped
from ...science.trust.uncertainty import against_baseline, subwindow_spread, weaver_error, with_pull
from ...science.wavelet import frequencies_hz
from ..units import PairCoda
from .by_frequency import SpectrumChain
from .measuring import TERMS, WindowValues

_FLOATS = ("raw", "cc", "spread", "daily", "noise", "pull", "weaver", "shift")


def chained(
    pairs: tuple[PairCoda, ...], days: range, windows: Iterable[tuple[int, WindowValues]], config: Config
) -> dict[str, np.ndarray]:
    """From each window's first result day and values, oldest first, to `[pair, day]` in percent, with no zero."""
    velocity, rules, shape = config.velocity, config.outliers, (len(pairs), len(days))
    chain, shifts = Chain(*shape, common_reference=velocity.reference == "absolute"), Chain(*shape)
    values, bands = no_values(shape), None
    if velocity.method == "wavelet":
        bands = SpectrumChain(shape[0], len(frequencies_hz(config.measured_band_hz)), shape[1], velocity)
    for day, found in windows:
        stretch, cc, rival = found.stacks
        terms = dict(zip(TERMS, found.beside, strict=True))
        first, measured = day - days.start, ~np.isnan(cc[:, 0])
        known = np.nan_to_num(terms["flag"]).astype(np.uint16)[:, None]
        # What measures nothing must not widen the range that outliers are judged by.
        candidates, only_marked = kept(stretch, known), rules.remove == "marked"
        flags = screen(candidates, cc, rival, rules.min_cc, rules.rival_peak, rules.mad_factor, only_marked)
        flags = np.where(np.isnan(stretch), flags, flags & np.uint16(~Flag.SEARCH_EDGE)) | known
        dvv = kept(-100 * stretch, flags)
        spread, subwindows = subwindow_spread(dvv[:, 1:], axis=1)
        taken, offset = chain.add(first, dvv[:, 0], measured)
        clock_offset = shifts.add(first, terms["shift"], measured)[1]
        window = {
            "raw": offset[:, None] - 100 * stretch[:, 0],
            "daily": offset[:, None] - 100 * terms["daily"],
            "cc": cc[:, 0],
            "noise": 100 * terms["noise"],
            "pull": terms["pull"],
            "segments": np.nan_to_num(terms["segments"]),
            "spread": spread,
            "subwindows": subwindows,
            "flag": flags[:, 0] | _doubts(candidates, terms, clock_offset, pairs, config),
        }
        for name, part in window.items():
            values[name][taken, first : first + part.shape[1]] = part[taken]
        if bands and found.spectrum is not None:
            bands.add(first, found.spectrum, window["flag"], measured)

    start_s, end_s, sides = np.array([(p.start_s, p.end_s, 1 + (p.side == "both")) for p in pairs]).T[..., None]
    values["weaver"][:] = 100 * weaver_error(values["cc"], config.measured_band_hz, start_s, end_s, sides)
    values["shift"][:] = shifts.series
    values = filtered(values, chain.series, chain.run, config)
    for row, numbers in enumerate(chain.run):
        for number in range(numbers[-1] + 1):
            mine = (numbers == number) & ~np.isnan(values["dvv"][row])
            own, counted = np.where(mine, values["noise"][row], np.nan), ~np.isnan(values["basis"][row])
            values["noise"][row, mine] = against_baseline(own, velocity.current, velocity.baseline_days, counted)[mine]
    return values | (bands.values(values["basis"], chain.run) if bands else {})


def no_values(shape: tuple[int, int]) -> dict[str, np.ndarray]:
    values: dict[str, np.ndarray] = {name: np.full(shape, np.nan, np.float32) for name in _FLOATS}
    values |= {"flag": np.full(shape, Flag.NO_DATA, np.uint16), "subwindows": np.zeros(shape, np.uint8)}
    return values | {"segments": np.zeros(shape, np.uint32)}


def filtered(values: dict[str, np.ndarray], dvv: np.ndarray, run: np.ndarray, config: Config) -> dict[str, np.ndarray]:
    """With `dvv` through the median filter, and the `basis` that its zero may rest on."""
    flag = values["flag"] | (values["noise"] > config.outliers.max_error_percent) * np.uint16(Flag.UNCERTAIN)
    # A value in doubt is shown as it was measured, and moves neither its neighbours nor the baseline.
    good = trusted(dvv, flag)
    dvv = np.where(np.isnan(good), dvv, median_filter(good, config.outliers.median_days, run)).astype(np.float32)
    basis = baseline_values(dvv, flag, run)
    return values | {"dvv": dvv, "basis": basis, "flag": flag, "own": values["noise"].copy(), "run": run}


def _doubts(
    stretch: np.ndarray,
    terms: dict[str, np.ndarray],
    clock_offset: np.ndarray,
    pairs: tuple[PairCoda, ...],
    config: Config,
) -> np.ndarray:
    """`clock_offset` takes each pair's shifts from this window's first days to those of its record."""
    velocity = config.velocity
    cycle = np.array([4 / sum(config.measured_band_hz) / (pair.start_s + pair.end_s) for pair in pairs])
    halves = np.where(np.isnan(stretch[:, 0]), np.nan, [terms["lower"], terms["upper"]])
    removed = np.array([terms["least"], terms["most"]])
    # An error that is the same on every day of the window and its reference does no harm.
    varies = (np.abs(removed) >= terms["harmful"]).any(axis=(0, 2))[:, None]
    off = (np.abs(removed + clock_offset[:, None]) >= terms["harmful"]).any(axis=0) & varies
    return (
        may_have_skipped(stretch, cycle) * np.uint16(Flag.CYCLE_SKIP)
        | changed_shape(halves, terms["noise"], velocity.current, velocity.baseline_days) * np.uint16(Flag.SHAPE)
        | (off & (not config.clock.correct)) * np.uint16(Flag.CLOCK)
    )


def run_starts(values: dict[str, np.ndarray], days: range) -> list[tuple[int, int, int, bool]]:
    """(first day that the zero rests on, pair in the block, run number, whether that day is trusted)."""
    found, basis, run = [], values["basis"], values["run"]
    for pair, good in enumerate(~np.isnan(trusted(basis, values["flag"]))):
        results = np.flatnonzero(~np.isnan(basis[pair]))
        numbers, firsts = np.unique(run[pair, results], return_index=True)
        found += [(days[at], pair, int(n), bool(good[at])) for n, at in zip(numbers, results[firsts], strict=True)]
    return found


def levelled(values: dict[str, np.ndarray], of_runs: np.ndarray, max_error: float) -> dict[str, np.ndarray]:
    """`of_runs[:, pair, run]` has each run's zero, whether it began late, and the variance of its seam."""
    zero, is_late, seam = np.take_along_axis(of_runs, values["run"].astype(np.intp)[None], axis=2)
    values = values | {name: (values[name] - zero).astype(np.float32) for name in ("dvv", "raw", "daily")}
    if "bands" in values:
        values["bands"] = (values["bands"] - zero[..., None]).astype(np.float32)
    # A zero that was taken from other pairs cancels none of this one's noise, and a seam adds its own.
    least = values["own"] * np.sqrt(1 + seam, dtype=np.float32)
    noise = np.where(is_late > 0, np.maximum(values["noise"], least), values["noise"])
    error = with_pull(noise, values["dvv"], values["pull"])
    return values | {
        "noise": noise,
        "error": error,
        "flag": values["flag"] | (error > max_error) * np.uint16(Flag.UNCERTAIN),
    }
