"""SAC's pole-zero files, with the comments that data centres put before each epoch."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from ...config.dates import AmbiguousDates, read_dates
from ...science.response import Response, table_frequencies
from ..tables.cells import number
from .metadata import EARLIEST, LATEST, Epoch, NotAList, StationList, seed_id
from .units import as_it_is, ground_motion

_KEYWORD = re.compile(r"(?im)^[ \t]*(ZEROS|POLES|CONSTANT)[ \t]+(\S+)[ \t]*$")
_OTHER_KEYS = {"COMPONENT": "CHANNEL", "EFFECTIVE": "START", "ENDDATE": "END", "RATE": "SAMPLE RATE"}
_OTHER_KEYS |= {"LAT-SEED": "LATITUDE", "LONG-SEED": "LONGITUDE"}
_COMMENT = re.compile(
    r"\*\s*(NETWORK|STATION|LOCATION|CHANNEL|START|END|LATITUDE|LONGITUDE|DIP \(SEED\)|DIP \(SAC\)|DIP|AZIMUTH"
    rf"|SAMPLE RATE|INPUT UNITS?|{'|'.join(_OTHER_KEYS)})(?=[\s:]|$)\s*(?:\(\w+\))?\s*:?(.*)",
    re.IGNORECASE,
)
_TIME = r"\d{4,5}\.\d{3}[\d.]*"
_NAMES = (
    rf"SAC_PZs_(?P<n>[^_]*)_(?P<s>[^_]+)_(?P<c>[^_.]{{3}})(?:_(?P<l>[^_.]{{0,2}})_*?(?:_(?P<a>{_TIME})(?:_(?P<b>{_TIME}))?)?)?",
    r"SAC_PZs_(?P<s>[^_]+)_(?P<c>[^_.]{3})",
    r"(?P<n>[^.]*)\.(?P<s>[^.]+)\.(?P<l>[^.]{0,2})\.(?P<c>[^.]{1,3})",
    r"(?P<n>[^.]{0,2})\.(?P<s>[^.]+)\.(?P<c>[^.]{1,3})",
    r"(?P<s>[^.]+)\.(?P<c>[^.]{3})",
)
_MOST_ROOTS = 200


@dataclass
class _Block:
    comments: dict[str, str] = field(default_factory=dict)
    # The value after each keyword, and then the lines below it.
    parts: dict[str, list[str]] = field(default_factory=dict)


def is_pole_zero(text: str) -> bool:
    return len({keyword.upper() for keyword, _ in _KEYWORD.findall(text[:20_000])}) >= 2


def read_pole_zero(text: str, name: str, wanted: Callable[[str], bool]) -> StationList:
    """The channel is named by the comments, or else by the file's name."""
    found = StationList()
    for block in _blocks(text):
        said = block.comments if block.comments.get("STATION") else _from_name(name) | block.comments
        if not said.get("STATION") or not said.get("CHANNEL"):
            raise NotAList(f"{name} has poles and zeros, but names no channel. Call it SAC_PZs_NET_STA_CHA_LOC.")
        channel = seed_id(
            *(said.get(key, "").replace("??", "") for key in ("NETWORK", "STATION", "LOCATION", "CHANNEL"))
        )
        network, station, location, code = channel.split(".")
        rate_hz = max(number(said.get("SAMPLE RATE", "")) or 0, 0) or None
        response, problem = _response(block, said.get("INPUT UNIT") or "M", rate_hz) if wanted(channel) else (None, "")
        latitude, longitude = (number(said.get(key, "")) for key in ("LATITUDE", "LONGITUDE"))
        if latitude is None or longitude is None:
            latitude = longitude = math.nan
        start_s, end_s = _time(said.get("START", ""), EARLIEST), _time(said.get("END", ""), LATEST)
        if start_s is None or end_s is None:
            written = said["START" if start_s is None else "END"]
            response, problem = None, f"{name} dates it {written!r}, which is no date like 2024-01-31"
        found.epochs.append(
            Epoch(
                network,
                station,
                latitude,
                longitude,
                location if "LOCATION" in said else None,
                code,
                EARLIEST if start_s is None else start_s,
                LATEST if end_s is None else min(end_s, LATEST),
                azimuth=number(said.get("AZIMUTH", "")),
                dip=_dip(said, code),
                rate_hz=rate_hz,
                response=response,
                response_problem=problem,
            )
        )
    return found


