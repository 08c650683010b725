"""A survey's result as lazy xarray datasets."""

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

_COORDINATES = ("distance_m", "easting_m", "northing_m", "fold")
_TITLES = {
    "velocity": "velocity field",
    "time_image": "time image",
    "depth_image": "depth image",
    "sea_floor": "sea floor",
}


class SurveyResults:
    """`velocity`, `stack`, `time_image`, `image_gathers`, `depth_image` and `geometry`."""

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

    def has(self, name: str) -> bool:
        return name in self.manifest.named

    def best_cmps(self, count: int) -> list[int]:
        """Spread along the line, where the fold is good."""
        fold = self.line["fold"]
        places = self.output("picks")["cmp"] if self.has("picks") else self.line["cmp"][fold >= fold.max() / 2]
        return sorted({int(places[len(places) * (2 * n + 1) // (2 * count)]) for n in range(count)})

    def output(self, name: str) -> Output:
        if not self.has(name):
            why = (
                self.manifest.skipped.get(name)
                or f"no step makes it. See survey.{'images' if name.endswith(('stack', 'image')) else 'steps'}"
            )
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
                for one in (*dims, *_COORDINATES * ("cmp" in dims))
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
