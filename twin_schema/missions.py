"""Missions: what was asked for, kept apart from what became of it."""

from typing import ClassVar, Literal, Self

from pydantic import Field, JsonValue, model_validator

from twin_schema.base import Entity, Identifier, Model, Name, Timestamp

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
    vehicle: Identifier | None = None
    """The vehicle that has to do it; null leaves that to the dispatcher."""
    priority: int = Field(0, ge=-1000, le=1000)
    """Higher goes first."""
    deadline: Timestamp | None = None
    earliest_start: Timestamp | None = None
    load_id: Name | None = None
    load_type: Name | None = None
    capability: Name | None = None
    """A capability that the vehicle must have."""

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        if (self.pickup is None) != (self.dropoff is None):
            raise ValueError("a transport needs both pickup and dropoff")
        if sum(kind is not None for kind in (self.pickup, self.goto, self.charge)) != 1:
            raise ValueError("give exactly one of: pickup with dropoff, goto, charge")
        return self


class Task(Model):
    """One thing that a vehicle does for a mission. A vehicle has one started task at most."""

    kind: TaskKind
    place: str | None = None
    """A station or node; null means where the vehicle stands."""
    action_type: str | None = None
    parameters: dict[str, JsonValue] = {}
    state: TaskState = "queued"
    started_at: Timestamp | None = None
    finished_at: Timestamp | None = None


class MissionEvent(Model):
    at: Timestamp
    text: str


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
    started_at: Timestamp | None = None
    finished_at: Timestamp | None = None
    estimated_arrival: Timestamp | None = None
    """When the vehicle should reach the place of its present task."""
    tasks: tuple[Task, ...] = ()
    history: tuple[MissionEvent, ...] = ()
