"""A result as lazy xarray datasets."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr
from dask.array.core import normalize_chunks

from ..config.calendar import DAILY, Calendar
from ..config.days import more_days, overlap
from ..config.errors import CodawatchError
from ..config.settings import Preprocess
from .correlations import Correlations
from .health import HEALTH_COLUMNS, daily_rows
from .layout import Damaged
from .noise import UNITS, Noise
from .outputs import Output
from .periods import PERIOD_DAYS, periods
from .results import ALERT_COLUMNS, PROVISIONAL_DAYS, TERM_COLUMNS, Manifest, read_manifest
from .store import Store


class Results:
    """One result, as it stood when it was opened. Values are read when they are used.

    `pairs`, `stations`, `maps`, `correlations`, `noise`, `spectrum` and `explained` are xarray datasets, and `alerts`,
    `health` and `terms` are pandas tables. docs/python.md lists their variables.
    """

    def __init__(self, store: Store, manifest: Manifest) -> None:
        self._store = store
        self._manifest = manifest

    def __repr__(self) -> str:
        m = self._manifest
        return f"<codawatch result {m.result}: {m.stations} stations, {m.pairs} pairs, in {self._store.location}>"

    @property
    def id(self) -> str:
        return self._manifest.result

    @property
    def settings(self) -> dict[str, Any]:
        return self._manifest.settings

    @property
    def days_needed(self) -> int:
        """How many more days the record needs before the first dv/v."""
        return self._manifest.days_needed

    @cached_property
    def pairs(self) -> xr.Dataset:
        return self._table("pairs")

    @cached_property
    def stations(self) -> xr.Dataset:
        table = self._with(self._table("stations"), "sharp")
        if "sharp_percent" not in table:
            return table
        is_new = np.arange(table.sizes["date"])[::-1] < PROVISIONAL_DAYS
        return table.assign(provisional=("date", is_new, {"long_name": "sharp_percent will still move"}))

    @cached_property
    def maps(self) -> xr.Dataset:
        return self._with(self._table("maps"), "sharp_maps")

    @cached_property
    def spectrum(self) -> xr.Dataset:
        if self.settings["velocity"].get("method") != "wavelet":
            raise CodawatchError(
                'There is no dv/v by frequency. Set velocity.method = "wavelet", or give a variant that method.'
            )
        return with_depth(self._table("spectrum"), self.settings["velocity"].get("rayleigh_km_s"))

    @cached_property
    def explained(self) -> xr.Dataset:
        return self._table(self._explained(), "station")

    @cached_property
    def terms(self) -> pd.DataFrame:
        outputs = [self._output(path) for path in self._manifest.groups.get(self._explained(), ())]
        return pd.DataFrame([row for output in outputs for row in output.attrs["terms"]], columns=list(TERM_COLUMNS))

    def _explained(self) -> str:
        if "pairs" in self._manifest.groups and "explained" not in self._manifest.groups:
            raise CodawatchError('Nothing was explained. Give [explain] weather = "FILE", and run again.')
        return "explained"

    def _with(self, table: xr.Dataset, name: str) -> xr.Dataset:
        if name not in self._manifest.groups:
            return table
        return table.assign({key: values.variable for key, values in self._table(name).items()})

    @cached_property
    def alerts(self) -> pd.DataFrame:
        rows = pd.DataFrame([alert.row() for alert in self._manifest.alerts], columns=list(ALERT_COLUMNS))
        return rows.astype({"date": "datetime64[ns]"})

    @cached_property
    def health(self) -> pd.DataFrame:
        rows = pd.DataFrame(list(daily_rows(self._manifest.health)), columns=list(HEALTH_COLUMNS))
        return rows.astype({"date": "datetime64[ns]"})

    @cached_property
    def noise(self) -> xr.Dataset:
        return _noise(Noise(self._store, self._manifest.identities["spectra"]), self._manifest)

    @cached_property
    def correlations(self) -> xr.Dataset:
        manifest, settings = self._manifest, self.settings
        rate = Preprocess(band_hz=settings["preprocess"]["band_hz"]).lag_rate_hz
        stored = Correlations(
            self._store,
            manifest.identities["correlations"],
            settings["correlate"]["max_lag_s"],
            rate,
            manifest.calendar,
        )
        days = manifest.stacks
        network = self._output(manifest.groups["network"][0])
        if not network["coda_end_s"].any():
            raise CodawatchError("There are no correlations: this result's dv/v was imported as series.")
        rows, lags = network["row"], len(stored.lag_s)
        cuts = np.flatnonzero(np.diff(rows // stored.block_rows)) + 1
        blocks = np.split(np.arange(len(rows)), cuts)
        chunks = (tuple(map(len, blocks)), normalize_chunks(_stacks_a_chunk(stored), (len(days),))[0], (lags,))
        read = partial(_correlation_chunk, self._store, stored, days, blocks, rows, network.attrs.get("shares", {}))
        values = lazy(partial(read, False), chunks, "float32")
        counts = lazy(partial(read, True), chunks[:2], "uint32")
        ends = network["source"], network["receiver"]
        described = {"long_name": "daily correlation", "band_hz": settings["preprocess"]["band_hz"]}
        return xr.Dataset(
            {
                "correlation": (("pair", "date", "lag"), values, described),
                "segments": (("pair", "date"), counts, {"long_name": "segments averaged"}),
            },
            {
                "pair": network["pair"].tolist(),
                "source": ("pair", ends[0].astype(str)),
                "receiver": ("pair", ends[1].astype(str)),
                "distance_km": ("pair", network["distance_km"], {"units": "km"}),
                **{name: ("pair", network[name], {"units": "s"}) for name in ("coda_start_s", "coda_end_s")},
                "side": ("pair", network["side"].astype(str)),
                "date": _dates(days, manifest.calendar),
                "lag": ("lag", stored.lag_s, {"units": "s", "long_name": "lag, positive from source to receiver"}),
            },
        )

    def _output(self, path: str) -> Output:
        return _guarded(self._store, self._manifest, partial(Output, self._store, path))

    def _table(self, name: str, along: str = "date") -> xr.Dataset:
        manifest = self._manifest
        if not manifest.groups.get(name):
            raise CodawatchError(f"There is no dv/v yet: the record needs {more_days(manifest.days_needed)}.")
        years = [self._dataset(self._output(path)) for path in manifest.groups[name]]
        if len(years) == 1:
            return years[0]
        return xr.concat(years, along, data_vars="minimal", coords="minimal", compat="override", join="override")

    def _dataset(self, output: Output) -> xr.Dataset:
        guarded = partial(_guarded, self._store, self._manifest)
        variables: dict[str, Any] = {}
        coordinates: dict[str, Any] = {}
        for name, array in output.arrays.items():
            attrs = {key: value for key, value in array.attrs.items() if key != "coordinates"}
            if "flag_masks" in attrs:
                # CF wants them in the variable's own type, which JSON does not keep.
                attrs["flag_masks"] = np.array(attrs["flag_masks"], array.dtype)
            if len(array.dims) > 1:
                chunks = normalize_chunks(array.chunks, array.shape)
                values = lazy(partial(_output_chunk, guarded, output, name), chunks, array.dtype)
                variables[name] = (array.dims, values, attrs)
            elif name == "date":
                coordinates[name] = _dates(guarded(lambda: output.days), output.calendar)
            else:
                labels = guarded(partial(output.__getitem__, name))
                coordinates[name] = (array.dims, labels.astype(str) if labels.dtype == object else labels, attrs)
        return xr.Dataset(variables, coordinates)


def with_depth(spectrum: xr.Dataset, speed_km_s: float | None) -> xr.Dataset:
    if speed_km_s is None:
        return spectrum.drop_vars("depth_km", errors="ignore")
    # A Rayleigh wave is most sensitive at about a third of its wavelength.
    described = {"long_name": f"rough depth: a third of the wavelength at {speed_km_s:g} km/s", "units": "km"}
    return spectrum.assign_coords(depth_km=("frequency", speed_km_s / spectrum.frequency.values / 3, described))


def _noise(stored: Noise, manifest: Manifest) -> xr.Dataset:
    """Over the result's record, and any days beyond it on which a channel recorded alone."""
    kept, channels = stored.periods(), np.array(stored.channels(), str)
    ends = [(period, noise) for period in kept[:1] + kept[-1:] if (noise := stored.read(period, len(channels)))]
    if not ends:
        raise CodawatchError(
            "There are no noise spectra. They are made from recordings, so imported correlations and series have "
            "none, and neither have days that were processed by a version that kept none."
        )
    seen = [manifest.first_day, manifest.last_day]
    for period, noise in () if manifest.as_of else ends:
        seen += np.array(period.days)[np.isfinite(noise.power_db).any(axis=(0, 2))].tolist()
    days, order, frequency_hz = range(min(seen), max(seen) + 1), np.argsort(channels), ends[0][1].frequency_hz
    spanned = list(periods(days))

    def read(name: str, index: tuple[int, ...]) -> np.ndarray:
        period = spanned[index[1]]
        noise = stored.read(period, len(channels)) or stored.empty(period, len(channels), frequency_hz)
        values = getattr(noise, name)[order][:, np.isin(period.days, days)]
        return values.astype(np.int8) if values.dtype == bool else values

    chunks = (len(channels),), tuple(len(overlap(period.days, days)) for period in spanned), (len(frequency_hz),)
    power = {"long_name": "mean power spectral density", "units": "dB", "comment": " or, in counts, ".join(UNITS)}
    return xr.Dataset(
        {
            "power_db": (("channel", "date", "frequency"), lazy(partial(read, "power_db"), chunks, "float32"), power),
            "in_counts": (
                ("channel", "date"),
                lazy(partial(read, "in_counts"), chunks[:2], "int8"),
                {"long_name": "1 where no instrument response was removed"},
            ),
        },
        {
            "channel": channels[order],
            "date": _dates(days),
            "frequency": ("frequency", frequency_hz, {"units": "Hz"}),
        },
    )


