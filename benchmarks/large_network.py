"""A new day of 5,000 stations with a stored year, beside 767 at the same density. About 40 minutes and 22 GB.

For the disk's sake they record at 1 Hz, and are measured at 0.05 to 0.225 Hz: a quarter of the usual frequencies.
"""

import time
from datetime import timedelta
from pathlib import Path

import common
import numpy as np
import obspy
from network import NEW_DAY

from codawatch.science.maps.geometry import KM_PER_DEGREE
from codawatch.science.simulation.network import Scattering
from support.browser import Visit, chromium, serving
from support.correlations import Seeded, band_noise
from support.project import toml
from support.services import as_bytes

SPACING_KM, SLOWER, DAYS = 20, 4, 366
SETTINGS = {
    "source": {"kind": "sds", "path": "sds", "stations": "stations.csv"},
    "preprocess": {"band_hz": [0.05, 0.225], "response": False},
    # About as many pairs for each station as the national network has.
    "correlate": {"max_distance_km": 2.55 * SPACING_KM},
}


def with_a_stored_year(folder: Path, count: int) -> Path:
    rng, side = np.random.default_rng(0), int(np.ceil(count**0.5))
    north, east = (np.divmod(np.arange(count), side) + rng.uniform(-0.3, 0.3, (2, count))) * SPACING_KM / KM_PER_DEGREE
    where = {f"S{n:04d}": (round(north[n] - 6, 4), round(east[n] + 17, 4)) for n in range(count)}
    (folder / "sds").mkdir(parents=True)
    rows = "".join(f"XX,{name},{latitude},{longitude}\n" for name, (latitude, longitude) in where.items())
    (folder / "stations.csv").write_text("network,station,latitude,longitude\n" + rows)
    (config := folder / "codawatch.toml").write_text(toml(SETTINGS))

    seeded = Seeded(config, {f"XX.{name}..HHZ": place for name, place in where.items()})
    lag, changes = seeded.lag_s / SLOWER, np.linspace(-2e-3, 2e-3, 81)
    codas = np.stack([Scattering.random(rng, 8).at(lag, changes) for _ in range(16)]).astype(np.float32)
    noise = band_noise(rng, (8192,), lag)
    latitudes = np.array([seeded.positions[source][0] for source, _ in seeded.pairs])

    def make(rows: np.ndarray, numbers: np.ndarray) -> np.ndarray:
        dvv = 1.5e-3 * np.sin(2 * np.pi * numbers / 365 + latitudes[rows, None] / 2.5)
        signal = codas[rows[:, None] % 16, np.searchsorted(changes, dvv)]
        return np.float32(0.003) * (signal + noise[rng.integers(0, len(noise), dvv.shape)])

    seeded.write(NEW_DAY - timedelta(DAYS), DAYS, make, 1.0)
    first = common.run(config)
    print(f"{count:,} stations, {len(seeded.pairs):,} pairs. The first run: {memory(first)}", flush=True)
    common.link(folder / "store", folder / "before")
    for name in where:
        header = {"network": "XX", "station": name, "channel": "HHZ", "starttime": obspy.UTCDateTime(NEW_DAY)}
        trace = obspy.Trace(rng.integers(-2000, 2000, 86_400, np.int32), header)
        common.sds_path(folder / "sds", name, NEW_DAY).write_bytes(as_bytes(trace, "MSEED"))
    return config


def memory(timing: common.Timing) -> str:
    return f"{timing.wall_s:.0f} s, a worker {timing.worker_mib:.0f} MiB, the flow {timing.flow_mib:.0f} MiB"


def day(config: Path) -> common.Timing:
    common.link(config.parent / "before", config.parent / "store")
    print(f"The day: {memory(timing := common.run(config))}", flush=True)
    return timing


def in_a_browser(store: Path) -> int:
    """The bytes of the first view."""
    with chromium() as browser, serving(store) as url:
        times = [time.perf_counter()]
        first = (page := Visit(browser, url)).bytes
        times.append(time.perf_counter())
        page.press("#slider", "ArrowLeft")
        times.append(time.perf_counter())
        page.page.select_option("#station", index=2500)
        page.settle()
        times.append(time.perf_counter())
        assert not page.errors and "S2499" in page.text("#detail"), page.errors
    print("The first view {:.1f} s, another day {:.2f} s, a station {:.1f} s".format(*np.diff(times)))
    return first


if __name__ == "__main__":
    with common.scratch(22) as folder:
        configs = [with_a_stored_year(folder / str(count), count) for count in (767, 5000)]
        runs = [[day(config) for config in configs] for _ in range(common.RUNS)]
        print(runs[-1][1].table())
        first_view = in_a_browser(folder / "5000/store")
    common.worst_of(
        "A station's time, to that among 767", [b.wall_s / 5000 / (a.wall_s / 767) for a, b in runs], "<=", 1.3
    )
    common.verdict("A worker's memory", max(large.worker_mib for _, large in runs), "<=", 1024, " MiB")
    common.verdict("The flow's memory", max(large.flow_mib for _, large in runs), "<=", 1024, " MiB")
    common.verdict("The site's first view", first_view / 1e6, "<=", 3, " MB")
