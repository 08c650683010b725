"""The pairs and stations of a result, with the lags on which each pair is measured."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from ..config.digest import digest
from ..config.phrases import Warn
from ..config.settings import Config
from ..science.coda import Side, side_toward
from ..science.history.timeline import EVER, Era
from ..science.maps.geometry import distance_km
from ..storage.correlations import Pair
from ..storage.layout import labels
from ..storage.outputs import Output, OutputWriter, is_complete
from ..storage.store import Store
from ..tasks.units import PairCoda
from .history.eras import PairEra
from .history.record import Record
from .network.pairs import Network
from .network.whereabouts import Position


def codas(
    config: Config, record: Record, references: Mapping[int, range], last_lag_s: float, warn: Warn
) -> list[PairCoda]:
    velocity, found, too_far = config.velocity, [], []
    for index, pair in enumerate(record.pairs):
        stations = record.network.station(pair.ends[0]), record.network.station(pair.ends[1])
        start_s, end_s, side = coda_lags(config, pair.ends, stations, pair.distance_km, pair.positions)
        era, reference = pair.era.in_stacks(config.calendar.per_day), references.get(index)
        found.append(PairCoda(pair.row, start_s, end_s, side, stations, era, reference))
        if (needed_s := end_s / (1 - velocity.max_stretch_percent / 100)) > last_lag_s + 1e-9:
            too_far.append(needed_s)
    if too_far:
        warn(
            f"{len(too_far)} pairs get no dv/v, because their coda lies beyond correlate.max_lag_s. "
            f"They need {max(too_far) + 0.5:.0f} s, or an earlier or shorter coda."
        )
    return found


def coda_lags(
    config: Config, ends: Pair, stations: Pair, km: float, positions: Sequence[Position] = ()
) -> tuple[float, float, Side]:
    velocity = config.velocity
    side: Side = "both" if velocity.side == "toward" else velocity.side
    if velocity.toward:
        side = side_toward(*(float(distance_km(*position, *velocity.toward)) for position in positions))
    start_s, end_s = velocity.coda_s(km)
    if stations[0] == stations[1] and velocity.coda_start_s is None:
        # With no distance to wait for, the coda starts once the peak at zero lag has rung out.
        start_s = 2 / config.measured_band_hz[0]
        end_s += start_s
    # An autocorrelation's two sides are the same.
    return start_s, end_s, "causal" if ends[0] == ends[1] else side


def write_network(
    store: Store, result: str, network: Network, pairs: Sequence[PairEra], measured: Sequence[PairCoda]
) -> str:
    """Returns the output's path. A station is where its newest sensor stands."""
    ends = sorted({end for pair in pairs for end in pair.ends})
    ends.sort(key=lambda end: network.inventory.catalog.channels.get(end, {}).get("last", EVER.start))
    where = {network.station(end): network.positions[end] for end in ends}
    path = f"results/{result}/network-{digest(network.identity, where, pairs, measured)}"
    if is_complete(store, path):
        return path
    stations = sorted(where)
    index = {station: i for i, station in enumerate(stations)}
    sources, receivers = np.array([[index[name] for name in pair.stations] for pair in measured], np.int32).T
    eras = {
        i: {"spans": [[days.start, days.stop] for days in pair.era.spans], "flips": pair.era.flips}
        for i, pair in enumerate(pairs)
        if pair.era != Era()
    }
    OutputWriter(store, path).finish(
        {"eras": eras, "shares": _shares(pairs)},
        {
            "pair": labels("pair", [pair.name for pair in pairs]),
            "row": labels("pair", np.array([pair.row for pair in pairs], np.int64)),
            "source": labels("pair", [pair.ends[0] for pair in pairs]),
            "receiver": labels("pair", [pair.ends[1] for pair in pairs]),
            "source_station": labels("pair", sources),
            "receiver_station": labels("pair", receivers),
            "distance_km": labels("pair", [pair.distance_km for pair in pairs], units="km"),
            "coda_start_s": labels("pair", [float(pair.start_s) for pair in measured], units="s"),
            "coda_end_s": labels("pair", [float(pair.end_s) for pair in measured], units="s"),
            "side": labels("pair", [pair.side for pair in measured]),
            "station": labels("station", stations),
            "latitude": labels("station", [float(where[s][0]) for s in stations], units="degrees_north"),
            "longitude": labels("station", [float(where[s][1]) for s in stations], units="degrees_east"),
        },
    )
    return path


def _shares(pairs: Sequence[PairEra]) -> dict[int, list[tuple[int, int]]]:
    """The (first, stop) days of a stored pair that each of its eras shows. Those that are in none go to the earlier."""
    starts: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for index, pair in enumerate(pairs):
        starts[pair.row] += [(days.start, index) for days in pair.era.spans]
    shares = defaultdict(list)
    for own in (sorted(own) for own in starts.values() if len(own) > 1):
        edges = [EVER.start, *(start for start, _ in own[1:]), EVER.stop]
        for (_, index), first, stop in zip(own, edges, edges[1:], strict=False):
            shares[index].append((first, stop))
    return shares


def read_codas(network: Output, per_day: int) -> list[PairCoda]:
    """As they were written, but for their own references."""
    names, eras = network["station"], network.attrs.get("eras", {})
    stations = zip(names[network["source_station"]].tolist(), names[network["receiver_station"]].tolist(), strict=True)
    columns = (network[name].tolist() for name in ("row", "coda_start_s", "coda_end_s", "side"))
    found = []
    for index, values in enumerate(zip(*columns, stations, strict=True)):
        own = eras.get(str(index))
        era = Era(tuple(range(*span) for span in own["spans"]), tuple(own["flips"])) if own else Era()
        found.append(PairCoda(values[0], values[1], values[2], values[3], values[4], era.in_stacks(per_day)))
    return found
