"""Where and when a vehicle will next be free."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from dispatcher.board import is_parking, is_picked
from dispatcher.fleet import Member, turning_round_s
from dispatcher.positions import Position
from dispatcher.site import Site
from twin_schema.missions import Mission

_OVERDUE_AFTER = 2.0
"""A mission that has taken this many times its due is expected to go on being slow."""
_KEPT_SHARE = 0.25
"""An outlook is worked out again once this share of its time has passed."""


class Outlook(NamedTuple):
    position: Position
    remaining_m: float = 0.0
    free_in_s: float = 0.0


class _Kept(NamedTuple):
    mission: str
    at: float
    outlook: Outlook


def is_busy(member: Member) -> bool:
    """Whether it has to finish a mission first. A parking trip can be broken off."""
    running = member.running
    return running is not None and not is_parking(running)


def is_foreseeable(member: Member, site: Site) -> bool:
    """Whether its running mission has a known end, and nothing is known to hold it up."""
    running = member.running
    if running is None or not is_busy(member):
        return True
    if _is_held_up(running):
        return False
    request = running.request
    plain = request.pickup or request.goto or request.charge
    return bool(plain) and site.job(running).problem is None


def _is_held_up(mission: Mission) -> bool:
    return bool(mission.reason or mission.cancel_requested or mission.redirected_to)


class Outlooks:
    """Works outlooks out, and counts a far-off one down for a while instead of doing so again."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._kept: dict[str, _Kept] = {}

    def of(self, members: Sequence[Member], now: float, keep_s: float = 0.0) -> list[Outlook]:
        """An end that cannot be foreseen is taken to be here, and infinitely far off."""
        running = (member for member in members if member.running)
        found = {m: kept for m in running if (kept := self._counted_down(m, now, keep_s))}
        others = [member for member in members if member not in found]
        for member, here in zip(others, self._site.locate(others), strict=True):
            if member.running and is_busy(member):
                found[member] = _after(member.running, member, here, self._site, now)
                self._kept[member.id] = _Kept(member.running.id, now, found[member])
            else:
                found[member] = Outlook(here)
        return [found[member] for member in members]

    def _counted_down(self, member: Member, now: float, keep_s: float) -> Outlook | None:
        kept, running = self._kept.get(member.id), member.running
        if kept is None or running is None or running.id != kept.mission or _is_held_up(running):
            return None
        position, remaining_m, free_in_s = kept.outlook
        age_s = now - kept.at
        if age_s >= min(keep_s, _KEPT_SHARE * free_in_s) or free_in_s == math.inf:
            return None
        return Outlook(position, remaining_m * (1 - age_s / free_in_s), free_in_s - age_s)


def _after(mission: Mission, member: Member, here: Position, site: Site, now: float) -> Outlook:
    job = site.job(mission)
    trip = site.trip(job, member.skills)
    if trip.end is None or not is_foreseeable(member, site):
        return Outlook(here, 0.0, math.inf)
    handling_s = member.kind.handling_s if job.is_transport else 0.0
    if job.is_transport and _has_picked(mission, member):
        leg_m, beyond_m, beyond_s = site.way_m(member, here, job.end, loaded=True), 0.0, 0.0
    else:
        leg_m, beyond_m = site.way_m(member, here, job.start, member.stray_load), trip.length_m
        beyond_s = (
            _setting_off_s(member) + beyond_m / member.speed + handling_s if beyond_m else 0.0
        )
    if leg_m + beyond_m == math.inf:
        return Outlook(here, 0.0, math.inf)
    free_in_s = _leg_s(mission, member, leg_m, now) + handling_s + beyond_s
    if job.is_transport and mission.started_at is not None:
        due_s = _OVERDUE_AFTER * (trip.length_m / member.speed + 2 * handling_s)
        free_in_s += max(0.0, now - mission.started_at - due_s)
    return Outlook(Position.at(trip.end), leg_m + beyond_m, free_in_s)


def _leg_s(mission: Mission, member: Member, leg_m: float, now: float) -> float:
    """Traffic control's estimate knows the turns and waits. One that cannot be kept is stale."""
    planned_s = (mission.estimated_arrival or now) - now
    return planned_s if planned_s >= leg_m / member.kind.max_speed else leg_m / member.speed


def _setting_off_s(member: Member) -> float:
    """What a vehicle loses at a station by turning round and gathering speed."""
    kind = member.kind
    return turning_round_s(kind) + kind.max_speed / (kind.acceleration or math.inf)


def _has_picked(mission: Mission, member: Member) -> bool:
    return bool(member.telemetry.loads and not member.just_completed) or is_picked(mission)
