"""What missions ask of traffic control, and what they need to know of the plant."""

from dataclasses import dataclass
from typing import Protocol

from twin_schema.vehicles import Pose
from vda5050.messages import Action


@dataclass(frozen=True, slots=True)
class Leg:
    """Drive to a place and do at most one action there. Each leg ends its own order."""

    key: str
    """Differs for each leg and each retry, and stays the same across a restart."""
    mission: str
    place: str | None
    """A station or node; None means where the vehicle stands."""
    action: Action | None = None
    """Its id, too, stays the same across a restart, so that its outcome can be looked up."""
    dwell_s: float | None = 0.0
    """How long the stay should take; None means the vehicle's handling time."""
    loaded: bool = False
    """Whether the vehicle carries the mission's load on the way."""
    loaded_after: bool = False
    priority: int = 0
    heading: float | None = None
    """The heading to turn to at the place."""


class Site(Protocol):
    """The plant as missions see it. Unknown names raise `InputError`."""

    def pose_of(self, vehicle: str) -> Pose | None: ...

    def snap(self, pose: Pose, within_m: float, vehicle: str) -> str | None:
        """The nearest node that the vehicle may visit, if one is near enough."""

    def cover(self, area: str, vehicle: str) -> list[str]:
        """The nodes to drive to, in order, so as to pass over all of an area."""

    def skipped(self, area: str, stop: str, vehicle: str, since: float) -> list[str]:
        """The nodes that `cover` meant to be passed on the way to a stop, and that were not."""
