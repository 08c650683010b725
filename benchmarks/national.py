"""The national day: one new day of 767 stations, on top of a stored year. About 5 minutes and 25 GB."""

import subprocess
import sys
import time

import common
from network import NEW_DAY, Network

import codawatch
from support.browser import Visit, chromium, serving


def seconds(*command: object) -> float:
    """The best of three."""
    times = []
    for _ in range(3):
        started = time.perf_counter()
        subprocess.run([sys.executable, "-P", *map(str, command)], check=True, capture_output=True)
        times.append(time.perf_counter() - started)
    return min(times)


def page_bytes(network: Network, days: int = 64) -> tuple[int, float]:
    """What a browser fetches for the first view, and then for each day that the slider moves."""
    with chromium() as browser, serving(network.folder / "store") as url:
        page = Visit(browser, url)
        first = page.bytes
        for _ in range(days):
            page.press("#slider", "ArrowLeft")
        return first, (page.bytes - first) / days


def measure(network: Network, tenth: Network) -> None:
    tenth.record()
    small = common.run(tenth.config)
    paths = network.record()
    decoding = common.decoding_s(paths)
    day = common.run(network.config)
    results = codawatch.open(network.folder / "store")
    values = int(results.pairs.error_percent.isel(date=slice(-355, None)).count())
    megabytes = sum(path.stat().st_size for path in paths) / len(paths) / 1e6
    print(f"{results}\n{values:,} measurements with errors; {megabytes:.1f} MB a file; decoding {decoding:.1f} s\n")
    print(day.table(), end="\n\n")

    idle = seconds("-m", "codawatch", "run", "-c", network.config)
    importing = seconds("-c", "from prefect import flow, task")
    (year,) = (network.folder / "store").glob(f"correlations/*/{NEW_DAY.year}")
    stored = sum(path.stat().st_size for path in year.rglob("*") if path.is_file())
    pair_days = results.pairs.sizes["pair"] * NEW_DAY.timetuple().tm_yday
    common.verdict("The national day / decoding", day.wall_s / decoding, "<=", 4)
    preprocessing = day.cpu_s["index"] + day.cpu_s["preprocess"]
    common.verdict("Indexing and preprocessing / decoding", preprocessing / decoding, "<=", 2.5)
    added = (day.wall_s - small.wall_s) / (len(network.where) - len(tenth.where))
    common.verdict("An added station, with its year of measurements / decoding", added * len(paths) / decoding, "<=", 2)
    common.verdict(f"Ten times the stations (a tenth takes {small.wall_s:.1f} s)", day.wall_s / small.wall_s, "<=", 11)
    common.verdict("A worker's memory", day.worker_mib, "<=", 1024, " MiB")
    first_view, step = page_bytes(network)
    common.verdict("The site's first view", first_view / 1e6, "<=", 3, " MB")
    common.verdict("Moving its slider, a day", step / 1e3, "<=", 20, " kB")
    common.verdict("A stored pair-day", stored / pair_days, "<=", 4000, " B")
    common.verdict(f"An idle run ({idle:.2f} s) / importing Prefect", idle / importing, "<=", 1)


if __name__ == "__main__":
    with common.scratch(25) as folder:
        networks = Network(folder / "whole"), Network(folder / "tenth", 77)
        for network in networks:
            common.run(network.config)  # the day before
        measure(*networks)
