"""Missions without a load: drive to a place, drive to a charger, pass over an area."""

import math

from missions.run import Run, move_to
from twin_schema.errors import InputError
from twin_schema.missions import Task


class DriveRun(Run):
    def plan(self) -> None:
        request = self.mission.request
        if request.goto is not None:
            self.progress.tasks = (move_to(request.goto),)
        elif request.charge is not None:
            charge = Task(kind="charge", place=request.charge, action_type="startCharging")
            self.progress.tasks = (move_to(request.charge), charge)

    def _leg_succeeded(self, now: float) -> None:
        self.end("completed", None, now)

    def _leg_failed(self, failure: str, permanent: bool, now: float) -> None:
        self.end("failed", failure, now)


class CleaningRun(Run):
    """One task leads through the whole area. It cleans what it can reach before it fails."""

    starts_at_once = True

    def plan(self) -> None:
        self.progress.tasks = ()

    @property
    def due(self) -> float:
        return math.inf if self.progress.tasks or self.progress.stranded else -math.inf

    def tick(self, now: float) -> None:
        area = str(self.mission.request.clean)
        try:
            nodes = self.context.site.cover(area, self.vehicle)
        except InputError as error:
            self.end("failed", str(error), now)
            return
        if nodes:
            self.progress.tasks = (Task(kind="move-to", place=nodes[-1], via=tuple(nodes[:-1])),)
            self._next_leg(now)
        else:
            self.end("failed", f"{self.vehicle} can reach no node in area {area}", now)

    def finished(self, failure: str | None, permanent: bool, now: float) -> None:
        if failure is not None and permanent:
            self.progress.waypoints_missed += 1
            self.journal.note(f"left out a node: {failure}", now)
            failure = None
        super().finished(failure, permanent, now)

    def _leg_succeeded(self, now: float) -> None:
        if missed := self.progress.waypoints_missed:
            self._mark(0, "failed", now)
            total = len(self.progress.tasks[0].via) + 1
            self.end("failed", f"{missed} of the area's {total} nodes could not be reached", now)
        else:
            self.end("completed", None, now)

    def _leg_failed(self, failure: str, permanent: bool, now: float) -> None:
        self.end("failed", failure, now)
