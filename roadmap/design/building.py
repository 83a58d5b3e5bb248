"""From ways to a layout. Designs and references are all finished here."""

from collections.abc import Sequence
from itertools import count

import numpy as np
from scipy.sparse.csgraph import connected_components

from roadmap.body import Floats
from roadmap.design.arcs import round_corners
from roadmap.design.balancing import Balance, Delays
from roadmap.design.floor import Floor
from roadmap.design.lattice import Lattice
from roadmap.design.merging import merge_straights
from roadmap.design.pruning import Way
from roadmap.design.rest_places import bays_beside, reserve_bays
from roadmap.graph import Flags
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

    spurs = bays_beside(floor, [*(layout.edges[e] for e in sorted(needed)), *arcs], can_spare)
    kept[spurs] = kept[floor.opposite[spurs]] = True
    return _finished(floor, [*(layout.edges[e] for e in np.flatnonzero(kept)), *arcs], spurs)


def build_balanced(lattice: Lattice, weights: Floats, delays: Delays, seed: int) -> Layout:
    """A colony's ways balanced over the lattice, and then again round reserved bays."""
    floor, balance = lattice.floor, Balance(lattice, weights, delays, seed)
    balance.settle(lattice.usable)
    spurs, clear = reserve_bays(lattice, balance.traffic())
    balance.settle(clear)
    ways = balance.ways(clear, [*floor.places, *floor.roadmap.starts[spurs].tolist()])
    kept = {edge for way in ways for edge in way} | {*spurs, *floor.opposite[spurs].tolist()}
    return _finished(floor, [lattice.edge(edge) for edge in sorted(kept)], spurs)


def _parts(floor: Floor, edges: Flags) -> int:
    return int(connected_components(floor.graph(edges), connection="strong")[0])


def _finished(floor: Floor, edges: Sequence[Edge], spurs: Sequence[int]) -> Layout:
    """The layout with only these edges, merged, and with a rest place at the end of each spur."""
    layout = floor.layout
    # A layout that was designed before may already have a curve that is now made again.
    edges = merge_straights(floor, list({edge.id: edge for edge in edges}.values()))
    taken = floor.roadmap.stations.keys() | floor.roadmap.node_index.keys()
    names = (name for n in count(1) if (name := f"rest-{n}") not in taken)
    bays = [Station(id=next(names), nodes=(layout.edges[s].end,), roles=("rest",)) for s in spurs]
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
