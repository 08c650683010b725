"""A network like Hi-net, with its history already stored."""

from datetime import date, timedelta
from pathlib import Path

import common
import numpy as np
from matplotlib.path import Path as Outline

from codawatch.publish.coastlines import shores
from codawatch.science.maps.geometry import distance_km
from codawatch.science.simulation.network import Scattering
from support.correlations import Seeded, band_noise
from support.project import toml
from support.services import inventory

STATIONS, PAIRS = 767, 7235
NEW_DAY = date(2016, 4, 30)


def positions(count: int = STATIONS) -> np.ndarray:
    """Evenly over Japan's four main islands. A smaller count takes the south-western end."""
    rng = np.random.default_rng(0)
    points = rng.uniform((30.9, 129.5), (45.6, 146), (120_000, 2))
    on_land = np.zeros(len(points), bool)
    for shore in shores((129.5, 146, 30.9, 45.6)):
        outline = Outline(shore.points[:, ::-1])
        if shore.is_land and outline.contains_points([(32.8, 131), (33.7, 133.5), (36, 138), (43.4, 142.8)]).any():
            on_land |= outline.contains_points(points)
    points = points[on_land]
    chosen, nearest = [], np.full(len(points), np.inf)
    for _ in range(STATIONS):
        chosen.append(points[nearest.argmax()])
        nearest = np.minimum(nearest, distance_km(*chosen[-1], *points.T))
    return np.round(sorted(chosen, key=sum)[:count], 4)


class Network:
    """`history_days` of correlations, ending on the day before NEW_DAY. `settings` go into its config."""

    def __init__(self, folder: Path, count: int = STATIONS, history_days: int = 366, **settings: object) -> None:
        whole = positions()
        distances = np.sort(distance_km(*whole.T[:, :, None], *whole.T[:, None])[np.triu_indices(STATIONS, 1)])
        self.where = {f"S{index:03d}": tuple(point) for index, point in enumerate(whole[:count].tolist())}
        self.folder, self.config = folder, folder / "codawatch.toml"
        (folder / "sds").mkdir(parents=True)
        stations = inventory(self.where, common.RATE_HZ, "HHZ")
        for index, station in enumerate(stations[0]):
            station[0].start_date = None
            station[0].response.response_stages[0].stage_gain *= 1 + index / 1000
        stations.write(folder / "stations.xml", format="STATIONXML")
        self.settings = {
            "source": {"kind": "sds", "path": "sds", "stations": "stations.xml"},
            # The distance under which the whole network has the paper's number of pairs.
            "correlate": {"max_distance_km": float(distances[PAIRS - 1 : PAIRS + 1].mean())},
            **settings,
        }
        self.config.write_text(toml(self.settings))
        if history_days:
            self.store_history(history_days)

    def store_history(self, days: int) -> None:
        seeded = Seeded(self.config, {f"XX.{name}..HHZ": where for name, where in self.where.items()})
        rng, lag = np.random.default_rng(1), seeded.lag_s
        changes = np.linspace(-4e-3, 2e-3, 121)
        codas = np.stack([Scattering.random(rng, 30).at(lag, changes) for _ in range(16)]).astype(np.float32)
        noise = 1.7 * band_noise(rng, (8192,), lag)
        middle = np.array([[seeded.positions[end] for end in pair] for pair in seeded.pairs]).mean(axis=1)
        shaken = np.exp(-((distance_km(*middle.T, 32.75, 130.76) / 70) ** 2))

        def make(rows: np.ndarray, numbers: np.ndarray) -> np.ndarray:
            season = 6e-4 * np.sin(2 * np.pi * numbers / 365 + middle[rows, :1] / 2.5)
            dvv = season - 3e-3 * shaken[rows, None] * (numbers >= days - 14)
            signal = codas[rows[:, None] % 16, np.searchsorted(changes, dvv)]
            return np.float32(0.003) * (signal + noise[rng.integers(0, len(noise), dvv.shape)])

        seeded.write(NEW_DAY - timedelta(days), days, make, common.RATE_HZ)

    def record(self, day: date = NEW_DAY) -> list[Path]:
        return common.write_day(self.folder / "sds", list(self.where), day)
