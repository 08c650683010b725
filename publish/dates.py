"""A dataset's dates, which carry the time if its stacks are shorter than a day."""

import numpy as np
import xarray as xr

from ..config.days import DAY_S


def stack_s(dates: xr.DataArray) -> int:
    return int(dates.attrs.get("stack_s", DAY_S))


def date_texts(dates: xr.DataArray) -> np.ndarray:
    return np.datetime_as_string(dates.values, "D" if stack_s(dates) == DAY_S else "s")
