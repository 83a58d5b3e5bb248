"""A floor's lanes and its shortcuts as one graph, with the ground that each edge takes."""

import math

import numpy as np
import shapely
from scipy import sparse

from roadmap.body import Floats, Shapes
from roadmap.curves import headings_along
from roadmap.design.floor import Floor
from roadmap.design.kernels import Lanes, exits
from roadmap.design.rounding import rounded
from roadmap.design.shortcuts import find_shortcuts, grid_axes
from roadmap.moves import Ints
from twin_schema.layout import Edge

SECTORS = 8
"""How many directions of traffic are told apart."""

_AT_AN_END, _BESIDE = 0.5, 0.7
"""How much an edge counts as taking a node. It shares those at its ends with the next edges."""


class Lattice:
    """The floor's edges keep their numbers, and the shortcuts follow from `first_shortcut` on."""

    def __init__(self, floor: Floor) -> None:
        self.floor, self.first_shortcut = floor, len(floor.ticks)
        self._shortcuts = list(find_shortcuts(floor))
        self._bounds = np.cumsum([self.first_shortcut, *(len(s.starts) for s in self._shortcuts)])
        self._angle = math.atan2(*grid_axes(floor)[0, ::-1])
        self.lanes = self._lanes()
        self.usable = np.pad(floor.usable, (0, self.shortcuts), constant_values=True)
        counts = np.diff(self._bounds, prepend=0)
        self.bends = np.repeat([0, *(len(s.corners) - 2 for s in self._shortcuts)], counts)
        """By edge, the arcs that a shortcut is made of."""
        edges, nodes, headings = self._passes()
        at_an_end = (nodes == self.lanes.starts[edges]) | (nodes == self.lanes.ends[edges])
        shares, size = np.where(at_an_end, _AT_AN_END, _BESIDE), len(self.lanes.xy)
        self.ground = sparse.csr_array((shares, (edges, nodes)), shape=(len(self.usable), size))
        """By edge, the nodes on which no vehicle can stand while it is driven."""
        self.courses = sparse.csr_array(
            (shares, (edges, nodes * SECTORS + self.sectors(headings))),
            shape=(len(self.usable), size * SECTORS),
        )
        """The same with a column for each direction in which a node is passed."""

    @property
    def shortcuts(self) -> int:
        return int(self._bounds[-1]) - self.first_shortcut

    def sectors(self, headings: Floats) -> Ints:
        return np.rint((headings - self._angle) / math.tau * SECTORS).astype(np.int64) % SECTORS

    def edge(self, number: int) -> Edge:
        floor = self.floor
        if number < self.first_shortcut:
            return floor.layout.edges[number]
        move = self._shortcuts[int(np.searchsorted(self._bounds, number, "right")) - 1]
        start, end = self.lanes.starts[number], self.lanes.ends[number]
        corners = np.vstack([floor.roadmap.xy[start] + move.corners[:-1], floor.roadmap.xy[end]])
        curve = rounded(corners, move.cut_m)[0] if len(corners) > 2 else None
        return floor.new_edge(start, move.name, end, curve, move.speed)

    def _lanes(self) -> Lanes:
        own = self.floor.lanes
        columns = [(own.starts, own.ends, own.ticks, own.first_headings, own.last_headings)]
        for move in self._shortcuts:
            seconds = np.hypot(*np.diff(move.line, axis=0).T).sum() / move.speed
            alike = seconds / self.floor.tick_s, *headings_along(move.corners)[[0, -1]]
            ticks, first, last = (np.full(len(move.starts), value) for value in alike)
            columns.append((move.starts, move.ends, ticks, first, last))
        starts, ends, ticks, first, last = map(np.concatenate, zip(*columns, strict=True))
        first_leaving, leaving = exits(starts, len(own.xy))
        return own._replace(
            starts=starts,
            ends=ends,
            first_leaving=first_leaving,
            leaving=leaving,
            ticks=ticks,
            tolls=np.pad(self.floor.scraping_tolls, (0, self.shortcuts)),
            first_headings=first,
            last_headings=last,
        )

    def _passes(self) -> tuple[Ints, Ints, Floats]:
        """Each edge with each node that it comes too near to, and its heading there."""
        roadmap, lines = self.floor.roadmap, self._lines()
        points = shapely.points(roadmap.xy)
        edges, nodes = shapely.STRtree(points).query(lines, "dwithin", self.floor.passing_m)
        level = roadmap.floors[nodes] == roadmap.floors[self.lanes.starts[edges]]
        edges, nodes = edges[level], nodes[level]
        along = shapely.line_locate_point(lines[edges], points[nodes])
        behind, ahead = (
            shapely.get_coordinates(shapely.line_interpolate_point(lines[edges], distance))
            for distance in (np.maximum(along - 0.01, 0), along + 0.01)
        )
        return edges, nodes, np.arctan2(*(ahead - behind).T[::-1])

    def _lines(self) -> Shapes:
        roadmap, lines = self.floor.roadmap, [self.floor.roadmap.line_shapes]
        for move in self._shortcuts:
            line = shapely.get_coordinates(shapely.LineString(move.line).simplify(0.01))
            lines.append(np.asarray(shapely.linestrings(roadmap.xy[move.starts, None] + line)))
        return np.concatenate(lines)
