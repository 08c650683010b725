"""What an export computes from a survey's stored results."""

from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from ...config.errors import SettingsError
from ...science.reflection import attributes
from ...storage.surveys.datasets import SurveyResults
from ...storage.surveys.gathers import GatherReader, Gathers
from ..formats import SURVEY_VARIABLES

# Lines that are farther apart are not compared.
_FARTHEST_M = 2000


def attributes_of(results: SurveyResults) -> xr.Dataset:
    """Of the time image, or else of the stack. The window is one period, unless a step has set it."""
    name = "time_image" if results.has("time_image") else "stack"
    section, window_s = getattr(results, name), results.manifest.facts.get("attribute_window_s", results.line.period_s)
    time_s, names = section.time.values, SURVEY_VARIABLES["attributes"]

    def of_block(block: np.ndarray) -> np.ndarray:
        found = attributes.attributes(block, time_s, window_s)
        return np.stack([found[one] for one in names], axis=2)

    values = section.amplitude.data
    reach = min(attributes.REACH, values.shape[0] - 1) * (values.numblocks[0] > 1)
    padded = da.overlap.overlap(values, {0: reach, 1: 0}, "none")
    blocks = padded.map_blocks(
        of_block, new_axis=2, chunks=(*padded.chunks, (len(names),)), meta=np.empty((0, 0, 0), np.float32)
    )
    found = da.overlap.trim_internal(blocks, {0: reach, 1: 0, 2: 0}, "none")
    variables = {
        one: (("cmp", "time"), found[..., number], {"units": "Hz"} if one == "frequency_hz" else {})
        for number, one in enumerate(names)
    }
    return xr.Dataset(variables, section.coords, section.attrs | {"section": name.replace("_", " ")})


def receiver_gather(results: SurveyResults, instrument: int | None) -> xr.Dataset:
    """As the redatuming found it. Instruments count from 1 along the line."""
    direct = results.output("direct_waves")
    reader = GatherReader(results.store, Gathers.from_plain(results.manifest.facts["receiver_gathers"]))
    line = reader.line
    if not 0 <= (index := len(line) // 2 if instrument is None else instrument - 1) < len(line):
        raise SettingsError(f"--instrument: there is no instrument {instrument}. The line has 1 to {len(line)}.")
    rows = line.traces_of(range(index, index + 1))
    source, receiver, offset, depth = line.headers(rows, "source_m", "receiver_m", "offset_m", "receiver_depth_m")
    coordinates = {
        "offset_m": ("shot", np.where(source < receiver, -offset, offset), {"units": "m"}),
        "direct_path_m": ("shot", np.hypot(offset, depth), {"units": "m"}),
        "time": ("time", reader.time_s, {"units": "s"}),
    }
    attrs = {
        "result": results.id,
        "instrument": index + 1,
        "name": line.facts["instruments"][index],
        "late_s": float(direct["late_s"][index]),
    }
    return xr.Dataset({"amplitude": (("shot", "time"), reader.read(np.array(rows)).samples)}, coordinates, attrs)


def ocean_of(results: SurveyResults) -> xr.Dataset:
    """With a later line, also how its nearest CMP differs at the same time.

    Errors that the two share do not cancel here.
    """
    own = results.ocean
    if not results.manifest.monitor or not results.monitor.has("ocean"):
        return own
    later = results.monitor.ocean
    apart_m, nearest = KDTree(np.stack([later.easting_m, later.northing_m], 1)).query(
        np.stack([own.easting_m, own.northing_m], 1)
    )
    later = later.isel(cmp=nearest).reset_coords(drop=True).assign_coords(cmp=own.cmp.values)
    later = later.reindex(time=own.time, method="nearest", tolerance=float(later.time[1] - later.time[0]))
    later = later.where(xr.DataArray(apart_m, dims="cmp") < _FARTHEST_M)
    found: dict[str, Any] = {"later_line_m": ("cmp", apart_m)}
    for name, change in (("sound_speed_m_s", "sound_speed_change_m_s"), ("temperature_c", "temperature_change_c")):
        found |= {
            change: later[name] - own[name],
            f"{change}_error": np.hypot(later[f"{name}_error"], own[f"{name}_error"]),
        }
    return own.assign(found)


def casts_of(results: SurveyResults) -> xr.Dataset:
    stored = results.output("casts")
    columns = {name: ("row", stored[name]) for name in stored.arrays}
    return xr.Dataset(columns | {"cast": ("row", np.array(stored.attrs["names"], object)[stored["cast"].astype(int)])})


def tie_of(results: SurveyResults) -> xr.Dataset:
    stored, gathers = results.output("tie"), results.angle_gathers.amplitude
    recorded = gathers.isel(cmp=stored.attrs["cmp"]).compute()
    found = {"recorded": recorded.reset_coords(drop=True), "wavelet": (("angle", "lag"), stored["wavelets"])}
    attrs = {"result": results.id, "cmp": int(recorded.cmp), "noise": stored.attrs["noise"]}
    if "synthetic" in stored.arrays:
        found["synthetic"] = (("angle", "below_s"), stored["synthetic"])
        attrs |= {key: stored.attrs[key] for key in ("shift_s", "correlation")}
    return xr.Dataset(found, {"lag": ("lag", stored["lag"], {"units": "s"})}, attrs)


def maps_of(results: SurveyResults) -> xr.Dataset:
    return results.rocks.drop_dims("time")
