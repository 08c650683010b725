"""The published variables, with their CF attributes."""

from dataclasses import dataclass
from typing import Any

from ..science.outliers import Flag


@dataclass(frozen=True, eq=False)
class Variable:
    """`key` is its short name inside the pipeline."""

    name: str
    key: str
    dtype: str
    attrs: dict[str, Any]


def _percent(key: str, meaning: str) -> Variable:
    return Variable(f"{key}_percent", key, "float32", {"long_name": meaning, "units": "percent"})


_DVV = _percent("dvv", "velocity change dv/v; negative is slower")
_CC = Variable("cc", "cc", "float32", {"long_name": "correlation with the stretched reference", "units": "1"})
_ERROR = _percent("error", "one-sigma error of dv/v")
_SPREAD = _percent("spread", "spread of dv/v over the coda's sub-windows")
_FLAGS = {"flag_masks": [int(flag) for flag in Flag], "flag_meanings": " ".join(str(f.name).lower() for f in Flag)}

PAIR_VALUES = (
    _DVV,
    _percent("raw", "dv/v before outlier removal and the median filter"),
    _CC,
    _ERROR,
    _SPREAD,
    _percent("weaver", "error of dv/v by the formula of Weaver et al. (2011)"),
    _percent("daily", "dv/v of this day's correlation alone"),
    Variable("shift_s", "shift", "float32", {"long_name": "shift of this day's correlation", "units": "s"}),
    Variable("segments", "segments", "uint32", {"long_name": "segments in this day's correlation"}),
    Variable("pull", "pull", "float32", {"long_name": "share of a change that goes unseen", "units": "1"}),
    Variable("flag", "flag", "uint16", {"long_name": "what is known against the measurement", **_FLAGS}),
)
MAPPED = (_DVV, _CC, _ERROR, _SPREAD)
RESOLUTION = Variable(
    "resolution",
    "resolution",
    "float32",
    {"long_name": "share of a cell's own variance that the pairs resolve", "units": "1"},
)
_PAIRS = Variable("pairs", "pairs", "int32", {"long_name": "trusted pairs averaged"})
SPECTRUM_VALUES = (_DVV, _ERROR, _PAIRS)
SHARP_VALUES = (
    _percent("sharp", "dv/v day by day, with steps kept sharp; negative is slower"),
    _percent("sharp_error", "one-sigma error of sharp_percent"),
)
STATION_VALUES = (
    *MAPPED,
    _PAIRS,
    Variable("clock_s", "clock", "float32", {"long_name": "clock error; positive is ahead", "units": "s"}),
)


def explained_values(causes: dict[str, str]) -> list[Variable]:
    """`causes` are in words, by the name of their term."""
    return [
        _DVV,
        _percent("model", "dv/v that is explained: the sum of the terms and the offset"),
        _percent("residual", "dv/v less the model"),
        *(_percent(name, f"the term of {words}") for name, words in causes.items()),
        _percent("offset", "the model's constant"),
        _percent("model_error", "one-sigma error of the model, from the sizes of its terms"),
        _percent("daily_model", "the sum of the terms for this day alone"),
    ]
