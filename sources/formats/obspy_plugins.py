"""ObsPy's waveform readers, by their entry points: the functions' own names are private, and may change."""

from functools import cache
from importlib.metadata import entry_points
from typing import Any


@cache
def plugin(name: str, role: str = "readFormat") -> Any:
    """A format's reader, or with "isFormat" its test."""
    return entry_points(group=f"obspy.plugin.waveform.{name}")[role].load()
