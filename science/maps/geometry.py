"""Distances on the sphere, and which stations to pair."""

import numpy as np
from numpy.typing import ArrayLike

EARTH_RADIUS_KM = 6371.0
KM_PER_DEGREE = EARTH_RADIUS_KM * np.pi / 180


def distance_km(lat1: ArrayLike, lon1: ArrayLike, lat2: ArrayLike, lon2: ArrayLike) -> np.ndarray:
    """Haversine distance between points in degrees."""
    phi1, phi2, turn = np.radians(lat1), np.radians(lat2), np.radians(np.subtract(lon2, lon1))
    half_chord = np.sin((phi2 - phi1) / 2) ** 2 + np.cos(phi1) * np.cos(phi2) * np.sin(turn / 2) ** 2
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(half_chord, 1)))


def unwrap_longitude(longitude: np.ndarray) -> np.ndarray:
    """Longitudes as one unbroken range, which passes 180 if the network does."""
    wrapped = np.where(np.abs(longitude) <= 180, longitude, (longitude + 180) % 360 - 180)
    ordered = np.sort(wrapped)
    gaps = np.diff(ordered, prepend=ordered[-1] - 360)
    return np.where(wrapped < ordered[gaps.argmax()], wrapped + 360, wrapped)


def select_pairs(
    latitude: np.ndarray, longitude: np.ndarray, max_distance_km: float, min_neighbours: int, reach: float = 2.0
) -> list[tuple[int, int]]:
    """Index pairs (i < j) of the stations under `max_distance_km` apart.

    A station with fewer than `min_neighbours` of those gains its nearest, up to `reach` times as far.
    """
    pairs: set[tuple[int, int]] = set()
    order = np.argsort(latitude, kind="stable")
    margin = reach * max_distance_km / KM_PER_DEGREE * 1.001
    bounds = np.searchsorted(latitude[order], np.stack([latitude - margin, latitude + margin], axis=1))
    for i, (south, north) in enumerate(bounds):
        others = np.sort(order[south:north])
        others = others[others != i]
        distance = distance_km(latitude[i], longitude[i], latitude[others], longitude[others])
        chosen = others[distance < max_distance_km]
        if len(chosen) < min_neighbours:
            nearest = np.argsort(distance, kind="stable")[:min_neighbours]
            chosen = others[nearest[distance[nearest] <= reach * max_distance_km]]
        pairs.update((min(i, j), max(i, j)) for j in chosen.tolist())
    return sorted(pairs)


def neighbourly_order(latitude: np.ndarray, longitude: np.ndarray, block: int) -> np.ndarray:
    """An order in which each run of `block` points lies close together, found by halving the longer side."""
    points = np.stack([latitude, longitude * np.cos(np.radians(latitude.mean()))], axis=1)

    def halve(members: np.ndarray) -> np.ndarray:
        if len(members) <= block:
            return members
        along = points[members, np.ptp(points[members], axis=0).argmax()]
        members = members[np.argsort(along, kind="stable")]
        middle = -(-len(members) // (2 * block)) * block
        return np.concatenate([halve(members[:middle]), halve(members[middle:])])

    return halve(np.arange(len(points)))
