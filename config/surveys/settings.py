"""`[survey]`: where the shots are, what their headers lack, and the recipe. docs/surveys.md explains each key."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from ..fields import AnyCase, AsList, Count, Location, Number, Positive, Table, Texts, Whole
from ..loading import SettingsLike, load_as
from ..paths import absolute, located
from ..settings import Resources
from .ocean_bottom import Continuous
from .recipes import IMAGES, OF_AN_IMAGE, RECIPES, AnyStep, Step, as_in, check_order
from .rocks import Ground, Locations
from .steps import NotNegative

Byte = Annotated[Whole, Field(ge=1, le=239)]
# With its size, where that is not the standard field's.
Place = Byte | tuple[Byte, Literal[2, 4]] | None
_ONLY_IN: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("monitor", "monitor_layout", "monitor_bytes"), ("time_lapse", "ocean")),
    **dict.fromkeys(("unchanged_cmps", "migrated"), ("time_lapse",)),
    **dict.fromkeys(("continuous", "reduction_m_s"), ("ocean_bottom",)),
    "casts": ("ocean",),
}


class Layout(Table):
    near_offset_m: NotNegative | None = None
    receiver_spacing_m: Positive | None = None
    offsets_m: tuple[Number, ...] = ()
    first_channel: Annotated[Literal["near", "far"] | None, AnyCase] = None
    shot_spacing_m: Positive | None = None
    source_depth_m: NotNegative | None = None
    receiver_depth_m: NotNegative | None = None
    bin_m: Positive | None = None
    line_spacing_m: Positive | None = None

    @property
    def has_offsets(self) -> bool:
        return self.near_offset_m is not None or bool(self.offsets_m)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.offsets_m and (self.near_offset_m is not None or self.first_channel):
            raise ValueError("survey.layout.offsets_m stands in place of near_offset_m and first_channel")
        return self


class Bytes(Table):
    shot: Place = None
    channel: Place = None
    cdp: Place = None
    offset: Place = None
    receiver_elevation: Place = None
    source_elevation: Place = None
    source_depth: Place = None
    water_depth: Place = None
    depth_scalar: Place = None
    coordinate_scalar: Place = None
    source_x: Place = None
    source_y: Place = None
    receiver_x: Place = None
    receiver_y: Place = None
    cdp_x: Place = None
    cdp_y: Place = None
    delay: Place = None
    time_scalar: Place = None


class Survey(Table):
    recipe: Annotated[Literal["streamer", "deep_tow", "ocean_bottom", "time_lapse", "hydrate", "ocean"], AnyCase]
    path: Location
    exclude: Texts = ()
    anonymous: bool = False
    images: Annotated[tuple[Annotated[Literal["stack", "time", "depth"], AnyCase], ...], AsList] = ("stack", "time")
    water_speed_m_s: Annotated[Number, Field(ge=1300, le=1700)] | None = None
    picks: Location | None = None
    model: Location | None = None
    units: Annotated[Literal["metres", "meters", "feet"] | None, AnyCase] = None
    epsg: Count | None = None
    interval_s: Annotated[Number, Field(ge=1e-6, le=1)] | None = None
    sample_format: Annotated[Literal["ibm", "ieee"] | None, AnyCase] = None
    trace_code: Whole | None = None
    nmo_applied: bool | None = None
    layout: Layout = Layout()
    bytes: Bytes = Bytes()
    continuous: Continuous | None = None
    reduction_m_s: Annotated[Number, Field(ge=1000, le=20_000)] | None = None
    monitor: Location | None = None
    monitor_layout: Layout = Layout()
    monitor_bytes: Bytes = Bytes()
    unchanged_cmps: tuple[Whole, Whole] | None = None
    migrated: bool | None = None
    ground: Ground = Ground()
    casts: Locations = ()
    steps: Annotated[tuple[Step, ...], Field(max_length=64)] | None = None
    _folder: str = ""

    def portable(self, location: str) -> str:
        """As identities name an input, so that a project's folder can be moved as a whole."""
        return f"{location}/".removeprefix(f"{self._folder}/") if self._folder else location

    def relocated(self, change: Callable[[str], str]) -> "Survey":
        """With each input's location changed."""

        def changed(table: Table, *keys: str) -> dict[str, Any]:
            return {key: change(value) for key in keys if (value := getattr(table, key))}

        inputs = changed(self, "path", "monitor", "picks", "model")
        inputs["casts"] = tuple(map(change, self.casts))
        inputs["ground"] = self.ground.model_copy(update={"well": tuple(map(change, self.ground.well))})
        if self.continuous:
            inputs["continuous"] = self.continuous.model_copy(update=changed(self.continuous, "shots", "instruments"))
        return self.model_copy(update=inputs)

    @property
    def tables(self) -> list[str]:
        """The user's files beside the recordings."""
        listed = (self.continuous.shots, self.continuous.instruments) if self.continuous else ()
        return [location for location in (self.picks, self.model, *listed, *self.casts, *self.ground.well) if location]

    @property
    def lines(self) -> list["Survey"]:
        """Itself; and then its monitor, as a survey of its own."""
        own = {"path": self.monitor, "layout": self.monitor_layout, "bytes": self.monitor_bytes}
        return [self, self.model_copy(update=own)] if self.monitor else [self]

    @property
    def path_key(self) -> str:
        return "survey.monitor" if self.path == self.monitor else "survey.path"

    @property
    def wanted_images(self) -> tuple[str, ...]:
        if "images" in self.model_fields_set:
            return self.images
        if self.recipe == "ocean_bottom" and self.model:
            return (*self.images, "depth")
        return ("stack",) if self.recipe in ("deep_tow", "hydrate", "ocean") else self.images

    @property
    def recipe_steps(self) -> tuple[AnyStep, ...]:
        """Without those that make an image which is not asked for. Listing one is asking, unless `images` is set."""
        steps = RECIPES[self.recipe] if self.steps is None else tuple(as_in(self.recipe, step) for step in self.steps)
        if self.steps is not None and "images" not in self.model_fields_set:
            return steps
        images = IMAGES | OF_AN_IMAGE
        return tuple(step for step in steps if step.step not in images or images[step.step] in self.wanted_images)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key, recipes in _ONLY_IN.items():
            if self.recipe not in recipes and getattr(self, key) != type(self).model_fields[key].default:
                raise ValueError(f'survey.{key} needs recipe = "{recipes[0]}"')
        if self.layout.line_spacing_m and self.recipe not in ("streamer", "hydrate"):
            raise ValueError('survey.layout.line_spacing_m needs recipe = "streamer" or "hydrate"')
        if self.monitor == self.path or (self.recipe == "time_lapse" and not self.monitor):
            raise ValueError("survey.monitor must name the later survey, and survey.path the earlier one")
        if self.unchanged_cmps and self.unchanged_cmps[0] >= self.unchanged_cmps[1]:
            raise ValueError("survey.unchanged_cmps should be [first, last], with first below last")
        if self.continuous and self.reduction_m_s:
            raise ValueError("survey.reduction_m_s is for SEG-Y. Continuous recordings are in true time")
        check_order(self.recipe, [step.step for step in self.steps or ()])
        return self


class SurveyConfig(Resources):
    survey: Survey


def load_survey(given: SettingsLike) -> SurveyConfig:
    """Checked settings with absolute paths, which start where the settings file really is."""
    config, path = load_as(SurveyConfig, given)
    folders = (path.resolve().parent, path.absolute().parent) if path else (Path.cwd(),)
    survey = config.survey.relocated(lambda location: located(location, *folders))
    store = absolute(folders[0], config.store)
    survey._folder = "" if store.startswith("s3://") else str(Path(store).parent)
    return config.model_copy(update={"store": store, "survey": survey})
