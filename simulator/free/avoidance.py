"""Collision avoidance on one floor: ORCA through RVO2, with a protective stop behind it.

ORCA (van den Berg et al., 2011) gives each robot a safe velocity in any direction. A differential
drive follows that with an error, so a robot counts as larger the faster it goes.
"""

import math
from collections.abc import Sequence
from itertools import chain

import shapely
from scipy.spatial import cKDTree

from roadmap.navigation import XY
from simulator.free.robot import STEP_S, Robot
from twin_schema.errors import InputError

try:
    import pyrvo
except ImportError as error:
    raise InputError(
        f"emulated free-ranging robots need RVO2 ({error}); install pyrvo, "
        "or choose another traffic policy"
    ) from None

_HORIZON_S = 1.5
_WALL_HORIZON_S = 0.6
_NEIGHBOURS = 10
_TRACKING_S = 0.1
"""The margin for the tracking error is the distance that a robot drives in this time."""
_SKIN_M = 0.002


class Avoidance:
    def __init__(self, walls: shapely.Geometry, origin: XY) -> None:
        """RVO2 works in single precision, so positions are taken from a nearby origin."""
        self._walls, self._origin = walls, origin
        self._orca = orca = pyrvo.RVOSimulator()
        orca.set_time_step(STEP_S)
        for polygon in shapely.get_parts(shapely.orient_polygons(walls)):
            for ring in shapely.get_rings(polygon):
                orca.add_obstacle((shapely.get_coordinates(ring)[:-1] - origin).tolist())
        orca.process_obstacles()
        self._robots: Sequence[Robot] = ()

    def set_robots(self, robots: Sequence[Robot]) -> None:
        self._robots = robots
        self._orca.clear_agents()
        speed = max((robot.max_speed for robot in robots), default=0.0)
        widest = max((robot.radius for robot in robots), default=0.0)
        self._within_step_m = 2 * (widest + speed * STEP_S + _SKIN_M)
        reach_m = 2 * widest + 1.5 * speed * _HORIZON_S
        for robot in robots:
            robot.wall_room_m = 0.0
            self._orca.add_agent(
                (0.0, 0.0), reach_m, _NEIGHBOURS, _HORIZON_S, _WALL_HORIZON_S, robot.radius, speed
            )

    def velocities(self, preferred: Sequence[XY]) -> list[XY]:
        """The velocity nearest to each robot's preferred one that ORCA allows."""
        orca, (left, bottom) = self._orca, self._origin
        for i, robot in enumerate(self._robots):
            margin = robot.clearance + _TRACKING_S * abs(robot.speed)
            orca.set_agent_position(i, (robot.x - left, robot.y - bottom))
            orca.set_agent_velocity(i, robot.velocity)
            orca.set_agent_pref_velocity(i, preferred[i])
            orca.set_agent_radius(i, robot.radius + margin)
            orca.set_agent_max_speed(i, robot.limit)
        orca.do_step()
        found = [orca.get_agent_velocity(i).to_tuple() for i in range(len(preferred))]
        # Robots that were put on the very same spot have no direction to part in.
        return [(0.0, 0.0) if math.isnan(x + y) else (x, y) for x, y in found]

    def must_stop(self, moves: list[XY]) -> set[int]:
        """The robots whose move in this step would bring them into contact."""
        robots, moves = self._robots, list(moves)
        stopped = {i for i, move in enumerate(moves) if self._hits_wall(robots[i], move)}
        tree = cKDTree([robot.at for robot in robots], balanced_tree=False, compact_nodes=False)
        pairs = tree.query_pairs(self._within_step_m, output_type="ndarray").tolist()
        while True:
            for i in stopped:
                moves[i] = (0.0, 0.0)
            more = set(chain.from_iterable(self._closing_in(i, j, moves) for i, j in pairs))
            if not more:
                return stopped
            stopped |= more

    def _closing_in(self, i: int, j: int, moves: list[XY]) -> list[int]:
        one, other = self._robots[i], self._robots[j]
        x, y = other.x - one.x, other.y - one.y
        towards = moves[i][0] * x + moves[i][1] * y, -moves[j][0] * x - moves[j][1] * y
        if sum(towards) <= 0:
            return []
        dx, dy = moves[j][0] - moves[i][0], moves[j][1] - moves[i][1]
        share = min(1.0, sum(towards) / (dx * dx + dy * dy))
        if math.hypot(x + share * dx, y + share * dy) >= one.radius + other.radius + _SKIN_M:
            return []
        return [index for index, part in zip((i, j), towards, strict=True) if part > 0]

    def _hits_wall(self, robot: Robot, move: XY) -> bool:
        length = math.hypot(*move)
        if length > robot.wall_room_m and not self._walls.is_empty:
            end = robot.x + move[0], robot.y + move[1]
            room = self._walls.distance(shapely.linestrings((robot.at, end))) - robot.radius
            if room < 0:
                before = self._walls.distance(shapely.points(robot.at)) - robot.radius
                return bool(room < before - 1e-9)
            robot.wall_room_m = room
        else:
            robot.wall_room_m -= length
        return False
