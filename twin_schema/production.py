"""Parts, jobs and workstations. The simulator writes them."""

from typing import ClassVar, Literal

from twin_schema.base import Entity, Model, Timestamp
from twin_schema.missions import Task

Where = Literal["station", "vehicle", "consumed", "shipped"]
JobState = Literal["supplying", "assembling", "completed"]


class Component(Model):
    """A part that went into another."""

    id: str
    type: str
    children: tuple["Component", ...] = ()


class Part(Entity):
    collection: ClassVar[str] = "parts"

    type: str
    children: tuple[Component, ...] = ()
    source: str
    """The station at which it appeared or was assembled."""
    created_at: Timestamp
    where: Where = "station"
    place: str
    """By `where`: the station or node, the vehicle, the parent part, or the despawn point."""
    since: Timestamp
    """When it came there."""
    job: str | None = None
    """The job that has reserved or consumed it."""
    destination: str | None = None
    """The station at which it is wanted."""
    transport: str | None = None
    """The mission that is moving it."""
    transports: int = 0
    """How many have been raised for it."""

    @property
    def is_gone(self) -> bool:
        return self.where in ("consumed", "shipped")


class Job(Entity):
    """The making of one part. Its inputs are the parts whose `job` names it."""

    collection: ClassVar[str] = "jobs"

    workstation: str
    makes: str
    needs: dict[str, int]
    """How many inputs of each type."""
    product: str
    """The id that the part will have."""
    state: JobState = "supplying"
    created_at: Timestamp
    started_at: Timestamp | None = None
    finished_at: Timestamp | None = None
    """While it is assembling, when that will end."""


class Workstation(Entity):
    """A stationary assembly agent, with the id of its station."""

    collection: ClassVar[str] = "workstations"

    makes: str
    task: Task
    """`assemble` or `idle`."""
    job: str | None = None
    """The job that it is assembling."""
    reason: str | None = None
    """Why it is idle."""
