"""One pair's daily correlations to its dv/v, with errors and flags."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ..config.days import DAY_S
from ..config.errors import CodawatchError, SettingsError
from ..config.measuring import Outliers, Velocity
from ..config.settings import Config
from ..plans.codas import coda_lags
from ..publish.variables import PAIR_VALUES
from ..science.baseline import Baselines, Run, seam_variance
from ..science.chain import windows
from ..science.outliers import trusted
from ..science.refilter import within_band
from ..science.wavelet import frequencies_hz
from ..sources.stations.metadata import station_of
from ..storage.correlations import Pair
from ..tasks.pairs.chaining import chained, levelled, run_starts
from ..tasks.pairs.measuring import measure_window
from ..tasks.units import PairCoda, Window
from .settings import settings_of

_ALLOWED = {
    "velocity": [
        key
        for key in Velocity.model_fields
        if key not in ("toward", "reference_start", "reference_end", "current_s", "sharp", "rayleigh_km_s")
    ],
    "outliers": list(Outliers.model_fields),
}
_MOST_DAYS = 40_000
# Ours peak between these, where float16 holds them. Any others are given one RMS, as on an import.
_HELD = 1e-4, 100


class _OnePair:
    """In place of the stored correlations."""

    block_rows = 1

    def __init__(self, pair: xr.Dataset, ends: Pair, band_hz: tuple[float, float] | None) -> None:
        """With `band_hz`, they are not ours, and are brought into it."""
        self.pairs, self.lag_s = [ends], pair.lag.values.astype(float)
        days = pair.date.values.astype("datetime64[D]").astype(int)
        daily = pair.correlation.transpose("date", "lag").values
        counts = pair.segments.values if "segments" in pair else np.ones(len(days))
        sound = np.isfinite(daily).all(axis=1) & daily.any(axis=1) & (counts > 0)
        if not sound.any() or len(set(days)) < len(days) or np.ptp(days) > _MOST_DAYS:
            raise CodawatchError(f"There must be some finite correlations, one a date, within {_MOST_DAYS:,} days.")
        days, daily = days[sound], daily[sound]
        peaks = np.abs(daily).max(axis=1, keepdims=True)
        if band_hz or peaks.min() < _HELD[0] or peaks.max() > _HELD[1]:
            daily = (
                within_band(daily / peaks, band_hz, 1 / (self.lag_s[1] - self.lag_s[0])) if band_hz else daily / peaks
            )
            daily = daily / (daily.std(axis=1, keepdims=True) + 1e-30) / 100
        self.days = range(days.min(), days.max() + 1)
        self._daily, self._counts = np.zeros((len(self.days), daily.shape[1]), np.float16), np.zeros(len(self.days))
        self._daily[days - self.days.start], self._counts[days - self.days.start] = daily, counts[sound]

    def read_stacks(self, days: range, block: int, rows: np.ndarray, empty: object) -> tuple[np.ndarray, np.ndarray]:
        at = slice(days.start - self.days.start, days.stop - self.days.start)
        return self._daily[None, at].copy(), self._counts[None, at]


def measure(correlations: Any, distance_km: float | None, lag_s: Any, given: Mapping[str, Any]) -> xr.Dataset:
    pair = _dataset(correlations, lag_s)
    own_band, lags = pair.correlation.attrs.get("band_hz"), pair.lag.values
    if own_band is None and given.get("band_hz") is None:
        raise SettingsError("band_hz is needed, for correlations that do not say which band they hold.")
    # The band of correlations from elsewhere is the one that they are given.
    given, band_hz = dict(given), given["band_hz"] if own_band is None else own_band
    given["band_hz"] = None if own_band is None else given.get("band_hz")
    config = settings_of(given, _ALLOWED, preprocess={"band_hz": np.atleast_1d(band_hz).tolist(), "segment_s": DAY_S})
    velocity, (low, high) = config.velocity, config.preprocess.band_hz
    if config.measured_band_hz[0] < low or config.measured_band_hz[1] > high:
        raise SettingsError(f"band_hz must lie within that of the correlations, {low:g} to {high:g} Hz.")
    if 4 * high * (lags[1] - lags[0]) > 1 + 1e-6:
        raise SettingsError(f"The lags must be sampled at 4 times the top of band_hz, {4 * high:g} Hz. Resample them.")
    named = [str(pair[end].values) for end in ("source", "receiver") if end in pair.coords]
    ends = (named[0], named[1]) if [name.count(".") for name in named] == [3, 3] else (".a..Z", ".b..Z")
    stations = station_of(ends[0]), station_of(ends[1])
    is_needed = velocity.coda_start_s is None and stations[0] != stations[1]
    km = float(pair.coords.get("distance_km", np.nan) if distance_km is None else distance_km) if is_needed else 0.0
    if not 0 <= km < np.inf:
        raise SettingsError("Give distance_km or coda_start_s, so that the coda starts after the direct wave.")
    coda = PairCoda(0, *coda_lags(config, ends, stations, km), stations)
    if (needed_s := coda.end_s / (1 - velocity.max_stretch_percent / 100)) > lags[-1] + 1e-9:
        raise SettingsError(f"The coda, once stretched, reaches {needed_s:.1f} s, but the lags end at {lags[-1]:g} s.")
    if velocity.coda_length_s * config.measured_band_hz[1] < 2:
        raise SettingsError("coda_length_s holds under two cycles of the top of the band.")
    stored = _OnePair(pair, ends, config.preprocess.band_hz if own_band is None else None)
    if not (days := stored.days[velocity.current - 1 :]):
        raise SettingsError(f"current_days is {velocity.current}, but the correlations span {len(stored.days)}.")
    values = _series(stored, coda, days, config)
    found = xr.Dataset(
        {v.name: ("date", values[v.key][0].astype(v.dtype), v.attrs) for v in PAIR_VALUES}
        | {"trusted": ("date", ~np.isnan(trusted(values["dvv"], values["flag"]))[0])},
        {
            "date": np.array(days, "datetime64[D]").astype("datetime64[ns]"),
            "coda_start_s": coda.start_s,
            "coda_end_s": coda.end_s,
        },
    )
    if "bands" not in values:
        return found
    keys = {"spectrum_percent": "bands", "spectrum_error_percent": "band_errors"}
    found = found.assign({name: (("date", "frequency"), values[key][0]) for name, key in keys.items()})
    return found.assign_coords(frequency=frequencies_hz(config.measured_band_hz))


def _dataset(given: Any, lag_s: Any) -> xr.Dataset:
    if isinstance(given, xr.DataArray):
        given = given.to_dataset(name="correlation")
    elif not isinstance(given, xr.Dataset):
        daily: np.ndarray = np.ma.filled(np.ma.asarray(given, float), np.nan)
        if daily.ndim != 2 or np.shape(lag_s) != daily.shape[1:]:
            raise CodawatchError("An array of correlations must be [day, lag], with a lag_s for each column.")
        dates = np.arange(len(daily)).astype("datetime64[D]").astype("datetime64[ns]")
        given = xr.Dataset({"correlation": (("date", "lag"), daily)}, {"date": dates, "lag": lag_s})
    if "correlation" not in given or set(given.correlation.dims) != {"date", "lag"}:
        raise CodawatchError("The correlations must be one pair's, by date and lag. Choose one with .sel(pair=...).")
    lags = given.lag.values
    if len(lags) % 2 == 0 or not lags[-1] > 0 or np.abs(lags / lags[-1] - np.linspace(-1, 1, len(lags))).max() > 1e-6:
        raise CodawatchError("The lags must be evenly spaced, and run from -T through 0 to T.")
    return given.compute()


def _series(stored: Any, coda: PairCoda, days: range, config: Config) -> dict[str, np.ndarray]:
    """What stretch, clean and publish make of a pair that has no neighbours."""
    velocity, record = config.velocity, stored.days
    measured = []
    for window in windows(record[0], record[-1], velocity.reference_days, velocity.current):
        reference = window if velocity.reference == "sliding" else record[: velocity.reference_days]
        found = measure_window(Window("", (coda,), window, reference), stored, config)
        measured.append((window[velocity.current - 1], found))
    values = chained((coda,), days, measured, config)

    def read(name: str, _: int, span: range) -> tuple[np.ndarray, np.ndarray]:
        at = np.array(span) - days.start
        inside, at = (at >= 0) & (at < len(days)), at.clip(0, len(days) - 1)
        return np.where(inside, values[name][0, at], np.nan), values["run"][0, at] * inside

    runs = [Run(*start) for start in run_starts(values, days)]
    zero = Baselines(runs, np.array([[0, 1]]), partial(read, "basis"), velocity.baseline_days, partial(read, "daily"))
    of_runs = np.zeros((3, 1, values["run"].max() + 1))
    for run in runs:
        seam = seam_variance(zero.seams.get(run, 0), velocity.current)
        of_runs[:, 0, run.number] = zero[0, run.number], run is not runs[0], seam
    return levelled(values, of_runs, config.outliers.max_error_percent)
