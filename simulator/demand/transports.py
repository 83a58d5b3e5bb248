"""Transports: a steady pool of open missions, or arrivals at a mean rate.

The n-th transport depends on the seed alone, so the policies of a comparison get the same work.
"""

import math
import random

from simulator.demand.pairs import Pairs
from simulator.demand.scene import Scene, replace_at
from twin_schema.core import Insert, Write
from twin_schema.missions import Mission, MissionRequest


class Transports:
    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self._settings = scene.plant.demand
        self._places, self._gaps, self._deadlines = (
            random.Random(f"{scene.plant.seed}/transports/{purpose}")
            for purpose in ("places", "gaps", "deadlines")
        )
        self._open = {
            mission.id
            for mission in scene.missions.values()
            if mission.origin == "demand" and mission.request.pickup is not None
        }
        self._pairs: Pairs | None = None
        self._carriers = 0
        self._next_arrival: float | None = None
        self.wake_at = -math.inf
        self.problem: str | None = None

    def plant_changed(self) -> None:
        self._pairs, self.wake_at = None, -math.inf

    def mission_left(self, mission: Mission, now: float) -> None:
        if mission.id in self._open and mission.id not in self._scene.missions:
            self._open.remove(mission.id)
            self.wake_at = min(self.wake_at, replace_at(mission, now))

    def create(self, now: float) -> list[Write]:
        if self._pairs is None:
            kinds = (kind for _, kind in self._scene.vehicles.values())
            self._carriers = sum("transport" in kind.capabilities for kind in kinds)
            self._pairs = Pairs(self._scene)
            self.problem = self._pairs.problem
            if not self._carriers:
                self.problem = "no transports: no vehicle has the capability transport"
        self.wake_at = math.inf
        if not self._pairs:
            self._next_arrival = None
            return []
        return [Insert(self._mission(self._pairs, now)) for _ in range(self._wanted(now))]

    def _wanted(self, now: float) -> int:
        settings = self._settings
        if settings.rate_per_h is None:
            size = math.ceil(round(settings.pool_factor * self._carriers, 6))
            return (size if settings.pool is None else settings.pool) - len(self._open)
        per_s, count = settings.rate_per_h / 3600, 0
        if self._next_arrival is None:
            self._next_arrival = now + self._gaps.expovariate(per_s)
        while self._next_arrival <= now:
            self._next_arrival += self._gaps.expovariate(per_s)
            count += 1
        self.wake_at = self._next_arrival
        return count

    def _mission(self, pairs: Pairs, now: float) -> Mission:
        pickup, dropoff = pairs.draw(self._places)
        span = self._settings.deadline_s
        deadline = now + self._deadlines.uniform(*span) if span else None
        mission = Mission(
            id=self._scene.new_id("transport", now),
            request=MissionRequest(pickup=pickup, dropoff=dropoff, deadline=deadline),
            origin="demand",
            created_at=now,
        )
        self._open.add(mission.id)
        self._scene.track(mission.id, mission)
        return mission
