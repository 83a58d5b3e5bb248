"""Tells a doorway from an aisle, a niche and open floor."""

import numpy as np
import shapely

from roadmap.body import Floats
from roadmap.graph import Roadmap

_WIDEST, _DEPTH = 5.0, 1.5
"""In turning circles: a doorway's width, and how far before and behind it the floor opens out."""
_PROBES = np.linspace(0, _WIDEST, 21)[1:]


def is_in_doorway(roadmap: Roadmap, node: int, direction: Floats, turn_m: float) -> bool:
    """Whether walls narrow the floor from both sides at a node, but neither before nor behind it.

    The way through may lead along `direction` or across it. `turn_m` is the turning circle.
    """
    centre, along = roadmap.xy[node], turn_m * direction / np.hypot(*direction)

    def room(point: Floats, step: Floats) -> float:
        """How many steps lead on from a point before a wall; infinite if there is none near."""
        ends = point + np.outer(_PROBES, step)
        lines = shapely.linestrings(np.stack([np.broadcast_to(point, ends.shape), ends], axis=1))
        hits = roadmap.touches_wall(np.asarray(lines), np.full(len(ends), node))
        return float(_PROBES[hits].min(initial=np.inf))

    def width(point: Floats, across: Floats) -> float:
        return room(point, across) + room(point, -across)

    sideways = along[::-1] * (1, -1)
    return any(
        (narrow := width(centre, across)) <= _WIDEST
        and all(
            room(centre, step) > _DEPTH and width(centre + _DEPTH * step, across) > narrow + 1
            for step in (through, -through)
        )
        for through, across in ((along, sideways), (sideways, along))
    )
