"""The workstations and their jobs."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable

from simulator.production.ledger import Ledger
from twin_schema.core import Delete, Put, Tally
from twin_schema.missions import Task
from twin_schema.production import Component, Job, Part, Workstation
from twin_schema.production_settings import ProductionSettings, WorkstationSettings


class Assembly:
    """Each step's writes are ordered so that a crash between any two loses and doubles nothing."""

    def __init__(self, ledger: Ledger, tally: Tally, apart_m: Callable[[str, str], float]) -> None:
        self._ledger, self._tally, self._apart_m = ledger, tally, apart_m
        self.workstations: dict[str, Workstation] = {}

    @property
    def due(self) -> float:
        ends = (job.finished_at for job in self._ledger.jobs.values())
        return min((end for end in ends if end is not None), default=math.inf)

    def finish(self, now: float) -> None:
        ledger = self._ledger
        for job in list(ledger.jobs.values()):
            if job.finished_at is None or job.finished_at > now:
                continue
            inputs = self._inputs()[job.id]
            if job.product not in ledger.parts:
                product = Part(
                    id=job.product,
                    type=job.makes,
                    children=tuple(
                        Component(id=p.id, type=p.type, children=p.children) for p in inputs
                    ),
                    source=job.workstation,
                    created_at=now,
                    place=job.workstation,
                    since=now,
                )
                ledger.put(product)
            for part in inputs:
                ledger.put(part, where="consumed", place=job.product, since=now, destination=None)
            ledger.put(job, state="completed")
            self._tally.add("parts_assembled")

    def open_jobs(self, settings: ProductionSettings, now: float) -> None:
        """Keep each workstation's jobs open, and give up those that the settings have dropped."""
        ledger, types = self._ledger, settings.part_types
        bills = {w.station: (w.makes, types[w.makes].inputs) for w in settings.workstations}
        for job in list(ledger.jobs.values()):
            if job.state == "supplying" and bills.get(job.workstation) != (job.makes, job.needs):
                inputs = self._inputs()[job.id]
                for part in inputs:
                    ledger.put(part, job=None, destination=part.transport and part.destination)
                ledger.drop(job)
        counts = Counter(job.workstation for job in ledger.jobs.values())
        for turn in range(max((each.jobs for each in settings.workstations), default=0)):
            for each in settings.workstations:
                if counts[each.station] <= turn < each.jobs:
                    job = Job(
                        id=ledger.new_id("job"),
                        workstation=each.station,
                        makes=each.makes,
                        needs=types[each.makes].inputs,
                        product=ledger.new_id("part"),
                        created_at=now,
                    )
                    ledger.put(job)

    def reserve(self) -> None:
        """The oldest job chooses first, and takes the nearest free parts."""
        free = defaultdict(list)
        for part in self._ledger.parts.values():
            if part.where == "station" and not (part.destination or part.transport):
                free[part.type].append(part)
        inputs = self._inputs()
        for job in self._ledger.jobs.values():
            for name in (Counter(job.needs) - Counter(p.type for p in inputs[job.id])).elements():
                if free[name]:
                    apart = [self._apart_m(part.place, job.workstation) for part in free[name]]
                    part = free[name].pop(apart.index(min(apart)))
                    self._ledger.put(part, job=job.id, destination=job.workstation)

    def start(self, settings: ProductionSettings, now: float) -> None:
        ledger, inputs = self._ledger, self._inputs()
        lying = Counter(
            part.place
            for part in ledger.parts.values()
            if part.children and (part.where, part.place) == ("station", part.source)
        )
        jobs = defaultdict(list)
        for job in ledger.jobs.values():
            jobs[job.workstation].append(job)
        for each in settings.workstations:
            own = jobs[each.station]
            running = next((job for job in own if job.state == "assembling"), None)
            lacking = [_lacking(job, inputs[job.id]) for job in own]
            if running is None and lying[each.station] < each.buffer and [] in lacking:
                time_s = each.assembly_s
                end = now + (
                    settings.part_types[each.makes].assembly_s if time_s is None else time_s
                )
                job = own[lacking.index([])]
                running = ledger.put(job, state="assembling", started_at=now, finished_at=end)
            fewest = min(lacking, key=len)
            wanted = ", ".join(fewest)
            reason = f"it waits for {wanted}" if wanted else "its product has not been fetched"
            self._show(each, running, None if running else reason, now)
        for id in sorted(self.workstations.keys() - {w.station for w in settings.workstations}):
            del self.workstations[id]
            ledger.writes.append(Delete(Workstation, id))

    def rest(self, now: float) -> None:
        """Production is off. What is being assembled still gets finished."""
        for old in list(self.workstations.values()):
            if old.job not in self._ledger.jobs:
                each = WorkstationSettings(station=old.id, makes=old.makes)
                self._show(each, None, "production is stopped", now)

    def _show(
        self, each: WorkstationSettings, job: Job | None, reason: str | None, now: float
    ) -> None:
        old, job_id = self.workstations.get(each.station), job.id if job else None
        if old and (old.makes, old.job, old.reason) == (each.makes, job_id, reason):
            return
        task = Task(
            kind="assemble" if job else "idle",
            place=each.station,
            state="started",
            started_at=old.task.started_at if old and old.job == job_id else now,
        )
        new = Workstation(id=each.station, makes=each.makes, task=task, job=job_id, reason=reason)
        self.workstations[new.id] = new
        self._ledger.writes.append(Put(new))

    def _inputs(self) -> defaultdict[str | None, list[Part]]:
        by_job = defaultdict(list)
        for part in self._ledger.parts.values():
            by_job[part.job].append(part)
        return by_job


def _lacking(job: Job, inputs: list[Part]) -> list[str]:
    """The types of the inputs that do not lie at the workstation yet."""
    there = (
        p for p in inputs if (p.where, p.place, p.transport) == ("station", job.workstation, None)
    )
    return list(Counter(job.needs) - Counter(part.type for part in there))
