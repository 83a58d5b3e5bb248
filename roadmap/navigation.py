"""Ways among walls for a round robot: straight to a goal in sight, else along the graph."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from roadmap.graph import Roadmap
from twin_schema.layout import Wall
from twin_schema.operations import Closure

XY = tuple[float, float]
Disc = tuple[float, float, float]
"""x, y and the distance to keep from there."""

_GRAZE_M = 0.02
"""Sight lines may pass this much nearer to a wall than the robot, so that one beside it sees."""
_ENTRIES = 24
_CHORDS = 4
_GOALS_KEPT = 256
_RING = np.array([(math.cos(i * math.tau / 8), math.sin(i * math.tau / 8)) for i in range(8)])


def wall_shape(walls: Iterable[Wall], map_id: str) -> shapely.Geometry:
    """The walls of one floor as polygons. A line counts as 2 cm thick."""
    shapes = [shapely.geometry.shape(w.geometry.model_dump()) for w in walls if w.map_id == map_id]
    solid = shapely.union_all(shapely.make_valid(shapes)) if shapes else shapely.Polygon()
    parts = shapely.get_parts(shapely.get_parts(solid))
    thick = [part if part.area else part.buffer(0.01, cap_style="square") for part in parts]
    return shapely.union_all(thick).simplify(1e-3) if thick else solid


def closed_nodes(roadmap: Roadmap, closures: Iterable[Closure]) -> set[int]:
    """The nodes that a free-ranging robot is not sent to. It may still drive across them."""
    closed: set[int] = set()
    for closure in closures:
        closed.update(roadmap.node_index[n] for n in closure.nodes if n in roadmap.node_index)
        for area in roadmap.areas.keys() & closure.areas:
            closed.update(roadmap.nodes_in(roadmap.areas[area]).tolist())
    return closed


def way_length(start: XY, way: Sequence[XY]) -> float:
    return sum(map(math.dist, (start, *way), way))


class Sight:
    """Where a disc of some radius can stand, and drive straight."""

    def __init__(self, walls: shapely.Geometry, radius: float) -> None:
        self.barred = walls.buffer(max(radius, 1e-3), quad_segs=6)
        self._open = self.barred.is_empty
        shapely.prepare(self.barred)

    def sees(self, start: XY, end: XY) -> bool:
        return self._open or not self.barred.intersects(shapely.linestrings((start, end)))

    def fits(self, points: NDArray[np.float64]) -> NDArray[np.bool_]:
        return ~np.asarray(shapely.intersects_xy(self.barred, points), dtype=np.bool_)

    def clear(self, starts: ArrayLike, ends: ArrayLike) -> NDArray[np.bool_]:
        lines = np.stack(np.broadcast_arrays(starts, ends), axis=1)
        if self._open or not len(lines):
            return np.ones(len(lines), np.bool_)
        return ~np.asarray(shapely.intersects(self.barred, shapely.linestrings(lines)), np.bool_)


class _Ways(NamedTuple):
    """The shortest ways to one goal: from the graph's nodes, the goal, and any further points."""

    xy: NDArray[np.float64]
    length_m: NDArray[np.float64]
    onward: NDArray[np.int32]


