"""The site's page, and the descriptions of the network and its coasts that the page loads first."""

from collections import Counter
from importlib.resources import files
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ..config.digest import digest
from ..science.maps.geometry import KM_PER_DEGREE, unwrap_longitude
from ..storage.outputs import Output
from .coastlines import Box, shores
from .site_data import Stacking


def page_files() -> tuple[bytes, dict[str, bytes]]:
    """index.html, and its scripts and styles in a folder named by their content, so no cache can mix versions."""
    found = {item.name: item.read_bytes() for item in (files(__package__) / "page").iterdir() if item.is_file()}
    folder = f"page-{digest(found)[:10]}"
    index = found.pop("index.html").replace(b"ASSETS", folder.encode())
    return index, {f"{folder}/{name}": raw for name, raw in found.items()}


def network_description(network: Output) -> dict[str, Any]:
    """A station is [name, latitude, longitude]."""
    latitude, longitude = network["latitude"], unwrap_longitude(network["longitude"])
    squeeze = max(0.02, float(np.cos(np.radians(latitude.mean()))))
    sites = np.unique(np.stack([latitude, longitude * squeeze], axis=1), axis=0)
    spacing = float(np.median(KDTree(sites).query(sites, k=2)[0][:, 1])) if len(sites) > 1 else 0.05
    margin = 0.45 * spacing
    return {
        "stations": list(zip(network["station"].tolist(), latitude.tolist(), longitude.tolist(), strict=True)),
        "pair_count": network.arrays["pair"].shape[0],
        "spacing_km": spacing * KM_PER_DEGREE,
        "box": [
            longitude.min() - margin / squeeze,
            longitude.max() + margin / squeeze,
            latitude.min() - margin,
            latitude.max() + margin,
        ],
    }


def pair_list(network: Output, block_rows: int) -> list[list[Any]]:
    """Each is [two station indices, two channels, distance, coda, and its block, group and place in that group]."""
    members, seen = Stacking.for_network(len(network["row"])).members, Counter[int]()
    names = (
        "source_station",
        "receiver_station",
        "source",
        "receiver",
        "distance_km",
        "coda_start_s",
        "coda_end_s",
        "side",
        "row",
        "pair",
    )
    pairs = []
    for *first, start_s, end_s, side, row, pair in zip(*(network[name].tolist() for name in names), strict=True):
        block = row // block_rows
        coda, era = [round(start_s, 3), round(end_s, 3), side], pair.removeprefix(f"{first[2]}_{first[3]}")
        pairs.append([*first, coda, block, *divmod(seen[block], members), *[era] * bool(era)])
        seen[block] += 1
    return pairs


def shore_description(box: Box) -> list[dict[str, Any]]:
    """Outlines out to where the map can be moved. A null breaks the drawn coast, but not the filled area."""
    west, east, south, north = box
    size = max(east - west, north - south)
    low, high = np.array([west - 1.5 * size, south - size]), np.array([east + 1.5 * size, north + size])
    found = []
    for shore in shores((low[0], high[0], low[1], high[1]), fine=size < 45):
        points = np.round(np.clip(shore.coast, low, high), 3)
        # Far points are pressed onto the frame, where only the corners of their path matter.
        on_frame = (points <= np.round(low, 3)) | (points >= np.round(high, 3))
        idle = (on_frame == np.roll(on_frame, 1, axis=0)) & (on_frame == np.roll(on_frame, -1, axis=0))
        same = (points == np.roll(points, 1, axis=0)) & (points == np.roll(points, -1, axis=0))
        points = points[~(idle.all(axis=1) & (on_frame & same).any(axis=1))]
        if len(points) > 3 and np.nanmax(np.nanmax(points, axis=0) - np.nanmin(points, axis=0)) > size / 300:
            found.append(
                {"land": shore.is_land, "points": [None if np.isnan(x) else [x, y] for x, y in points.tolist()]}
            )
    return found
