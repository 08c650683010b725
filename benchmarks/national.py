"""The national day: one new day of 767 stations, on top of a stored year. About 12 minutes and 25 GB."""

import time
from pathlib import Path

import common
import numpy as np
from network import NEW_DAY, Network
from profiles import print_profile

import codawatch
from support.browser import Visit, chromium, serving

_ROOM = bytearray(1 << 20)


def page_bytes(network: Network, days: int = 64) -> tuple[int, float]:
    """What a browser fetches for the first view, and then for each day that the slider moves."""
    with chromium() as browser, serving(network.folder / "store") as url:
        page = Visit(browser, url)
        first = page.bytes
        for _ in range(days):
            page.press("#slider", "ArrowLeft")
        return first, (page.bytes - first) / days


def moved_by_a_day(network: Network) -> float:
    """How far the new day moves the values before it, in their errors. They could be kept only if it were near 0."""
    now, before = (codawatch.open(network.folder / name).pairs.isel(pair=slice(512)) for name in ("store", "before"))
    moved = (now.raw_percent - before.raw_percent).compute()
    return float(np.sqrt((((moved - moved.median("date")) / now.error_percent) ** 2).mean()))


def reading_s(folder: Path) -> float:
    """One core reading these files, and no more."""
    paths, started = [path for path in folder.rglob("*") if path.is_file()], time.process_time()
    for path in paths:
        with path.open("rb", buffering=0) as file:
            while file.readinto(_ROOM):
                pass
    return time.process_time() - started


def new_day(network: Network) -> None:
    common.link(network.folder / "before", network.folder / "store")


def measure(network: Network, tenth: Network) -> None:
    store, runs, paths = network.folder / "store", [], network.record()
    tenth.record()
    new_day(network)
    print_profile(network.config)
    for _ in range(common.RUNS):
        new_day(network)
        new_day(tenth)
        decoding = common.decoding_s(paths)
        runs.append((day := common.run(network.config), common.run(tenth.config).wall_s, decoding))
        print(f"Decoding: {decoding:.1f} s. A tenth: {runs[-1][1]:.1f} s.\n\n{day.table()}\n", flush=True)
    print(f"Only reading the files and the stored year: {reading_s(network.folder / 'sds'):.1f} s and ", end="")
    print(f"{reading_s(store / 'correlations'):.1f} s")
    results = codawatch.open(store)
    values = int(results.pairs.error_percent.isel(date=slice(-355, None)).count())
    megabytes = sum(path.stat().st_size for path in paths) / len(paths) / 1e6
    print(f"{results}\n{values:,} measurements with errors; {megabytes:.1f} MB a file")
    print(f"The day moves the earlier values by {moved_by_a_day(network):.2f} of their errors.\n")

    idle = min(common.python_s("-m", "codawatch", "run", "-c", network.config) for _ in range(3))
    (year,) = store.glob(f"correlations/*/{NEW_DAY.year}")
    stored = sum(path.stat().st_size for path in year.rglob("*") if path.is_file())
    pair_days = results.pairs.sizes["pair"] * NEW_DAY.timetuple().tm_yday
    more = 1 - len(tenth.where) / len(network.where)
    ratios = {
        ("The national day / decoding", 1.3): [day.wall_s / unit for day, _, unit in runs],
        ("Its tasks alone, on two cores / decoding", 1.3): [day.in_tasks_s / 2 / unit for day, _, unit in runs],
        ("Indexing and preprocessing / decoding", 2.5): [
            (day.cpu_s["index"] + day.cpu_s["preprocess"]) / unit for day, _, unit in runs
        ],
        ("An added station, with its year of measurements / decoding", 2): [
            (day.wall_s - small_s) / more / unit for day, small_s, unit in runs
        ],
        ("Ten times the stations", 11): [day.wall_s / small_s for day, small_s, _ in runs],
    }
    for (name, target), found in ratios.items():
        common.worst_of(name, found, "<=", target)
    common.verdict("A worker's memory", max(day.worker_mib for day, _, _ in runs), "<=", 1024, " MiB")
    first_view, step = page_bytes(network)
    common.verdict("The site's first view", first_view / 1e6, "<=", 3, " MB")
    common.verdict("Moving its slider, a day", step / 1e3, "<=", 20, " kB")
    common.verdict("A stored pair-day", stored / pair_days, "<=", 4000, " B")
    common.verdict(f"An idle run ({idle:.2f} s) / importing Prefect", idle / common.importing_prefect_s(), "<=", 1)


if __name__ == "__main__":
    with common.scratch(25) as folder:
        networks = Network(folder / "whole"), Network(folder / "tenth", 77)
        for network in networks:
            common.run(network.config)  # the day before
            common.link(network.folder / "store", network.folder / "before")
        measure(*networks)
