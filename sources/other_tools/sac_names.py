"""What the name of a SAC correlation says: its two ends, its components and its date."""

import re
from dataclasses import dataclass
from pathlib import Path

from ...config.days import DAY_S
from ...config.errors import SettingsError
from .found import day_in

# Network, station, location and channel. What a name leaves out is empty.
End = tuple[str, str, str, str]

_EDGED = "(?<![A-Z0-9]){}(?![A-Z0-9])"
NET_STA_PAIR = re.compile(_EDGED.format("([A-Z0-9]{1,2})[._]([A-Z0-9]{1,6})[_-]([A-Z0-9]{1,2})[._]([A-Z0-9]{1,6})"))
_STATION = "((?=[0-9]*[A-Z])[A-Z0-9]{1,6})"
_CHANNEL = "([BHESLMDC][HLNP][ZNERT12])"
_FULL_ID = r"([A-Z0-9]{1,2})\.([A-Z0-9]{1,6})\.([A-Z0-9]{0,2}|--)\.([A-Z0-9]{1,3})"
# Each has four groups for either end, and the first that fits is taken.
_USUAL = [
    re.compile(_EDGED.format(f"{end}{between}{end}"))
    for end, between in (
        (_FULL_ID, "(?:[_.-]|--)"),
        (rf"([A-Z0-9]{{1,2}})\.([A-Z0-9]{{1,6}})\.(){_CHANNEL}", "[_.-]"),
        (rf"(){_STATION}\.(\d\d|)([ZNERT])", r"\."),
        (f"(){_STATION}[._]?(){_CHANNEL}", "[_.-]?"),
    )
]
_STATION_PAIR = re.compile(f"^(?:(?i:cor|ccf|xcorr|xc|cc|egf|stack)[_.])?{_STATION}[_.-]{_STATION}(?![A-Z0-9])")
_COMPONENTS = re.compile(_EDGED.format("([ZNERT]{2})"))
_EPOCH = re.compile(r"(?<![\d.])(\d{9,10})(?:\.\d+)?(?!\d)")
_TIME_OF_DAY = re.compile(r"(?:19|20)\d\d(?:[-_.]\d{3}|[-_.]?\d\d[-_.]?\d\d)[T_.-](\d\d(?:[:_.-]?\d\d){1,2})(?!\d)")
_FIELDS = {
    "source": r"[^/]+?",
    "receiver": r"[^/]+?",
    "components": "[A-Za-z12]{2}",
    "date": r"\d{4}(?:[-_.]?\d\d[-_.]?\d\d|[-_.]?\d{3})",
    "year": r"\d{4}",
    "month": r"\d\d?",
    "day": r"\d\d?",
    "doy": r"\d{1,3}",
    "time": r"\d[\d:._-]*",
    "epoch": r"\d+(?:\.\d+)?",
    "number": r"\d+",
}


@dataclass(frozen=True)
class Named:
    """`time` tells one part of a day from another. `is_guess` marks ends that the header must not contradict."""

    ends: tuple[End, End] | None
    components: str
    day: int | None
    time: str = ""
    number: int | None = None
    is_guess: bool = False


def usual_name(path: Path) -> Named:
    ends, rest, is_guess = _usual_ends(path)
    networks = [end[0] for end in ends or ()]
    folders = [folder for folder in path.parts[-3:-1] if _COMPONENTS.fullmatch(folder) and folder not in networks]
    components = next(iter(_COMPONENTS.findall(rest) + folders), "")
    if day_in(path.name) is None and (epoch := _EPOCH.search(path.name)):
        return Named(ends, components, int(epoch[1]) // DAY_S, epoch[1], is_guess=is_guess)
    time = _TIME_OF_DAY.search(path.name)
    return Named(ends, components, day_in("/".join(path.parts[-3:])), time[1] if time else "", is_guess=is_guess)


def _usual_ends(path: Path) -> tuple[tuple[End, End] | None, str, bool]:
    """Also the rest of the file's name, and whether they are only a guess."""
    text = "/".join(path.parts[-2:])
    # Two NET.STA can be found inside the first two forms, and must not be mistaken for the others.
    for pattern in (*_USUAL[:2], NET_STA_PAIR, *_USUAL[2:]):
        if found := pattern.search(text):
            rest = pattern.sub("", path.name, count=1)
            if pattern is NET_STA_PAIR:
                return ((found[1], found[2], "", ""), (found[3], found[4], "", "")), rest, False
            return ((found[1], found[2], found[3], found[4]), (found[5], found[6], found[7], found[8])), rest, False
    for name in (path.name, path.parent.name):
        if (found := _STATION_PAIR.search(name)) and found[2] != "SAC":
            return (("", found[1], "", ""), ("", found[2], "", "")), _STATION_PAIR.sub("", path.name), True
    return None, path.name, False


class NamePattern:
    """The user's description of the end of each path, such as `{source}-{receiver}/{year}.{doy}.*`."""

    def __init__(self, text: str) -> None:
        self._text, seen, parts = text, set(), []
        for part in re.split(r"(\{[^{}]*\}|\*+)", text):
            field = part[1:-1] if part.startswith("{") and part.endswith("}") else None
            if field is None:
                parts.append("[^/]*?" if part.startswith("*") else re.escape(part))
            elif field not in _FIELDS:
                raise SettingsError(f"--names: {part} is not a field. There are: {', '.join(_FIELDS)}.")
            else:
                parts.append(f"(?P={field})" if field in seen else f"(?P<{field}>{_FIELDS[field]})")
                seen.add(field)
        for together in ({"source", "receiver"}, {"year", "doy"} if "doy" in seen else {"year", "month", "day"}):
            if seen & together and not seen >= together:
                raise SettingsError(f"--names needs {{{min(together - seen)}}} too.")
        self._pattern = re.compile(f"(?:^|/){''.join(parts)}$")

    def __call__(self, path: Path) -> Named:
        if not (found := self._pattern.search(path.as_posix())):
            raise ValueError(f"its name does not fit --names {self._text}")
        fields = found.groupdict()
        return Named(
            (_end(fields["source"]), _end(fields["receiver"])) if "source" in fields else None,
            fields.get("components", "").upper(),
            _day(fields) if fields.keys() & {"date", "year", "epoch"} else day_in("/".join(path.parts[-3:])),
            fields.get("epoch") or fields.get("time", ""),
            int(fields["number"]) if "number" in fields else None,
        )


def _end(text: str) -> End:
    """STA, NET.STA, NET_STA, NET.STA.CHA or a SEED id."""
    match text.split("." if "." in text else "_"):
        case [network, station, location, channel]:
            return network, station, location, channel
        case [network, station, channel]:
            return network, station, "", channel
        case [network, station] if len(network) <= 2:
            return network, station, "", ""
    return "", text.replace(".", "_"), "", ""


def _day(fields: dict[str, str]) -> int:
    if "epoch" in fields:
        return int(float(fields["epoch"])) // DAY_S
    if "date" in fields:
        text = re.sub(r"^(\d{4})(\d{3})$", r"\1.\2", fields["date"])
    elif "doy" in fields:
        text = f"{fields['year']}.{fields['doy']:0>3}"
    else:
        text = f"{fields['year']}-{fields['month']:0>2}-{fields['day']:0>2}"
    if (day := day_in(text)) is None:
        raise ValueError(f"{text} in its name is not a date")
    return day
