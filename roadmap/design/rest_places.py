"""Chooses bays, where vehicles rest and their plans can end. A bay is given by the edge into it."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cache

import numpy as np
import shapely
from scipy.sparse.csgraph import connected_components, dijkstra

from roadmap.body import Body, Floats
from roadmap.design.doorways import is_in_doorway
from roadmap.design.floor import Floor
from roadmap.design.lattice import Lattice
from roadmap.graph import Flags, Roadmap
from roadmap.moves import Ints
from twin_schema.layout import Edge

_LAST = 1e6
_QUEUE_TICKS, _FORECOURT_TICKS, _DETOUR_TICKS = 1.5, 3.5, 2.5
_IN_TRAFFIC, _IN_THE_OPEN = 6000.0, 4.0
"""How many ticks further a bay may lie to spare a flow of one vehicle a tick, or to be at a rim."""
_BEHIND = 5.0
"""The same for each tick by which it is nearer to where vehicles gather than where they lack."""


def bays_beside(floor: Floor, ways: Sequence[Edge], can_spare: Callable[[int], bool]) -> list[int]:
    """Bays on free nodes beside finished ways, near the pickups and drop-offs by their flows.

    Those off the nodes right beside stations, where vehicles queue, come last.
    `can_spare` is asked last, and a yes takes that node.
    """
    roadmap = floor.roadmap
    used = Roadmap(floor.layout.model_copy(update={"edges": tuple(ways)}))
    on_ways = np.zeros(len(roadmap.xy), dtype=np.bool_)
    on_ways[used.starts] = True
    spurs = _spurs(floor, on_ways[roadmap.starts] & ~on_ways[roadmap.ends])
    bays = roadmap.ends[spurs]
    lines = shapely.STRtree(used.line_shapes)
    bay, line = lines.query(shapely.points(roadmap.xy[bays]), "dwithin", floor.passing_m)
    spurs = np.delete(spurs, bay[roadmap.floors[bays[bay]] == used.floors[used.starts[line]]])
    in_a_queue = _from_sites(floor, floor.usable)[roadmap.starts[spurs]] < _QUEUE_TICKS
    offers = _by_turns(floor, np.add(*floor.work), spurs, np.where(in_a_queue, _LAST, 0.0))
    return _take(floor, offers, lambda spur: can_spare(int(roadmap.ends[spur])))


def reserve_bays(lattice: Lattice, traffic: Floats) -> tuple[list[int], Flags]:
    """Bays for which the ways are to make room, and the edges that stay clear of them.

    They lie where more loads leave than arrive, so an idle vehicle drives towards its next work.
    `traffic` is the flow past each node so far. No bay cuts a station or another bay off.
    """
    floor, roadmap, own = lattice.floor, lattice.floor.roadmap, lattice.first_shortcut
    spurs = _spurs(floor, floor.usable)
    lanes, bays = roadmap.starts[spurs], roadmap.ends[spurs]
    sides = np.bincount(roadmap.starts, minlength=len(roadmap.xy))
    penalties = _IN_TRAFFIC * traffic[bays] + _IN_THE_OPEN * (sides[bays] > 3)
    penalties += (sides[lanes] <= 3) + 0.5 * (traffic[lanes] < 1e-9)
    from_sites = _from_sites(floor, floor.usable)
    penalties += _LAST * (from_sites[bays] < _FORECOURT_TICKS)
    balance = np.subtract(*floor.work)
    shortage, surplus = (np.maximum(sign * balance, 0) + 0.01 * floor.work[0] for sign in (1, -1))
    behind = _mean_ticks(floor, shortage) - _mean_ticks(floor, surplus)
    penalties += _BEHIND * np.maximum(behind[bays], 0)
    clear, passing, needed = lattice.usable.copy(), lattice.ground.tocsc(), list(floor.places)

    def parts(edges: Flags, nodes: list[int]) -> int:
        labels = connected_components(floor.graph(edges[:own]), connection="strong")[1]
        return len(set(labels[nodes].tolist()))

    def make_room(spur: int) -> bool:
        left = clear.copy()
        left[passing[:, [roadmap.ends[spur]]].indices] = False
        nodes = [*needed, int(roadmap.starts[spur])]
        is_walled_in = _from_sites(floor, left[:own])[nodes] > from_sites[nodes] + _DETOUR_TICKS
        if is_walled_in.any() or parts(left, nodes) > allowed:
            return False
        clear[:] = left
        needed.append(int(roadmap.starts[spur]))
        return True

    allowed = parts(clear, needed)
    return _take(floor, _by_turns(floor, shortage, spurs, penalties), make_room), clear


def _spurs(floor: Floor, edges: Flags) -> Ints:
    """Of some edges, the two-way ones to a free node with room to turn."""
    roadmap, shared = floor.roadmap, floor.open_edges
    edges = edges & shared & shared[floor.opposite] & (floor.opposite >= 0)
    spurs = np.flatnonzero(edges & ~floor.fixed_nodes[[roadmap.starts, roadmap.ends]].any(axis=0))
    bays = roadmap.ends[spurs]
    return np.compress(
        ~roadmap.touches_wall(Body(floor.kind).turning(roadmap.xy[bays]), bays), spurs
    )


def _from_sites(floor: Floor, edges: Flags) -> Floats:
    return np.asarray(dijkstra(floor.graph(edges), indices=floor.sites, min_only=True))


def _mean_ticks(floor: Floor, shares: Floats) -> Floats:
    """By node, the mean time from the sites, weighted by their shares."""
    graph, total = floor.graph(floor.usable), np.zeros(len(shares))
    for site in floor.sites[shares[floor.sites] > 0]:
        total += shares[site] * np.minimum(dijkstra(graph, indices=site), _LAST)
    return np.asarray(total / shares.sum())


def _by_turns(floor: Floor, shares: Floats, spurs: Ints, penalties: Floats) -> Iterator[int]:
    """All spurs. The sites take turns by their shares, and each takes the nearest that is left."""
    graph, bays = floor.graph(floor.usable), floor.roadmap.ends[spurs]
    costs = cache(lambda site: np.minimum(dijkstra(graph, indices=site)[bays], 1e9) + penalties)
    turns: defaultdict[int, int] = defaultdict(int)
    left = np.ones(len(spurs), dtype=np.bool_)
    for _ in spurs:
        site = max(floor.sites.tolist(), key=lambda site: shares[site] / (turns[site] + 0.5))
        turns[site] += 1
        nearest = np.where(left, costs(site), np.inf).argmin()
        left[nearest] = False
        yield int(spurs[nearest])


def _take(floor: Floor, offers: Iterator[int], accepts: Callable[[int], bool]) -> list[int]:
    """Enough for every vehicle to have a rest place, with room to turn and in no doorway."""
    roadmap, turn_m = floor.roadmap, 2 * Body(floor.kind).radius
    present = {node for station in roadmap.stations_with("rest") for node in station.nodes}
    chosen: list[int] = []
    while len(present) + len(chosen) < floor.vehicles and (spur := next(offers, None)) is not None:
        node, taken = roadmap.ends[spur], roadmap.ends[chosen]
        near = np.hypot(*(roadmap.xy[taken] - roadmap.xy[node]).T) <= turn_m
        if (
            not (near & (roadmap.floors[taken] == roadmap.floors[node])).any()
            and not is_in_doorway(roadmap, node, roadmap.steps[spur], turn_m)
            and accepts(spur)
        ):
            chosen.append(spur)
    return chosen
