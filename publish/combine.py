"""One series for each pair of sensors, from those of its components."""

import numpy as np
import xarray as xr

from ..science.maps.stations import weights_of
from ..science.outliers import UNTRUSTED, Flag


def combined(pairs: xr.Dataset) -> xr.Dataset:
    """Means of the trusted components, weighted by their errors, which are taken as independent. Ids end in "?".

    Where none is trusted, it is the mean of those in doubt, with all their flags.
    """
    ends = {end: np.array([name[:-1] + "?" for name in pairs[end].values]) for end in ("source", "receiver")}
    names, first, group = np.unique(ends["source"] + "_" + ends["receiver"], return_index=True, return_inverse=True)

    def summed(values: np.ndarray) -> np.ndarray:
        total = np.zeros((len(names), values.shape[1]))
        np.add.at(total, group, np.nan_to_num(values))
        return total

    given = pairs.flag.values.astype(np.uint16)
    used = given & np.uint16(UNTRUSTED) == 0
    for fallback in (pairs.dvv_percent.notnull().values, given != Flag.NO_DATA):
        used = used | fallback & (summed(used) == 0)[group]
    weight = used * weights_of(pairs.error_percent.values)

    out = pairs.isel(pair=first).assign_coords(
        {"pair": names} | {end: ("pair", ids[first]) for end, ids in ends.items()}
    )
    with np.errstate(invalid="ignore", divide="ignore"):
        for name, variable in pairs.data_vars.items():
            if variable.dtype.kind == "f":
                own = weight * variable.notnull().values
                is_error = name in ("error_percent", "weaver_percent")
                total = np.sqrt(summed((own * variable.values) ** 2)) if is_error else summed(own * variable.values)
                out[name] = out[name].copy(data=(total / summed(own)).astype(np.float32))
    flags = np.zeros(out.flag.shape, np.uint16)
    np.bitwise_or.at(flags, group, given * used)
    out["flag"] = out.flag.copy(data=np.where(summed(used) > 0, flags, np.uint16(Flag.NO_DATA)))
    return out
