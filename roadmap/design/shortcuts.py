"""The moves that a square grid of lanes has room for besides its own: diagonals and curves.

With them a vehicle crosses open floor at a slant, and turns or changes lane without a stop.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
import shapely

from roadmap.body import Floats, Shapes
from roadmap.curves import headings_along, sample_curve
from roadmap.design.floor import Floor
from roadmap.design.rounding import rounded
from roadmap.moves import Ints

_OFF_GRID_M = 0.002


@dataclass(frozen=True)
class _Form:
    name: str
    corners: tuple[tuple[float, float], ...]
    """In grid steps, forwards and sideways."""
    walks: tuple[str, ...]
    """The ways round it that the grid must have, as steps forwards and sideways."""
    cuts: tuple[float, ...] = (1.0,)
    """The steps that an arc may cut off its corner. The first that clears the walls is taken."""
    sides: tuple[int, ...] = (1, -1)


_FORMS = (
    _Form("diagonal", ((0, 0), (1, 1)), ("fs", "sf"), sides=(1,)),
    _Form("arc", ((0, 0), (1, 0), (1, 1)), ("fs",), (1.0, 0.85, 0.7)),
    _Form("veer", ((0, 0), (1, 0), (2, 1)), ("ffs", "fsf")),
    _Form("level", ((0, 0), (1, 1), (2, 1)), ("fsf", "sff")),
    _Form("shift", ((0, 0), (0.625, 0), (1.375, 1), (2, 1)), ("ffs", "fsf", "sff"), (0.625,)),
)


@dataclass(frozen=True)
class Shortcuts:
    """One move, wherever it fits. Positions are measured from its start."""

    name: str
    corners: Floats
    cut_m: float
    line: Floats
    speed: float
    starts: Ints
    ends: Ints


def grid_axes(floor: Floor) -> Floats:
    """The commonest step of the plain edges, and the same turned by each right angle."""
    steps = floor.roadmap.steps[floor.plain_edges]
    if not len(steps):
        return np.zeros((4, 2))
    _, examples, counts = np.unique(steps.round(2), axis=0, return_index=True, return_counts=True)
    x, y = steps[examples[counts.argmax()]]
    return np.array([(x, y), (-y, x), (-x, -y), (y, -x)])


def find_shortcuts(floor: Floor) -> Iterator[Shortcuts]:
    roadmap, axes = floor.roadmap, grid_axes(floor)
    step_m = math.hypot(*axes[0])
    if not floor.allows_curves or not 0 < step_m <= floor.span_m:
        return
    neighbours = _neighbours(floor, axes)
    for form, forwards in product(_FORMS, range(4)):
        for sideways in ((forwards + side) % 4 for side in form.sides):
            reached = [np.arange(len(roadmap.xy)) for _ in form.walks]
            for nodes, walk in zip(reached, form.walks, strict=True):
                for letter in walk:
                    nodes[:] = neighbours[forwards if letter == "f" else sideways, nodes]
            starts = np.flatnonzero(np.min(reached, axis=0) >= 0)
            corners = np.array(form.corners) @ axes[[forwards, sideways]]
            for cut_m in np.multiply(form.cuts, step_m).tolist():
                curve, radius = rounded(corners, cut_m)
                line = sample_curve(curve.degree, curve.knots, curve.points)
                blocked = roadmap.touches_wall(_sweeps(floor, line, starts), starts)
                clear, starts = starts[~blocked], starts[blocked]
                if len(clear):
                    name, speed = f"{form.name}{forwards}", floor.speed_round(radius)
                    yield Shortcuts(name, corners, cut_m, line, speed, clear, reached[0][clear])


def _neighbours(floor: Floor, axes: Floats) -> Ints:
    """By axis and node, the next node along a lane without limits. None is -1, and leads to -1."""
    roadmap = floor.roadmap
    special = floor.fixed_nodes.copy()
    special[floor.places] = False
    lanes = floor.open_edges & (roadmap.speed_limits == np.inf)
    lanes &= ~special[roadmap.starts] & ~special[roadmap.ends]
    neighbours = np.full((len(axes), len(roadmap.xy) + 1), -1)
    for nodes, axis in zip(neighbours, axes, strict=True):
        along = lanes & (np.hypot(*(roadmap.steps - axis).T) < _OFF_GRID_M)
        nodes[roadmap.starts[along]] = roadmap.ends[along]
    return neighbours


def _sweeps(floor: Floor, line: Floats, starts: Ints) -> Shapes:
    sweep = shapely.union_all([body.following(line, headings_along(line)) for body in floor.bodies])
    outline = shapely.get_coordinates(sweep.buffer(_OFF_GRID_M).simplify(_OFF_GRID_M).exterior)
    return np.asarray(shapely.polygons(floor.roadmap.xy[starts, None] + outline))
