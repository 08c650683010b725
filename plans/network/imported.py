"""Which imported pairs and days the settings choose. A setting that the user has not made chooses all."""

from collections import Counter
from collections.abc import Sequence
from datetime import date

import numpy as np

from ...config.days import to_date, to_day
from ...config.errors import CodawatchError, SettingsError
from ...config.settings import Correlate
from ...sources.stations.channels import is_vertical
from ...sources.stations.metadata import station_of
from ...storage.correlations import Pair
from ...storage.dropped import Dropped
from ...storage.series import ImportedSeries


def choose_pairs(pairs: Sequence[Pair], settings: Correlate) -> tuple[list[Pair], dict[str, str]]:
    """The chosen pairs, and why each other kind is left out."""
    chosen, left_out = [], Counter[tuple[str, str]]()
    for pair in pairs:
        code = "".join("Z" if is_vertical(end) else end[-1].upper() for end in pair)
        is_single = station_of(pair[0]) == station_of(pair[1])
        key = "single_station" if is_single else "components"
        listed = getattr(settings, key)
        # At one station, NE is EN with its lags reversed.
        if key not in settings.model_fields_set or code in listed or (is_single and code[::-1] in listed):
            chosen.append(pair)
        else:
            left_out[key, code] += 1
    where = {"single_station": "at single stations", "components": "between stations"}
    return chosen, {
        f"{code} {where[key]}": f"correlate.{key} does not list it ({count:,} imported pair{'s' * (count > 1)})"
        for (key, code), count in sorted(left_out.items())
    }


def series_days(series: ImportedSeries, dropped: Dropped, as_of: date | None) -> range:
    days = series.days
    if dropped.within(days):
        kept = np.flatnonzero((~np.isnan(series.dvv_percent).T & ~dropped.mask(days, series.pairs)).any(axis=1))
        if not len(kept):
            raise CodawatchError("No value is left outside the days that were dropped: see `codawatch status`.")
        days = days[kept[0] : kept[-1] + 1]
    if as_of and to_day(as_of) < days.start:
        raise SettingsError(f"--as-of {as_of} is before the record, which starts on {to_date(days.start)}.")
    return days[: to_day(as_of) + 1 - days.start] if as_of else days
