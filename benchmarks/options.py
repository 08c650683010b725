"""What the day-by-day series, and each option, add to the national day. About 25 minutes and 30 GB."""

import shutil
from datetime import timedelta

import common
import numpy as np
import obspy
import pandas as pd
from network import NEW_DAY, Network

from codawatch.config.days import to_day
from codawatch.storage.short_stacks import DayOfStacks
from support.correlations import Seeded
from support.project import toml


def run_with(network: Network, **tables: dict[str, object]) -> common.Timing:
    network.config.write_text(toml(network.settings | tables))
    return common.run(network.config)


def say(name: str, day: common.Timing) -> None:
    stages = ", ".join(f"{stage} {cpu_s:.1f}" for stage, cpu_s in day.cpu_s.items())
    print(
        f"| {name} | {day.wall_s:.1f} s | CPU {day.total_cpu_s:.1f} s: {stages} | {day.worker_mib:.0f} MiB |",
        flush=True,
    )


def national(network: Network) -> None:
    """Each day starts from the same store."""
    store, before = network.folder / "store", network.folder / "before"
    common.run(network.config)
    common.link(store, before)
    network.record()
    walls: dict[bool, list[float]] = {False: [], True: []}
    for sharp in (False, True) * 3:
        common.link(before, store)
        say(f"the day, sharp = {sharp}", day := run_with(network, velocity={"sharp": sharp}))
        walls[sharp].append(day.wall_s)
    common.verdict("The day with the day-by-day series / without", min(walls[True]) / min(walls[False]), "<=", 1.1)

    rng, dates = np.random.default_rng(0), pd.date_range(end=NEW_DAY, periods=800)
    rain, temperature = rng.exponential(3, 800), 10 * np.sin(np.arange(800) / 58) + rng.normal(size=800)
    pd.DataFrame({"date": dates, "rain": rain, "temp": temperature}).to_csv(network.folder / "weather.csv", index=False)
    (network.folder / "quakes.csv").write_text(f"date,lat,lon,mag\n{NEW_DAY - timedelta(14)},32.75,130.76,7\n")
    say("adding [explain]", run_with(network, explain={"weather": "weather.csv", "events": "quakes.csv"}))
    say("publishing with kernels", run_with(network, maps={"method": "kernels"}))


def hourly(daily: Network) -> None:
    """A tenth of the network, with a month of stored hours, beside its day with a year of days."""
    common.run(daily.config)
    paths = daily.record()
    say("a tenth of the network, daily", common.run(daily.config))
    say("measuring and publishing it with wavelets", run_with(daily, velocity={"method": "wavelet"}))
    shutil.rmtree(daily.folder / "store")
    daily.settings["correlate"] |= {"stack_s": 3600}
    daily.config.write_text(toml(daily.settings))
    daily.store_history(30)
    stored, rng = (
        Seeded(daily.config, {f"XX.{n}..HHZ": at for n, at in daily.where.items()}).stored,
        np.random.default_rng(0),
    )
    days = range(to_day(NEW_DAY) - 30, to_day(NEW_DAY))
    for block in stored.blocks:
        made = np.array(list(stored.read_days(days, block)))
        counts = np.broadcast_to(3 * ~np.isnan(made[0, :, 0]), (24, stored.block_rows))
        for day in days:
            stored.short.write_day(day, block, DayOfStacks(made[rng.permutation(30)[:24]], counts, counts))
    whole = [obspy.read(path) for path in paths]
    for hours in (12, 13):
        for path, stream in zip(paths, whole, strict=True):
            stream.slice(endtime=obspy.UTCDateTime(NEW_DAY) + 3600 * hours - 0.01).write(path, format="MSEED")
        say(f"the same by the hour, with {hours} hours of the day", common.run(daily.config))


if __name__ == "__main__":
    with common.scratch(30) as folder:
        hourly(Network(folder / "tenth", 77))
        national(Network(folder / "whole"))
