"""The parts and jobs of a plant, kept in step with the twin."""

from collections import deque
from typing import TypeVar

from twin_schema.core import Delete, Put, Write
from twin_schema.production import Component, Job, Part

_Record = TypeVar("_Record", Part, Job)


class Ledger:
    """Production is their only writer, so it reads them once, when it starts."""

    def __init__(self) -> None:
        self.parts: dict[str, Part] = {}
        """Those that are in the plant."""
        self.jobs: dict[str, Job] = {}
        """The open ones, oldest first."""
        self.writes: list[Write] = []
        self.spawned_at: dict[tuple[str, str], float] = {}
        self.shipped_at: dict[tuple[str, str], float] = {}
        """Both by station and part type."""
        self._shipped: deque[Part] = deque()
        self._job_of: dict[str, str] = {}
        self._last_number = {"part": 0, "job": 0}

    def recall(self, record: Part | Job) -> None:
        """Take in what the twin holds."""
        self._note(record)
        for id in (record.id, record.product) if isinstance(record, Job) else (record.id,):
            noun, _, number = id.partition("-")
            if noun in self._last_number and number.isdecimal():
                self._last_number[noun] = max(self._last_number[noun], int(number))

    def new_id(self, noun: str) -> str:
        self._last_number[noun] += 1
        return f"{noun}-{self._last_number[noun]}"

    def put(self, record: _Record, **changes: object) -> _Record:
        record = record.model_copy(update=changes)
        self._note(record)
        self.writes.append(Put(record))
        return record

    def drop(self, job: Job) -> None:
        del self.jobs[job.id], self._job_of[job.product]
        self.writes.append(Delete(Job, job.id))

    def prune(self, keep: int) -> None:
        """Remove the products that were shipped first."""
        while len(self._shipped) > keep:
            self._erase(self._shipped.popleft())

    def sort_shipments(self) -> None:
        self._shipped = deque(sorted(self._shipped, key=lambda part: part.since))

    def _erase(self, part: Part | Component) -> None:
        for child in part.children:
            self._erase(child)
        if job := self._job_of.pop(part.id, None):
            self.writes.append(Delete(Job, job))
        self.writes.append(Delete(Part, part.id))

    def _note(self, record: Part | Job) -> None:
        if isinstance(record, Job):
            self.jobs[record.id], self._job_of[record.product] = record, record.id
            if record.state == "completed":
                del self.jobs[record.id]
            return
        self.parts[record.id] = record
        if record.is_gone:
            del self.parts[record.id]
        if not record.children:
            _keep_latest(self.spawned_at, (record.source, record.type), record.created_at)
        if record.where == "shipped":
            self._shipped.append(record)
            _keep_latest(self.shipped_at, (record.place, record.type), record.since)


def _keep_latest(times: dict[tuple[str, str], float], key: tuple[str, str], time: float) -> None:
    times[key] = max(time, times.get(key, time))
