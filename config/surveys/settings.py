"""`[survey]`: where the shots are, what their headers lack, and the recipe. docs/surveys.md explains each key."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ..fields import AnyCase, AsList, Count, Location, Number, Positive, Table, Texts, Whole
from ..loading import SettingsLike, load_as
from ..paths import absolute, located
from ..settings import Resources
from .steps import IMAGES, RECIPES, AnyStep, NotNegative, Step

Byte = Annotated[Whole, Field(ge=1, le=239)]
# With its size, where that is not the standard field's.
Place = Byte | tuple[Byte, Literal[2, 4]] | None


class Layout(Table):
    near_offset_m: NotNegative | None = None
    receiver_spacing_m: Positive | None = None
    offsets_m: tuple[Number, ...] = ()
    first_channel: Annotated[Literal["near", "far"] | None, AnyCase] = None
    shot_spacing_m: Positive | None = None
    source_depth_m: NotNegative | None = None
    receiver_depth_m: NotNegative | None = None
    bin_m: Positive | None = None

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
    recipe: Annotated[Literal["streamer"], AnyCase]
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
    steps: Annotated[tuple[Step, ...], Field(max_length=64)] | None = None
    _folder: str = ""

    def portable(self, location: str) -> str:
        """As identities name an input, so that a project's folder can be moved as a whole."""
        return f"{location}/".removeprefix(f"{self._folder}/") if self._folder else location

    @property
    def recipe_steps(self) -> tuple[AnyStep, ...]:
        """Without those that make an image which is not asked for. Listing one is asking, unless `images` is set."""
        if self.steps is not None and "images" not in self.model_fields_set:
            return self.steps
        steps = RECIPES[self.recipe] if self.steps is None else self.steps
        return tuple(step for step in steps if step.step not in IMAGES or IMAGES[step.step] in self.images)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        names = [step.step for step in self.steps or ()]
        for number, name in enumerate(names):
            if name in ("shift", "resample") and (timed := {"sea_floor", "velocity", *IMAGES} & set(names[:number])):
                raise ValueError(f"survey.steps must have {name} before {min(timed)}, whose times it would change")
            if name in IMAGES and name in names[:number]:
                raise ValueError(f"survey.steps has {name} twice, but there is one {IMAGES[name]} image")
            if name in ("demultiple", *IMAGES) and "velocity" in names[number:] and "velocity" not in names[:number]:
                raise ValueError(f"survey.steps must have velocity before {name}, which needs it")
        return self


class SurveyConfig(Resources):
    survey: Survey


def load_survey(given: SettingsLike) -> SurveyConfig:
    """Checked settings with absolute paths, which start where the settings file really is."""
    config, path = load_as(SurveyConfig, given)
    folders = (path.resolve().parent, path.absolute().parent) if path else (Path.cwd(),)
    inputs = {
        key: located(value, *folders) for key in ("path", "picks", "model") if (value := getattr(config.survey, key))
    }
    survey = config.survey.model_copy(update=inputs)
    store = absolute(folders[0], config.store)
    survey._folder = "" if store.startswith("s3://") else str(Path(store).parent)
    return config.model_copy(update={"store": store, "survey": survey})