def _dates(stacks: range, calendar: Calendar = DAILY) -> xr.Variable:
    starts = (np.array(stacks, np.int64) * calendar.stack_s).astype("datetime64[s]").astype("datetime64[ns]")
    return xr.Variable("date", starts, {} if calendar.is_daily else {"stack_s": calendar.stack_s})


def _stacks_a_chunk(stored: Correlations) -> int:
    return max(PERIOD_DAYS, stored.calendar.per_day)


def lazy(read: Callable[..., np.ndarray], chunks: tuple[tuple[int, ...], ...], dtype: str) -> da.Array:
    def block(block_id: tuple[int, ...] = ()) -> np.ndarray:
        return read(block_id)

    return da.map_blocks(block, chunks=chunks, dtype=dtype, meta=np.empty((0,) * len(chunks), dtype))


def _guarded(store: Store, manifest: Manifest, read: Callable[[], Any]) -> Any:
    """Tell damage from a result that later runs have replaced."""
    try:
        return read()
    except Damaged as damage:
        current = read_manifest(store, manifest.result)
        if current is None or not any(damage.key.startswith(path) for path in current.outputs):
            raise CodawatchError(
                "This result has been updated or removed since it was opened. Open it again."
            ) from None
        store.note_damage(damage.key)
        raise


