"""Errands: on arrival each vehicle at once gets another station to drive to.

This is the lifelong path finding task on which planners are usually compared.
"""

import math
import random

from simulator.demand.scene import Scene, replace_at
from simulator.reach import Reach
from twin_schema.core import Insert, Write
from twin_schema.missions import Mission, MissionRequest


class Errands:
    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self._streams: dict[str, random.Random] = {}
        self._goals: dict[tuple[Reach, int], list[str]] = {}
        self._due: dict[str, float] = {}
        self._last_goal: dict[str, str | None] = {}
        self._stranded: dict[str, None] = {}
        self._changed = True
        self.wake_at = -math.inf
        self.problem: str | None = None

    def plant_changed(self) -> None:
        self._changed, self.wake_at = True, -math.inf

    def mission_left(self, mission: Mission, now: float) -> None:
        if (vehicle := mission.vehicle or mission.request.vehicle) is not None:
            self._due[vehicle] = replace_at(mission, now)
            self._last_goal[vehicle] = (
                mission.request.goto if mission.state == "completed" else None
            )
            self.wake_at = min(self.wake_at, self._due[vehicle])

    def create(self, now: float) -> list[Write]:
        scene = self._scene
        if self._changed:
            self._due = dict.fromkeys(scene.vehicles, -math.inf) | self._due
            self._changed, self._goals, self._stranded = False, {}, {}
        writes: list[Write] = []
        for vehicle in [vehicle for vehicle, due in self._due.items() if due <= now]:
            del self._due[vehicle]
            if not scene.work[vehicle] and (goal := self._draw(vehicle, now)):
                mission = Mission(
                    id=scene.new_id("errand", now),
                    request=MissionRequest(goto=goal, vehicle=vehicle),
                    origin="demand",
                    created_at=now,
                    state="assigned",
                    vehicle=vehicle,
                )
                scene.track(mission.id, mission)
                writes.append(Insert(mission))
        self.wake_at = min(self._due.values(), default=math.inf)
        self.problem = None
        if self._stranded:
            self.problem = (
                f"no errands for {', '.join(list(self._stranded)[:5])}: a vehicle needs two "
                "pickup or drop-off stations that it can drive between"
            )
        return writes

    def _draw(self, vehicle: str, now: float) -> str | None:
        scene = self._scene
        condition = scene.condition(vehicle, now)
        if condition is None:
            return None
        reach = scene.reach(scene.vehicles[vehicle][1].layout_type, bool(condition.loads))
        here = scene.nodes_near(condition.pose)
        goals = max((self._goals_from(reach, node) for node in here), key=len, default=[])

        def elsewhere(goal: str) -> bool:
            there = scene.roadmap.nodes_of(goal)
            return goal != self._last_goal.get(vehicle) and set(here).isdisjoint(there)

        if not any(map(elsewhere, goals)):
            self._stranded[vehicle] = None
            return None
        self._stranded.pop(vehicle, None)
        if vehicle not in self._streams:
            self._streams[vehicle] = random.Random(f"{scene.plant.seed}/{vehicle}/errands")
        while not elsewhere(goal := self._streams[vehicle].choice(goals)):
            pass
        return goal

    def _goals_from(self, reach: Reach, node: int) -> list[str]:
        """The stations of the reachable part that has most, so that no errand leads into a trap."""
        part = int(reach.parts[node])
        if (reach, part) not in self._goals:
            roadmap, onward = self._scene.roadmap, reach.onward(part)
            by_part: dict[int, list[str]] = {}
            for station in roadmap.layout.stations:
                if "pickup" in station.roles or "dropoff" in station.roles:
                    for each in {
                        int(reach.parts[n]) for n in roadmap.nodes_of(station.id)
                    } & onward:
                        by_part.setdefault(each, []).append(station.id)
            self._goals[reach, part] = max(by_part.values(), key=len, default=[])
        return self._goals[reach, part]
