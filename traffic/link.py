"""An admitted vehicle as the traffic manager knows it, whatever guides it."""

import math

from missions.leg import Leg
from traffic.context import Context
from traffic.instants import InstantStream
from traffic.orders import OrderStream
from twin_schema.core import Put
from twin_schema.errors import InputError
from twin_schema.vehicle_types import VehicleType
from twin_schema.vehicles import Availability, Factsheet, Vehicle
from vda5050.errors import ProtocolError
from vda5050.messages import Connection, Position, State
from vda5050.profiles import STANDARD, resolve_profile

PAUSED = "it is paused by the operator"
_UNSTATED = Factsheet(id="")


class Link:
    def __init__(self, vehicle: Vehicle, context: Context, now: float) -> None:
        self.name, self.vehicle, self._context = vehicle.id, vehicle, context
        self.kind = VehicleType()
        self.profile = STANDARD
        self.factsheet = _UNSTATED
        self.state: State | None = None
        self.version: str | None = None
        self.position: Position | None = None
        """The last that is known, even from before a restart."""
        self.heard_at = now
        self.orders = OrderStream(context)
        self.instants = InstantStream(context)
        self.availability: Availability | None = None
        self.paused_by_us = False
        self.refusals = 0
        """The orders that it has rejected since it last finished a leg."""
        self.turns = 0
        """The attempts to turn it to the heading of its present leg."""
        self._offline = False
        self._misconfigured: str | None = None
        self._out_of_service: str | None = None

    def configure(self, vehicle: Vehicle, factsheet: Factsheet | None) -> None:
        plant = self._context.plant
        self.vehicle, self.factsheet = vehicle, factsheet or _UNSTATED
        try:
            self.kind = plant.type_of(vehicle, factsheet)
            self.profile = resolve_profile(vehicle.profile, plant.profiles)
            self._misconfigured = None
        except (InputError, ProtocolError) as error:
            self._misconfigured = str(error)

    def hear(self, message: State | Connection, now: float) -> None:
        self.version = message.version
        if isinstance(message, Connection):
            self._offline = message.state != "ONLINE"
            return
        self.state, self.heard_at, self._offline = message, now, False
        self.position = message.position or self.position
        self.orders.note(message)
        self.instants.note(message)

    @property
    def silent_at(self) -> float:
        interval_s = self.factsheet.state_interval_s or 0.0
        return self.heard_at + max(self._context.settings.silence_s, 1.2 * interval_s)

    @property
    def pause_wanted(self) -> bool:
        return self.vehicle.paused or self._context.plant.paused

    def fault(self, now: float) -> str | None:
        """Why the vehicle cannot be driven, by its own account or for want of one."""
        state = self.state
        if self._offline:
            return "it has lost its connection"
        if now >= self.silent_at:
            return "it has fallen silent" if state else "it has not reported yet"
        if self._misconfigured or state is None:
            return self._misconfigured
        if state.mode not in ("AUTOMATIC", "SEMIAUTOMATIC"):
            return f"it is in {state.mode.lower()} mode"
        if state.emergency_stop:
            return "its emergency stop is active"
        if state.position is None:
            return "it does not know where it is"
        for error in state.errors:
            if error.level == "FATAL":
                return f"it has a fatal error: {error.description or error.type}"
        return None

    def converse(self, now: float) -> float:
        """Keep the pause as it is wanted, and resend what is due. Return when to look again."""
        state, instants = self.state, self.instants
        if state and (self.paused_by_us or self.pause_wanted):
            wanted = self.pause_wanted
            action, opposite = (
                ("startPause", "stopPause") if wanted else ("stopPause", "startPause")
            )
            undo = instants.is_open(opposite)
            instants.drop(opposite)
            if (undo or state.paused != wanted) and not instants.is_open(action):
                instants.start(action, now, fulfilled=lambda state: state.paused == wanted)
            self.paused_by_us = wanted or instants.is_open(action)
        due = self.orders.resend(now, self.factsheet.min_order_interval_s)
        if instants.flights and self.version:
            due = min(due, instants.send(self.vehicle.address, self.version, now))
        return min(due, self.silent_at if self.silent_at > now else math.inf)

    def new_order_id(self, now: float) -> str:
        return self._context.new_id(now)[-(self.factsheet.max_id_length or 0) :]

    def report(self, reason: str | None, now: float, *, serious: bool = True) -> None:
        """Tell the twin and the missions whether the vehicle can be driven.

        A serious reason raises an alarm and lets its missions go to others.
        """
        context, known = self._context, self.availability
        if known is None or known.reason != reason:
            self.availability = Availability(id=self.name, available=reason is None, reason=reason)
            context.output.writes.append(Put(self.availability))
        out_of_service = reason if serious else None
        if out_of_service and out_of_service != self._out_of_service:
            context.board.dropped_out(self.name, out_of_service, now)
            place = self.state.last_node or None if self.state else None
            text = f"{self.name} is out of service: {reason}"
            context.raise_alarm(f"vehicle:{self.name}", text, (self.name,), place, now)
        elif not out_of_service and self._out_of_service != "":
            context.board.returned(self.name, now)
            context.clear_alarm(f"vehicle:{self.name}")
        self._out_of_service = out_of_service or ""

    def outcome_of(self, leg: Leg) -> tuple[bool, str | None]:
        """Whether the vehicle reports that a leg's action has ended, and why it failed."""
        if leg.action is None or self.state is None:
            return False, None
        for action in self.state.actions:
            if action.id == leg.action.id and action.ended:
                if action.status == "FINISHED":
                    return True, None
                errors = (e for e in self.state.errors if e.references.get("actionId") == action.id)
                cause = action.result or next((e.description or e.type for e in errors), "")
                return True, f"{leg.action.type} failed" + (f": {cause}" if cause else "")
        return False, None
