"""All pairs among 500 receivers (250 Hz, 1 to 30 Hz, two hours), beside four other tools. About 20 minutes.

The others get 24 of the receivers. They are judged on their best case: the cost of one more pair, from the
difference between a run with all 276 pairs and one with 12, on files that are at the working rate already.
codawatch is judged on its whole command, from starting Python to the last byte of the NetCDF file.
The argument `alone` or `peers` runs only that part.
"""

import shutil
import sys
from datetime import date
from itertools import combinations
from pathlib import Path

import common
import h5py
import numpy as np
import obspy
import other_tools
import xarray as xr
from profiles import print_profile

from codawatch.science.arrays.tile import TILE_BYTES, Blocks
from codawatch.science.arrays.tiling import cover
from codawatch.science.segments import Segments
from codawatch.science.simulation.array import Field
from support.project import toml
from support.services import inventory

DAY, RATE_HZ, SECONDS = date(2020, 3, 1), 250, 7200
THEIRS = other_tools.Settings(band_hz=(1, 30), rate_hz=125, max_lag_s=4, seconds=SECONDS)
XY_M = (np.array(list(np.ndindex(25, 20))) - (12, 10)) * 20.0
NAMES = [f"R{i:03d}" for i in range(len(XY_M))]
SUBSET = {NAMES[i]: (35 + XY_M[i, 1] / 111e3, 139 + XY_M[i, 0] / 91e3) for i in range(200, 224)}
ALL = list(combinations(SUBSET, 2))
FEW = list(zip(list(SUBSET)[::2], list(SUBSET)[1::2], strict=True))
TOOLS = ("yam", "msnoise", "noisepy", "seismic")
THESIS_RECEIVERS, THESIS_DAYS = 5000, 10


def write_recordings(folder: Path) -> None:
    header = {"network": "XX", "channel": "HHZ", "sampling_rate": RATE_HZ, "starttime": obspy.UTCDateTime(DAY)}
    for some in np.array_split(np.arange(len(NAMES)), 10):
        for index, samples in zip(
            some, Field().record(np.random.default_rng(0), XY_M[some], RATE_HZ, SECONDS), strict=True
        ):
            trace = obspy.Trace(np.round(50 * samples).astype(np.int32), header | {"station": NAMES[index]})
            trace.write(common.sds_path(folder / "sds", NAMES[index], DAY), format="MSEED", encoding="STEIM2")
            if NAMES[index] in SUBSET:
                slower = trace.decimate(2, no_filter=True)
                slower.write(common.sds_path(folder / "subset", NAMES[index], DAY), format="MSEED")
    (folder / "receivers.csv").write_text(
        "station,x_m,y_m\n" + "".join(f"{n},{x},{y}\n" for n, (x, y) in zip(NAMES, XY_M, strict=True))
    )
    stations = inventory(SUBSET, THEIRS.rate_hz, "HHZ")
    for station in stations[0]:
        station[0].start_date = obspy.UTCDateTime(2000, 1, 1)
    stations.write(folder / "stations.xml", format="STATIONXML")


def ours(
    folder: Path, store: str, *arguments: str, environment: dict[str, str] | None = None, **correlate: object
) -> common.Timing:
    settings = {
        "store": store,
        "source": {"kind": "sds", "path": "sds", "stations": "receivers.csv"},
        "preprocess": {"band_hz": THEIRS.band_hz, "normalisation": "running_mean"},
        "correlate": {"max_lag_s": THEIRS.max_lag_s, "water_level": 0.01, **correlate},
    }
    (folder / "codawatch.toml").write_text(toml(settings))
    return common.run(folder / "codawatch.toml", *arguments, command="gather", environment=environment)


