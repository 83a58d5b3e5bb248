"""What the live simulator keeps of its vehicles, so that it can be killed."""

from typing import ClassVar

from twin_schema.base import Entity
from twin_schema.vehicles import Pose


class Checkpoint(Entity):
    """An emulated vehicle as of its last state. The id is `manufacturer/serial`."""

    collection: ClassVar[str] = "checkpoints"

    pose: Pose
    last_node: str = ""
    battery: float | None = None
    charging: bool = False
    loads: tuple[str, ...] = ()
