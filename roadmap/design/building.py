"""From ways to a layout. Designs and references are all finished here, by the same rules."""

from collections.abc import Sequence
from itertools import count

import numpy as np
from scipy.sparse.csgraph import connected_components

from roadmap.design.arcs import round_corners
from roadmap.design.floor import Flags, Floor
from roadmap.design.merging import merge_straights
from roadmap.design.pruning import Way
from roadmap.design.rest_places import choose_bays
from twin_schema.layout import Block, Edge, Layout, Station


def build_roadmap(floor: Floor, ways: Sequence[Way], extra: Flags | None = None) -> Layout:
    """The ways with arcs at their corners, rest places beside them, and straight runs merged.

    `extra` marks further edges to keep. They yield to rest places where that cuts nothing off.
    """
    layout, roadmap = floor.layout, floor.roadmap
    needed, arcs = round_corners(floor, ways)
    kept = np.zeros(len(layout.edges), dtype=np.bool_) if extra is None else extra.copy()
    kept[list(needed)] = True

    def can_spare(node: int) -> bool:
        touching = kept & ((roadmap.starts == node) | (roadmap.ends == node))
        if touching.any() and _parts(floor, kept & ~touching) > _parts(floor, kept) + 1:
            return False
        kept[touching] = False
        return True

    spurs = choose_bays(floor, [*(layout.edges[e] for e in sorted(needed)), *arcs], can_spare)
    kept[spurs] = kept[floor.opposite[spurs]] = True
    names = (
        name for n in count(1) if (name := f"rest-{n}") not in roadmap.stations | roadmap.node_index
    )
    bays = [Station(id=next(names), nodes=(layout.edges[s].end,), roles=("rest",)) for s in spurs]
    edges = merge_straights(floor, [*(layout.edges[e] for e in np.flatnonzero(kept)), *arcs])
    return _reduced(floor, edges, bays)


def _parts(floor: Floor, edges: Flags) -> int:
    return int(connected_components(floor.graph(edges), connection="strong")[0])


def _reduced(floor: Floor, edges: Sequence[Edge], bays: Sequence[Station]) -> Layout:
    layout = floor.layout
    nodes = {name for edge in edges for name in (edge.start, edge.end)}
    nodes |= {layout.nodes[node].id for node in floor.places}
    ids = {edge.id for edge in edges}
    blocks = (
        Block(
            id=block.id,
            nodes=tuple(name for name in block.nodes if name in nodes),
            edges=tuple(name for name in block.edges if name in ids),
        )
        for block in layout.blocks
    )
    changes = {
        "nodes": [node for node in layout.nodes if node.id in nodes],
        "edges": edges,
        "stations": [*layout.stations, *bays],
        "blocks": [block for block in blocks if block.nodes or block.edges],
    }
    return Layout.model_validate(dict(layout) | changes)
