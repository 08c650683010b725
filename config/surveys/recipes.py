"""The recipes, each a list of steps with their defaults, and the orders that steps may have."""

from collections.abc import Sequence
from typing import Annotated, Any, get_args

from pydantic import BeforeValidator, Field

from ..fields import Table
from .deep_tow import Amplitudes, Attributes, Datum, Focus, Receivers, Statics, Trim, Window
from .ocean_bottom import Merge, Redatum
from .rocks import Bsr, DirectWave, Inversion, Layers, Rocks, SoundSpeed
from .steps import (
    Bandpass,
    Demultiple,
    DepthMigration,
    Gain,
    Mute,
    Resample,
    SeaFloor,
    Shape,
    Shift,
    Stack,
    TimeMigration,
    Velocity,
)
from .time_lapse import Compare, Debubble, Despike, Match, Regularise

AnyStep = (
    (Shift | Resample | Bandpass | SeaFloor | Shape | Mute | Gain | Velocity | Demultiple)
    | (Stack | TimeMigration | DepthMigration)
    | (Window | Statics | Receivers | Amplitudes | Focus | Trim | Datum | Attributes)
    | (Redatum | Merge)
    | (Despike | Debubble | Regularise | Match | Compare)
    | (Bsr | Layers | Inversion | Rocks | DirectWave | SoundSpeed)
)
STEPS: dict[str, type[Table]] = {kind.model_fields["step"].default: kind for kind in get_args(AnyStep)}
# The name of each step's image in `survey.images`.
IMAGES = {"stack": "stack", "time_migration": "time", "depth_migration": "depth"}
# These go on from an image, and so run only with it.
OF_AN_IMAGE = {"datum": "stack", "merge": "depth"}
RECIPES: dict[str, tuple[AnyStep, ...]] = {
    "streamer": (
        *(Bandpass(), SeaFloor(), Shape(), Mute(), Gain(), Velocity(), Demultiple()),
        # Weak primaries show once the multiples are out of the scan.
        *(Velocity(), Stack(), TimeMigration(), DepthMigration()),
    ),
    "deep_tow": (
        *(Window(), Bandpass(), Gain(), Statics(), SeaFloor(), Receivers(), Amplitudes(), Focus(), Mute()),
        # A short cable tells little of the velocity, and its multiples go by way of the sea's surface.
        Velocity(range_m_s=(1420, 1800), step_m_s=4, every_cmps=25, smooth_cmps=50, avoid_multiples=False),
        *(Trim(), Stack(), Datum(), Attributes()),
    ),
    "ocean_bottom": (Bandpass(), Redatum(), Mute(), Velocity(), Stack(), TimeMigration(), DepthMigration(), Merge()),
    "time_lapse": (
        *(Despike(), Debubble(), Bandpass(), Regularise(), SeaFloor(), Shape(), Mute(), Gain(), Velocity()),
        *(Stack(), TimeMigration(), DepthMigration(), Match(), Compare()),
    ),
    "hydrate": (
        *(Bandpass(), SeaFloor(), Shape(), Mute(), Gain(power=1), Velocity(range_m_s=(1400, 3000))),
        *(Stack(), TimeMigration(), DepthMigration(), Bsr(), Layers(), Inversion(), Rocks()),
    ),
    "ocean": (Debubble(), Bandpass(), DirectWave(), SoundSpeed(), Stack()),
}
_ONLY_IN = {"redatum": "ocean_bottom", "merge": "ocean_bottom"} | dict.fromkeys(
    ("regularise", "match", "compare"), "time_lapse"
)
_ON_CMPS = ("sea_floor", "shape", "velocity", "demultiple", "statics", "trim", "sound_speed", *IMAGES)
# Each step needs these before it.
_NEEDS = {
    "inversion": ("layers",),
    "rocks": ("layers",),
    "receivers": ("statics", "sea_floor"),
    "datum": ("statics", "stack"),
    "merge": ("redatum", "depth_migration"),
    "match": ("regularise",),
    "compare": ("regularise",),
}
_ONCE = (
    *IMAGES,
    "bsr",
    "layers",
    "inversion",
    "rocks",
    "sound_speed",
    "statics",
    "datum",
    "redatum",
    "merge",
    "regularise",
    "match",
    "compare",
)
_RETIMING = ("shift", "resample", "window", "statics")


def check_order(recipe: str, names: Sequence[str]) -> None:
    for number, name in enumerate(names):
        before, after = set(names[:number]), set(names[number + 1 :])
        if _ONLY_IN.get(name, recipe) != recipe:
            raise ValueError(f'survey.steps has {name}, which needs recipe = "{_ONLY_IN[name]}"')
        if name in _RETIMING and (timed := {"sea_floor", "velocity", "sound_speed", "redatum", *IMAGES} & before):
            raise ValueError(f"survey.steps must have {name} before {min(timed)}, whose times it would change")
        if name in _ONCE and name in before:
            there = f", but there is one {IMAGES[name]} image" if name in IMAGES else ""
            raise ValueError(f"survey.steps has {name} twice{there}")
        for needed in (needed for needed in _NEEDS.get(name, ()) if needed not in before):
            raise ValueError(f"survey.steps must have {needed} before {name}, which needs it")
        if name in ("demultiple", "trim", *IMAGES) and "velocity" in after - before:
            raise ValueError(f"survey.steps must have velocity before {name}, which needs it")
        if name in _ON_CMPS and recipe == "ocean_bottom" and "redatum" not in before:
            raise ValueError(f"survey.steps must have redatum before {name}, since receiver gathers have no CMPs")
        if name in _ON_CMPS and ("regularise" in after or (recipe == "time_lapse" and "regularise" not in before)):
            raise ValueError(f"survey.steps must have regularise before {name}, whose CMPs it would change")
        if name == "layers" and "bsr" in after:
            raise ValueError("survey.steps must have bsr before layers, which end at it")
        if name in ("match", "compare") and (late := {"match", *IMAGES} & after):
            raise ValueError(f"survey.steps must have {min(late)} before {name}")


def as_in(recipe: str, step: AnyStep) -> AnyStep:
    """A listed step, with the recipe's own values for the keys that it leaves out."""
    usual = next((one for one in RECIPES[recipe] if one.step == step.step), step)
    given = {key: getattr(one, key) for one in (usual, step) for key in one.model_fields_set}
    return type(step)(**given)


def _named(value: Any) -> Any:
    """A step's name alone stands for it with its defaults."""
    table = {"step": value} if isinstance(value, str) else value
    if not isinstance(table, dict):
        return value
    name = str(table.get("step", "")).strip().lower().replace("-", "_").replace(" ", "_").replace("ize", "ise")
    if name not in STEPS:
        has = f"has {table['step']!r}" if "step" in table else "has a table with no `step`"
        raise ValueError(f"survey.steps {has}. The steps are: {', '.join(STEPS)}")
    return table | {"step": name}


Step = Annotated[AnyStep, Field(discriminator="step"), BeforeValidator(_named)]
