"""NIED's channel tables (`*.ch`), which name WIN32's channel ids and describe their sensors."""

import re
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from ...science.response import Response, table_frequencies
from .metadata import Epoch, StationList, seed_id
from .units import ground_motion

_ROW = re.compile(r"\s*[0-9A-Fa-f]{1,4}(\s+\S+){2}\s+\S+\s+[A-Za-z]\w*(\s+\S+){2}\s+[\d.eE+-]+\s+\S+(\s+[\d.eE+-]+){5}")
_RUN_TOGETHER = re.compile(r"([\d.]+)(-[\d.]+)")


@dataclass
class ChannelTable:
    ids: dict[int, str] = field(default_factory=dict)
    stations: StationList = field(default_factory=StationList)


def is_channel_table(text: str) -> bool:
    return any(_ROW.match(line) for line in text[:20_000].split("\n"))


def read_channel_table(text: str, name: str) -> ChannelTable:
    table = ChannelTable()
    for line, content in enumerate(text.split("\n"), 1):
        cells = content.split()
        if len(cells) < 5 or cells[0].startswith("#"):
            continue
        if len(cells) > 10 and (joined := _RUN_TOGETHER.fullmatch(cells[10])):
            cells[10:11] = joined.groups()
        channel = seed_id("", cells[3], "", _component(cells[4]))
        network, station, _, code = channel.split(".")
        try:
            table.ids[_channel_id(cells[0])] = channel
            latitude, longitude = float(cells[13]), float(cells[14])
            if not (abs(latitude) <= 90 and abs(longitude) <= 360):
                raise ValueError
        except (ValueError, IndexError):
            table.stations.problems[f"{network}.{station}"] = f"line {line} of {name} is not a channel table's row"
            continue
        response, problem = _response(cells[7], cells[8], *cells[9:13])
        epoch = Epoch(network, station, latitude, longitude, "", code, response=response, response_problem=problem)
        table.stations.epochs.append(epoch)
    return table


def _channel_id(text: str) -> int:
    if not 0 <= (number := int(text, 16)) <= 0xFFFF:
        raise ValueError
    return number


def _component(code: str) -> str:
    """U is up, which SEED calls Z and puts last."""
    return "Z" if code == "UD" else code.replace("U", "") + "Z" if "U" in code else code


@lru_cache(maxsize=4096)
def _response(sensitivity: str, unit: str, *columns: str) -> tuple[Response | None, str]:
    """A damped pendulum with a velocity transducer."""
    if (motion := ground_motion(unit)) is None or motion.order != 1:
        return None, f"its unit is {unit}, and a channel table describes only velocity sensors"
    try:
        period, damping, gain_db, volts_per_count = map(float, columns)
        frequency = table_frequencies(200)
        s, natural = 2j * np.pi * frequency, 2 * np.pi / period
        counts = float(sensitivity) * 10 ** (gain_db / 20) / volts_per_count * motion.per_metre
        return Response.from_values(frequency, counts * s**2 / (s**2 + 2 * damping * natural * s + natural**2)), ""
    except (ValueError, ArithmeticError) as error:
        return None, f"its row of the channel table is unusable ({error})"
