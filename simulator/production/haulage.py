"""The transports of parts: raising them, and learning from them where each part is."""

import math

from simulator.demand.scene import Scene
from simulator.production.ledger import Ledger
from twin_schema.core import Insert, Update
from twin_schema.missions import OPEN_STATES, Mission, MissionRequest
from twin_schema.production import Part

_LOOK_AGAIN_S = 5.0


class Haulage:
    def __init__(self, scene: Scene, ledger: Ledger) -> None:
        self._scene, self._ledger = scene, ledger
        self._retry_at: dict[str, float] = {}

    def resume(self, now: float) -> None:
        """Find out about transports that are not open: they have ended, or were never stored.

        A snapshot leaves ended missions out, so each is written to, which has it shown.
        """
        for part in list(self._ledger.parts.values()):
            mission = self._scene.missions.get(part.transport or "")
            if mission is not None:
                self.follow(mission, now)
            elif part.transport is not None:
                if part.where == "station":
                    self._ledger.writes.append(Insert(_transport(part, now)))
                touch = Update(Mission, part.transport, {"origin": "production"})
                self._ledger.writes.append(touch)

    def follow(self, mission: Mission, now: float) -> bool:
        """Move a part with the transport that names it as its load. True if anything changed."""
        part = self._ledger.parts.get(mission.request.load_id or "")
        if part is None or part.transport != mission.id:
            return False
        changes: dict[str, object] = {}
        if (load := mission.load) and load.where != "unknown":
            place = ("station", load.place) if load.where == "place" else ("vehicle", load.vehicle)
            if place != (part.where, part.place):
                changes = {"where": place[0], "place": place[1], "since": now}
        if mission.state not in OPEN_STATES:
            changes["transport"] = None
            if mission.state != "completed":
                self._retry_at[part.id] = now + self._scene.plant.production.retry_s
        if changes:
            self._ledger.put(part, **changes)
        return bool(changes)

    def lose(self, mission_id: str) -> None:
        """A mission was removed from the twin. Its part stays where it was last seen."""
        for part in [p for p in self._ledger.parts.values() if p.transport == mission_id]:
            self._ledger.put(part, transport=None)

    def raise_transports(self, now: float) -> float:
        """Send off each part that lies elsewhere than it is wanted. Return when to look again."""
        self._retry_at = {id: at for id, at in self._retry_at.items() if at > now}
        for part in list(self._ledger.parts.values()):
            wanted = part.destination not in (None, part.place) and part.id not in self._retry_at
            if wanted and part.where == "station" and part.transport is None:
                number = part.transports + 1
                part = self._ledger.put(part, transport=f"{part.id}.{number}", transports=number)
                self._ledger.writes.append(Insert(_transport(part, now)))
        return min(self._retry_at.values(), default=math.inf)

    def stranded(self) -> list[Part]:
        """The parts that are still on a vehicle although their transport is over."""
        parts = self._ledger.parts.values()
        return [part for part in parts if part.where == "vehicle" and part.transport is None]

    def recover(self, now: float) -> float:
        """Let others stand in for stranded parts, and find those that have been unloaded."""
        scene, due = self._scene, math.inf
        for part in self.stranded():
            if part.destination is not None:
                part = self._ledger.put(part, job=None, destination=None)
            condition, due = scene.condition(part.place, now), now + _LOOK_AGAIN_S
            if condition and not condition.loads and (near := scene.nodes_near(condition.pose)):
                node = scene.roadmap.layout.nodes[near[0]].id
                names = (s.id for s in scene.roadmap.layout.stations if node in s.nodes)
                self._ledger.put(part, where="station", place=next(names, node), since=now)
        return due


def _transport(part: Part, now: float) -> Mission:
    request = MissionRequest(
        pickup=part.place, dropoff=part.destination, load_id=part.id, load_type=part.type
    )
    return Mission(id=str(part.transport), request=request, origin="production", created_at=now)
