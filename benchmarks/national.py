"""The national day: one new day of 767 stations, on top of a stored year. About 10 minutes and 20 GB."""

import common
import numpy as np
from network import NEW_DAY, Network

import codawatch
from support.browser import Visit, chromium, serving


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


def measure(network: Network) -> None:
    store, ratios, days = network.folder / "store", [], []
    common.link(store, network.folder / "before")
    paths = network.record()
    for _ in range(common.RUNS):
        common.link(network.folder / "before", store)
        decoding = common.decoding_s(paths)
        days.append(day := common.run(network.config))
        ratios.append((day.wall_s / decoding, sum(day.cpu_s.values()) / 2 / decoding))
        print(f"Decoding: {decoding:.1f} s\n\n{day.table()}\n", flush=True)
    results = codawatch.open(store)
    values = int(results.pairs.error_percent.isel(date=slice(-355, None)).count())
    megabytes = sum(path.stat().st_size for path in paths) / len(paths) / 1e6
    print(f"{results}\n{values:,} measurements with errors; {megabytes:.1f} MB a file")
    print(f"The day moves the earlier values by {moved_by_a_day(network):.2f} of their errors.\n")

    idle = min(common.python_s("-m", "codawatch", "run", "-c", network.config) for _ in range(3))
    (year,) = store.glob(f"correlations/*/{NEW_DAY.year}")
    stored = sum(path.stat().st_size for path in year.rglob("*") if path.is_file())
    pair_days = results.pairs.sizes["pair"] * NEW_DAY.timetuple().tm_yday
    common.worst_of("The national day / decoding", [whole for whole, _ in ratios], 1.3)
    common.worst_of("Its tasks alone, on two cores / decoding", [tasks for _, tasks in ratios], 1.3)
    common.verdict("A worker's memory", max(day.worker_mib for day in days), "<=", 1024, " MiB")
    first_view, step = page_bytes(network)
    common.verdict("The site's first view", first_view / 1e6, "<=", 3, " MB")
    common.verdict("Moving its slider, a day", step / 1e3, "<=", 20, " kB")
    common.verdict("A stored pair-day", stored / pair_days, "<=", 4000, " B")
    common.verdict(f"An idle run ({idle:.2f} s) / importing Prefect", idle / common.importing_prefect_s(), "<=", 1)


if __name__ == "__main__":
    with common.scratch(20) as folder:
        common.run((network := Network(folder / "whole")).config)  # the day before
        measure(network)
