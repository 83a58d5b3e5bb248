"""What a dispatch policy is given, and what it gives back."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from twin_schema.core import Tally
from twin_schema.dispatch_settings import DispatchSettings
from twin_schema.missions import Mission
from twin_schema.vehicle_types import VehicleType

Floats = NDArray[np.float64]


@dataclass(frozen=True, slots=True)
class Scope:
    """Who takes part in a round, beside idle vehicles and pending missions."""

    reassign: bool = False
    """Uncommitted missions, and the vehicles that have them."""
    busy_vehicles: bool = False
    """Vehicles with a running mission, which can be given the one after it."""


@dataclass(frozen=True, slots=True)
class Round:
    """One assignment problem. Vehicles are rows, and missions are columns, the oldest first."""

    now: float
    settings: DispatchSettings
    vehicles: Sequence[str]
    missions: Sequence[Mission]
    distance_m: Floats
    """From where a vehicle is next free to a mission's start; infinite if it may not take it."""
    turns_round: NDArray[np.bool_]
    """Whether that way begins behind the vehicle."""
    types: Sequence[VehicleType]
    current: NDArray[np.int64]
    """The column of each vehicle's uncommitted mission, or -1."""
    busy: NDArray[np.bool_]
    """Whether each vehicle has a running mission to finish first."""
    remaining_m: Floats
    """How far each vehicle has yet to drive for that mission."""
    free_in_s: Floats
    """How long that should take."""
    speed: Floats
    """Each vehicle's expected mean speed, in m/s."""
    idle_since: Floats
    """When each vehicle last had work."""
    trip_m: Floats
    """The length of each mission from its start to its end, as far as that is known."""
    running: Sequence[Mission]
    """The committed missions of the whole plant."""
    tally: Tally
    """Where to count things such as `bids`."""

    def priority_ranks(self) -> NDArray[np.int64]:
        """Each mission's place among the priorities in this round, from 0 for the lowest."""
        priorities = [mission.request.priority for mission in self.missions]
        ranks = {priority: rank for rank, priority in enumerate(sorted(set(priorities)))}
        return np.array([ranks[priority] for priority in priorities], dtype=np.int64)

    def way_m(self) -> Floats:
        """All that a vehicle drives before it reaches a mission's start."""
        return self.distance_m + self.remaining_m[:, None]


class Policy(Protocol):
    @property
    def scope(self) -> Scope: ...

    @property
    def rationale(self) -> str:
        """Ends the sentence "The vehicle was chosen because ..."."""

    def assign(self, round_: Round) -> dict[int, int]:
        """Give rows their columns, each at most once. A mission that is left out is pending."""
