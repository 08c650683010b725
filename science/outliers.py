"""Marking and removing unreliable measurements."""

from enum import IntFlag

import numpy as np


class Flag(IntFlag):
    """What is known against a measurement. The values are part of the store format."""

    LOW_CC = 1
    RIVAL_PEAK = 2
    REMOVED = 4
    SEARCH_EDGE = 8
    NO_DATA = 16
    CYCLE_SKIP = 32
    DISAGREES = 64
    NO_CODA = 128
    RINGING = 256
    CLOCK = 512
    UNCERTAIN = 1024
    SHAPE = 2048


# A value with any of these enters no station or map. LOW_CC and RIVAL_PEAK only mark a value for screening.
UNTRUSTED = ~(Flag.LOW_CC | Flag.RIVAL_PEAK)


def flag_text(flags: int) -> str:
    return "+".join(str(flag.name).lower() for flag in Flag(flags)) or "ok"


def screen(
    stretch: np.ndarray,
    cc: np.ndarray,
    rival: np.ndarray,
    min_cc: float = 0.5,
    rival_peak: float = 0.9,
    mad_factor: float = 3.0,
    only_marked: bool = True,
) -> np.ndarray:
    """`Flag` bits for series whose last axis is time.

    A value is marked if C is low or a rival peak is high. It is removed if it is marked and also lies outside
    median +- `mad_factor` MAD, so a well-measured drop survives however large it is.
    """
    low = cc < min_cc
    rivalled = rival >= rival_peak * cc if rival_peak > 0 else np.isfinite(rival)
    deviation = np.abs(stretch - nanmedian(stretch))
    outside = deviation > mad_factor * nanmedian(deviation)
    removed = outside & (low | rivalled) if only_marked else outside
    flags = np.zeros(stretch.shape, np.uint16)
    for flag, where in (
        (Flag.LOW_CC, low),
        (Flag.RIVAL_PEAK, rivalled),
        (Flag.REMOVED, removed),
        (Flag.SEARCH_EDGE, np.isnan(stretch) & ~np.isnan(cc)),
        (Flag.NO_DATA, np.isnan(cc)),
    ):
        flags |= where * np.uint16(flag)
    return flags


def at_search_edge(dvv: np.ndarray) -> np.ndarray:
    """In series `[pair, day]` from elsewhere: the largest size of all, if it recurs exactly and lies far out."""
    size = np.abs(dvv)
    edge = size == np.nanmax(size, initial=0)
    deviation = np.abs(dvv - nanmedian(dvv))
    far_out = deviation > 10 * nanmedian(deviation)
    return edge & far_out & (nanmedian(deviation) > 0) & (np.count_nonzero(edge) >= 3)


def kept(values: np.ndarray, flags: np.ndarray) -> np.ndarray:
    """Without outliers, and without values that measure nothing at all."""
    return np.where(flags & np.uint16(Flag.REMOVED | Flag.NO_CODA | Flag.RINGING), np.nan, values)


def trusted(values: np.ndarray, flags: np.ndarray) -> np.ndarray:
    return np.where(flags & np.uint16(UNTRUSTED), np.nan, values)


def main_objection(flags: np.ndarray) -> np.ndarray:
    """For each row: 0 if any value is trusted, or else the flag that stands against the most, causes before effects."""
    order = (Flag.RINGING, Flag.NO_CODA, Flag.CLOCK, Flag.SHAPE, Flag.DISAGREES, Flag.UNCERTAIN, Flag.SEARCH_EDGE)
    kinds = np.array([Flag.NO_DATA, *order, Flag.CYCLE_SKIP, Flag.REMOVED], np.uint16)
    found, rows = np.zeros(len(flags), int), (flags & np.uint16(UNTRUSTED)).all(axis=1)
    counts = np.count_nonzero(flags[rows, None] & kinds[:, None], axis=2) * (kinds != Flag.NO_DATA)
    found[rows] = kinds[(counts >= 0.8 * counts.max(axis=1, keepdims=True)).argmax(axis=1)]
    return found


def nanmedian(values: np.ndarray) -> np.ndarray:
    """The median over the last axis, which is kept with length 1. Far faster than NumPy's for many rows."""
    ordered = np.sort(values, axis=-1)
    count = (~np.isnan(values)).sum(axis=-1, keepdims=True)
    lower = np.take_along_axis(ordered, np.maximum(count - 1, 0) // 2, axis=-1)
    return (lower + np.take_along_axis(ordered, count // 2, axis=-1)) / 2


def median_filter(series: np.ndarray, length: int = 3, run: np.ndarray | None = None) -> np.ndarray:
    """A centred running median over each row's values. Empty days stay empty; the ends keep their value.

    Values with different numbers in `run` have different zeros, and are not mixed.
    """
    out = series.copy()
    rows, days = np.nonzero(~np.isnan(series))
    if length < 2 or not len(rows):
        return out
    # All values in one line, in which each looks no further than the ends of its own run.
    values, numbers = series[rows, days], 0 * rows if run is None else run[rows, days]
    starts = np.flatnonzero(np.diff(rows, prepend=-1) | np.diff(numbers, prepend=-1))
    sizes = np.diff(starts, append=len(rows))
    first, last, at = starts.repeat(sizes), (starts + sizes - 1).repeat(sizes), np.arange(len(rows))
    near = [values[np.clip(at + step, first, last)] for step in range(-(length // 2), length // 2 + 1)]
    if length == 3:
        out[rows, days] = np.clip(near[1], np.minimum(near[0], near[2]), np.maximum(near[0], near[2]))
    else:
        out[rows, days] = np.sort(near, axis=0)[length // 2]
    return out
