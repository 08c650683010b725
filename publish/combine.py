"""One series for each pair of sensors, from those of its components."""

import numpy as np
import xarray as xr

from ..science.outliers import Flag


def combined(pairs: xr.Dataset) -> xr.Dataset:
    """Means weighted by C squared, with the components' errors taken as independent. Ids end in "?"."""
    ends = {end: np.array([name[:-1] + "?" for name in pairs[end].values]) for end in ("source", "receiver")}
    names, first, group = np.unique(ends["source"] + "_" + ends["receiver"], return_index=True, return_inverse=True)
    weight = np.where(pairs.dvv_percent.notnull(), pairs.cc.values**2 + 1e-6, 0)

    def summed(values: np.ndarray) -> np.ndarray:
        total = np.zeros((len(names), values.shape[1]))
        np.add.at(total, group, np.nan_to_num(values))
        return total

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
    np.bitwise_or.at(flags, group, np.where(weight > 0, pairs.flag.values, 0))
    out["flag"] = out.flag.copy(data=np.where(summed(weight) > 0, flags, np.uint16(Flag.NO_DATA)))
    return out
