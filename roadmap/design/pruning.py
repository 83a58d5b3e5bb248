"""Keeps of a weighted floor only the cheapest ways between its stations."""

import numpy as np

from roadmap.body import Floats
from roadmap.design.floor import Floor
from roadmap.design.kernels import ANYWHERE, Lanes, search, trace

Way = tuple[int, ...]
"""Edges that follow each other."""

_ON_A_WAY = 0.05
"""The weight of an edge that is already kept, for a way that only has to join the others."""


def prune(floor: Floor, weights: Floats) -> list[Way]:
    """The ways between each two hubs, and ways that join all other places.

    Each type keeps its own ways, empty and loaded, so what was within its reach remains so.
    """
    lanes, hubs = floor.lanes, floor.hubs
    ways: list[Way] = []
    for permitted in floor.permissions:
        own = np.where(permitted, weights, np.inf)
        found = [way for hub in hubs for way in ways_from(lanes, own, hub, hubs).values()]
        ways += found + joining_ways(lanes, own, found, hubs, floor.places)
    return list(dict.fromkeys(ways))


def ways_from(lanes: Lanes, weights: Floats, source: int, goals: list[int]) -> dict[int, Way]:
    """The cheapest way to each goal that has one."""
    goal = goals[0] if len(goals) == 1 else ANYWHERE
    before, arrival, _ = search(lanes, weights, source, np.nan, goal)
    return {g: tuple(trace(before, arrival[g]).tolist()) for g in goals if arrival[g] >= 0}


def joining_ways(
    lanes: Lanes, weights: Floats, ways: list[Way], hubs: list[int], places: list[int]
) -> list[Way]:
    """For each place that is no hub, a way from the nearest and one back, on `ways` if it can."""
    others = sorted(set(places) - set(hubs))
    if not others:
        return []
    costs = np.array([search(lanes, weights, hub, np.nan, ANYWHERE)[2][others] for hub in hubs])
    weights = weights.copy()
    weights[[edge for way in ways for edge in way]] = _ON_A_WAY
    joining: list[Way] = []
    for place, nearest in zip(others, costs.argmin(axis=0).tolist(), strict=True):
        for source, goal in ((hubs[nearest], place), (place, hubs[nearest])):
            for way in ways_from(lanes, weights, source, [goal]).values():
                weights[list(way)] = _ON_A_WAY
                joining.append(way)
    return joining
