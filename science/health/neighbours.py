"""Each point's nearest others, on the sphere."""

import numpy as np
from scipy.spatial import KDTree


def nearest(latitude: np.ndarray, longitude: np.ndarray, group: np.ndarray, count: int) -> np.ndarray:
    """`[point, count]` indices of points in other groups, nearest first, and -1 where there are too few."""
    north, east = np.radians(latitude), np.radians(longitude)
    points = np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], axis=1)
    found = KDTree(points).query(points, k=count + int(np.bincount(group).max()))[1]
    found[(found == len(points)) | (np.append(group, -1)[found] == group[:, None])] = -1
    return np.take_along_axis(found, np.argsort(found < 0, axis=1, kind="stable"), axis=1)[:, :count]
