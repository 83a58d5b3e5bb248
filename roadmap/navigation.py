"""Ways among walls for a round robot: straight to a goal in sight, else along the graph."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from roadmap.graph import Roadmap
from twin_schema.layout import Wall

XY = tuple[float, float]
Disc = tuple[float, float, float]
"""x, y and the distance to keep from there."""

_GRAZE_M = 0.02
"""Sight lines may pass this much nearer to a wall than the robot, so that one beside it sees."""
_ENTRIES = 24
_CHORDS = 4
_RING = np.array([(math.cos(i * math.tau / 8), math.sin(i * math.tau / 8)) for i in range(8)])


def wall_shape(walls: Iterable[Wall], map_id: str) -> shapely.Geometry:
    """The walls of one floor as polygons. A line counts as 2 cm thick."""
    shapes = [shapely.geometry.shape(w.geometry.model_dump()) for w in walls if w.map_id == map_id]
    solid = shapely.union_all(shapely.make_valid(shapes)) if shapes else shapely.Polygon()
    parts = shapely.get_parts(shapely.get_parts(solid))
    thick = [part if part.area else part.buffer(0.01, cap_style="square") for part in parts]
    return shapely.union_all(thick).simplify(1e-3) if thick else solid


def way_length(start: XY, way: Sequence[XY]) -> float:
    return sum(math.dist(a, b) for a, b in pairwise((start, *way)))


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
        lines = shapely.linestrings(np.stack(np.broadcast_arrays(starts, ends), axis=1))
        return ~np.asarray(shapely.intersects(self.barred, lines), dtype=np.bool_)


class Navigation:
    """One floor for one size of robot. Edges count in both directions, if the robot fits."""

    def __init__(self, roadmap: Roadmap, map_id: str, radius: float) -> None:
        self._roadmap, self._map_id = roadmap, map_id
        self.sight = Sight(wall_shape(roadmap.layout.walls, map_id), radius - _GRAZE_M)

    def way(self, start: XY, goal: XY, avoid: Sequence[Disc] = ()) -> list[XY] | None:
        """The waypoints of the shortest way, ending with the goal; None if there is none."""
        if not avoid and self.sight.sees(start, goal):
            return [goal]
        nodes, edges, tree = self._graph
        rings = [(x, y) + 1.15 * gap * _RING for x, y, gap in avoid]
        own = np.vstack([start, goal, *rings])
        xy, first = np.vstack([nodes, own]), len(nodes)
        links = [np.column_stack(np.triu_indices(len(own), 1)) + first]
        if count := min(_ENTRIES, first):
            near = tree.query(own, count)[1].ravel()
            links.append(np.column_stack([np.repeat(np.arange(len(own)) + first, count), near]))
        new = np.vstack(links)
        edges = np.vstack([edges, new[self.sight.clear(xy[new[:, 0]], xy[new[:, 1]])]])
        for x, y, gap in avoid:
            kept = min(gap, math.dist(start, (x, y)), math.dist(goal, (x, y))) - 1e-3
            edges = edges[passing_distance(xy[edges[:, 0]], xy[edges[:, 1]], (x, y)) >= kept]
        lengths = np.hypot(*(xy[edges[:, 0]] - xy[edges[:, 1]]).T) + 1e-9
        graph = csr_array((lengths, tuple(edges.T.astype(np.int32))), shape=(len(xy), len(xy)))
        _, onward = dijkstra(graph, directed=False, indices=first + 1, return_predecessors=True)
        way, at = [], onward[first]
        while at >= 0:
            way.append((float(xy[at, 0]), float(xy[at, 1])))
            at = onward[at]
        return way or None

    def nodes_near(self, point: XY, count: int) -> NDArray[np.float64]:
        """The positions of the nearest nodes that the robot fits on, the nearest first."""
        nodes, _, tree = self._graph
        count = min(count, len(nodes))
        return nodes[np.atleast_1d(tree.query(point, count)[1])] if count else nodes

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


def passing_distance(
    starts: NDArray[np.float64], ends: NDArray[np.float64], point: XY
) -> NDArray[np.float64]:
    """How near each straight line comes to a point."""
    steps, offsets = ends - starts, point - starts
    along = (offsets * steps).sum(axis=1) / ((steps * steps).sum(axis=1) + 1e-18)
    distances: NDArray[np.float64] = np.hypot(*(offsets - along.clip(0, 1)[:, None] * steps).T)
    return distances
