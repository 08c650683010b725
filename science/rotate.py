"""Horizontal components in any direction, from two that were recorded."""

import math


def bearing(lat1: float, lon1: float, lat2: float, lon2: float) -> float:
    """The direction from the first point toward the second, in degrees clockwise from north."""
    phi1, phi2, turn = math.radians(lat1), math.radians(lat2), math.radians(lon2 - lon1)
    north = math.cos(phi1) * math.sin(phi2) - math.sin(phi1) * math.cos(phi2) * math.cos(turn)
    return math.degrees(math.atan2(math.sin(turn) * math.cos(phi2), north)) % 360


def direction(component: str, radial: float) -> float:
    """Radial points from source to receiver, at both of them. Transverse is a quarter turn clockwise from it."""
    return {"N": 0.0, "E": 90.0, "R": radial, "T": radial + 90}[component] % 360


def weights(wanted: float, first: float, second: float) -> tuple[float, float]:
    """How much to take of two sensors, which point at `first` and `second` and need not be at right angles."""
    across = math.sin(math.radians(second - first))
    return math.sin(math.radians(second - wanted)) / across, math.sin(math.radians(wanted - first)) / across
