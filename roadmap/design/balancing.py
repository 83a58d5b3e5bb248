"""Lays the ways between stations anew over a lattice, each where the others delay it least.

Loaded and empty trips are steady flows. In turn, the ways from one station are taken up and laid
again at the least cost in driving time and in delay from the flows that they cross or meet.
"""

import math
import random
from dataclasses import dataclass

import numpy as np

from roadmap.body import Floats
from roadmap.design.floor import Floor
from roadmap.design.lattice import SECTORS, Lattice
from roadmap.design.pruning import Way, joining_ways, ways_from
from roadmap.graph import Flags

_ROUNDS = 3
_MOST_WORK = 3e7
"""Searches times the floor's edges."""
_EMPTY_SHARE = 0.35
"""The odds of an empty trip fall by e with each such share of the mean loaded trip."""
_OVERHEAD, _STOP_TICKS = 1.2, 5.0
"""What traffic adds to a mission's time as a factor, and each of its two stops in ticks."""
_BUSIEST = 0.7
"""The dispatcher's regard for queues keeps a station from being much busier."""
_SELDOM, _RELUCTANCE = 0.2, 3.0
"""A way with less than this share of the mean flow adds this weight to edges that no other has."""
_EIGHTHS = np.abs((np.arange(SECTORS)[:, None] - np.arange(SECTORS) + 4) % SECTORS - 4)
"""The angle between each two sectors, in eighths of a turn."""


@dataclass(frozen=True)
class Delays:
    """What a way pays in ticks. The first three are for a flow of one vehicle a tick."""

    crossing: float = 6.0
    """For each node at which it crosses the flow at a right angle."""
    oncoming: float = 12.0
    passing_station: float = 60.0
    """For each node at which the flow stops."""
    queueing: float = 1.0
    """A factor on the wait of others while a vehicle enters, turns at or leaves a station."""
    curve: float = 0.25
    new_lane: float = 0.1
    """For each tick on an edge that no other way has. It draws the ways together."""


def can_balance(floor: Floor) -> bool:
    """Whether the whole fleet shares its lanes, and the floor takes less than some minutes."""
    searches = 2 * (_ROUNDS * len(floor.hubs) + len(floor.places) + floor.vehicles)
    return len(floor.permissions) == 1 and searches * len(floor.ticks) <= _MOST_WORK


