"""A probabilistic roadmap (Kavraki et al., 1996) for round robots among walls."""

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from roadmap.navigation import Sight, wall_shape
from twin_schema.errors import InputError
from twin_schema.layout import Edge, Layout, Node

_MOST_SAMPLES = 20_000
_NEIGHBOURS = 8
_LINKED_STATIONS = 100
"""Up to this many given nodes are also joined directly wherever they see each other."""


def with_probabilistic_roadmap(
    layout: Layout, radius: float, spacing_m: float, seed: int
) -> Layout:
    """Join the nodes of a one-floor layout without edges by random nodes and two-way edges."""
    floor = layout.nodes[0].map_id
    if any(node.map_id != floor for node in layout.nodes):
        raise InputError("a probabilistic roadmap covers one floor; draw lanes for several")
    walls = wall_shape(layout.walls, floor)
    sight, given = Sight(walls, radius), np.array([(node.x, node.y) for node in layout.nodes])
    for index in np.flatnonzero(~sight.fits(given)):
        raise InputError(
            f"{layout.nodes[index].id} is too near a wall; move it {radius:.2f} m clear of it"
        )
    xy = _thinned(given, _candidates(given, walls, radius, spacing_m, seed), sight, spacing_m)
    edges = _links(xy, len(given), sight)
    graph = csr_array((np.ones(len(edges)), tuple(edges.T.astype(np.int32))), (len(xy), len(xy)))
    parts = connected_components(graph, directed=False)[1]
    for index in np.flatnonzero(parts[: len(given)] != parts[0]):
        raise InputError(
            f"no way {2 * radius:.2f} m wide was found from {layout.nodes[0].id} to "
            f"{layout.nodes[index].id}; widen a door, or lower the roadmap's spacing"
        )
    ids = [node.id for node in layout.nodes]
    taken = {*ids, *(station.id for station in layout.stations)}
    ids += [name for n in range(1, len(xy) + len(taken) + 1) if (name := f"n{n}") not in taken]
    kept = parts == parts[0]
    nodes = (
        Node(id=ids[i], x=xy[i, 0], y=xy[i, 1], map_id=floor)
        for i in range(len(given), len(xy))
        if kept[i]
    )
    ends = [ends for a, b in edges.tolist() if kept[a] for ends in ((a, b), (b, a))]
    lanes = tuple(Edge(id=f"e{n}", start=ids[a], end=ids[b]) for n, (a, b) in enumerate(ends, 1))
    return layout.model_copy(update={"nodes": (*layout.nodes, *nodes), "edges": lanes})


def _candidates(
    given: NDArray[np.float64], walls: shapely.Geometry, radius: float, spacing_m: float, seed: int
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The points off the walls' corners, which chance would miss in a door, and random ones."""
    extent = np.vstack([given, shapely.get_coordinates(walls)])
    low, high = extent.min(axis=0), extent.max(axis=0)
    count = int(4 * np.prod(high - low) / spacing_m**2)
    if count > 4 * _MOST_SAMPLES:
        raise InputError(f"a spacing of {spacing_m:g} m is too fine for this floor; make it larger")
    grown = walls.buffer(radius + 0.02, join_style="mitre", mitre_limit=1.5)
    return shapely.get_coordinates(grown), np.random.default_rng(seed).uniform(
        low, high, (count, 2)
    )


def _thinned(
    given: NDArray[np.float64],
    candidates: tuple[NDArray[np.float64], NDArray[np.float64]],
    sight: Sight,
    spacing_m: float,
) -> NDArray[np.float64]:
    """The given points, and the candidates on free floor that are not close to an earlier one."""
    xy = given
    for points, apart_m in zip(candidates, (0.05, 0.75 * spacing_m), strict=True):
        points = points.round(3)[sight.fits(points.round(3))]
        points = points[KDTree(xy).query(points)[0] >= apart_m]
        kept = np.ones(len(points), dtype=np.bool_)
        for first, second in sorted(KDTree(points).query_pairs(apart_m)):
            kept[second] &= ~kept[first]
        xy = np.vstack([xy, points[kept]])
    return xy


def _links(xy: NDArray[np.float64], given: int, sight: Sight) -> NDArray[np.int64]:
    """Each node's nearest visible neighbours, and whatever else joins two separate parts."""
    count = min(6 * _NEIGHBOURS, len(xy))
    near = KDTree(xy).query(xy, list(range(1, count + 1)))[1][:, 1:]
    pairs = np.column_stack([np.repeat(np.arange(len(xy)), count - 1), near.ravel()])
    seen = sight.clear(xy[pairs[:, 0]], xy[pairs[:, 1]]).reshape(near.shape)
    links = [pairs[(seen & (seen.cumsum(axis=1) <= _NEIGHBOURS)).ravel()]]
    graph = csr_array((np.ones(len(links[0])), tuple(links[0].T.astype(np.int32))), (len(xy),) * 2)
    parts = connected_components(graph, directed=False)[1]
    links.append(pairs[seen.ravel() & (parts[pairs[:, 0]] != parts[pairs[:, 1]])])
    if given <= _LINKED_STATIONS:
        direct = np.column_stack(np.triu_indices(given, 1))
        links.append(direct[sight.clear(xy[direct[:, 0]], xy[direct[:, 1]])])
    return np.unique(np.sort(np.vstack(links)), axis=0)
