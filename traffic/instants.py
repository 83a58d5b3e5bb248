"""One vehicle's instant actions: resent until a state shows them, and never awaited for ever."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from traffic.context import Context
from vda5050.messages import Action, InstantActions, State
from vda5050.order_rules import is_rejection

Outcome = Callable[[str | None], None]
"""Called once, with why the action failed or with None."""

_MOST_SENDS = 10


@dataclass(slots=True)
class _Flight:
    action: Action
    outcome: Outcome | None
    fulfilled: Callable[[State], bool] | None
    started_at: float
    sent_at: float = -math.inf
    sends: int = 0
    seen: bool = False


class InstantStream:
    def __init__(self, context: Context) -> None:
        self._context = context
        self.flights: dict[str, _Flight] = {}

    def is_open(self, action_type: str) -> bool:
        return any(flight.action.type == action_type for flight in self.flights.values())

    def start(
        self,
        action_type: str,
        now: float,
        parameters: Mapping[str, object] | None = None,
        *,
        action_id: str | None = None,
        outcome: Outcome | None = None,
        fulfilled: Callable[[State], bool] | None = None,
    ) -> None:
        """Queue an action. `fulfilled` tells from a state that it worked, if that omits it."""
        action = Action(
            action_id or self._context.new_id(now), action_type, "NONE", parameters or {}
        )
        self.flights.setdefault(action.id, _Flight(action, outcome, fulfilled, now))

    def drop(self, action_type: str) -> None:
        self.flights = {k: f for k, f in self.flights.items() if f.action.type != action_type}

    def note(self, state: State) -> None:
        if not self.flights:
            return
        reported = {action.id: action for action in state.actions}
        refused = {e.references.get("actionId"): e for e in state.errors if is_rejection(e)}
        for name, flight in list(self.flights.items()):
            if report := reported.get(name):
                flight.seen = True
                if report.ended:
                    failed = report.status == "FAILED"
                    self._end(name, (report.result or "the vehicle failed it") if failed else None)
            elif error := refused.get(name):
                self._end(name, error.description or error.type)
            elif flight.sends and flight.fulfilled and flight.fulfilled(state):
                self._end(name, None)
            elif flight.seen:
                self._end(name, "the vehicle stopped reporting it before it ended")

    def send(self, address: str, version: str, now: float) -> float:
        """Send what is due, and give up what has taken too long. Return when to look again."""
        settings, due, actions = self._context.settings, math.inf, []
        for name, flight in list(self.flights.items()):
            next_send = flight.sent_at + settings.resend_s * min(flight.sends, 4)
            if now >= flight.started_at + settings.action_timeout_s:
                self._end(name, f"it did not end within {settings.action_timeout_s:g} s")
            elif flight.seen:
                due = min(due, flight.started_at + settings.action_timeout_s)
            elif now < next_send:
                due = min(due, next_send)
            elif flight.sends == _MOST_SENDS:
                self._end(name, "the vehicle did not answer")
            else:
                flight.sent_at, flight.sends = now, flight.sends + 1
                actions.append(flight.action)
                due = min(due, now + settings.resend_s)
        if actions:
            self._context.output.messages.append(InstantActions(address, version, actions))
        return due

    def _end(self, name: str, failure: str | None) -> None:
        flight = self.flights.pop(name)
        if flight.outcome:
            flight.outcome(failure)
