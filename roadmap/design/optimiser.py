"""Weights a floor's lanes by letting a colony of simple agents work on it.

After Žužek et al., "Simulation-Based Approach for Automatic Roadmap Design in Multi-AGV Systems"
(2024): agents take the cheapest ways, lose time when they meet, and add their lateness to the
weights of the edges that they drove. Evaporation draws every weight back to where it began.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from roadmap.body import Floats
from roadmap.design import kernels
from roadmap.design.floor import Floor
from roadmap.design.pruning import Way
from roadmap.graph import Flags


@dataclass(frozen=True)
class Parameters:
    """Times are in ticks. With `blame` and `oncoming` at 0, the rules are the paper's."""

    initial: float = 2.0
    """Every edge's first weight. Weights stay between 1 and `most`."""
    most: float = 4.0
    gain: float = 0.01
    """The weight that a tick of lateness adds, and a tick of earliness takes away."""
    penalty: int = 3
    """What it costs to run into another agent. Head-on it costs both of them twice that."""
    due_factor: float | None = None
    """A trip is due after this multiple of its time on an empty floor; None follows the mean."""
    load: float = 1.0
    """The rate of tasks, as a share of what the fleet could do on an empty floor."""
    evaporation_period: int = 20
    evaporation: float = 0.005
    blame: float = 0.0
    """The weight that a collision adds to the edge on which it happened."""
    oncoming: float = 0.0
    """The weight that driving an edge adds to the edge that leads back."""
    tasks: int = 1000


@dataclass(frozen=True)
class Colony:
    weights: Floats
    """By edge, as multiples of the first weight; infinite where the fleet may not drive."""
    ticks: int
    """How long the tasks took."""
    collisions: int


def optimise(floor: Floor, parameters: Parameters, seed: int) -> Colony:
    return _run(floor, floor.usable, parameters, seed)


def rehearse(floor: Floor, ways: Sequence[Way], tasks: int, seed: int) -> Colony:
    """A rough and quick trial of some ways: agents that learn nothing, and never lack work."""
    edges = np.zeros_like(floor.usable)
    edges[[edge for way in ways for edge in way]] = True
    return _run(floor, edges, Parameters(initial=1, gain=0, load=3, tasks=tasks), seed)


def _run(floor: Floor, edges: Flags, given: Parameters, seed: int) -> Colony:
    pickups, dropoffs = floor.flow_sites
    handling = round(floor.kind.handling_s / floor.tick_s)
    task_ticks = 2 * (floor.shares @ floor.site_ticks[pickups, dropoffs] + handling)
    cumulated = np.cumsum(floor.shares)
    work = kernels.Work(
        floor.sites,
        floor.site_ticks,
        pickups,
        dropoffs,
        cumulated / cumulated[-1],
        float(given.load * floor.vehicles / task_ticks),
        handling,
    )
    rules = kernels.Rules(
        float(given.initial),
        float(given.most),
        float(given.gain),
        given.penalty,
        float(given.due_factor or 0),
        given.evaporation_period,
        float(given.evaporation),
        float(given.blame),
        float(given.oncoming),
    )
    weights = np.where(edges, rules.initial, np.inf)
    # Turns and tolls are to count as much against an edge of the first weight as they really do.
    lanes = floor.lanes._replace(
        tolls=floor.lanes.tolls * rules.initial,
        turn_cost=floor.lanes.turn_cost * rules.initial,
        turn_cost_per_rad=floor.lanes.turn_cost_per_rad * rules.initial,
    )
    random = np.random.default_rng(seed)
    ticks, collisions = kernels.run_colony(
        lanes, floor.opposite, weights, work, rules, floor.vehicles, given.tasks, random
    )
    return Colony(weights / rules.initial, ticks, collisions)
