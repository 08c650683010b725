"""The values that steps take from the data, where the user gives none. `init` writes out the same ones."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from ...config.fields import Table
from ...config.surveys.ocean_bottom import APERTURE_M
from ...science.reflection.sea_floor import USUAL_WATER_M_S
from .tow import TILT

Facts = Mapping[str, Any]
Step = TypeVar("Step", bound=Table)
_LONGEST_VIRTUAL_S, _WIDEST_VIRTUAL_M = 12.0, 6000.0
# Shepard's weights reach so many shots.
_SHOTS_REACHED = 8


def derived(step: Step, lines: Sequence[Facts]) -> Step:
    """`lines` are the facts of the recorded line, and of its monitor if it has one."""
    rule = _RULES.get(step.step, lambda *_: {})  # type: ignore[attr-defined]
    return step.model_copy(update={key: value for key, value in rule(*lines).items() if getattr(step, key) is None})


def _round(value: float, digits: int = 3) -> float:
    return float(f"{value:.{digits}g}")


def _period_s(line: Facts) -> float:
    return 1 / line["dominant_hz"]


def _band(*lines: Facts) -> dict[str, Any]:
    """Two surveys keep what both have, below the first notch of any ghost."""
    if any(line["is_envelope"] for line in lines):
        return {}
    low, high = max(line["band_hz"][0] for line in lines), min(line["band_hz"][1] for line in lines)
    if len(lines) > 1 and (deepest_m := max(max(line["depths_m"]) for line in lines)):
        high = min(high, max(0.9 * USUAL_WATER_M_S / (2 * deepest_m), 3 * low))
    return {"band_hz": (low, _round(max(high, 2 * low)))}


def _window(line: Facts, *_: Facts) -> dict[str, Any]:
    """From well above the highest sea floor to the last reflection from the sea's surface."""
    if not (floor_s := line.get("tow", {}).get("floor_s")):
        return {"mute_ghost": True}
    start_s = max(0.0, 0.8 * floor_s[0] - 20 * _period_s(line))
    return {"start_s": _round(start_s, 2), "end_s": _round(line["tow"]["last_ghost_s"]), "mute_ghost": True}


def _redatum(line: Facts) -> dict[str, Any]:
    """A virtual trace is of use as far as a surface survey's would be in that water."""
    start_s, step_s, count = line["time_axis"]
    depth_m = line["depths_m"][1]
    length_s = min(
        (start_s + step_s * count) - depth_m / USUAL_WATER_M_S, max(_LONGEST_VIRTUAL_S, 4 * depth_m / USUAL_WATER_M_S)
    )
    widest_m = _round(max(min(_WIDEST_VIRTUAL_M, 1.5 * depth_m), 12 * line["shot_spacing_m"]))
    return {
        "aperture_m": min(APERTURE_M, float(np.ceil(line["offsets_m"][1]))),
        "max_offset_m": widest_m,
        "smooth_hz": _round(max(1.0, USUAL_WATER_M_S / depth_m), 2),
        "max_angle_degrees": float(round(min(70, np.degrees(np.arctan(widest_m / (2 * depth_m)))))),
        "length_s": _round(max(length_s, step_s * count / 4), 2),
    }


def _regularise(*lines: Facts) -> dict[str, Any]:
    """The coarser of each spacing, and the offsets that both have."""
    bin_m = _round(max(line["bin_m"] for line in lines), 4)
    spacing_m = bin_m * max(1, round(max(line["shot_spacing_m"] for line in lines) / bin_m))
    near, far = max(line["offsets_m"][0] for line in lines), min(line["offsets_m"][1] for line in lines)
    return {
        "bin_m": bin_m,
        "shot_spacing_m": spacing_m,
        "offsets_m": (float(round(near)), float(round(far))),
        "radius_m": _SHOTS_REACHED * spacing_m,
    }


def _dominant_hz(*lines: Facts) -> float:
    return min(line["dominant_hz"] for line in lines)


_RULES: dict[str, Callable[..., dict[str, Any]]] = {
    "bandpass": _band,
    "window": _window,
    "statics": lambda line, *_: {"smooth_m": _round(line["offsets_m"][1] / 2)},
    "receivers": lambda line, *_: {"max_shift_s": _round(np.sin(TILT) * line["offsets_m"][1] / USUAL_WATER_M_S, 2)},
    "amplitudes": lambda line, *_: {"window_s": _round(60 * _period_s(line), 2)},
    "trim": lambda line, *_: {
        "max_shift_s": _round(_period_s(line) / 2, 2),
        "window_s": _round(120 * _period_s(line), 2),
    },
    "attributes": lambda line, *_: {"window_s": _round(7 * _period_s(line), 2)},
    "redatum": _redatum,
    "merge": lambda line: {"max_offset_m": _round(max(2 * line["depths_m"][1], 12 * line["shot_spacing_m"]))},
    "debubble": lambda *lines: {
        "ricker_hz": _round(min(_dominant_hz(*lines), _band(*lines).get("band_hz", (0, 1e9))[1] / 1.5), 2)
    },
    "regularise": _regularise,
    "layers": lambda line, *_: {"thinnest_s": _round(2.5 * _period_s(line), 2)},
    "direct_wave": lambda line, *_: {"length_s": _round(1.5 * _period_s(line), 2)},
    "compare": lambda *lines: {
        "max_shift_s": _round(2 / _dominant_hz(*lines), 2),
        "window_s": _round(3 / _dominant_hz(*lines), 2),
    },
}
