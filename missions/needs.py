"""What a vehicle must have to take a mission. The API refuses by it, and the dispatcher assigns."""

from collections.abc import Collection
from typing import NamedTuple

from twin_schema.missions import MissionRequest


class Needs(NamedTuple):
    capabilities: tuple[str, ...]
    load_type: str | None

    def unmet_by(
        self, capabilities: Collection[str], load_types: Collection[str] | None
    ) -> str | None:
        """The first thing that such a vehicle lacks. With no `load_types` it carries any."""
        for needed in self.capabilities:
            if needed not in capabilities:
                return f"the capability {needed}"
        if self.load_type is None or load_types is None or self.load_type in load_types:
            return None
        return f"load type {self.load_type}"


def needs_of(request: MissionRequest) -> Needs:
    names = (request.pickup and "transport", request.clean and "clean", request.capability)
    return Needs(tuple(dict.fromkeys(name for name in names if name)), request.load_type)
