"""The demo's files, as a user would have them: miniSEED with gaps and a glitch, a station list, a config."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import obspy

from ..publish.files import replacing
from ..science.simulation.scenario import Scenario

FIRST_DATE = date(2024, 1, 1)
_CONFIG = """{mark}
store = "store"

[source]
kind = "files"
path = "waveforms"
stations = "stations.csv"

[preprocess]
band_hz = [0.1, 0.9]
response = false        # the simulated sensors record ground velocity as it is

[correlate]
max_distance_km = {distance:g}

[site]
title = "codawatch demo: a simulated network"
credit = "Simulated recordings: these stations and this earthquake do not exist."
events = "events.csv"

[retention]
spectra_days = 3        # spectra are large, and can be made again from the waveforms
prune_after_run = true
"""


def mark(scenario: Scenario) -> str:
    return f"# The codawatch demo: {len(scenario.positions)} simulated stations for {scenario.days} days."


def station_code(index: int) -> str:
    return f"S{index + 1:02d}"


def write_demo(folder: Path, scenario: Scenario) -> Iterator[int]:
    """Yields once for each day. Days that are already there are left as they are."""
    rows = [
        f"XX,{station_code(i)},{latitude},{longitude}\n" for i, (latitude, longitude) in enumerate(scenario.positions)
    ]
    texts = {
        "codawatch.toml": _CONFIG.format(mark=mark(scenario), distance=scenario.max_distance_km),
        "events.csv": "time,latitude,longitude,magnitude,name\n{},{},{},6.5,Simulated earthquake\n".format(
            FIRST_DATE + timedelta(scenario.earthquake_day), *scenario.epicentre
        ),
        "stations.csv": "network,station,latitude,longitude\n" + "".join(rows),
    }
    for name, text in texts.items():
        if not (folder / name).exists():
            with replacing(folder / name) as partial:
                partial.write_text(text)

    paths = [folder / "waveforms" / f"{FIRST_DATE + timedelta(day)}.mseed" for day in range(scenario.days)]
    missing = [day for day, path in enumerate(paths) if not path.exists()]
    yield from range(len(paths) - len(missing))
    with ThreadPoolExecutor(2) as pool:
        for first in range(0, len(missing), 4):
            days = missing[first : first + 4]
            for day, motion in zip(days, pool.map(scenario.ground_motion, days), strict=True):
                with replacing(paths[day]) as partial:
                    _recorded(motion, day, scenario).write(str(partial), format="MSEED", encoding="STEIM2")
                yield day


def _recorded(motion: np.ndarray, day: int, scenario: Scenario) -> obspy.Stream:
    counts = np.round(8 * motion).astype(np.int32)
    share, last = day / scenario.days, len(counts) - 1
    stream = obspy.Stream()
    for station, samples in enumerate(counts):
        pieces = [(0, len(samples))]
        if (station == last and share < 0.2) or (station == 2 and 0.28 <= share < 0.4):
            continue  # one station is installed late, and another loses power
        if (day + 5 * station) % 37 == 0:
            pieces = [(0, len(samples) // 3), (len(samples) // 2, len(samples))]  # a break in the telemetry
        if station == last - 4 and day == int(0.8 * scenario.days):
            samples = samples + 5000 * (np.arange(len(samples)) % 17 == 0).astype(np.int32)  # a failing digitiser
        for first, stop in pieces:
            start = obspy.UTCDateTime(FIRST_DATE + timedelta(day)) + first / scenario.rate_hz
            codes = {"network": "XX", "station": station_code(station), "channel": "MHZ"}
            stream += obspy.Trace(samples[first:stop], {**codes, "starttime": start, "sampling_rate": scenario.rate_hz})
    return stream
