"""Quarter arcs that take vehicles round corners without a stop."""

import math
from collections.abc import Sequence

import numpy as np

from roadmap.body import Floats
from roadmap.design.floor import Floor
from roadmap.design.pruning import Way
from twin_schema.layout import Edge, Trajectory

Corner = tuple[int, int]
"""The edge into a node and the edge out of it."""

_RADIUS_SHARES = (1.0, 0.85, 0.7, 0.5)
"""The radii to try, as shares of the shorter of the two edges."""
_PIECES = 12


def round_corners(floor: Floor, ways: Sequence[Way]) -> tuple[set[int], list[Edge]]:
    """The edges that the ways still need, and the arcs that replace the others.

    An arc leads from the node before a right angle to the node after it.
    """
    arcs: dict[Corner, Edge | None] = {}
    edges: set[int] = set()
    for way in ways:
        position = 0
        while position < len(way):
            corner = way[position], way[min(position + 1, len(way) - 1)]
            if corner not in arcs:
                arcs[corner] = _arc(floor, corner)
            if arcs[corner] is None:
                edges.add(way[position])
            position += 1 if arcs[corner] is None else 2
    return edges, [arc for arc in arcs.values() if arc]


def _arc(floor: Floor, corner: Corner) -> Edge | None:
    """The widest arc that keeps every body off the walls, at the speed that its radius allows."""
    roadmap, (into, out) = floor.roadmap, corner
    bend = floor.lanes.first_headings[out] - floor.lanes.last_headings[into]
    nodes = [roadmap.starts[into], roadmap.ends[into], roadmap.ends[out]]
    is_plain = floor.plain_edges[into] and floor.plain_edges[out]
    if abs(math.cos(bend)) > 1e-3 or not is_plain or floor.fixed_nodes[nodes[1]]:
        return None
    start, middle, end = roadmap.xy[nodes]
    back, ahead = ((p - middle) / math.dist(p, middle) for p in (start, end))
    angles = np.linspace(0, math.pi / 2, _PIECES + 1)[:, None]
    for share in _RADIUS_SHARES:
        radius = share * float(roadmap.lengths[[into, out]].min())
        line = middle + radius * (back * (1 - np.sin(angles)) + ahead * (1 - np.cos(angles)))
        steps = np.diff(line, axis=0)
        headings = np.arctan2(steps[:, 1], steps[:, 0])
        sweeps = np.concatenate([b.driving(line[:-1], line[1:], headings) for b in floor.bodies])
        if not floor.touches_wall(sweeps, np.full(len(sweeps), nodes[1])).any():
            first, via, last = (floor.layout.nodes[node].id for node in nodes)
            speed = round(radius * (floor.kind.turn_speed or math.inf), 3)
            return Edge(
                id=f"{first[:64]}~{via[:64]}~{last[:64]}",
                start=first,
                end=last,
                max_speed=speed if 0 < speed < floor.kind.max_speed else None,
                trajectory=_trajectory(start, line[0], middle, line[-1], end),
            )
    return None


def _trajectory(
    start: Floats, entry: Floats, corner: Floats, exit: Floats, end: Floats
) -> Trajectory:
    """A quarter circle, with straight pieces to the nodes that it does not reach."""
    points = [(entry, 1.0), (corner, math.sqrt(0.5)), (exit, 1.0)]
    spans = [math.dist(entry, corner) * math.pi / 2]
    if (lead := math.dist(start, entry)) > 1e-3:
        points, spans = [(start, 1.0), ((start + entry) / 2, 1.0), *points], [lead, *spans]
    if (tail := math.dist(exit, end)) > 1e-3:
        points, spans = [*points, ((exit + end) / 2, 1.0), (end, 1.0)], [*spans, tail]
    joints = (np.cumsum(spans)[:-1] / sum(spans)).round(4).repeat(2).tolist()
    return Trajectory(
        degree=2,
        knots=(0, 0, 0, *joints, 1, 1, 1),
        points=tuple((round(x, 5), round(y, 5), round(w, 6)) for (x, y), w in points),
    )
