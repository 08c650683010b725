"""The pairs and stations of a result, with the lags on which each pair is measured."""

import numpy as np

from ..config.digest import digest
from ..science.coda import Side, side_toward
from ..science.geometry import distance_km
from ..sources.metadata import station_of
from ..storage.correlations import pair_name
from ..storage.layout import labels
from ..storage.pieces import PieceWriter, is_complete
from ..tasks.pair_window import PairCoda
from .network import Network
from .run import Run


def _distance_km(network: Network, pair: tuple[str, str]) -> float:
    """To a tenth of a metre, so that rounding in a station list cannot move a coda."""
    return round(float(distance_km(*network.positions[pair[0]], *network.positions[pair[1]])), 4)


def codas(run: Run, network: Network) -> list[PairCoda]:
    velocity, found, too_far = run.config.velocity, [], []
    for row, pair in network.pairs.items():
        distance = _distance_km(network, pair)
        side: Side = "both" if velocity.side == "toward" else velocity.side
        if velocity.toward:
            side = side_toward(*(float(distance_km(*network.positions[end], *velocity.toward)) for end in pair))
        start_s, end_s = velocity.coda_s(distance)
        if station_of(pair[0]) == station_of(pair[1]) and velocity.coda_start_s is None:
            # With no distance to wait for, the coda starts once the peak at zero lag has rung out.
            start_s = 2 / run.config.measured_band_hz[0]
            end_s += start_s
        # An autocorrelation's two sides are the same.
        found.append(PairCoda(row, start_s, end_s, "causal" if pair[0] == pair[1] else side))
        if (needed_s := end_s / (1 - velocity.max_stretch_percent / 100)) > run.correlations.lag_s[-1] + 1e-9:
            too_far.append(needed_s)
    if too_far:
        run.warn(
            f"{len(too_far)} pairs get no dv/v, because their coda lies beyond correlate.max_lag_s. "
            f"They need {max(too_far) + 0.5:.0f} s, or an earlier or shorter coda."
        )
    return found


def write_network(run: Run, network: Network, pairs: list[PairCoda]) -> str:
    """Returns the piece's path."""
    where = {
        station_of(name): network.positions[name]
        for name in sorted({end for pair in network.pairs.values() for end in pair})
    }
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
            "distance_km": labels("pair", [_distance_km(network, pair) for pair in ends], units="km"),
            "coda_start_s": labels("pair", [float(pair.start_s) for pair in pairs], units="s"),
            "coda_end_s": labels("pair", [float(pair.end_s) for pair in pairs], units="s"),
            "side": labels("pair", [pair.side for pair in pairs]),
            "station": labels("station", stations),
            "latitude": labels("station", [float(where[s][0]) for s in stations], units="degrees_north"),
            "longitude": labels("station", [float(where[s][1]) for s in stations], units="degrees_east"),
        },
    )
    return path
