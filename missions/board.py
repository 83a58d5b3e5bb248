"""The board: assigned missions become legs, and their progress becomes writes to the twin."""

import math
from dataclasses import dataclass

from missions.drives import CleaningRun, DriveRun
from missions.leg import Leg, Site
from missions.run import Context, Run
from missions.transport import TransportRun
from missions.tree import TreeRun
from twin_schema.core import Delete, Tally, Update, Write
from twin_schema.mission_tree import Notification
from twin_schema.missions import Mission, MissionEvent, MissionRequest
from twin_schema.plant import Plant

_ESTIMATE_STEP_S = 2.0
_COMMIT_AGAIN_S = 10.0
_SHOWN_BEFORE_COMMIT = ("reason", "estimated_arrival")


@dataclass(slots=True, eq=False)
class _Entry:
    """A run, and how far its commit has got."""

    run: Run
    committed: bool
    not_before: float | None = None
    """Its earliest start, while that lies ahead."""
    commit: Update | None = None
    """The commit that was sent and has not been observed."""
    commit_at: float = 0.0
    outcome: tuple[str | None, bool] | None = None
    """How its first leg ended, if that was before the commit."""

    def rank(self) -> tuple[bool, bool, float, str]:
        mission = self.run.mission
        return not self.committed, self.commit is None, mission.created_at, mission.id


def _kind_of(request: MissionRequest) -> type[Run]:
    if request.pickup is not None:
        return TransportRun
    if request.mission_tree is not None:
        return TreeRun
    return DriveRun if request.clean is None else CleaningRun


