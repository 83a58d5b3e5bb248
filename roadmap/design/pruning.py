"""Keeps of a weighted floor only the cheapest ways between its stations."""

import numpy as np

from roadmap.body import Floats
from roadmap.design.floor import Floor
from roadmap.design.kernels import ANYWHERE, search, trace

Way = tuple[int, ...]
"""Edges that follow each other."""

_MOST_HUBS = 60
_ON_A_WAY = 0.05
"""The weight of an edge that is already kept, for a way that only has to join the others."""


def prune(floor: Floor, weights: Floats) -> list[Way]:
    """The ways between each two pickups and drop-offs, and ways that join all other places.

    On a floor with very many, the busiest stand for all, and the rest are joined like chargers.
    Each type keeps its own ways, empty and loaded, so what was within its reach remains so.
    """
    hubs = _hubs(floor)
    ways: list[Way] = []
    for permitted in floor.permissions:
        own = np.where(permitted, weights, np.inf)
        found = [way for hub in hubs for way in _ways(floor, own, hub, hubs)]
        ways += found + _joining(floor, own, found, hubs)
    return list(dict.fromkeys(ways))


def _hubs(floor: Floor) -> list[int]:
    """The nodes of pickups and drop-offs, the busiest first."""
    size = len(floor.roadmap.xy)
    use = sum(np.bincount(n, floor.shares, size) for n in (floor.pickups, floor.dropoffs))
    working = (s for s in floor.layout.stations if {"pickup", "dropoff"} & set(s.roles))
    nodes = {node for station in working for node in floor.roadmap.nodes_of(station.id)}
    ranked = np.argsort(-np.asarray(use), kind="stable").tolist()
    nodes.update(floor.sites.tolist())
    return [node for node in ranked if node in nodes][:_MOST_HUBS]


def _ways(floor: Floor, weights: Floats, source: int, goals: list[int]) -> list[Way]:
    before, arrival, _ = search(
        floor.lanes, weights, source, np.nan, goals[0] if len(goals) == 1 else ANYWHERE
    )
    return [tuple(trace(before, arrival[goal]).tolist()) for goal in goals if arrival[goal] >= 0]


def _joining(floor: Floor, weights: Floats, ways: list[Way], hubs: list[int]) -> list[Way]:
    """For each other place, a way from the nearest hub and one back, on kept edges if it can."""
    others = sorted(set(floor.places) - set(hubs))
    if not others:
        return []
    costs = np.array(
        [search(floor.lanes, weights, hub, np.nan, ANYWHERE)[2][others] for hub in hubs]
    )
    weights = weights.copy()
    weights[[edge for way in ways for edge in way]] = _ON_A_WAY
    joining: list[Way] = []
    for place, nearest in zip(others, costs.argmin(axis=0).tolist(), strict=True):
        for source, goal in ((hubs[nearest], place), (place, hubs[nearest])):
            for way in _ways(floor, weights, source, [goal]):
                weights[list(way)] = _ON_A_WAY
                joining.append(way)
    return joining