class Navigation:
    """One floor for one size of robot. Edges count in both directions, if the robot fits."""

    def __init__(self, roadmap: Roadmap, map_id: str, radius: float) -> None:
        self._roadmap, self._map_id = roadmap, map_id
        self.sight = Sight(wall_shape(roadmap.layout.walls, map_id), radius - _GRAZE_M)
        self._ways_to = lru_cache(_GOALS_KEPT)(self._search)

    def way(self, start: XY, goal: XY, avoid: Sequence[Disc] = ()) -> list[XY] | None:
        """The waypoints of the shortest way, ending with the goal; None if there is none."""
        if not avoid and self.sight.sees(start, goal):
            return [goal]
        if avoid:
            rings = np.vstack([(x, y) + 1.15 * gap * _RING for x, y, gap in avoid])
            # A way may come as near to a disc as its own ends are.
            avoid = [
                (x, y, min(gap, math.dist(start, (x, y)), math.dist(goal, (x, y))) - 1e-3)
                for x, y, gap in avoid
            ]
        xy, length_m, onward = self._search(goal, rings, avoid) if avoid else self._ways_to(goal)
        entries = np.r_[self._entries(start).ravel(), len(self._graph[0]) : len(xy)]
        starts, ends = np.broadcast_arrays(start, xy[entries])
        usable = self.sight.clear(starts, ends) & _keep_off(starts, ends, avoid)
        total_m = np.where(usable, np.hypot(*(ends - starts).T) + length_m[entries], np.inf)
        if total_m.min() == np.inf:
            return None
        nodes = [entries.item(total_m.argmin())]
        while (node := onward.item(nodes[-1])) >= 0:
            nodes.append(node)
        return [(x, y) for x, y in xy[nodes].tolist()]

    def _search(
        self, goal: XY, points: NDArray[np.float64] | None = None, avoid: Sequence[Disc] = ()
    ) -> _Ways:
        nodes, edges, _ = self._graph
        own = np.array([goal]) if points is None else np.vstack([goal, points])
        xy, first = np.vstack([nodes, own]), len(nodes)
        near = self._entries(own)
        new = np.vstack(
            [
                np.column_stack(np.triu_indices(len(own), 1)) + first,
                np.column_stack(
                    [np.repeat(np.arange(first, len(xy)), near.shape[1]), near.ravel()]
                ),
            ]
        )
        edges = np.vstack([edges, new[self.sight.clear(xy[new[:, 0]], xy[new[:, 1]])]])
        edges = edges[_keep_off(xy[edges[:, 0]], xy[edges[:, 1]], avoid)]
        lengths = np.hypot(*(xy[edges[:, 0]] - xy[edges[:, 1]]).T) + 1e-9
        graph = csr_array((lengths, tuple(edges.T.astype(np.int32))), shape=(len(xy), len(xy)))
        return _Ways(xy, *dijkstra(graph, directed=False, indices=first, return_predecessors=True))

    def _entries(self, points: ArrayLike, count: int = _ENTRIES) -> NDArray[np.int64]:
        """For each point, a row of the nearest nodes of the graph."""
        nodes, _, tree = self._graph
        points, count = np.atleast_2d(points), min(count, len(nodes))
        found = tree.query(points, count)[1] if count else ()
        return np.array(found, np.int64).reshape(len(points), count)

    def nodes_near(self, point: XY, count: int) -> NDArray[np.float64]:
        """The positions of the nearest nodes that the robot fits on, the nearest first."""
        return self._graph[0][self._entries(point, count).ravel()]

    @cached_property
    def _graph(self) -> tuple[NDArray[np.float64], NDArray[np.int64], KDTree]:
        roadmap, floors = self._roadmap, self._roadmap.floors
        here = (floors[roadmap.starts] == self._map_id) & (floors[roadmap.ends] == self._map_id)
        points = list(roadmap.xy)
        pairs: list[tuple[int, int]] = []
        for edge in np.flatnonzero(here).tolist():
            bends: range | tuple[()] = ()
            if (line := roadmap.curves.get(edge)) is not None:
                inner = line[np.linspace(0, len(line) - 1, _CHORDS + 1).astype(int)[1:-1]]
                bends = range(len(points), len(points) + len(inner))
                points += list(inner)
            pairs += pairwise((roadmap.starts[edge], *bends, roadmap.ends[edge]))
        xy = np.array(points)
        edges = np.unique(np.sort(np.array(pairs, dtype=np.int64).reshape(-1, 2)), axis=0)
        usable = self.sight.fits(xy)
        usable[: len(floors)] &= floors == self._map_id
        edges = edges[usable[edges].all(axis=1)]
        edges = edges[self.sight.clear(xy[edges[:, 0]], xy[edges[:, 1]])]
        return xy[usable], (np.cumsum(usable) - 1)[edges], KDTree(xy[usable])


class Navigations:
    """A layout's `Navigation` for each floor and radius, made when it is first needed."""

    def __init__(self, roadmap: Roadmap) -> None:
        self.roadmap = roadmap
        self._made: dict[tuple[str, float], Navigation] = {}

    def of(self, map_id: str, radius: float) -> Navigation:
        if (map_id, radius) not in self._made:
            self._made[map_id, radius] = Navigation(self.roadmap, map_id, radius)
        return self._made[map_id, radius]


def _keep_off(
    starts: NDArray[np.float64], ends: NDArray[np.float64], discs: Sequence[Disc]
) -> NDArray[np.bool_]:
    clear = np.ones(len(starts), np.bool_)
    for x, y, gap in discs:
        clear &= passing_distance(starts, ends, (x, y)) >= gap
    return clear


def passing_distance(
    starts: NDArray[np.float64], ends: NDArray[np.float64], point: XY
) -> NDArray[np.float64]:
    """How near each straight line comes to a point."""
    steps, offsets = ends - starts, point - starts
    along = (offsets * steps).sum(axis=1) / ((steps * steps).sum(axis=1) + 1e-18)
    distances: NDArray[np.float64] = np.hypot(*(offsets - along.clip(0, 1)[:, None] * steps).T)
    return distances
