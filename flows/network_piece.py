"""The pairs and stations of a result, with the lags on which each pair is measured."""

import numpy as np

from ..config.digest import digest
from ..science.coda import Side, side_toward
from ..science.geometry import distance_km
from ..sources.metadata import station_of
from ..storage.correlations import pair_name
from ..storage.layout import labels
from ..storage.pieces import PieceWriter, is_complete
from ..tasks.stretch import PairCoda
from .network import Network
from .run import Run


def codas(run: Run, network: Network) -> list[PairCoda]:
    velocity, found, too_far = run.config.velocity, [], []
    for row, pair in network.pairs.items():
        distance = network.distance_km(pair)
        side: Side = "both" if velocity.side == "toward" else velocity.side
        if velocity.toward:
            side = side_toward(*(float(distance_km(*network.positions[end], *velocity.toward)) for end in pair))
        found.append(PairCoda(row, *velocity.coda_s(distance), side))
        if velocity.lag_needed_s(distance) > run.correlations.lag_s[-1] + 1e-9:
            too_far.append(distance)
    if too_far:
        run.warn(
            f"{len(too_far)} pairs added for correlate.min_neighbours get no dv/v, because their coda lies beyond "
            f"correlate.max_lag_s. They need {velocity.lag_needed_s(max(too_far)) + 0.5:.0f} s."
        )
    return found


def write_network(run: Run, network: Network, pairs: list[PairCoda]) -> str:
    """Returns the piece's path."""
    where = {station_of(channel): network.positions[channel] for channel in reversed(network.channels)}
    path = f"results/{run.identities.result}/network-{digest(network.identity, where, pairs)}"
    if is_complete(run.store, path):
        return path
    stations, ends = sorted(where), list(network.pairs.values())
    index = {station: i for i, station in enumerate(stations)}
    PieceWriter(run.store, path).finish(
        {},
        {
            "pair": labels("pair", [pair_name(pair) for pair in ends]),
            "row": labels("pair", np.array(list(network.pairs), np.int64)),
            "source": labels("pair", [pair[0] for pair in ends]),
            "receiver": labels("pair", [pair[1] for pair in ends]),
            "source_station": labels("pair", np.array([index[station_of(pair[0])] for pair in ends], np.int32)),
            "receiver_station": labels("pair", np.array([index[station_of(pair[1])] for pair in ends], np.int32)),
            "distance_km": labels("pair", [network.distance_km(pair) for pair in ends], units="km"),
            "coda_start_s": labels("pair", [float(pair.start_s) for pair in pairs], units="s"),
            "coda_end_s": labels("pair", [float(pair.end_s) for pair in pairs], units="s"),
            "side": labels("pair", [pair.side for pair in pairs]),
            "station": labels("station", stations),
            "latitude": labels("station", [float(where[s][0]) for s in stations], units="degrees_north"),
            "longitude": labels("station", [float(where[s][1]) for s in stations], units="degrees_east"),
        },
    )
    return path
