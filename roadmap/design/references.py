"""The roadmaps that a planner would draw by rule, to compare designs with."""

from collections.abc import Callable

import numpy as np
from scipy.sparse.csgraph import connected_components

from roadmap.design.building import build_roadmap
from roadmap.design.floor import Floor
from roadmap.design.pruning import prune
from twin_schema.layout import Layout


def shortest_paths(floor: Floor) -> Layout:
    """A two-way lane along a quickest way between each two stations."""
    ways = {}
    for way in prune(floor, np.ones(len(floor.ticks))):
        start, end = floor.roadmap.starts[way[0]], floor.roadmap.ends[way[-1]]
        back = tuple(floor.opposite[list(way[::-1])].tolist())
        if -1 in back or len(floor.permissions) > 1:
            ways[way] = [way] if -1 in back else [way, back]
        else:
            ways.setdefault((min(start, end), max(start, end)), [way, back])
    return build_roadmap(floor, [way for both in ways.values() for way in both])


def one_way_aisles(floor: Floor) -> Layout:
    """Every lane of the floor, with rows and columns one-way in turn.

    A lane stays two-way where one direction would leave some node without a way in or out.
    """
    roadmap = floor.roadmap
    starts, ends = roadmap.xy[roadmap.starts].round(3), roadmap.xy[roadmap.ends].round(3)
    kept = floor.usable.copy()
    for along, across in ((0, 1), (1, 0)):
        lanes = (starts[:, across] == ends[:, across]) & (floor.opposite >= 0)
        line = np.unique(starts[lanes, across], return_inverse=True)[1]
        kept[lanes] &= (ends[lanes, along] > starts[lanes, along]) == (line % 2 == along)
    parts = connected_components(floor.graph(kept), connection="strong")[1]
    kept |= floor.usable & (parts[roadmap.starts] != parts[roadmap.ends])
    return build_roadmap(floor, prune(floor, np.where(kept, 1.0, 1e3)), kept)


def full_grid(floor: Floor) -> Layout:
    """Every lane of the floor."""
    return build_roadmap(floor, prune(floor, np.ones(len(floor.ticks))), floor.usable)


REFERENCES: dict[str, Callable[[Floor], Layout]] = {
    "shortest-paths": shortest_paths,
    "one-way-aisles": one_way_aisles,
    "full-grid": full_grid,
}
