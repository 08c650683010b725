"""Linear interpolation between scattered stations."""

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import Delaunay, KDTree, QhullError

_SLIVER_COSINE = np.cos(np.radians(150))


def linear_weights(
    stations_km: np.ndarray, cells_km: np.ndarray, reach_km: float, margin_km: float
) -> tuple[np.ndarray, csr_array]:
    """The indices of the cells that get a value, and the matrix that takes station values to them.

    Both point sets are `[point, 2]` on a plane. Inside the network, values are linear on Delaunay triangles.
    Within `margin_km` of its edge they come from the nearest point of that edge, which also gives a map to two
    stations or a line of them. Cells beyond `reach_km` from every station get none.
    """
    sites, site_of = np.unique(stations_km, axis=0, return_inverse=True)
    distance, _ = KDTree(sites).query(cells_km, distance_upper_bound=reach_km)
    near = np.flatnonzero(np.isfinite(distance))
    cells = cells_km[near]
    corners = np.zeros((len(cells), 3), np.intp)
    weights = np.zeros((len(cells), 3))

    mesh = _triangulate(sites)
    if mesh is None:
        order = np.argsort(sites[:, np.ptp(sites, axis=0).argmax()])
        edges = np.stack([order[:-1], order[1:]], axis=1) if len(order) > 1 else np.zeros((1, 2), np.intp)
        outside = np.arange(len(cells))
    else:
        triangle = mesh.find_simplex(cells)
        sound, edges = _without_slivers(mesh, 3 * reach_km)
        inside = sound[triangle]
        affine = mesh.transform[triangle[inside]]
        two = np.einsum("cij,cj->ci", affine[:, :2], cells[inside] - affine[:, 2])
        corners[inside] = mesh.simplices[triangle[inside]]
        weights[inside] = np.column_stack([two, 1 - two.sum(axis=1)])
        outside = np.flatnonzero(~inside)

    # A station that no edge reaches still colours its own surroundings.
    edges = np.vstack(
        [edges, np.setdiff1d(np.arange(len(sites)), [*edges.ravel(), *corners.ravel()])[:, None].repeat(2, 1)]
    )
    nearest, beyond = np.full(len(outside), margin_km), cells[outside]
    for a, b in edges:
        along, offset = sites[b] - sites[a], beyond - sites[a]
        share = np.clip(offset @ along / max(along @ along, 1e-12), 0, 1)
        gap = np.hypot(*(offset - share[:, None] * along).T)
        closer = gap < nearest
        nearest[closer] = gap[closer]
        corners[outside[closer], :2] = a, b
        weights[outside[closer], :2] = np.column_stack([1 - share[closer], share[closer]])

    filled = weights.any(axis=1)
    rows = np.repeat(np.arange(filled.sum()), 3)
    from_sites = csr_array((weights[filled].ravel(), (rows, corners[filled].ravel())), (filled.sum(), len(sites)))
    share_of_site = 1 / np.bincount(site_of)[site_of]
    to_sites = csr_array((share_of_site, (site_of, np.arange(len(stations_km)))))
    matrix = from_sites @ to_sites
    matrix.eliminate_zeros()
    return near[filled], matrix


def _without_slivers(mesh: Delaunay, longest_km: float) -> tuple[np.ndarray, np.ndarray]:
    """Which triangles to use (with a last entry, False, for "none"), and the edges that bound them.

    A flat or very long triangle on the rim joins two distant stations, and would draw a false streak.
    """
    corners = mesh.points[mesh.simplices]
    a, b = np.roll(corners, 1, axis=1) - corners, np.roll(corners, 2, axis=1) - corners
    flat = (a * b).sum(axis=2) < _SLIVER_COSINE * np.linalg.norm(a, axis=2) * np.linalg.norm(b, axis=2)
    flat |= np.linalg.norm(a - b, axis=2) > longest_km
    sound = np.append(np.ones(len(corners), bool), False)
    while (peeled := sound[:-1] & (flat & ~sound[mesh.neighbors]).any(axis=1)).any():
        sound[:-1] &= ~peeled
    triangle, corner = np.nonzero(~sound[mesh.neighbors] & (sound[:-1, None] | ~flat))
    return sound, np.stack([mesh.simplices[triangle, corner - 1], mesh.simplices[triangle, corner - 2]], axis=1)


def _triangulate(sites: np.ndarray) -> Delaunay | None:
    """None if the sites are on one line, or so nearly that their triangles would be slivers."""
    if len(sites) < 3:
        return None
    long, short = np.linalg.svd(sites - sites.mean(axis=0), compute_uv=False)
    try:
        return Delaunay(sites) if short > 0.01 * long else None
    except QhullError:
        return None
