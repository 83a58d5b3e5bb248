"""A line of straight pieces with its corners rounded, as a trajectory."""

import math

import numpy as np

from roadmap.body import Floats
from twin_schema.layout import Trajectory


def rounded(line: Floats, cut: float) -> tuple[Trajectory, float]:
    """Put a circular arc in each corner, from `cut` metres before it to as far after it.

    It also gives the least of their radii.
    """
    points, spans, least = [(line[0], 1.0)], [], math.inf

    def straight_to(point: Floats) -> None:
        if (length := math.dist(points[-1][0], point)) > 1e-3:
            points.extend([((points[-1][0] + point) / 2, 1.0), (point, 1.0)])
            spans.append(length)

    for before, corner, after in zip(line, line[1:], line[2:], strict=False):
        back, ahead = ((p - corner) / math.dist(p, corner) for p in (before, after))
        bend = math.acos(float(-back @ ahead))
        radius = cut / math.tan(bend / 2)
        straight_to(corner + cut * back)
        points.extend([(corner, math.cos(bend / 2)), (corner + cut * ahead, 1.0)])
        spans.append(radius * bend)
        least = min(least, radius)
    straight_to(line[-1])
    joints = (np.cumsum(spans)[:-1] / sum(spans)).round(4).repeat(2).tolist()
    trajectory = Trajectory(
        degree=2,
        knots=(0, 0, 0, *joints, 1, 1, 1),
        points=tuple((round(x, 5), round(y, 5), round(w, 6)) for (x, y), w in points),
    )
    return trajectory, least
