"""Which stations are near enough to be paired, at any of the places where they have stood."""

import numpy as np

from ...config.errors import CodawatchError, SettingsError
from ...config.settings import Correlate
from ...science.maps.geometry import distance_km, select_pairs
from .whereabouts import Position


def neighbours(places: dict[str, list[Position]], settings: Correlate) -> list[tuple[str, str]]:
    """`places` has each station's newest place last. Each two come in the order of their channels' ids."""
    names = sorted(places, key=lambda name: name + ".")
    latitude, longitude = np.array([places[name][-1] for name in names]).T
    limits = settings.max_distance_km, settings.min_neighbours, settings.neighbour_reach
    close = set(select_pairs(latitude, longitude, *limits))
    owners = np.array([i for i, name in enumerate(names) for _ in places[name]])
    everywhere = np.array([place for name in names for place in places[name]]).T
    for i, name in enumerate(names):
        for place in places[name][:-1]:
            distance = np.where(owners == i, np.inf, distance_km(*place, *everywhere))
            nearest = np.argsort(distance, kind="stable")[: settings.min_neighbours]
            near = distance < settings.max_distance_km
            near[nearest] |= distance[nearest] <= settings.max_distance_km * settings.neighbour_reach
            close.update((min(i, j), max(i, j)) for j in owners[near].tolist())
    if close or settings.single_station:
        return [(names[i], names[j]) for i, j in sorted(close)]
    if len(names) == 1:
        raise CodawatchError(
            f"Only one station is usable ({names[0]}). See `codawatch status`, or set correlate.single_station."
        )
    least = min(distance_km(latitude[i], longitude[i], latitude[:i], longitude[:i]).min() for i in range(1, len(names)))
    raise SettingsError(
        f"correlate.max_distance_km is {settings.max_distance_km:g}, but the closest stations are "
        f"{least:.1f} km apart. Raise it, and correlate.max_lag_s with it, to hold a coda that starts later."
    )
