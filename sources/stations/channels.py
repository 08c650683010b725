"""Which channels the settings take in, by their codes and their dips."""

import json
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase

from ...config.settings import Source

# Instrument codes that record ground motion, the most wanted first.
INSTRUMENTS = "HPXLNG"
# A sensor within so many degrees of plumb is a vertical, and of level a horizontal.
TILT = 15.0
# By the last letter of a channel's code.
NOMINAL_AZIMUTHS = {"N": 0.0, "E": 90.0}


def matches(channel: str, patterns: Iterable[str]) -> bool:
    """A pattern is NET.STA[.LOC[.CHA]], or with no dot, a network, station or channel code. Case is ignored."""
    codes = channel.upper().split(".")
    for pattern in patterns:
        parts = [part.replace("--", "") for part in pattern.strip().upper().split(".")]
        if len(parts) == 1:
            if any(fnmatchcase(codes[i], parts[0]) for i in (0, 1, 3)):
                return True
        elif all(map(fnmatchcase, codes, parts)) or (parts[0] == "*" and fnmatchcase(channel.upper(), ".".join(parts))):
            return True
    return False


def is_plumb(dip: float | None) -> bool:
    return dip is not None and abs(dip) >= 90 - TILT


def is_vertical(channel: str, dip: float | None = None) -> bool:
    """By its code, or by its dip. A dip of 0 does not overrule a Z, since many lists have it as a placeholder."""
    code = channel.rpartition(".")[2].upper()
    if len(code) == 3:
        return code[1] in INSTRUMENTS and (code[2] == "Z" or is_plumb(dip))
    return code in ("", "U", "UD", "V") or code.endswith("Z") or is_plumb(dip)


def is_horizontal(channel: str, dip: float | None = None) -> bool:
    letters = "NE12XY" + "3" * (dip is not None and abs(dip) <= TILT)
    return channel[-1:] in tuple(letters) and not is_plumb(dip) and is_vertical(channel[:-1] + "Z")


def usable_azimuths(channels: Sequence[str], stated: Sequence[float | None]) -> tuple[float, float] | None:
    """Of two horizontals, as stated or else by their names. None if either is unknown, or if the two point alike."""
    first, second = (NOMINAL_AZIMUTHS.get(c[-1]) if a is None else a for c, a in zip(channels, stated, strict=True))
    if first is None or second is None or not 30 <= (second - first) % 180 <= 150:
        return None
    return first, second


def is_spelled_out(channel: str, settings: Source) -> bool:
    """Whether a pattern of `select` names its channel code to the last letter."""
    code = channel.rpartition(".")[2].upper()
    return any(
        pattern[-1:].isalnum()
        and (matches(channel, [pattern]) if pattern.count(".") == 3 else fnmatchcase(code, pattern.strip().upper()))
        for pattern in settings.select
    )


def is_asked_for(channel: str, settings: Source) -> bool:
    return matches(channel, settings.select) and not matches(channel, settings.exclude)


def is_selected(channel: str, settings: Source, dip: float | None = None) -> bool:
    """Vertical channels and, if they are needed, horizontals. Others only where a pattern spells them out."""
    if settings.needs_horizontals and is_horizontal(channel, dip):
        with_its_vertical = is_asked_for(channel[:-1] + "Z", settings) and not matches(channel, settings.exclude)
        return with_its_vertical or is_asked_for(channel, settings)
    return is_asked_for(channel, settings) and (is_vertical(channel, dip) or is_spelled_out(channel, settings))


def may_be_selected(channel: str, settings: Source) -> bool:
    """Before its dip is known: any numbered component may be the vertical."""
    return is_selected(channel, settings, -90 if channel[-1:].isdigit() else None) or is_selected(channel, settings)


def why_not_selected(channel: str, settings: Source, dip: float | None = None) -> str:
    if not is_asked_for(channel, settings):
        return "source.exclude names it" if matches(channel, settings.exclude) else "source.select does not name it"
    code = channel.rpartition(".")[2]
    to_use = f"to use it all the same, set source.select = {json.dumps([*settings.select, code], ensure_ascii=False)}"
    if is_horizontal(channel, dip):
        if settings.is_for_gathers:
            return f"it is horizontal, and gathers take verticals; {to_use}"
        return "it is horizontal, and correlate.components and correlate.single_station ask only for verticals"
    if len(code) == 3 and code[1].upper() not in INSTRUMENTS:
        kind = "records pressure" if code[1].upper() == "D" else "is no seismometer"
        return f"by its code, it {kind}; {to_use}"
    if dip is None:
        return f"its code does not say that it is vertical, and no station list gives its dip; {to_use}"
    return f"it is not vertical: its dip is {dip:g} degrees; {to_use}"
