"""Quarter arcs that take vehicles round corners without a stop."""

import math
from collections.abc import Sequence

import numpy as np

from roadmap.curves import headings_along, sample_curve
from roadmap.design.floor import Floor
from roadmap.design.pruning import Way
from roadmap.design.rounding import rounded
from twin_schema.layout import Edge

Corner = tuple[int, int]
"""The edge into a node and the edge out of it."""

_RADIUS_SHARES = (1.0, 0.85, 0.7, 0.5)
"""The radii to try, as shares of the widest that fits."""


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
    is_plain = floor.allows_curves and floor.plain_edges[into] and floor.plain_edges[out]
    if abs(math.cos(bend)) > 1e-3 or not is_plain or floor.fixed_nodes[nodes[1]]:
        return None
    widest = min(floor.span_m, *roadmap.lengths[[into, out]])
    for share in _RADIUS_SHARES:
        curve, radius = rounded(roadmap.xy[nodes], share * widest)
        line = sample_curve(curve.degree, curve.knots, curve.points)
        pieces = line[:-1], line[1:], headings_along(line)
        sweeps = np.concatenate([body.driving(*pieces) for body in floor.bodies])
        if not roadmap.touches_wall(sweeps, np.full(len(sweeps), nodes[1])).any():
            via = floor.layout.nodes[nodes[1]].id
            return floor.new_edge(nodes[0], via, nodes[2], curve, floor.speed_round(radius))
    return None
