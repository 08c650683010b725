"""Publish: one year of pair values, station values and maps."""

from collections.abc import Iterator

import numpy as np

from ..config.settings import Config
from ..publish.variables import MAPPED, PAIR_VALUES, RESOLUTION, SPECTRUM_VALUES, STATION_VALUES
from ..runtime.batch import Batch, stage_task
from ..science.clocks.stations import station_clocks
from ..science.maps.stations import SpectrumMeans, StationMeans
from ..science.outliers import Flag, main_objection, trusted
from ..science.trust.doubts import disagree
from ..science.wavelet import frequencies_hz
from ..storage.cleaned import read_cleaned
from ..storage.layout import Array, Filled, dates, labels
from ..storage.outputs import Output, OutputWriter
from ..storage.store import Store
from .maps import grid_of, interpolated, inverted, write_maps
from .pairs.chaining import levelled
from .tables import ends_of, write_stations
from .units import Cleaned, Year

_PAIRS_A_CHUNK = 512
_CLEANED = "dvv raw daily cc noise own pull weaver spread subwindows segments shift flag bands band_errors band_noise"


@stage_task
def publish(batch: Batch[Year]) -> None:
    store = batch.store()
    for year in batch.units:
        with store.noting_damage():
            network = Output(store, year.network)
            frequency_hz, bands = frequencies_hz(batch.config.measured_band_hz), None
            if "spectrum" in year.paths:
                bands = SpectrumMeans(network.arrays["station"].shape[0], len(year.days), len(frequency_hz))
            stations, axes = (
                _write_pairs(store, year, network, bands, batch.config),
                (network, year.days, batch.config.calendar),
            )
            write_stations(store, year.paths["stations"], *axes, {v: stations[v.key] for v in STATION_VALUES})
            if bands:
                found, more = (
                    bands.result(stations["alike"]),
                    {"frequency": labels("frequency", frequency_hz, units="Hz")},
                )
                write_stations(store, year.paths["spectrum"], *axes, {v: found[v.key] for v in SPECTRUM_VALUES}, more)
            _write_maps(store, year, network, stations, batch.config)


def _levelled(store: Store, cleaned: Cleaned, max_error: float) -> Iterator[dict[str, np.ndarray]]:
    """The cleaned values with their zero subtracted, a chunk of pairs at a time."""
    levels = Output(store, cleaned.levels)
    pair, number = levels["pair"], levels["number"]
    of_runs = np.array([levels[name] for name in ("zero", "is_late", "seam")], float)
    waiting: dict[str, np.ndarray] = {}
    first = 0
    for path in cleaned.blocks:
        block = read_cleaned(store, path, ["run", *_CLEANED.split()])
        run = block["run"]
        by_run = np.zeros((len(of_runs), len(run), int(run.max()) + 1))
        mine = (pair >= first) & (pair < first + len(run)) & (number <= run.max())
        by_run[:, pair[mine] - first, number[mine]] = of_runs[:, mine]
        block = levelled(block, by_run, max_error)
        first += len(run)
        waiting = {name: np.concatenate([waiting[name], part]) if waiting else part for name, part in block.items()}
        while len(waiting["dvv"]) >= _PAIRS_A_CHUNK:
            yield {name: part[:_PAIRS_A_CHUNK] for name, part in waiting.items()}
            waiting = {name: part[_PAIRS_A_CHUNK:] for name, part in waiting.items()}
    if len(waiting["dvv"]):
        yield waiting


def _copied(network: Output, *names: str) -> Filled:
    return {name: (network.arrays[name], network[name]) for name in names}


def _write_pairs(
    store: Store, year: Year, network: Output, bands: SpectrumMeans | None, config: Config
) -> dict[str, np.ndarray]:
    """Returns the station values, which are summed on the way, as `bands` are."""
    ends = ends_of(network)
    shape, chunks = (len(ends), len(year.days)), (min(len(ends), _PAIRS_A_CHUNK), len(year.days))
    beside = ("source", "receiver", "distance_km", "coda_start_s", "coda_end_s", "side")
    named = {"coordinates": " ".join(beside)}
    arrays = {v.name: Array(("pair", "date"), shape, chunks, v.dtype, v.attrs | named) for v in PAIR_VALUES}
    writer = OutputWriter(store, year.paths["pairs"], arrays)
    means = StationMeans(network.arrays["station"].shape[0], len(year.days))
    last_chunk = np.zeros(network.arrays["station"].shape[0], int)
    np.maximum.at(last_chunk, ends, np.arange(len(ends))[:, None] // _PAIRS_A_CHUNK)
    count, good, doubted, pulls, verdicts = 0, 0, 0, [], []
    shifts = np.empty(shape, np.float32)
    variants = [_levelled(store, cleaned, config.outliers.max_error_percent) for cleaned in (year.own, *year.others)]
    for number, (chunk, *others) in enumerate(zip(*variants, strict=True)):
        for other, variant in zip(others, year.others, strict=True):
            theirs = trusted(other["dvv"], other["flag"])
            differs = disagree(chunk["dvv"], chunk["error"], theirs, other["error"], variant.same_waves)
            chunk["flag"] = chunk["flag"] | differs * np.uint16(Flag.DISAGREES)
        doubted += int(
            np.count_nonzero(chunk["flag"][:, -1] & np.uint16(Flag.DISAGREES | Flag.CYCLE_SKIP | Flag.SHAPE))
        )
        shifts[number * _PAIRS_A_CHUNK :][:_PAIRS_A_CHUNK] = chunk["shift"]
        writer.put(number, {variable.name: chunk[variable.key] for variable in PAIR_VALUES})
        rows = ends[number * _PAIRS_A_CHUNK : (number + 1) * _PAIRS_A_CHUNK]
        means.add(rows, chunk)
        means.finish(np.flatnonzero(last_chunk == number))
        if bands:
            bands.add(rows, chunk)
        count += int(np.count_nonzero(~np.isnan(chunk["dvv"])))
        good += int(np.count_nonzero(~np.isnan(trusted(chunk["dvv"], chunk["flag"]))))
        verdicts += main_objection(chunk["flag"]).tolist()
        pulls += [pull for pull in chunk["pull"][:, -1].tolist() if not np.isnan(pull)]
    attrs: dict[str, object] = {
        "measurements": count,
        "newest_doubted": doubted,
        "newest_pull": float(np.median(pulls or [0])),
    }
    attrs |= {"trusted": good, "objections": verdicts}
    writer.finish(attrs, _copied(network, "pair", *beside) | {"date": dates(year.days, config.calendar)})
    if year.clocks:
        return means.result() | {"clock": Output(store, year.clocks)["clock_s"]}
    return means.result() | {"clock": station_clocks(shifts, ends, network.arrays["station"].shape[0])}


def _write_maps(store: Store, year: Year, network: Output, stations: dict[str, np.ndarray], config: Config) -> None:
    grid = grid_of(network, config)
    if config.maps.method == "kernels":
        pairs = Output(store, year.paths["pairs"])
        used = np.array([trusted(pairs["dvv_percent"], pairs["flag"]), pairs["error_percent"]])
        variables, mapper = [*MAPPED, RESOLUTION], inverted(grid, network, used, stations, config)
    else:
        variables, mapper = [*MAPPED], interpolated(grid, MAPPED, stations)
    write_maps(store, year.paths["maps"], year.days, grid, variables, mapper, config)
