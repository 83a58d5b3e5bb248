"""Missions: what was asked for, kept apart from what became of it."""

from typing import ClassVar, Literal, Self

from pydantic import Field, JsonValue, model_validator

from twin_schema.base import Entity, Identifier, Model, Name, Timestamp
from twin_schema.mission_tree import MissionTree, NodeStatus

MissionState = Literal["pending", "assigned", "running", "completed", "failed", "cancelled"]
OPEN_STATES: tuple[MissionState, ...] = ("pending", "assigned", "running")
TaskKind = Literal["move-to", "pick-up", "put-down", "assemble", "idle", "action", "charge"]
TaskState = Literal["queued", "started", "successful", "failed", "cancelled"]
Origin = Literal["user", "demand", "production", "dispatcher"]


class MissionRequest(Model):
    pickup: Name | None = None
    """The station or node at which to pick up a load."""
    dropoff: Name | None = None
    """The station or node at which to put it down."""
    goto: Name | None = None
    """The station or node to drive to."""
    charge: Name | None = None
    """The charger to drive to. The mission is complete when charging has begun."""
    clean: Name | None = None
    """The area to pass over."""
    mission_tree: MissionTree | None = None
    """A behaviour tree, as a flat list of nodes."""
    timeout_s: float | None = Field(None, gt=0, le=1e9)
    """How long a tree may run before it fails."""
    vehicle: Identifier | None = None
    """The vehicle that has to do it; null leaves that to the dispatcher."""
    priority: int = Field(0, ge=-1000, le=1000)
    """Higher goes first."""
    deadline: Timestamp | None = None
    """A mission that completes later counts as late."""
    earliest_start: Timestamp | None = None
    """No vehicle sets out for it before this time."""
    load_id: Name | None = None
    """Sent to the vehicle; null means the mission's id."""
    load_type: Name | None = None
    """Sent to the vehicle, whose type must carry it."""
    capability: Name | None = None
    """A capability that the vehicle must have."""

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        if (self.pickup is None) != (self.dropoff is None):
            raise ValueError("a transport needs both pickup and dropoff")
        kinds = (self.pickup, self.goto, self.charge, self.clean, self.mission_tree)
        if kinds.count(None) != len(kinds) - 1:
            raise ValueError(
                "give exactly one of: pickup with dropoff, goto, charge, clean, mission_tree"
            )
        if self.timeout_s is not None and self.mission_tree is None:
            raise ValueError("only a mission_tree has a timeout; give other missions a deadline")
        return self


class Task(Model):
    """One thing that a vehicle does for a mission. A vehicle has one started task at most."""

    kind: TaskKind
    place: str | None = None
    """A station or node; null means where the vehicle stands."""
    via: tuple[str, ...] = ()
    """The nodes to drive to first, in order."""
    heading: float | None = None
    """The heading to turn to at the place."""
    action_type: str | None = None
    parameters: dict[str, JsonValue] = {}
    state: TaskState = "queued"
    started_at: Timestamp | None = None
    finished_at: Timestamp | None = None


class MissionEvent(Model):
    at: Timestamp
    text: str


class LoadPosition(Model):
    """Where a mission's load is."""

    where: Literal["place", "vehicle", "unknown"]
    """`unknown` while a released pick or drop has no outcome: it is at one of the two."""
    place: str | None = None
    vehicle: str | None = None


class Command(Model):
    """What an operator has told a running mission to do."""

    kind: Literal["retry", "redirect", "close"]
    at: Timestamp
    load_at: Name | None = None
    """For `close`: the station, node or vehicle that has the load."""


class Mission(Entity):
    """`state` and `vehicle` change by compare-and-set, and `running` means committed."""

    collection: ClassVar[str] = "missions"

    id: Identifier
    request: MissionRequest
    origin: Origin = "user"
    """`dispatcher` marks charging and parking errands, which do not count as throughput."""
    created_at: Timestamp
    state: MissionState = "pending"
    vehicle: str | None = None
    assignment_reason: str | None = None
    """Why it has this vehicle, or why it has none yet. The dispatcher writes it."""
    reason: str | None = None
    """Why it cannot go on, or why it failed. Traffic writes it."""
    cancel_requested: bool = False
    """Asks traffic to end a running mission."""
    redirected_to: Name | None = None
    """The drop-off that an operator has put in place of the requested one."""
    command: Command | None = None
    """The operator's latest command."""
    commands_given: int = 0
    commands_done: int = 0
    """Traffic raises it to `commands_given` when it has dealt with the command."""
    assigned_at: Timestamp | None = None
    """When it went to the vehicle that it is committed to."""
    started_at: Timestamp | None = None
    finished_at: Timestamp | None = None
    estimated_arrival: Timestamp | None = None
    """When the vehicle should reach the place of its present task."""
    tasks: tuple[Task, ...] = ()
    nodes: tuple[NodeStatus, ...] = ()
    """The state of each node of its tree, in the tree's order."""
    load: LoadPosition | None = None
    """Null until a transport first runs, which means at its pickup, and if there is no load."""
    held: bool = False
    """Whether it waits for an operator to retry, redirect or close it."""
    stranded: str | None = None
    """Why its vehicle is out of service. It goes on by itself when the vehicle is back."""
    released: bool = False
    """Whether the vehicle has been sent the end of the present leg, which is then final."""
    returning: bool = False
    """Whether it was cancelled with the load on board, and is taking that back."""
    leg_number: int = 0
    """Rises with each leg and each retry, so that no action id is used twice."""
    waypoints_done: int = 0
    """How many nodes in the present task's `via` lie behind the vehicle."""
    waypoints_missed: int = 0
    """How many nodes a cleaning mission has left out, as they cannot be reached."""
    blocked_since: Timestamp | None = None
    """Since when the present node of its tree has found no way."""
    history: tuple[MissionEvent, ...] = ()
    """The first and the latest events, oldest first."""