class MissionBoard:
    """The part of the traffic core that knows missions. It must observe `Notification`s too.

    Calls that report progress concern the leg that `leg` last gave for the vehicle, and do
    nothing if that leg has been withdrawn since.
    """

    def __init__(self, plant: Plant, site: Site) -> None:
        self._context = Context(plant, site, Tally("missions"))
        self._entries: dict[str, _Entry] = {}
        self._queues: dict[str, list[_Entry]] = {}
        self._pending: set[str] = set()
        self._leaving: set[str] = set()
        """Missions that were ended or handed back here, while the twin still shows them running."""
        self._out_of_service: dict[str, str] = {}
        self._given: dict[str, str] = {}
        self._changed: dict[str, None] = {}
        self._unwritten: dict[_Entry, None] = {}
        self._timers: dict[_Entry, float] = {}
        self._counted = False
        self._busy_until: dict[str, float] = {}

    @property
    def plant(self) -> Plant:
        return self._context.plant

    @plant.setter
    def plant(self, plant: Plant) -> None:
        self._context.plant = plant
        for entry in list(self._timers):
            self._set_timer(entry)

    def observe(self, change: Mission | Notification | Delete, now: float) -> None:
        if isinstance(change, Mission):
            self._observe_mission(change, now)
        elif isinstance(change, Notification):
            if change.state != "queued":
                self._context.answers[change.id] = change
                if entry := self._entries.get(change.mission):
                    self._set_timer(entry)
        elif change.kind is Notification:
            self._context.answers.pop(change.id, None)
        elif change.kind is Mission:
            self._pending.discard(change.id)
            self._leaving.discard(change.id)
            if entry := self._entries.get(change.id):
                self._remove(entry)

    def changed(self) -> list[str]:
        """Drain the vehicles whose leg may be another one now."""
        vehicles = list(self._changed)
        self._changed.clear()
        return vehicles

    def leg(self, vehicle: str) -> Leg | None:
        """What the vehicle should do now: its running mission, else its oldest assigned one."""
        leg = self._leg_of(self._first(vehicle))
        if leg is not None:
            self._given[vehicle] = leg.key
        return leg

    def approach(self, vehicle: str, distance_m: float, now: float) -> bool:
        """Commit the mission once its place is near. True when the commit has been observed."""
        entry = self._driving(vehicle)
        if entry is None:
            return False
        if not entry.committed and (
            distance_m <= self.plant.dispatch.commit_distance_m
            or entry.run.mission.request.vehicle is not None
        ):
            self._commit(entry, now)
        return entry.committed

    def releasing(self, vehicle: str, now: float) -> None:
        """The leg's goal is about to be released, after `approach` has allowed that."""
        entry = self._driving(vehicle)
        if entry and entry.committed and not entry.run.progress.released:
            entry.run.releasing()
            self._note(entry)

    def is_released(self, vehicle: str) -> bool:
        """Whether the leg's goal has been released, so that its action may have taken place."""
        entry = self._driving(vehicle)
        return entry is not None and entry.run.progress.released

    def arrived(self, vehicle: str, now: float) -> None:
        entry = self._driving(vehicle)
        if entry and entry.committed:
            entry.run.arrived(now)
            self._unwritten[entry] = None

    def finished(
        self, vehicle: str, now: float, failure: str | None = None, *, permanent: bool = False
    ) -> None:
        """The leg has ended. A failure is `permanent` if its place cannot be reached for good."""
        entry = self._driving(vehicle)
        if entry is None:
            return
        if entry.committed:
            entry.run.finished(failure, permanent, now)
        else:
            entry.outcome = failure, permanent
            self._commit(entry, now)
        self._review(entry, now)

    def awaited_action(self, vehicle: str) -> str | None:
        """The id of the released action whose outcome counts, even while the vehicle is out."""
        entry = self._first(vehicle)
        return entry.run.key if entry and entry.run.progress.released else None

    def undone(self, vehicle: str, now: float) -> None:
        """The released goal is known not to have been carried out, so the leg begins anew."""
        entry = self._driving(vehicle)
        if entry and entry.run.progress.released:
            entry.run.undone(now)
            self._review(entry, now)

    def in_doubt(self, vehicle: str, reason: str, now: float) -> None:
        """Nothing tells whether the released action took place, so an operator has to."""
        entry = self._driving(vehicle)
        if entry and entry.run.progress.released:
            entry.run.hold(reason, now)
            self._review(entry, now)

    def waiting(self, vehicle: str, reason: str | None, now: float) -> None:
        """Say why the mission cannot go on, or with None that it can."""
        entry = self._driving(vehicle)
        if entry and entry.run.progress.reason != reason:
            entry.run.waiting(reason, now)
            self._note(entry)

    def estimate(self, vehicle: str, arrival: float) -> None:
        entry = self._driving(vehicle)
        if entry and math.isfinite(arrival):
            known = entry.run.progress.estimated_arrival
            if known is None or abs(arrival - known) >= _ESTIMATE_STEP_S:
                entry.run.progress.estimated_arrival = arrival
                self._unwritten[entry] = None

    def dropped_out(self, vehicle: str, reason: str, now: float) -> None:
        """The vehicle is out of service until `returned`, also across a restart."""
        if self._out_of_service.get(vehicle) != reason:
            self._out_of_service[vehicle] = reason
            for entry in list(self._queues.get(vehicle, ())):
                self._strand(entry, now)
                self._review(entry, now)

    def returned(self, vehicle: str, now: float) -> None:
        """The vehicle is in service. It does no harm to say so of one that never left."""
        if self._out_of_service.pop(vehicle, None) is not None:
            for entry in list(self._queues.get(vehicle, ())):
                entry.run.returned(now)
                self._review(entry, now)

    @property
    def wake_at(self) -> float:
        context = self._context
        if self._unwritten or self._counted or context.writes or context.last_writes:
            return -math.inf
        return min(self._timers.values(), default=math.inf)

    def advance(self, now: float) -> list[Write]:
        """Run the timers that are due, and hand over the writes gathered so far."""
        for entry in [entry for entry, due in self._timers.items() if due <= now]:
            if self._timers.get(entry, math.inf) <= now:
                self._wake(entry, now)
        return self.settle(now)

    def settle(self, now: float) -> list[Write]:
        for entry in self._unwritten:
            self._write(entry)
        self._unwritten.clear()
        context = self._context
        writes = context.writes + context.last_writes + context.tally.drain()
        context.writes, context.last_writes, self._counted = [], [], False
        return writes

    def _observe_mission(self, mission: Mission, now: float) -> None:
        entry = self._entries.get(mission.id)
        if mission.state == "running":
            if mission.id not in self._leaving:
                self._observe_running(mission, entry, now)
            return
        self._leaving.discard(mission.id)
        if mission.state not in ("pending", "assigned"):
            if entry or mission.id in self._pending:
                self._count(mission, mission.state, 0.0, now)
            self._pending.discard(mission.id)
        elif mission.cancel_requested:
            # The cancel was written just before a running mission was handed back.
            self._pending.add(mission.id)
            self._context.writes.append(_late_cancel(mission, now))
        elif mission.state == "assigned" and mission.vehicle is not None:
            self._observe_assigned(mission, mission.vehicle, entry, now)
            return
        else:
            self._pending.add(mission.id)
        if entry:
            self._remove(entry)

    def _observe_assigned(
        self, mission: Mission, vehicle: str, entry: _Entry | None, now: float
    ) -> None:
        if entry and not entry.committed and entry.run.vehicle == vehicle:
            entry.run.mission = mission
            return
        entry = self._add(mission, vehicle)
        progress = entry.run.progress
        progress.assigned_at, progress.commands_done = now, mission.commands_given
        progress.reason = progress.estimated_arrival = None
        entry.run.plan()
        if (mission.request.earliest_start or 0.0) > now:
            entry.not_before = mission.request.earliest_start
        self._strand(entry, now)
        if progress.state != "assigned" or progress.reason != mission.reason:
            self._review(entry, now)
        else:
            self._set_timer(entry)

    def _observe_running(self, mission: Mission, entry: _Entry | None, now: float) -> None:
        if mission.vehicle is None:
            return
        if entry and entry.committed:
            known = entry.run.mission
            if (mission.cancel_requested, mission.commands_given) != (
                known.cancel_requested,
                known.commands_given,
            ):
                entry.run.obey(mission, now)
                self._review(entry, now)
            return
        if entry is None or entry.commit is None or entry.run.vehicle != mission.vehicle:
            entry = self._add(mission, mission.vehicle)
            if mission.stranded is not None:
                self._out_of_service.setdefault(mission.vehicle, mission.stranded)
        entry.committed, entry.commit = True, None
        self._queues[mission.vehicle].sort(key=_Entry.rank)
        run = entry.run
        run.mission, run.journal.history = mission, mission.history
        if entry.outcome is not None:
            run.finished(*entry.outcome, now)
            entry.outcome = None
        if run.progress.state == "running":
            self._strand(entry, now)
        if run.progress.state == "running":
            run.obey(mission, now)
        self._review(entry, now)

    def _add(self, mission: Mission, vehicle: str) -> _Entry:
        if old := self._entries.get(mission.id):
            self._remove(old)
        self._pending.discard(mission.id)
        run = _kind_of(mission.request)(mission, vehicle, self._context)
        entry = self._entries[mission.id] = _Entry(run, mission.state == "running")
        queue = self._queues.setdefault(vehicle, [])
        queue.append(entry)
        queue.sort(key=_Entry.rank)
        self._changed[vehicle] = None
        return entry

    def _remove(self, entry: _Entry) -> None:
        vehicle = entry.run.vehicle
        del self._entries[entry.run.mission.id]
        self._unwritten.pop(entry, None)
        self._timers.pop(entry, None)
        self._queues[vehicle].remove(entry)
        self._changed[vehicle] = None
        if first := self._first(vehicle):
            self._set_timer(first)

    def _first(self, vehicle: str) -> _Entry | None:
        for entry in self._queues.get(vehicle, ()):
            if entry.not_before is None:
                return entry
        return None

    def _leg_of(self, entry: _Entry | None) -> Leg | None:
        if entry is None or entry.outcome or entry.run.vehicle in self._out_of_service:
            return None
        return entry.run.leg()

    def _driving(self, vehicle: str) -> _Entry | None:
        """The entry whose leg the vehicle was given, if that leg still stands."""
        entry = self._first(vehicle)
        leg = self._leg_of(entry)
        return entry if leg and self._given.get(vehicle, leg.key) == leg.key else None

    def _strand(self, entry: _Entry, now: float) -> None:
        """Pass on that the vehicle is out of service, once it is clear who has the mission."""
        reason = self._out_of_service.get(entry.run.vehicle)
        if reason is not None and entry.commit is None:
            entry.run.dropped_out(reason, now)

    def _commit(self, entry: _Entry, now: float) -> None:
        if entry.commit is not None:
            return
        run = entry.run
        run.start(now)
        entry.commit = run.journal.flush({"state": "assigned", "vehicle": run.vehicle})
        self._queues[run.vehicle].sort(key=_Entry.rank)
        self._send_commit(entry, now)

    def _send_commit(self, entry: _Entry, now: float) -> None:
        if entry.commit is not None:
            self._context.writes.append(entry.commit)
        entry.commit_at = now
        self._set_timer(entry)

    def _set_timer(self, entry: _Entry) -> None:
        run = entry.run
        if entry.committed:
            due = run.due
        elif entry.commit is not None:
            # It may have failed while the mission went to another vehicle and back, unseen.
            due = entry.commit_at + _COMMIT_AGAIN_S
        elif entry.not_before is not None:
            due = entry.not_before
        else:
            due = -math.inf if self._ready_to_start(entry) else math.inf
        if due == math.inf:
            self._timers.pop(entry, None)
        else:
            self._timers[entry] = due

    def _ready_to_start(self, entry: _Entry) -> bool:
        run = entry.run
        return (
            run.starts_at_once
            and run.progress.stranded is None
            and self._first(run.vehicle) is entry
        )

    def _wake(self, entry: _Entry, now: float) -> None:
        if entry.commit is not None:
            self._send_commit(entry, now)
            return
        if entry.committed:
            if entry.run.due <= now:
                entry.run.tick(now)
        else:
            entry.not_before = None
            if self._ready_to_start(entry):
                self._commit(entry, now)
        self._review(entry, now)

    def _note(self, entry: _Entry) -> None:
        self._unwritten[entry] = None
        self._set_timer(entry)

    def _review(self, entry: _Entry, now: float) -> None:
        """Follow up on a step that may have changed a run's leg, or ended the run."""
        run = entry.run
        state, mission = run.progress.state, run.mission
        self._changed[run.vehicle] = None
        if state in ("assigned", "running"):
            self._note(entry)
            return
        self._write(entry)
        self._remove(entry)
        if entry.committed:
            self._leaving.add(mission.id)
        if state == "pending":
            self._pending.add(mission.id)
        else:
            self._count(mission, state, self._busy_s(run, now), now)

    def _write(self, entry: _Entry) -> None:
        run = entry.run
        if entry.committed or entry.commit is not None:
            update = run.journal.flush({"state": "running", "vehicle": run.vehicle})
        else:
            only = _SHOWN_BEFORE_COMMIT if run.progress.state == "assigned" else None
            update = run.journal.flush({"state": "assigned", "vehicle": run.vehicle}, only)
        if update is not None:
            self._context.writes.append(update)

    def _busy_s(self, run: Run, now: float) -> float:
        """Without the time that it was queued, which belongs to the mission before it."""
        if run.progress.assigned_at is None:
            return 0.0
        since = max(run.progress.assigned_at, self._busy_until.get(run.vehicle, 0.0))
        self._busy_until[run.vehicle] = now
        return now - since

    def _count(self, mission: Mission, state: str, busy_s: float, now: float) -> None:
        if mission.origin == "dispatcher":
            return
        tally, self._counted = self._context.tally, True
        tally.add(f"missions_{state}")
        if busy_s:
            tally.add("busy_s", busy_s)
        if state == "completed":
            tally.add("completion_s", now - mission.created_at)
            deadline = mission.request.deadline
            if deadline is not None and now > deadline:
                tally.add("missions_late")
                tally.add("lateness_s", now - deadline)


def _late_cancel(mission: Mission, now: float) -> Update:
    return Update(
        Mission,
        mission.id,
        {"state": "cancelled", "finished_at": now},
        expect={"state": mission.state},
        append={"history": (MissionEvent(at=now, text="cancelled"),)},
    )