def _blocks(text: str) -> Iterator[_Block]:
    """The next one starts with a comment about its channel, or with a keyword that this one has had."""
    block, lines = _Block(), list[str]()
    for line in map(str.strip, text.split("\n")):
        comment, keyword = _COMMENT.match(line), _KEYWORD.match(line)
        if (comment and block.parts) or (keyword and keyword[1].upper() in block.parts):
            yield block
            block, lines = _Block(), []
        if comment:
            key = comment[1].upper().replace("UNITS", "UNIT")
            block.comments[_OTHER_KEYS.get(key, key)] = comment[2].strip()
        elif keyword:
            lines = block.parts[keyword[1].upper()] = [keyword[2]]
        elif line and not line.startswith(("*", "#")):
            lines.append(line)
    if block.parts:
        yield block


def _from_name(name: str) -> dict[str, str]:
    bare = re.sub(r"(?i)^(sac_?pzs?|pzs?)\.|\.(sac_?pzs?|pzs?)(\.txt)?$|\.(txt|gz)$", "", name.rpartition("/")[2])
    found = next((found for pattern in _NAMES if (found := re.fullmatch(pattern, bare, re.IGNORECASE))), None)
    keys = {"n": "NETWORK", "s": "STATION", "l": "LOCATION", "c": "CHANNEL", "a": "START", "b": "END"}
    said = {keys[key]: value for key, value in (found.groupdict() if found else {}).items() if value is not None}
    return said | {"CHANNEL": "Z"} if said.get("CHANNEL") == "U" else said


def _time(text: str, otherwise: float) -> float | None:
    """An open end may be written as the year 99999."""
    if text.lower() in ("", "none", "no ending time") or text.startswith("99999"):
        return otherwise
    if seed := re.fullmatch(r"(\d{4})[.,](\d{3})(?:[.,](\d\d)[.:](\d\d)[.:](\d\d)[\d.]*)?", text):
        text = f"{seed[1]}-{seed[2]}" + f" {seed[3]}:{seed[4]}:{seed[5]}" * bool(seed[3])
    try:
        return read_dates([text], future=True)[text]
    except AmbiguousDates:
        return None


def _dip(said: dict[str, str], code: str) -> float | None:
    """Down from the horizontal. A plain DIP is that in some files, and down from the vertical in others."""
    seed, sac, plain = (number(said.get(key, "")) for key in ("DIP (SEED)", "DIP (SAC)", "DIP"))
    if seed is not None or sac is not None or plain is None:
        return seed if seed is not None or sac is None else sac - 90
    if not 0 <= plain <= 90:
        return plain if plain < 0 else plain - 90
    if code[-1:] in ("Z", "N", "E"):
        return plain - 90 if (plain < 45) == (code[-1] == "Z") else plain
    return None


def _response(block: _Block, unit: str, rate_hz: float | None) -> tuple[Response | None, str]:
    frequency, motion = table_frequencies(rate_hz or 1000), ground_motion(unit)
    s = 2j * np.pi * frequency
    try:
        zeros, poles = (_roots(block.parts.get(key, ["0"])) for key in ("ZEROS", "POLES"))
        if "CONSTANT" not in block.parts:
            raise ValueError("there is no CONSTANT")
        with np.errstate(all="ignore"):
            values = float(block.parts["CONSTANT"][0]) * (s[:, None] - zeros).prod(1) / (s[:, None] - poles).prod(1)
            values = values * s ** (motion.order - 1) * motion.per_metre if motion else values
        return Response.from_values(frequency, values), "" if motion else as_it_is(unit)
    except ValueError as error:
        return None, f"its poles and zeros cannot be read ({error})"


def _roots(lines: list[str]) -> np.ndarray:
    """Those that are counted but not listed lie at the origin."""
    count, listed = int(lines[0]), [line.split() for line in lines[1:]]
    if not len(listed) <= count <= _MOST_ROOTS or any(len(parts) != 2 for parts in listed):
        raise ValueError(f"{count} are counted, and followed by {len(listed)} lines, which should each be two numbers")
    return np.array([complex(float(a), float(b)) for a, b in listed] + [0j] * (count - len(listed)))
