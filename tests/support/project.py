"""A user's folder: settings, a station list, and a few simulated hours of waveforms a day."""

import json
import os
import subprocess
import sys
from datetime import date, timedelta
from functools import cache

import numpy as np
import obspy
import xarray as xr

import codawatch
from codawatch.science.maps.geometry import distance_km, select_pairs
from codawatch.science.simulation.network import Scattering, record_day

# Across a new year, which is also the edge of a period and of the store's groups.
FIRST = date(2021, 12, 24)
RATE_HZ = 5.0
HOURS = 2
POSITIONS = {"A": (35.0, 139.0), "B": (35.09, 139.0), "C": (35.0, 139.11), "D": (35.1, 139.12)}
SETTINGS = {
    "source": {"path": "waveforms", "stations": "stations.csv"},
    "preprocess": {"segment_s": 600, "response": False},
    "correlate": {"max_distance_km": 20, "max_lag_s": 90},
    "velocity": {"coda_length_s": 60, "current_days": 3, "baseline_days": 4},
}


def day(number):
    return FIRST + timedelta(number)


def simulate(positions, number, dvv=lambda station: 0.0, hours=HOURS, rate_hz=RATE_HZ):
    """One day's counts by station. A pair's change is the mean of `dvv` at its ends."""
    names, where = list(positions), np.array(list(positions.values()))
    paths = [
        (a, b, _scattering(a, b, float(distance_km(*where[a], *where[b]))), (dvv(names[a]) + dvv(names[b])) / 2)
        for a, b in select_pairs(*where.T, 20, 0)
    ]
    motion = record_day(np.random.default_rng(number), len(names), paths, rate_hz, 0.3, hours * 3600)
    return dict(zip(names, np.round(300 * motion).astype(np.int32), strict=True))


@cache
def _scattering(a, b, distance):
    return Scattering.random(np.random.default_rng([a, b]), distance, max_lag_s=90)


@cache
def counts(number):
    """The standard network's day: slower by 0.1% from day 8."""
    return simulate(POSITIONS, number, lambda _: -1e-3 * (number >= 8))


def trace(station, number, samples=None, start_s=0.0, **header):
    samples = counts(number)[station] if samples is None else samples
    start = obspy.UTCDateTime(day(number)) + start_s
    defaults = {"network": "XX", "station": station, "channel": "BHZ", "sampling_rate": RATE_HZ, "starttime": start}
    return obspy.Trace(samples.copy(), defaults | header)


def toml(settings):
    def value(item):
        if isinstance(item, dict):
            return "{" + ", ".join(f"{key} = {value(inner)}" for key, inner in item.items()) + "}"
        return item.isoformat() if isinstance(item, date) else json.dumps(item)

    lines = [f"{key} = {value(item)}" for key, item in settings.items() if not isinstance(item, dict)]
    for table, values in settings.items():
        if isinstance(values, dict):
            lines += [f"[{table}]", *(f"{key} = {value(item)}" for key, item in values.items() if item is not None)]
    return "\n".join(lines) + "\n"


class Project:
    def __init__(self, folder, address=None, positions=POSITIONS):
        self.folder = folder
        self.config = folder / "codawatch.toml"
        self.waveforms = folder / "waveforms"
        self.waveforms.mkdir(parents=True, exist_ok=True)
        self.settings = {"store": "store", **{table: dict(values) for table, values in SETTINGS.items()}}
        self.set(cluster={"address": address, "retries": 1, "retry_delay_s": 0.1})
        self.list_stations(positions)

    def list_stations(self, positions):
        rows = "".join(f"XX,{name},{latitude},{longitude}\n" for name, (latitude, longitude) in positions.items())
        (self.folder / "stations.csv").write_text("network,station,latitude,longitude\n" + rows)

    def set(self, **changes):
        for key, value in changes.items():
            self.settings[key] = self.settings.get(key, {}) | value if isinstance(value, dict) else value
        self.config.write_text(toml(self.settings))
        return self

    @property
    def store(self):
        location = self.settings["store"]
        return location if location.startswith("s3://") else self.folder / location

    def path(self, station, number):
        return self.waveforms / f"{station}.{day(number)}.mseed"

    def add(self, days, stations="ABCD"):
        for number in days:
            for station in stations:
                trace(station, number).write(self.path(station, number), format="MSEED")
        return self

    def run(self, **options):
        return codawatch.run(self.config, **options)

    def open(self, **options):
        return codawatch.open(self.store, **options)

    def numbers(self):
        """Everything that a user can read, loaded and in a fixed order."""
        results = self.open()
        tables = {name: getattr(results, name).compute() for name in ("pairs", "stations", "maps", "correlations")}
        return {name: table.sortby("pair") if "pair" in table.dims else table for name, table in tables.items()}

    def cli(self, *arguments):
        """The command, in this process. Returns its exit code."""
        from codawatch.cli.main import main

        return main([*map(str, arguments), "-c", str(self.config)])

    def status(self):
        from codawatch.config.loading import load
        from codawatch.publish.coverage import Coverage
        from codawatch.publish.status import status
        from codawatch.storage.spectra import Spectra
        from codawatch.storage.store import Store

        config = load(self.config)
        store = Store(config.store)
        return status(store, config, Coverage.of(Spectra(store, config)))

    def start(self, *arguments, embedded=False, **environment):
        """The installed command, as a process of its own."""
        inherited = {k: v for k, v in os.environ.items() if not (embedded and k.startswith("PREFECT_"))}
        return subprocess.Popen(
            [f"{sys.prefix}/bin/codawatch", *map(str, arguments)],
            cwd=self.folder,
            env=inherited | environment,
            text=True,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )

    def command(self, *arguments, **options):
        process = self.start(*arguments, **options)
        output = process.communicate(timeout=600)[0]
        return process.returncode, output


def assert_same(found, expected, tolerance=1e-6):
    """The tolerance is absolute, in each variable's own unit: for dv/v, a millionth of a percent."""
    assert np.isfinite(expected["pairs"].dvv_percent).any()
    for name, table in expected.items():
        xr.testing.assert_allclose(found[name], table, rtol=0, atol=tolerance)
