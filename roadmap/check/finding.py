"""What a check reports."""

from collections.abc import Iterable
from typing import Literal

from roadmap.graph import Roadmap
from twin_schema.base import Model

MOST_IDS = 20

Severity = Literal["error", "warning"]


class Finding(Model):
    severity: Severity
    """An error is something that cannot work, a warning something that works badly."""
    kind: str
    """Such as `unreachable-station`."""
    message: str
    cure: str
    vehicle_type: str | None = None
    nodes: tuple[str, ...] = ()
    """The first of the nodes concerned; likewise `edges` and `stations`."""
    edges: tuple[str, ...] = ()
    stations: tuple[str, ...] = ()
    x: float | None = None
    """Null if it concerns the layout as a whole."""
    y: float | None = None
    map_id: str | None = None

    def at(self, roadmap: Roadmap, nodes: Iterable[int], edges: Iterable[int] = ()) -> "Finding":
        """This finding, placed on the first of some nodes."""
        places = [roadmap.layout.nodes[i] for i in list(nodes)[:MOST_IDS]]
        values = {
            "nodes": tuple(node.id for node in places),
            "edges": tuple(roadmap.layout.edges[i].id for i in list(edges)[:MOST_IDS]),
            "x": places[0].x,
            "y": places[0].y,
            "map_id": places[0].map_id,
        }
        return self.model_copy(update=values)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
