"""codawatch beside yam and MSNoise, on the same files at 10 Hz, one core each. About 15 minutes.

A pair costs a tool far less than a station, so its cost is taken on files that are at 10 Hz already: from the
difference between a run with all 66 pairs, and one with 6 that use each station once.
"""

import time
from datetime import date
from itertools import combinations
from pathlib import Path

import common
import h5py
import numpy as np
import obspy
import other_stretching
import other_tools
from network import Network

import codawatch
from codawatch.science.coda import Coda
from codawatch.science.simulation.network import Scattering, record_day
from codawatch.science.stretch import measure, trial_stretches
from support.correlations import band_noise
from support.project import toml
from support.services import inventory

DAYS = [date(2020, 3, 1), date(2020, 3, 2)]
POSITIONS = {f"S{i:02d}": (35 + 0.07 * (i % 3), 139 + 0.08 * (i // 3)) for i in range(12)}
ALL = list(combinations(POSITIONS, 2))
FEW = [pair for pair in ALL if int(pair[0][1:]) % 2 == 0 and int(pair[1][1:]) == int(pair[0][1:]) + 1]
STATION_DAYS, LAG = 12 * len(DAYS), np.arange(-800, 801) / 4


def write_recordings(folder: Path) -> list[Path]:
    rng, paths = np.random.default_rng(0), []
    linked = [(i, i + 1, Scattering.random(rng, 8), 0.0) for i in range(0, 12, 2)]
    for day in DAYS:
        for station, slow in zip(POSITIONS, record_day(rng, 12, linked, 2.5), strict=True):
            paths.append(common.sds_path(folder / "sds", station, day))
            paths[-1].write_bytes(common.steim2(common.at_100_hz(slow, len(paths)), station, day))
            slower = obspy.read(paths[-1]).decimate(10, no_filter=True)
            slower.write(common.sds_path(folder / "sds-10", station, day), format="MSEED")
    stations = inventory(POSITIONS, 100, "HHZ")
    for station in stations[0]:
        station[0].start_date = obspy.UTCDateTime(2000, 1, 1)
    stations.write(folder / "stations.xml", format="STATIONXML")
    return paths


def their_costs(folder: Path, tool: str) -> tuple[float, float]:
    """Seconds a station-day, and a pair-day."""

    def cpu_s(name: str, sds: str, pairs: list[tuple[str, str]]) -> float:
        if tool == "yam":
            return other_tools.yam_correlate(folder / f"yam-{name}", folder / sds, folder / "stations.xml", DAYS, pairs)
        return other_tools.msnoise_correlate(folder / f"msnoise-{name}", folder / sds, POSITIONS, DAYS, pairs)

    pair_s = (cpu_s("all", "sds-10", ALL) - cpu_s("few", "sds-10", FEW)) / (len(DAYS) * (len(ALL) - len(FEW)))
    full_s = cpu_s("full", "sds", FEW)
    again = ("correlate", "1", "-n", "1") if tool == "yam" else ("compute_cc",)
    idle_s = other_tools.call(tool, folder / f"{tool}-full", tool, *again)
    return (full_s - idle_s - pair_s * len(DAYS) * len(FEW)) / STATION_DAYS, pair_s


def our_costs(folder: Path) -> tuple[float, float]:
    """The time inside tasks. A run on two stations is subtracted, which leaves out loading as for the others."""
    source = {"kind": "sds", "path": "sds", "stations": "stations.xml"}
    timings = []
    for store, select in (("warm", ["XX.S00", "XX.S01"]), ("store", ["*"])):
        settings = {"store": store, "source": source | {"select": select}, "cluster": {"workers": 1}}
        (folder / "codawatch.toml").write_text(toml(settings | {"preprocess": {"rate_hz": 10, "response": False}}))
        timings.append(common.run(folder / "codawatch.toml"))
    few, all_ = timings
    extra = {stage: all_.cpu_s[stage] - few.cpu_s[stage] for stage in all_.cpu_s}
    return (extra["index"] + extra["preprocess"]) / (STATION_DAYS - 4), extra["correlate"] / (2 * len(ALL) - 2)


def agreement(folder: Path) -> dict[str, float]:
    """The lowest r between our first day and theirs, over the pairs that share a signal."""
    ours = codawatch.open(folder / "store").correlations.correlation.isel(date=0)
    found: dict[str, list[float]] = {"yam": [], "MSNoise": []}
    for a, b in FEW:
        own = ours.sel(pair=f"XX.{a}..HHZ_XX.{b}..HHZ").values[::2]
        with h5py.File(folder / "yam-full/stack.h5") as file:
            theirs = file[f"c1_s1d/XX.{a}-XX.{b}/.HHZ-.HHZ/2020-03/2020-03-01T00:00"][()]
        found["yam"].append(np.corrcoef(own, theirs[::-5])[0, 1])
        theirs = obspy.read(folder / f"msnoise-full/STACKS/01/001_DAYS/ZZ/XX_{a}_XX_{b}/2020-03-01.MSEED")[0].data
        found["MSNoise"].append(np.corrcoef(own, theirs[::5])[0, 1])
    return {tool: min(values) for tool, values in found.items()}


def stretching(folder: Path) -> tuple[dict[str, float], dict[str, float]]:
    """Seconds a measurement, and each tool's largest difference from ours in percent."""
    rng, lag = np.random.default_rng(2), np.arange(-2000, 2001) / 10
    coda = Scattering.random(rng, 20)
    reference, currents = (
        coda.at(lag, 0.0),
        coda.at(lag, np.linspace(-3e-3, 3e-3, 355)) + 0.3 * band_noise(rng, (355,), lag),
    )

    def ours() -> np.ndarray:
        window, trials = Coda.of(lag, 20, 120, top_hz=0.9), trial_stretches(0.025, 5e-4, 0.9, 120)
        return -100 * measure(reference, currents, lag, window, trials).stretch[0]

    own, started = ours(), time.process_time()
    for _ in range(200):
        ours()
    seconds, differences = {"codawatch": (time.process_time() - started) / 200 / 355}, {}
    for name, tool, rows in (
        ("yam", other_stretching.yam, slice(None)),
        ("MSNoise", other_stretching.msnoise, slice(0, None, 12)),
    ):
        found, cpu_s = tool(folder / f"{name}-stretch", reference, currents[rows], 10, (20, 120))
        seconds[name], differences[name] = cpu_s / len(found), float(np.abs(found - own[rows]).max())
    return seconds, differences


def whole_stretch_stage(folder: Path) -> float:
    """Seconds a measurement, with reading, stacking, six sub-windows, errors, daily values and writing."""
    timing = common.run(Network(folder / "year", 120, 365, cluster={"workers": 1}).config)
    return timing.cpu_s["stretch"] / timing.units["stretch"] / 355


def compared(folder: Path) -> dict[tuple[str, float], float]:
    """Each ratio to the faster peer, by its name and target."""
    decoding = common.decoding_s(write_recordings(folder)) / STATION_DAYS
    theirs, ours = {"yam": their_costs(folder, "yam"), "MSNoise": their_costs(folder, "msnoise")}, our_costs(folder)
    matches, (seconds, differences) = agreement(folder), stretching(folder)
    stage = whole_stretch_stage(folder)
    print(f"Decoding: {1e3 * decoding:.0f} ms a station-day. The whole stretch stage: {1e6 * stage:.1f} us each.\n")
    print(
        "| Tool | ms a station-day | ms a pair-day | us a measurement | Lowest r | Largest dv/v difference |\n"
        + "|---" * 6
        + "|"
    )
    for tool, (station_s, pair_s) in ({"codawatch": ours} | theirs).items():
        agreed = f"{matches[tool]:.3f} | {differences[tool]:.4f}%" if tool in matches else " | "
        print(f"| {tool} | {1e3 * station_s:,.0f} | {1e3 * pair_s:.3g} | {1e6 * seconds[tool]:,.1f} | {agreed} |")
    print(flush=True)
    fastest = min(seconds["yam"], seconds["MSNoise"])
    return {
        ("Preprocessing, fastest peer / ours", 5): min(c[0] for c in theirs.values()) / ours[0],
        ("Correlating, fastest peer / ours", 40): min(c[1] for c in theirs.values()) / ours[1],
        ("Stretching, fastest peer / ours", 500): fastest / seconds["codawatch"],
        ("The same, against our whole stage", 500): fastest / stage,
        ("Agreement of correlations, lowest r", 0.9): min(matches.values()),
    }


if __name__ == "__main__":
    runs = []
    for _ in range(common.RUNS):
        with common.scratch(3) as folder:
            runs.append(compared(folder))
    for name, target in runs[0]:
        common.worst_of(name, [run[name, target] for run in runs], ">=", target)
