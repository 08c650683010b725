"""What an export computes from a survey's stored results."""

import dask.array as da
import numpy as np
import xarray as xr

from ...config.errors import SettingsError
from ...science.reflection import attributes
from ...storage.surveys.datasets import SurveyResults
from ...storage.surveys.gathers import GatherReader, Gathers
from ..formats import SURVEY_VARIABLES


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
