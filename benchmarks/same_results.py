"""How far this checkout's results lie from those of the commit that is named, in their errors. About 5 minutes.

It runs both on California's real recordings, and on a simulated year with a new day at 100 Hz.
"""

import sys
from pathlib import Path

import common
import numpy as np
from network import Network

import codawatch
from support import real
from support.project import Project

COLUMNS = {
    "pairs": {"dvv_percent": "error_percent", "raw_percent": "error_percent", "daily_percent": "error_percent"},
    "stations": {"dvv_percent": "error_percent", "sharp_percent": "sharp_error_percent"},
}


def compare(config: Path, theirs: dict[str, str]) -> None:
    store = config.parent / "store"
    if store.exists():
        common.link(store, config.parent / "start")
    common.run(config, environment=theirs)
    before = codawatch.open(store.rename(config.parent / "theirs"))
    if (config.parent / "start").exists():
        (config.parent / "start").rename(store)
    common.run(config)
    now = codawatch.open(store)
    for table, columns in COLUMNS.items():
        old, new = (getattr(each, table).compute() for each in (before, now))
        for column, error in columns.items():
            apart = np.abs((new[column] - old[column]) / old[error].where(old[error] > 1e-6)).values
            apart, gone = apart[np.isfinite(apart)], int((new[column].isnull() != old[column].isnull()).sum())
            sizes = f"RMS {np.sqrt(np.mean(apart**2)):.5f}, largest {apart.max():.4f}, {np.sum(apart > 0.01)} over 0.01"
            print(f"| {table} {column} | {len(apart):,} values | {sizes} | {gone} in one alone |")
    print(f"| flags that differ | {int((now.pairs.flag != before.pairs.flag).sum())} |\n", flush=True)


if __name__ == "__main__":
    with common.scratch(4) as folder:
        theirs = common.checkout(sys.argv[1], folder)
        compare(real.california(Project(folder / "california")).config, theirs)
        (network := Network(folder / "simulated", 40)).record()
        compare(network.config, theirs)
