"""`codawatch demo`."""

import shlex
from argparse import Namespace
from pathlib import Path

import numpy as np
import xarray as xr

from ..config.loading import DEFAULT_FILE, load
from ..config.request import Request
from ..config.settings import Config
from ..publish.export import Selection, export
from ..publish.truth_figure import truth_figure
from ..science.simulation.scenario import Scenario
from ..storage.datasets import Results
from ..storage.results import PROVISIONAL_DAYS, find_manifest
from ..storage.store import Store
from .console import ConsoleReporter, say, short_path
from .demo_array import MARK, demo_array
from .demo_data import FIRST_DATE, mark, station_code, write_demo
from .demo_folder import require_own
from .run import run_and_report

QUICK = Scenario(rows=2, columns=3, days=56, earthquake_day=42)


def main(arguments: Namespace) -> None:
    folder = arguments.folder or Path("codawatch-array" if arguments.array else "codawatch-demo")
    if arguments.array:
        require_own(folder, MARK)
        demo_array(folder)
    else:
        demo(folder, QUICK if arguments.quick else Scenario())


def demo(folder: Path, scenario: Scenario) -> float:
    """Returns the RMS difference, in percent, between the recovered and the true station values."""
    require_own(folder, mark(scenario))
    with ConsoleReporter() as reporter:
        reporter.note(f"Simulating {len(scenario.positions)} stations for {scenario.days} days, in {folder}.")
        reporter.planned("simulate", scenario.days)
        for _ in write_demo(folder, scenario):
            reporter.advanced("simulate", 1)
    config = load(folder / DEFAULT_FILE)
    summary = run_and_report(Request(config))
    store = Store(config.store)
    return _compare(Results(store, find_manifest(store, summary.result)), config, scenario, folder)


def _compare(results: Results, config: Config, scenario: Scenario, folder: Path) -> float:
    current = config.velocity.current
    dates = (np.datetime64(FIRST_DATE) + np.arange(scenario.days)).astype("datetime64[ns]")
    baseline = range(current // 2, min(scenario.days, current // 2 + config.velocity.baseline_days))
    names = [f"XX.{station_code(i)}" for i in range(len(scenario.positions))]
    truth = xr.DataArray(scenario.station_dvv_percent(baseline), [("station", names), ("date", dates)])
    stations = results.stations.compute()
    misfit = float(np.sqrt(((stations.dvv_percent - truth.rolling(date=current).mean()) ** 2).mean()))

    sharp = float(np.sqrt(((stations.sharp_percent - truth) ** 2).mean()))

    shown = dates[scenario.earthquake_day]
    selection = Selection(end=shown.astype("datetime64[D]").item(), variable="sharp_percent")
    export(results, "maps", folder / "map.png", selection)
    figure = truth_figure(results.maps, stations, truth, dates[scenario.earthquake_day], scenario.epicentre, shown)
    figure.savefig(folder / "recovered.png")
    nearest = truth.diff("date").sel(date=shown).idxmin().item()
    true, found = (series.sel(station=nearest).diff("date") for series in (truth, stations.sharp_percent))
    say(
        f"\nDay by day, {nearest} drops by {-found.min().item():.3f}% on {found.idxmin().dt.date.item()}. "
        f"The truth is {-true.min().item():.3f}% on {true.idxmin().dt.date.item()}."
    )
    say(f"All stations are within {sharp:.3f}% RMS of the truth. Their newest {PROVISIONAL_DAYS} days are provisional.")
    say(f"Their {current}-day stacks are within {misfit:.3f}% RMS of the truth, averaged over the same {current} days.")
    say(f"The map on the earthquake's day: {short_path(folder / 'map.png')}")
    say(f"Recovered against true dv/v:     {short_path(folder / 'recovered.png')}")
    say(f"To explore the results site:     codawatch serve -c {shlex.quote(short_path(folder / DEFAULT_FILE))}")
    return misfit
