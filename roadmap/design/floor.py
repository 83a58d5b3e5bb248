"""What a design starts from: the lanes that may be driven, the fleet and its flows."""

import math
import random
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from roadmap.body import Body, Floats, Shapes
from roadmap.curves import STRAIGHT_RAD
from roadmap.design.kernels import Lanes
from roadmap.graph import Roadmap
from roadmap.moves import Ints
from twin_schema.errors import InputError
from twin_schema.layout import Layout
from twin_schema.simulation_settings import Flow
from twin_schema.vehicle_types import VehicleType

Flags = NDArray[np.bool_]

MAX_EDGES = 200_000
_MOST_PLACES = 150
"""Of more pickups or drop-offs than this, and no flow table, a sample stands for all."""
_SCRAPING = 10.0
"""The toll, in its own ticks, on an edge along which the body hits a wall."""


class Floor:
    """A design chooses among the layout's edges. Costs are in ticks, the time of a usual edge."""

    def __init__(
        self,
        layout: Layout,
        fleet: Sequence[VehicleType],
        flows: Sequence[Flow] = (),
        keep: Sequence[str] = (),
    ) -> None:
        """`fleet` has an item for each vehicle. Without `flows`, any pickup sends to any drop-off.

        `keep` names nodes that every roadmap must reach, as it does the stations.
        """
        if not fleet:
            raise InputError(f"{layout.name}: a design needs at least one vehicle")
        if not 0 < len(layout.edges) <= MAX_EDGES:
            raise InputError(
                f"{layout.name}: a design chooses among 1 to {MAX_EDGES:,} edges, and this layout "
                f"has {len(layout.edges):,}"
            )
        self.layout, self.roadmap, self.vehicles = layout, Roadmap(layout), len(fleet)
        roadmap, kinds = self.roadmap, list(dict.fromkeys(fleet))
        self.kind = max(kinds, key=VehicleType.turning_radius)
        """The type that needs the most room."""
        self.bodies = [Body(kind) for kind in kinds]
        masks = [roadmap.usable_edges(k.layout_type, load) for k in kinds for load in (False, True)]
        self.permissions: list[Flags] = list({mask.tobytes(): mask for mask in masks}.values())
        """The distinct sets of edges that a type may drive, empty or loaded."""
        self.usable: Flags = np.logical_or.reduce(masks)
        seconds = roadmap.lengths / np.minimum(roadmap.speed_limits, self.kind.max_speed)
        self.tick_s = max(float(np.median(seconds)), 1e-3)
        self.ticks: Floats = np.maximum(seconds / self.tick_s, 1e-3)
        self.pickups, self.dropoffs, self.shares = self._trips(flows)
        """The nodes and the share of each flow that can be driven there and back."""
        named = [*roadmap.stations, *keep, *(p for f in flows for p in (f.pickup, f.dropoff))]
        self.places = sorted({node for name in named for node in roadmap.nodes_of(name)})
        """Every node that has to stay within reach."""
        self.lanes = self._lanes()

    @cached_property
    def sites(self) -> Ints:
        """The nodes at which flows begin or end, ascending."""
        return np.union1d(self.pickups, self.dropoffs)

    @cached_property
    def site_ticks(self) -> Floats:
        """The time from site to site on an empty floor, without turns."""
        times = [dijkstra(self.graph(self.usable), indices=site)[self.sites] for site in self.sites]
        return np.array(times)

    @cached_property
    def opposite(self) -> Ints:
        """For each edge the one that leads back, or -1."""
        pairs = list(zip(self.roadmap.starts.tolist(), self.roadmap.ends.tolist(), strict=True))
        number = {pair: edge for edge, pair in enumerate(pairs)}
        return np.array([number.get((end, start), -1) for start, end in pairs])

    @cached_property
    def fixed_nodes(self) -> Flags:
        """The nodes that mean more than a point on a lane, and so are never smoothed away."""
        fixed = np.array(
            [
                bool(n.actions) or (n.theta, n.vehicle_types) != (None, None)
                for n in self.layout.nodes
            ]
        )
        fixed[self.places] = True
        fixed[[self.roadmap.node_index[n] for b in self.layout.blocks for n in b.nodes]] = True
        return fixed

    @cached_property
    def plain_edges(self) -> Flags:
        """The straight edges on one floor that anybody may drive forwards, at any speed."""
        roadmap = self.roadmap
        plain = np.array(
            [len(edge.model_dump(exclude_defaults=True)) == 3 for edge in self.layout.edges]
        )
        plain[[roadmap.edge_index[e] for block in self.layout.blocks for e in block.edges]] = False
        plain &= roadmap.floors[roadmap.starts] == roadmap.floors[roadmap.ends]
        plain &= roadmap.lengths > 0
        return plain

    def graph(self, edges: Flags) -> sparse.csr_array:
        """Some edges as a matrix of ticks. Of parallel edges the first counts."""
        ends = np.stack([self.roadmap.starts[edges], self.roadmap.ends[edges]])
        size = len(self.roadmap.xy)
        first = np.unique(ends[0] * size + ends[1], return_index=True)[1]
        return sparse.csr_array((self.ticks[edges][first], ends[:, first]), shape=(size, size))

    def touches_wall(self, shapes: Shapes, nodes: Ints) -> Flags:
        """Which shapes touch a wall on the floor of the node that goes with each."""
        touching = np.zeros(len(shapes), dtype=np.bool_)
        shape, wall = self._walls.query(shapes, "intersects")
        floors = np.array([each.map_id for each in self.layout.walls], dtype=np.str_)
        touching[shape[self.roadmap.floors[nodes[shape]] == floors[wall]]] = True
        return touching

    @cached_property
    def _walls(self) -> shapely.STRtree:
        walls = self.layout.walls
        return shapely.STRtree([shapely.geometry.shape(w.geometry.model_dump()) for w in walls])

    def _trips(self, flows: Sequence[Flow]) -> tuple[Ints, Ints, Floats]:
        roadmap = self.roadmap
        rows = [(flow.pickup, flow.dropoff, flow.weight) for flow in flows]
        if not rows:
            sources, sinks = (
                random.Random(0).sample(names, min(len(names), _MOST_PLACES))
                for role in ("pickup", "dropoff")
                for names in [[station.id for station in roadmap.stations_with(role)]]
            )
            rows = [(source, sink, 1.0) for source in sources for sink in sinks]
        parts = connected_components(self.graph(self.usable), connection="strong")[1]
        trips = [
            (start, end, weight)
            for source, sink, weight in rows
            for start, end in [(roadmap.nodes_of(source)[0], roadmap.nodes_of(sink)[0])]
            if start != end and parts[start] == parts[end]
        ]
        if not trips:
            raise InputError(
                f"{self.layout.name}: a design needs a pickup and another drop-off that the fleet "
                "can drive between, there and back; `fleettwin layout check` tells what is wrong"
            )
        starts, ends, weights = map(np.array, zip(*trips, strict=True))
        return starts, ends, weights / weights.sum()

    def _lanes(self) -> Lanes:
        roadmap, kind = self.roadmap, self.kind
        steps = roadmap.xy[roadmap.ends] - roadmap.xy[roadmap.starts]
        first = np.arctan2(steps[:, 1], steps[:, 0])
        last = first.copy()
        for edge, line in roadmap.curves.items():
            if len(pieces := np.diff(line, axis=0)):
                first[edge], last[edge] = np.arctan2(pieces[[0, -1], 1], pieces[[0, -1], 0])
        sweeps = Body(kind).driving(roadmap.xy[roadmap.starts], roadmap.xy[roadmap.ends], first)
        scraping = self.touches_wall(sweeps, roadmap.starts) & self.plain_edges
        # Whoever drives through a station waits for those who work there, and holds them up.
        tolls = np.zeros(len(roadmap.xy))
        tolls[self.places] = 4 + kind.handling_s / self.tick_s
        stopping_s = sum(
            kind.max_speed / 2 / (rate or math.inf)
            for rate in (kind.acceleration, kind.deceleration)
        )
        leaving = np.argsort(roadmap.starts, kind="stable")
        return Lanes(
            roadmap.xy / (kind.max_speed * self.tick_s),
            roadmap.starts,
            roadmap.ends,
            np.searchsorted(roadmap.starts[leaving], np.arange(len(roadmap.xy) + 1)),
            leaving,
            self.ticks,
            tolls[roadmap.ends] + _SCRAPING * self.ticks * scraping,
            first,
            last,
            STRAIGHT_RAD,
            max(stopping_s / self.tick_s, 0.25),
            1 / (kind.turn_speed or math.inf) / self.tick_s,
        )
