"""The units of a response, however they are spelled."""

import re
import unicodedata
from typing import NamedTuple

_PREFIXES = {"": 1.0, "k": 1e-3, "c": 1e2, "m": 1e3, "u": 1e6, "n": 1e9, "p": 1e12}
_PREFIXES |= {"kilo": 1e-3, "centi": 1e2, "milli": 1e3, "micro": 1e6, "nano": 1e9, "pico": 1e12}
_LENGTHS = {prefix + metre: size for prefix, size in _PREFIXES.items() for metre in ("m", "meter", "metre")}
_LENGTHS |= {"micron": 1e6, "in": 1 / 0.0254, "inch": 1 / 0.0254, "inche": 1 / 0.0254, "ft": 1 / 0.3048}
_SECOND = "(?:seconds?|secs?|s)"
# What may follow a length, for a displacement, a velocity and an acceleration.
_TIMES = ("s?", rf"s?/{_SECOND}|{_SECOND}-1", rf"s?/{_SECOND}(?:2|squared|/?{_SECOND})|{_SECOND}-2")
_NAMED = {"gal": (2, 1e2), "mgal": (2, 1e5), "g": (2, 1 / 9.80665), "ips": (1, 1 / 0.0254), "kine": (1, 1e2)}
_NAMED |= {"mps": (1, 1.0), "mps2": (2, 1.0)}


class Motion(NamedTuple):
    """`order` is 0 for displacement, 1 for velocity and 2 for acceleration."""

    order: int
    per_metre: float


def ground_motion(unit: str) -> Motion | None:
    text = _bare(unit)
    if text in _NAMED:
        return Motion(*_NAMED[text])
    for order, time in enumerate(_TIMES):
        # A bare "ms" or "mms" is a time, or a slip; only a length that is spelled out has a plural.
        found = re.fullmatch(rf"({'|'.join(_LENGTHS)})(?:{time})", text)
        if found and not (order == 0 and len(found[1]) < 3 and text != found[1]):
            return Motion(order, _LENGTHS[found[1]])
    return None


def usual_spelling(unit: str | None) -> str | None:
    """SEED's, with no prefix to a ground motion. Any other unit stays as it is."""
    if motion := ground_motion(unit or ""):
        return ("M", "M/S", "M/S**2")[motion.order]
    if re.fullmatch(r"(digital)?(counts?|units?)|cnts?|du", text := _bare(unit or "")):
        return "COUNTS"
    return "V" if text in ("v", "volt", "volts") else unit


def as_it_is(unit: str) -> str:
    """The doubt about a response whose input is no known ground motion."""
    if re.fullmatch(r"[hkmu]?(pa|pascals?|bar)", _bare(unit)):
        return f"its input is a pressure ({unit}), so its recordings are corrected to that, and not to ground velocity"
    named = f"its input unit, {unit!r}, is no known ground motion" if unit else "it names no input unit"
    return f"{named}, so its recordings may not be corrected to ground velocity"


def _bare(unit: str) -> str:
    """Without its description, and without the signs that differ between spellings."""
    text = unicodedata.normalize("NFKC", unit).lower().replace("\u03bc", "u").replace("\u2212", "-")
    text = re.sub(r"\s+-\s+[a-z].*|^(displacement|velocity|acceleration) in ", "", text.strip())
    return re.sub(r"[\s*^().\u00b7\u22c5_{}\[\]]", "", re.sub(r"(?<![a-z])per(?![a-z])", "/", text))
