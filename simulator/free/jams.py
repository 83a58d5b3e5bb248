"""Making way. ORCA alone comes to a standstill in crowds, in corridors and at standing robots.

A robot that is held up asks those on its way to stand aside until it has passed. Idle and queueing
robots always do, and of two that travel the one that set out later does. One that stands aside
takes on the rank of the one that asked, and so can ask the next. One that is shut in goes first,
and so does one that is in front and bound the same way.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
import shapely
from numpy.typing import NDArray

from roadmap.navigation import XY, Navigation, passing_distance
from simulator.free.robot import Detour, Robot

_JAM_S = 1.0
"""How long a robot makes no progress, beyond the time to turn round, before it is jammed."""
_LOOK_AHEAD_RADII = 7.0
_ROOM_M = 0.15
_LONGEST_SEARCH_M = 60.0
_PATIENCE_S = 20.0
_ANGLES = np.arange(16) * math.tau / 16
_RING = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])


class Jams:
    def __init__(self, navigation: Callable[[Robot], Navigation]) -> None:
        self._navigation = navigation

    def clear(self, robots: Sequence[Robot], now: float) -> int:
        """Look once at every robot, and return how many jams were acted on."""
        for robot in robots:
            if robot.detour and _is_over(robot, robot.detour, now):
                robot.divert(None, now)
        jams = 0
        for robot in sorted(robots, key=lambda robot: robot.rank):
            if robot.travelling:
                jammed = now - robot.progress_at > _JAM_S + math.pi / robot.turn_speed
                if jammed or robot.impeded:
                    self._open_way(robot, robots, jammed, now)
                jams += jammed
        return jams

    def _open_way(self, robot: Robot, robots: Sequence[Robot], jammed: bool, now: float) -> None:
        reach_m = _LOOK_AHEAD_RADII * robot.radius
        near = [o for o in robots if o is not robot and math.dist(o.at, robot.at) < reach_m]
        asked = near if jammed else [o for o in near if o.movable and o.target is None]
        if not asked and not jammed:
            return
        line = shapely.LineString([robot.at, *robot.way])
        ahead = [
            other
            for other in asked
            if line.distance(spot := shapely.Point(other.at)) < robot.gap(other) + 0.05
            and line.project(spot) > 0
        ]
        for other in ahead:
            if _leads(other, robot):
                other.set_out_at = min(other.set_out_at, robot.rank - 1e-4)
            elif other.movable and _gives_way(other, robot):
                self._send_aside(other, robot, line, robots, now)
        if not jammed:
            return
        robot.progress_at = now
        if any(not other.movable for other in ahead) or not ahead:
            fixed = [o for o in robots if not o.movable and math.dist(o.at, robot.at) < 2 * reach_m]
            discs = [(other.x, other.y, robot.gap(other)) for other in fixed]
            if way := self._navigation(robot).way(robot.at, robot.way[-1], discs):
                robot.follow(way, now, hold_s=_PATIENCE_S)

    def _send_aside(
        self,
        other: Robot,
        robot: Robot,
        line: shapely.LineString,
        robots: Sequence[Robot],
        now: float,
    ) -> None:
        gap = robot.gap(other) + _ROOM_M
        taken = [o.at for o in robots if o is not other]
        taken += [o.target for o in robots if o is not other and o.target]
        navigation, apart_m = self._navigation(other), math.dist(other.at, robot.at)

        def usable(points: NDArray[np.float64]) -> NDArray[np.float64]:
            points = points[shapely.distance(line, shapely.points(points)) >= gap]
            room = np.linalg.norm(points[:, None] - np.array(taken), axis=2).min(axis=1)
            return np.compress(room >= 2 * (other.radius + other.clearance), points, axis=0)

        # Look beside the way, from where the other stands to ever further along.
        start = line.project(shapely.Point(other.at))
        stations = np.arange(start, min(line.length, start + _LONGEST_SEARCH_M) + gap, gap)
        bases = shapely.get_coordinates(shapely.line_interpolate_point(line, stations))
        for along, base in zip((start, *stations), (np.array(other.at), *bases), strict=True):
            points = usable(base + gap * np.vstack([share * _RING for share in (0.5, 1.05, 2)]))
            past = passing_distance(base, points, robot.at) < min(gap, apart_m - 0.1)
            points = points[navigation.sight.clear(base, points) & ~past]
            if len(points):
                cost = np.hypot(*(points - base).T) - 0.3 * np.hypot(*(points - robot.at).T)
                left_m, rank = line.length - along - gap, robot.rank + 1e-3
                _divert(other, points[cost.argmin()], robot, left_m, rank, now)
                return
        # It is shut in, so it has to come out first.
        if other.travelling:
            other.set_out_at = min(other.set_out_at, robot.rank - 1.0)
            other.divert(None, now)
            other.progress_at = -math.inf
            return
        for point in usable(navigation.nodes_near(robot.at, 200))[:5]:
            if navigation.way(other.at, (point[0], point[1])):
                _divert(other, point, robot, 0.0, robot.rank - 1.0, now)
                return


def _leads(other: Robot, robot: Robot) -> bool:
    """Whether the other is in front and bound the same way, so that it had better go on."""
    if not other.travelling or other.detour or robot.detour:
        return False
    own = np.subtract(robot.way[0], robot.at)
    theirs, apart = np.subtract(other.way[0], other.at), np.subtract(other.at, robot.at)
    return _cosine(own, theirs) > 0.3 and _cosine(apart, theirs) > 0 and _cosine(apart, own) > 0.3


def _cosine(one: NDArray[np.float64], other: NDArray[np.float64]) -> float:
    return float(one @ other / (np.hypot(*one) * np.hypot(*other) + 1e-12))


def _gives_way(other: Robot, robot: Robot) -> bool:
    if robot.detour and robot.detour.other is other and other.rank < robot.rank:
        return False
    if other.detour and other.travelling:
        return other.detour.other is not robot and other.rank > robot.rank
    return not other.travelling or other.rank >= robot.rank


def _divert(
    robot: Robot, place: NDArray[np.float64], other: Robot, left_m: float, rank: float, now: float
) -> None:
    spot: XY = float(place[0]), float(place[1])
    until = now + _PATIENCE_S + 3 * math.dist(robot.at, spot) / robot.limit
    robot.divert(Detour(spot, other, other.target, left_m, until, rank), now)


def _is_over(robot: Robot, detour: Detour, now: float) -> bool:
    other = detour.other
    if now >= detour.until or not robot.movable:
        return True
    if robot.goal is None:
        return bool(robot.way) and not robot.travelling
    if other.target != detour.others_target:
        return detour.rank > other.rank or not robot.travelling or other.detour is None
    return other.remaining_m <= detour.others_remaining_m