def _output_chunk(guarded: Callable[..., np.ndarray], output: Output, name: str, index: tuple[int, ...]) -> np.ndarray:
    return guarded(partial(output.chunk, name, index))


def _correlation_chunk(
    store: Store,
    stored: Correlations,
    days: range,
    blocks: list[np.ndarray],
    all_rows: np.ndarray,
    shares: dict[str, list[list[int]]],
    counts: bool,
    index: tuple[int, ...],
) -> np.ndarray:
    """`blocks` hold indices of pairs, and `shares` has the days of those that are one of a stored pair's eras."""
    some_days = days[index[1] * _stacks_a_chunk(stored) :][: _stacks_a_chunk(stored)]
    numbers, rows = np.divmod(all_rows[blocks[index[0]]], stored.block_rows)
    shown = np.ones((len(rows), len(some_days)), bool)
    for line, pair in zip(shown, blocks[index[0]].tolist(), strict=True):
        if own := shares.get(str(pair)):
            line[:] = [
                any(first <= day < stop for first, stop in own)
                for day in np.array(some_days) // stored.calendar.per_day
            ]
    with store.noting_damage():
        if counts:
            return stored.stack_segments(some_days, int(numbers[0]))[:, rows].T * shown
        values, segments = stored.read_stacks(some_days, int(numbers[0]), rows)
    return np.where((segments * shown)[..., None] > 0, values.astype(np.float32), np.float32(np.nan))
