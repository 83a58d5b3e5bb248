"""An operator's commands, each as a compare-and-set update of the mission as it was read.

If the update's condition fails, read the mission again and repeat the call. Traffic carries out
what is asked of a running mission.
"""

from pydantic import ValidationError

from twin_schema.core import Update
from twin_schema.errors import InputError, explain
from twin_schema.missions import OPEN_STATES, Command, Mission, MissionEvent, MissionRequest


def cancel(mission: Mission, now: float) -> Update:
    """End a mission. A load that is on board goes back to the pickup first."""
    _check_open(mission)
    expect = {"state": mission.state}
    if mission.state == "running":
        return Update(Mission, mission.id, {"cancel_requested": True}, expect)
    values = {
        "state": "cancelled",
        "cancel_requested": True,
        "finished_at": now,
        "reason": None,
        "estimated_arrival": None,
    }
    event = MissionEvent(at=now, text="cancelled")
    return Update(Mission, mission.id, values, expect, {"history": (event,)})


def retry(mission: Mission, now: float) -> Update:
    """Do the present leg again. This declares that an action without an outcome did not happen."""
    _check_running(mission, "retried")
    if not _stopped(mission):
        raise InputError(f"mission {mission.id} is under way, so there is nothing to retry")
    return _give(mission, Command(kind="retry", at=now))


def redirect(mission: Mission, dropoff: str, now: float) -> Update:
    """Bring the load to another place. This declares that a drop without an outcome failed."""
    if mission.request.pickup is None:
        raise InputError(f"mission {mission.id} is not a transport, so it has no drop-off")
    _check_running(mission, "redirected")
    picked = any(task.kind == "pick-up" and task.state == "successful" for task in mission.tasks)
    if picked and mission.released and not _stopped(mission):
        raise InputError(f"mission {mission.id} is already putting its load down")
    try:
        MissionRequest(pickup=mission.request.pickup, dropoff=dropoff)
    except ValidationError as error:
        raise InputError(explain(error)) from None
    return _give(mission, Command(kind="redirect", at=now), redirected_to=dropoff)


def close(mission: Mission, load_at: str | None, now: float) -> Update:
    """End a mission that cannot go on. `load_at` is a station, a node or the mission's vehicle."""
    _check_running(mission, "closed")
    if not _stopped(mission) and (mission.reason is None or mission.released):
        raise InputError(f"mission {mission.id} is under way; cancel it instead")
    if load_at is None and mission.load is not None and mission.load.where != "place":
        raise InputError(
            f"say where the load of mission {mission.id} is: a station, a node or {mission.vehicle}"
        )
    if load_at is not None and mission.load is None:
        raise InputError(f"mission {mission.id} has no load; close it without a place")
    try:
        return _give(mission, Command(kind="close", at=now, load_at=load_at))
    except ValidationError as error:
        raise InputError(explain(error)) from None


def _stopped(mission: Mission) -> bool:
    return mission.held or mission.stranded is not None


def _check_open(mission: Mission) -> None:
    if mission.state not in OPEN_STATES:
        raise InputError(f"mission {mission.id} has already ended as {mission.state}")


def _check_running(mission: Mission, done: str) -> None:
    _check_open(mission)
    if mission.state != "running":
        raise InputError(
            f"mission {mission.id} is {mission.state}, and only a running one can be {done}"
        )
    if mission.commands_given > mission.commands_done:
        raise InputError(f"mission {mission.id} has not taken up the last command yet; try again")


def _give(mission: Mission, command: Command, **values: object) -> Update:
    """The command holds only for the situation that the operator saw."""
    expect = {
        "state": "running",
        "commands_given": mission.commands_given,
        "leg_number": mission.leg_number,
        "released": mission.released,
    }
    values |= {"command": command, "commands_given": mission.commands_given + 1}
    return Update(Mission, mission.id, values, expect)
