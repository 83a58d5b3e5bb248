"""Joins the edges of a straight run."""

import math
from collections import defaultdict
from collections.abc import Sequence

from roadmap.design.floor import Floor
from twin_schema.layout import Edge


def merge_straights(floor: Floor, edges: Sequence[Edge]) -> list[Edge]:
    """Drop nodes from straight runs. Those next to a junction or station stay, for waiting on."""
    roadmap = floor.roadmap
    xy = dict(zip(roadmap.node_index, map(tuple, roadmap.xy.tolist()), strict=True))
    fixed = {name for name, node in roadmap.node_index.items() if floor.fixed_nodes[node]}
    special: list[Edge] = []
    plain: dict[tuple[str, str], Edge] = {}
    near: defaultdict[str, set[str]] = defaultdict(set)
    for edge in edges:
        index = roadmap.edge_index.get(edge.id)
        if index is None or not floor.plain_edges[index] or (edge.start, edge.end) in plain:
            special.append(edge)
            fixed |= {edge.start, edge.end}
        else:
            plain[edge.start, edge.end] = edge
        near[edge.start].add(edge.end)
        near[edge.end].add(edge.start)
    fixed |= {name for name, others in near.items() if len(others) != 2}
    places = {floor.layout.nodes[node].id for node in floor.places}
    fixed |= {n for name in list(near) if len(near[name]) > 2 or name in places for n in near[name]}

    for middle in [name for name in xy if name in near and name not in fixed]:
        one, other = sorted(near[middle])
        length = math.dist(xy[one], xy[other])
        detour = math.dist(xy[one], xy[middle]) + math.dist(xy[middle], xy[other]) - length
        directions = [(a, b) for a, b in ((one, other), (other, one)) if (a, middle) in plain]
        if (
            length <= floor.span_m
            and detour < 1e-6
            and other not in near[one]
            and all(
                ((a, middle) in plain) == ((middle, b) in plain)
                for a, b in ((one, other), (other, one))
            )
            and not any(
                f"{a}-{b}" in roadmap.edge_index or len(a + b) >= 200 for a, b in directions
            )
        ):
            for a, b in directions:
                del plain[a, middle], plain[middle, b]
                plain[a, b] = Edge(id=f"{a}-{b}", start=a, end=b)
            near[one] ^= {middle, other}
            near[other] ^= {middle, one}
    return [*plain.values(), *special]