class Balance:
    """The ways between a floor's hubs. They begin as the cheapest by `weights`, a colony's."""

    def __init__(self, lattice: Lattice, weights: Floats, delays: Delays, seed: int) -> None:
        self._lattice, self._delays, self._random = lattice, delays, random.Random(seed)
        floor, lanes = lattice.floor, lattice.lanes
        self._trips = _trips(floor)
        self._first, self._last = map(lattice.sectors, (lanes.first_headings, lanes.last_headings))
        self._stops = np.zeros(len(lanes.xy))
        self._stops[floor.hubs] = self._trips.sum(axis=0)
        self._queued = delays.queueing * _queued(self._stops * _stop_ticks(floor))
        self._fixed_tolls = self._tolls_without_traffic()
        self._flows, self._users = np.zeros(len(lanes.ticks)), np.zeros(len(lanes.ticks), np.int64)
        self._arrivals, self._departures = np.zeros((2, len(lanes.xy), SECTORS))
        self._ways = [ways_from(floor.lanes, weights, hub, floor.hubs) for hub in floor.hubs]
        for source in range(len(floor.hubs)):
            self._count(source, 1)

    def settle(self, edges: Flags) -> None:
        """Lay all ways again a few times, on these edges."""
        hubs, weights = self._lattice.floor.hubs, np.where(edges, 1.0, np.inf)
        for _ in range(_ROUNDS):
            for source in self._random.sample(range(len(hubs)), len(hubs)):
                self._count(source, -1)
                lanes = self._lattice.lanes._replace(tolls=self._tolls())
                self._ways[source] = ways_from(lanes, weights, hubs[source], hubs)
                self._count(source, 1)

    def traffic(self) -> Floats:
        """By node, the vehicles that pass in a tick."""
        return np.asarray(self._flows @ self._lattice.ground)

    def ways(self, edges: Flags, places: list[int]) -> list[Way]:
        """The ways between the hubs, and ways on these edges that join some places to them.

        Those that are seldom driven keep to the others' lanes, unless that is a long way round.
        """
        lanes, hubs = self._lattice.lanes, self._lattice.floor.hubs
        weights = np.where(edges, 1 + self._tolls() / lanes.ticks, np.inf)
        lanes = lanes._replace(tolls=np.zeros(len(weights)))
        is_busy = self._trips > _SELDOM * self._trips.mean()
        ways = [self._ways[i][hubs[j]] for i, j in np.argwhere(is_busy) if hubs[j] in self._ways[i]]
        for hub, busy in zip(hubs, is_busy, strict=True):
            is_new = np.ones(len(weights), dtype=np.bool_)
            is_new[[edge for way in ways for edge in way]] = False
            goals = np.compress(~busy, hubs).tolist()
            ways += ways_from(lanes, weights + _RELUCTANCE * is_new, hub, goals).values()
        return ways + joining_ways(lanes, weights, ways, hubs, places)

    def _count(self, source: int, sign: int) -> None:
        hubs = self._lattice.floor.hubs
        for hub, flow in zip(hubs, sign * self._trips[source], strict=True):
            if flow and (edges := list(self._ways[source].get(hub, ()))):
                self._flows[edges] += flow
                self._users[edges] += sign
                self._departures[hubs[source], self._first[edges[0]]] += flow
                self._arrivals[hub, self._last[edges[-1]]] += flow

    def _tolls_without_traffic(self) -> Floats:
        lattice, delays, lanes = self._lattice, self._delays, self._lattice.lanes
        in_the_way = lattice.floor.place_tolls.copy()
        in_the_way[lattice.floor.hubs] = delays.passing_station * self._stops[lattice.floor.hubs]
        holding = (self._queued[lanes.starts] + self._queued[lanes.ends]) * lanes.ticks
        tolls = lanes.tolls + lattice.ground @ in_the_way + holding
        return np.asarray(tolls + delays.curve * lattice.bends)

    def _tolls(self) -> Floats:
        lanes, courses, delays = self._lattice.lanes, self._lattice.courses, self._delays
        meeting = np.interp(_EIGHTHS, (0, 2, 4), (0, delays.crossing, delays.oncoming))
        passing = (self._flows @ courses).reshape(-1, SECTORS)
        tolls = self._fixed_tolls + courses @ (passing @ meeting).ravel()
        tolls += delays.new_lane * lanes.ticks * (self._users == 0)
        turns = lanes.turn_cost_per_rad * _EIGHTHS * math.tau / SECTORS
        each = ((1 + self._queued) / np.maximum(self._stops, 1e-9))[:, None]
        tolls += (self._arrivals @ turns * each)[lanes.starts, self._first]
        tolls += (self._departures @ turns * each)[lanes.ends, self._last]
        return np.asarray(np.maximum(tolls, 0))


def _stop_ticks(floor: Floor) -> float:
    return floor.kind.handling_s / floor.tick_s + _STOP_TICKS


def _queued(busy: Floats) -> Floats:
    """The wait that a tick more at a station adds, by the share of time that it is busy (M/D/1)."""
    busy = np.minimum(busy, _BUSIEST)
    return busy * (2 - busy) / (2 * (1 - busy) ** 2)


def _trips(floor: Floor) -> Floats:
    """From hub to hub, the vehicles that set out in a tick when the whole fleet works.

    Empty trips lead from drop-offs to pickups so that each gets its share, and are mostly short.
    """
    size, ticks = len(floor.sites), np.nan_to_num(floor.site_ticks, posinf=1e9)
    loaded = np.zeros((size, size))
    np.add.at(loaded, floor.flow_sites, floor.shares)
    empty = np.exp(-ticks / (_EMPTY_SHARE * (loaded * ticks).sum()))
    for _ in range(50):
        empty *= (loaded.sum(axis=0) / np.maximum(empty.sum(axis=1), 1e-300))[:, None]
        empty *= loaded.sum(axis=1) / np.maximum(empty.sum(axis=0), 1e-300)
    mission = _OVERHEAD * (((loaded + empty) * ticks).sum() + 2 * _stop_ticks(floor))
    trips = np.pad((loaded + empty) * floor.vehicles / mission, (0, 1))
    # A hub at which no flow begins or ends takes the last row and column, which are empty.
    rows = np.where(np.isin(floor.hubs, floor.sites), np.searchsorted(floor.sites, floor.hubs), -1)
    return np.asarray(trips[np.ix_(rows, rows)] * (1 - np.eye(len(rows))))
