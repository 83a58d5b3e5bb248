"""Curves and headings, as traffic control and emulated vehicles both understand them."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

STRAIGHT_RAD = 0.1
"""A vehicle drives through a node where its heading changes by less. Otherwise it stops to turn."""

MIN_LENGTH_M = 1e-6
"""A shorter edge has no direction: the vehicle keeps its heading, unless that is set globally."""

_MOST_BEND_RAD = 0.05
_MOST_SAMPLES = 1024


def turn_angle(start: float, end: float) -> float:
    """The shorter turn from one heading to another, anticlockwise positive."""
    return (end - start + math.pi) % math.tau - math.pi


def headings_along(line: NDArray[np.float64]) -> NDArray[np.float64]:
    """The direction of each piece of a line."""
    steps = np.diff(line, axis=0)
    return np.asarray(np.arctan2(steps[:, 1], steps[:, 0]))


def sample_curve(
    degree: int, knots: Sequence[float], points: Sequence[tuple[float, float, float]]
) -> NDArray[np.float64]:
    """Points along a NURBS, so dense that the line through them bends only slightly at each.

    A curve of degree 1 is its control points, corners and all.
    """
    from scipy.interpolate import BSpline

    control = np.array(points, dtype=np.float64)
    if degree == 1:
        return without_repeats(control[:, :2])
    control[:, :2] *= control[:, 2:]
    spline = BSpline(knots, control, degree)
    count = 8
    while True:
        weighted = spline(np.linspace(knots[degree], knots[-degree - 1], count + 1))
        line = without_repeats(weighted[:, :2] / weighted[:, 2:])
        bends = np.diff(np.unwrap(headings_along(line)))
        if count >= _MOST_SAMPLES or np.all(np.abs(bends) <= _MOST_BEND_RAD):
            return line
        count *= 2


def without_repeats(line: NDArray[np.float64]) -> NDArray[np.float64]:
    """Drop each point that lies on the one before it."""
    apart = np.hypot(*np.diff(line, axis=0).T) > MIN_LENGTH_M
    return line[np.concatenate(([True], apart))]


def driven_line(
    start: tuple[float, float], curve: NDArray[np.float64], end: tuple[float, float]
) -> NDArray[np.float64]:
    """A sampled curve, joined by straight lines to nodes that it misses by over a centimetre."""
    first = int(math.dist(start, curve[0]) < 0.01)
    last = len(curve) - int(math.dist(end, curve[-1]) < 0.01)
    return without_repeats(np.vstack([start, curve[first:last], end]))
