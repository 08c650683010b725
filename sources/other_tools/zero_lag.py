"""Where zero lag is in another tool's files: as the user says, or as the header says if the data agree."""

import contextlib
from collections import defaultdict
from dataclasses import replace

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d

from ...config.errors import SettingsError
from .found import Found

_LOOKED_AT = 60
_WAYS_OUT = "Give --zero-lag middle, --zero-lag header, or its seconds after the first sample."


def with_zero_lag(one: Found, zero: str | float) -> Found:
    """`zero` is "middle", "header", or seconds after the first sample. A trace that starts at zero is mirrored."""
    if zero == "header":
        first_lag_s = one.first_lag_s if one.stated_lag_s is None else one.stated_lag_s
    else:
        first_lag_s = -one.length_s / 2 if zero == "middle" else -float(zero)
    if abs(first_lag_s) * one.rate_hz < 0.01:
        return replace(
            one,
            first_lag_s=-one.length_s,
            count=2 * one.count - 1,
            load=lambda: np.pad(one.load(), (one.count - 1, 0), "reflect"),
            is_one_sided=True,
        )
    if not -one.length_s < first_lag_s < 0:
        raise SettingsError(
            f"--zero-lag {zero} puts zero lag {-first_lag_s:g} s after the first sample, outside the files' "
            f"{one.length_s:g} s."
        )
    return replace(one, first_lag_s=first_lag_s)


def check_zero_lag(found: list[Found]) -> list[str]:
    """Refuses files whose data contradict the zero lag that they would get. Returns what the user should know."""
    alike = defaultdict(list)
    for one in found:
        if one.stated_lag_s is not None:
            alike[one.stated_lag_s, one.count, one.rate_hz].append(one)
    notes = []
    for (stated_s, count, rate_hz), some in alike.items():
        stated, middle, taken = -stated_s * rate_hz, (count - 1) / 2, -some[0].first_lag_s * rate_hz
        says = f"The SAC headers say b = {stated_s:g}"
        _check_autocorrelations([one for one in some if one.pair[0] == one.pair[1]], taken, says)
        if abs(stated - middle) <= 0.51:
            continue
        power = _mean_power(some)
        if abs(taken - stated) < 0.01:
            if _symmetry(power, middle) > max(0.5, 1.5 * _symmetry(power, stated)):
                raise SettingsError(
                    f"{says}, but the correlations are symmetric about their middle, {middle / rate_hz:g} s after "
                    f"the first sample. {_WAYS_OUT}"
                )
            notes.append(f"{says}, so zero lag is not in the middle. If that is wrong, give --zero-lag middle.")
        elif power[: count // 4].sum() > 3 * power[count // 4 :].sum():
            raise SettingsError(
                f"{says}, and the correlations are strongest at their start, so they may be one-sided. {_WAYS_OUT}"
            )
        else:
            notes.append(f"{says}, but zero lag was taken to be in the middle. If that is wrong, give --zero-lag.")
    return notes


def _traces(found: list[Found]) -> list[np.ndarray]:
    """A sample of them, each with no mean and unit energy."""
    traces = []
    for one in found[:: -(-len(found) // _LOOKED_AT) or 1]:
        with contextlib.suppress(Exception):  # The import itself names a file that cannot be read.
            values = np.asarray(one.load(), float)
            if len(values) == one.count and np.isfinite(values).all() and np.ptp(values):
                traces.append((values - values.mean()) / np.linalg.norm(values - values.mean()))
    return traces


def _mean_power(found: list[Found]) -> np.ndarray:
    """Above the noise, and smoothed over two of the main periods."""
    traces = _traces(found)
    if not traces:
        return np.zeros(found[0].count)
    period = 2 * np.pi / np.sqrt(np.mean([np.sum(np.diff(trace) ** 2) for trace in traces]))
    power = uniform_filter1d(np.mean(np.square(traces), axis=0), 2 * round(period) + 1)
    return np.maximum(power - np.median(power), 0)


def _mirror_likeness(values: np.ndarray) -> np.ndarray:
    """For a mirror at each half sample: 1 if it leaves the values as they are."""
    length = 2 * len(values)
    return fft.irfft(fft.rfft(values, length) ** 2, length) / max(values @ values, 1e-300)


def _symmetry(power: np.ndarray, centre: float) -> float:
    return float(_mirror_likeness(np.sqrt(power))[round(2 * centre)])


def _check_autocorrelations(found: list[Found], taken: float, says: str) -> None:
    """Their two sides are the same, which shows zero lag exactly."""
    if traces := _traces(found):
        likeness = np.mean([_mirror_likeness(trace) for trace in traces], axis=0)
        centre = likeness.argmax() / 2
        if likeness.max() > 0.99 and abs(centre - taken) > 0.25:
            raise SettingsError(
                f"{says}, but the autocorrelations are symmetric about {centre / found[0].rate_hz:.10g} s after the "
                f"first sample, not {taken / found[0].rate_hz:.6g} s. {_WAYS_OUT}"
            )
