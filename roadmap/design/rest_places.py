"""Chooses bays beside a roadmap's ways, where vehicles rest and their plans can end."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import shapely
from scipy.sparse.csgraph import dijkstra

from roadmap.body import Body
from roadmap.design.floor import Floor
from roadmap.graph import Roadmap
from roadmap.moves import Ints
from twin_schema.layout import Edge


def missing_rest_places(floor: Floor) -> int:
    """How many more it takes for every vehicle to have one."""
    present = {node for s in floor.roadmap.stations_with("rest") for node in s.nodes}
    return max(floor.vehicles - len(present), 0)


def choose_bays(floor: Floor, ways: Sequence[Edge], can_spare: Callable[[int], bool]) -> list[int]:
    """The edges from the ways into new bays: free nodes where a vehicle turns clear of all else.

    Pickups and drop-offs take turns by their share of the flows, and each takes the nearest bay.
    Bays off the nodes right beside stations, where vehicles queue, come last.
    `can_spare` is asked last, and a yes takes that node.
    """
    if not (wanted := missing_rest_places(floor)):
        return []
    roadmap, body = floor.roadmap, Body(floor.kind)
    used = Roadmap(floor.layout.model_copy(update={"edges": tuple(ways)}))
    on_ways = np.zeros(len(roadmap.xy), dtype=np.bool_)
    on_ways[used.starts] = True
    shared = np.logical_and.reduce(floor.permissions) & floor.plain_edges
    spurs = np.flatnonzero(
        shared
        & shared[floor.opposite]
        & (floor.opposite >= 0)
        & on_ways[roadmap.starts]
        & ~floor.fixed_nodes[roadmap.starts]
        & ~(on_ways | floor.fixed_nodes)[roadmap.ends]
    )
    bays = roadmap.ends[spurs]
    lines = shapely.STRtree([_shape(used, edge) for edge in range(len(ways))])
    half_width = max(abs(y) for _, y in floor.kind.corners()) + floor.kind.clearance
    bay, line = lines.query(shapely.points(roadmap.xy[bays]), "dwithin", body.radius + half_width)
    is_clear = ~floor.touches_wall(body.turning(roadmap.xy[bays]), bays)
    is_clear[bay[roadmap.floors[bays[bay]] == used.floors[used.starts[line]]]] = False

    chosen: list[int] = []
    tried: set[int] = set()
    for spur in _by_turns(floor, spurs[is_clear]):
        node, taken = int(roadmap.ends[spur]), roadmap.ends[chosen]
        near = np.hypot(*(roadmap.xy[taken] - roadmap.xy[node]).T) <= 2 * body.radius
        is_free = (
            node not in tried and not (near & (roadmap.floors[taken] == roadmap.floors[node])).any()
        )
        tried.add(node)
        if is_free and can_spare(node):
            chosen.append(spur)
            if len(chosen) == wanted:
                break
    return chosen


def _shape(roadmap: Roadmap, edge: int) -> shapely.Geometry:
    line = roadmap.line(edge)
    return shapely.LineString(line) if len(line) > 1 else shapely.Point(line[0])


def _by_turns(floor: Floor, spurs: Ints) -> Iterator[int]:
    """All spurs, in the order in which the sites would take them."""
    roadmap, graph = floor.roadmap, floor.graph(floor.usable)
    size = len(roadmap.xy)
    shares = np.bincount(floor.pickups, floor.shares, size)
    shares += np.bincount(floor.dropoffs, floor.shares, size)
    from_sites = dijkstra(graph, indices=floor.sites, min_only=True)
    crowding = np.where(from_sites[roadmap.starts[spurs]] < 1.5, 1e6, 0.0)
    turns: defaultdict[int, int] = defaultdict(int)
    left = np.ones(len(spurs), dtype=np.bool_)
    for _ in spurs:
        site = max(floor.sites.tolist(), key=lambda site: shares[site] / (turns[site] + 0.5))
        turns[site] += 1
        ticks = np.minimum(dijkstra(graph, indices=site)[roadmap.ends[spurs]], 1e9) + crowding
        nearest = np.where(left, ticks, np.inf).argmin()
        left[nearest] = False
        yield int(spurs[nearest])
