"""Daily noise spectra as CSV, and what is said about the days that have none."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from ..config.errors import CodawatchError
from ..storage.noise import UNITS
from ..storage.periods import PERIOD_DAYS
from .tables import as_text


def noise_rows(table: xr.Dataset) -> Iterator[pd.DataFrame]:
    for first in range(0, table.sizes["date"], 4 * PERIOD_DAYS):
        part = table.isel(date=slice(first, first + 4 * PERIOD_DAYS)).compute()
        power = part.power_db.values.transpose(1, 0, 2)
        day, row, at = np.nonzero(~np.isnan(power))
        yield pd.DataFrame(
            {
                "date": np.datetime_as_string(part.date.values, "D").astype(object)[day],
                "channel": as_text(part.channel.values)[row],
                "frequency_hz": part.frequency.values[at],
                "power_db": power[day, row, at].astype(float).round(2),
                "unit": np.array(UNITS, object)[part.in_counts.values[row, day]],
            }
        )


def noise_notes(table: xr.Dataset) -> list[str]:
    """What a reader of the file must know. With no spectrum at all, there is nothing to write."""
    present, dates = table.power_db.notnull().any("frequency").values, np.datetime_as_string(table.date.values, "D")
    why = "A day has none if it had less than a segment of samples, or was processed by a version that kept none."
    if not present.any():
        raise CodawatchError(f"There are no noise spectra from {dates[0]} to {dates[-1]}. {why}")
    notes = []
    if len(lacking := dates[~present.any(axis=0)]):
        span = lacking[0] if len(lacking) == 1 else f"from {lacking[0]} to {lacking[-1]}"
        notes.append(f"There are no noise spectra on {len(lacking):,} of the {len(dates):,} days, {span}. {why}")
    if len(in_counts := table.channel.values[table.in_counts.values.any(axis=1)]):
        which = in_counts[0] + f" and {len(in_counts) - 1:,} more" * (len(in_counts) > 1)
        notes.append(f"Spectra of {which} are in counts, on the days when no instrument response was removed.")
    return notes