def theirs(folder: Path, tool: str, run: int = 0) -> tuple[float, float]:
    """Seconds for one more pair, and for each pair of the whole run."""
    sds, xml = folder / "subset", folder / "stations.xml"

    def cpu_s(name: str, pairs: list[tuple[str, str]]) -> float:
        work = folder / f"{tool}-{name}-{run}"
        if tool == "yam":
            return other_tools.yam_correlate(work, sds, xml, [DAY], pairs, THEIRS)
        if tool == "msnoise":
            return other_tools.msnoise_correlate(work, sds, SUBSET, [DAY], pairs, THEIRS)
        options = {"sds": sds, "day": DAY, "stations": SUBSET, "inventory": xml, "pairs": pairs, **vars(THEIRS)}
        return other_tools.script(tool, work, f"{tool}_correlate", **options)

    if not run:
        cpu_s("warm", FEW[:1])
    few_s, all_s = cpu_s("few", FEW), cpu_s("all", ALL)
    written = {"msnoise": "STACKS/**/*.MSEED", "noisepy": "CCF/*/*/*", "seismic": "corr/*"}.get(tool)
    if written and len(list((folder / f"{tool}-all-{run}").glob(written))) != len(ALL):
        sys.exit(f"{tool} did not write every pair, so its time means nothing.")
    return (all_s - few_s) / (len(ALL) - len(FEW)), all_s / len(ALL)


def agreement(folder: Path) -> float:
    """The lowest r between our traces and yam's, for neighbours."""
    found = []
    with xr.open_dataset(folder / "all.nc") as own, h5py.File(folder / "yam-all-0/stack.h5") as file:
        for a, b in FEW:
            other = file[f"c1_s1d/XX.{a}-XX.{b}/.HHZ-.HHZ/2020-03/2020-03-01T00:00"][()]
            found.append(np.corrcoef(own.gather.sel(source=f"XX.{a}..HHZ", receiver=f"XX.{b}..HHZ"), other[::-1])[0, 1])
    return min(found)


def kilohertz_days(folder: Path) -> common.Timing:
    """Whole days at the rate that nodes record at, which is what takes a worker the most memory."""
    counts = (500 * np.random.default_rng(0).standard_normal(86_400_000, np.float32)).astype(np.int32)
    for name in NAMES[:4]:
        header = {"network": "XX", "station": name, "channel": "HHZ", "sampling_rate": 1000}
        trace = obspy.Trace(counts, header | {"starttime": obspy.UTCDateTime(DAY)})
        trace.write(common.sds_path(folder / "sds", name, DAY), format="MSEED")
    (folder / "receivers.csv").write_text((folder.parent / "receivers.csv").read_text())
    return ours(folder, "store", "--source", "all", "-o", str(folder / "all.nc"))


def all_pairs(folder: Path, environment: dict[str, str] | None = None) -> common.Timing:
    shutil.rmtree(folder / "store", ignore_errors=True)
    (folder / "all.nc").unlink(missing_ok=True)
    return ours(folder, "store", "--source", "all", "-o", str(folder / "all.nc"), environment=environment)


def beside_the_first_release(folder: Path) -> common.Timing:
    then, ratios = common.checkout(common.FIRST_RELEASE, folder), []
    ours(folder, "warm-then", "--source", "R000", "-o", str(folder / "one.nc"), environment=then)
    for _ in range(common.RUNS):
        before, now = all_pairs(folder, then), all_pairs(folder)
        print(f"{common.FIRST_RELEASE}: {before.wall_s:.1f} s, now {now.wall_s:.1f} s", flush=True)
        ratios.append(now.wall_s / before.wall_s)
    common.worst_of(f"All pairs / {common.FIRST_RELEASE}", ratios, "<=", 0.5)
    return now


def megabytes(folder: Path) -> float:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) / 1e6


