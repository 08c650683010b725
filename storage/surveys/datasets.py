"""A survey's result as lazy xarray datasets."""

from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import xarray as xr
from dask.array.core import normalize_chunks

from ...config.errors import CodawatchError
from ..datasets import lazy
from ..outputs import Output
from ..store import Store
from .line import Line
from .results import Manifest
from .volumes import as_volume

_CHANGE = (
    *("shift_s", "uplift_m", "nrms_percent", "uplift_error_m", "shift_error_s", "cc", "trusted", "horizon_s"),
    *("difference", "time_shift_s", "time_error_s", "time_cc", "time_nrms_percent"),
)
_TITLES = {
    "velocity": "velocity field",
    "time_image": "time image",
    "depth_image": "depth image",
    "sea_floor": "sea floor",
    "virtual_image": "image of a virtual survey",
    "primaries_image": "image of primaries",
    "statics": "correction of a deep tow",
    "direct_waves": "receiver gather",
    "rocks": "estimate of hydrate and gas",
    "angle_gathers": "angle gather",
    "ocean": "sound speed",
    "casts": "cast",
}


class SurveyResults:
    """`velocity`, `stack`, `time_image`, `image_gathers`, `depth_image` and `geometry`.

    By the recipe, also `corrections`; `virtual_image` and `primaries_image`; `change` and `monitor`;
    `rocks` and `angle_gathers`; or `ocean`.
    """

    def __init__(self, store: Store, manifest: Manifest) -> None:
        self.store, self.manifest = store, manifest

    def __repr__(self) -> str:
        return f"<codawatch survey {self.id}: {', '.join(self.manifest.named)}, in {self.store.location}>"

    @property
    def id(self) -> str:
        return self.manifest.result

    @property
    def settings(self) -> dict[str, Any]:
        return self.manifest.settings

    @property
    def notes(self) -> list[str]:
        """What was measured, assumed, overruled or skipped."""
        return [*self.manifest.warnings, *self.manifest.notes]

    @cached_property
    def line(self) -> Line:
        with self.store.noting_damage():
            return Line(self.store, self.manifest.named["geometry"])

    @cached_property
    def geometry(self) -> xr.Dataset:
        table = self._dataset("geometry", "nearest_m", "farthest_m")
        if self.has("statics"):
            table = table.assign(datum_m=("cmp", self.output("statics")["datum_m"], {"units": "m"}))
        return table.assign(sea_floor_s=self._dataset("sea_floor", "time_s").time_s) if self.has("sea_floor") else table

    @cached_property
    def velocity(self) -> xr.Dataset:
        return self._dataset(
            "velocity", "rms_m_s", "interval_m_s", "semblance", "rms_error_m_s", "supported", "bounded"
        )

    @cached_property
    def stack(self) -> xr.Dataset:
        return self._dataset("stack", "amplitude")

    @cached_property
    def time_image(self) -> xr.Dataset:
        return self._dataset("time_image", "amplitude")

    @cached_property
    def image_gathers(self) -> xr.Dataset:
        return self._dataset("time_image", "gathers").rename(gather_cmp="cmp", gathers="amplitude")

    @cached_property
    def depth_image(self) -> xr.Dataset:
        return self._dataset("depth_image", "amplitude")

    @cached_property
    def corrections(self) -> xr.Dataset:
        """By trace."""
        self.output("statics")
        with self.store.noting_damage():
            index, shot, channel, offset = self.line.columns("cmp_index", "shot", "channel", "offset_m")
            found = {"shot": shot + 1, "channel": channel + 1, "cmp": self.line["cmp"][index], "offset_m": offset}
            for name, path in self.manifest.facts["by_trace"].items():
                stored = Output(self.store, path)
                found[name] = stored[name if name in stored.arrays else "shift_s"]
        return xr.Dataset({name: ("trace", values) for name, values in found.items()}, attrs={"result": self.id})

    @cached_property
    def virtual_image(self) -> xr.Dataset:
        return self._dataset("virtual_image", "amplitude")

    @cached_property
    def primaries_image(self) -> xr.Dataset:
        return self._dataset("primaries_image", "amplitude")

    @cached_property
    def change(self) -> xr.Dataset:
        return self._dataset("change", *_CHANGE)

    @cached_property
    def rocks(self) -> xr.Dataset:
        return self._dataset(
            "rocks",
            *(name for name in self.output("rocks").arrays if name not in ("cmp", "time", *self.line.coordinates)),
        )

    @cached_property
    def angle_gathers(self) -> xr.Dataset:
        return self._dataset("angle_gathers", "gathers").rename(gathers="amplitude")

    @cached_property
    def ocean(self) -> xr.Dataset:
        measured = (name for one in ("sound_speed_m_s", "temperature_c") for name in (one, f"{one}_error"))
        return self._dataset("ocean", *measured, "depth_m", "rms_m_s", "rms_error_m_s")

    def volume(self, name: str) -> xr.Dataset:
        """One of these datasets by inline and crossline, if the survey is on a grid."""
        return as_volume(getattr(self, name))

    @cached_property
    def compared(self) -> xr.Dataset:
        """The baseline's section that `change` is of."""
        return self._dataset("compared", "amplitude")

    @cached_property
    def monitor(self) -> "SurveyResults":
        """The later survey's own images, before they are matched."""
        if not self.manifest.monitor:
            raise CodawatchError("There is no monitor: survey.monitor names a later survey.")
        return SurveyResults(self.store, replace(Manifest(**self.manifest.monitor), result=self.id))

    def has(self, name: str) -> bool:
        return name in self.manifest.named

    def best_cmps(self, count: int) -> list[int]:
        """Spread along the line, where the fold is good."""
        fold = self.line["fold"]
        places = self.output("picks")["cmp"] if self.has("picks") else self.line["cmp"][fold >= fold.max() / 2]
        return sorted({int(places[len(places) * (2 * n + 1) // (2 * count)]) for n in range(count)})

    def output(self, name: str) -> Output:
        if not self.has(name):
            key = "images" if name.endswith(("stack", "image")) else "recipe and survey.steps"
            why = self.manifest.skipped.get(name) or f"no step makes it. See survey.{key}"
            raise CodawatchError(f"There is no {_TITLES.get(name, name)}: {why}.")
        with self.store.noting_damage():
            return Output(self.store, self.manifest.named[name])

    def _dataset(self, name: str, *variables: str) -> xr.Dataset:
        output, found = self.output(name), {}
        for variable in variables:
            array = output.arrays[variable]
            values = lazy(
                partial(self._chunk, output, variable), normalize_chunks(array.chunks, array.shape), array.dtype
            )
            found[variable] = (
                array.dims,
                values,
                {key: value for key, value in array.attrs.items() if key != "coordinates"},
            )
        dims = dict.fromkeys(dim for own, _, _ in found.values() for dim in own)
        with self.store.noting_damage():
            coordinates = {
                one: (output.arrays[one].dims, output[one], dict(output.arrays[one].attrs))
                for one in (*dims, *self.line.coordinates * ("cmp" in dims))
            }
        facts = self.line.facts
        attrs = {
            "result": self.id,
            "coordinate_system": facts["coordinate_system"],
            "dominant_hz": facts["dominant_hz"],
        }
        return xr.Dataset(found, coordinates, attrs | {"codawatch_version": output.attrs["codawatch_version"]})

    def _chunk(self, output: Output, name: str, index: tuple[int, ...]) -> np.ndarray:
        with self.store.noting_damage():
            return output.chunk(name, index)