def print_thesis(timing: common.Timing, store: Path) -> None:
    """Scaled by receiver-hours and by pair-segments: a day has 95 segments, where two hours have 7."""
    side = Blocks.of(Segments.of((1, 30), 125, 125, 1800, 0.5, 4), 4, 125).side(TILE_BYTES)
    # A tile on the diagonal holds its pairs both ways round.
    pairs, thesis_pairs = (
        sum(len(rows) * len(columns) for rows, columns, _ in cover(~np.eye(n, dtype=bool), side, reciprocal=True))
        for n in (len(NAMES), THESIS_RECEIVERS)
    )
    receiver_days, segments = THESIS_RECEIVERS / len(NAMES) * THESIS_DAYS, 95 / 7
    preprocess_h = (timing.cpu_s["index"] + timing.cpu_s["preprocess"]) * receiver_days * segments / 3600
    tiles_h = timing.cpu_s["gather"] * thesis_pairs / pairs * THESIS_DAYS * segments / 3600
    print(
        f"\n{THESIS_RECEIVERS:,} receivers for {THESIS_DAYS} days: {preprocess_h:.0f} h of CPU to preprocess, and "
        f"{tiles_h:.0f} h for all pairs; {megabytes(store / 'spectra') * receiver_days * segments / 1e3:,.0f} GB of "
        f"spectra, and {megabytes(store / 'gathers') * thesis_pairs / pairs * THESIS_DAYS / 1e3:,.0f} GB of tiles."
    )


def alone(folder: Path) -> None:
    print_profile(folder / "codawatch.toml", "--source", "all", "-o", folder / "all.nc", command="gather")
    shutil.rmtree(folder / "warm", ignore_errors=True)
    print(f"{(timing := beside_the_first_release(folder)).table()}\n")
    common.verdict("A worker's memory", timing.worker_mib, "<=", 2048, " MiB")
    print_thesis(timing, folder / "store")
    print(f"A stored gather: {ours(folder, 'store', '--source', 'R250', '-o', str(folder / 'one.nc')).wall_s:.1f} s.")
    for change in ({"operator": "deconvolution"}, {"stack": "phase_weighted"}, {"stack": "robust"}):
        other = ours(folder, "store", "--source", "all", "-o", str(folder / "other.png"), **change)
        print(f"With {change}: {other.cpu_s['gather']:.0f} s of CPU in tiles, {other.worker_mib:,.0f} MiB.")
    days = kilohertz_days(folder / "kilohertz")
    day_s = (days.cpu_s["index"] + days.cpu_s["preprocess"]) / days.units["preprocess"]
    print(f"A whole day at 1 kHz: {day_s:.1f} s of CPU to preprocess.")
    common.verdict("A worker's memory at 1 kHz", days.worker_mib, "<=", 1024, " MiB")


def peers(folder: Path) -> None:
    """Only the fastest of them is run again."""
    pairs, timings = len(NAMES) * (len(NAMES) - 1) // 2, [all_pairs(folder) for _ in range(common.RUNS)]
    costs = {tool: theirs(folder, tool) for tool in TOOLS}
    own = [(timing.cpu_s["gather"] / pairs, timing.total_cpu_s / pairs) for timing in timings]
    print("| Tool | CPU ms for one more pair | CPU ms a pair, all included |\n|---|---|---|")
    for tool, (more_s, whole_s) in ({"codawatch": own[0]} | costs).items():
        print(f"| {tool} | {1e3 * more_s:.3g} | {1e3 * whole_s:.3g} |", flush=True)
    fastest = min(costs, key=costs.__getitem__)
    again = [costs[fastest][0], *(theirs(folder, fastest, run)[0] for run in range(1, common.RUNS))]
    one_more, whole = np.divide(again, np.transpose(own))
    common.worst_of(f"One more pair, {fastest} / ours", one_more, ">=", 20)
    common.worst_of("The same, against our whole command", whole, ">=", 20)
    common.verdict("Agreement with yam, lowest r", agreement(folder), ">=", 0.9)


if __name__ == "__main__":
    with common.scratch(8) as folder:
        write_recordings(folder)
        ours(folder, "warm", "--source", "R000", "-o", str(folder / "one.nc"))
        shutil.rmtree(folder / "warm")
        for part in sys.argv[1:] or ("alone", "peers"):
            {"peers": peers, "alone": alone}[part](folder)
