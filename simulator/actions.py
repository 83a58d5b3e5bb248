"""The states of a vehicle's actions, and the turn in which those of its order run."""

import math
from collections import deque
from collections.abc import Iterable

from simulator.equipment import HANDLING, Equipment
from simulator.path import holds_vehicle
from vda5050.messages import Action, ActionState, ActionStatus

_MOST_INSTANT_STATES = 100


class Actions:
    def __init__(self, equipment: Equipment, version_3: bool) -> None:
        self._equipment = equipment
        self._version_3 = version_3
        self._of_order: dict[str, ActionState] = {}
        self._instant: dict[str, ActionState] = {}
        self._queue: deque[Action] = deque()
        self._running: list[tuple[float, Action]] = []
        self._frozen_at: float | None = None
        self.states: tuple[ActionState, ...] = ()
        """Replaced by a new tuple on each change."""
        self.due = math.inf
        self.busy = False
        """Whether any action has been triggered and has not ended."""
        self.holding = False
        """Whether one of those forbids driving."""

    def begin_order(self) -> None:
        self._of_order.clear()
        if not self._version_3:
            self._instant.clear()
        self._publish()

    def replace_horizon(self, old: Iterable[Action], new: Iterable[Action]) -> None:
        for action in old:
            self._of_order.pop(action.id, None)
        for action in new:
            self._of_order[action.id] = ActionState(action.id, action.type, "WAITING")
        self._publish()

    def trigger(self, actions: Iterable[Action]) -> None:
        self._queue.extend(actions)
        self.busy = True

    def run(self, now: float, frozen: bool) -> None:
        """End what is due and start what may. While frozen, time stands still for them."""
        self._freeze(now, frozen)
        while not frozen:
            self._end([action for end, action in self._running if end <= now], now)
            if not self._queue or not self._may_start(self._queue[0]):
                break
            action = self._queue.popleft()
            self._running.append((now + self._equipment.duration(action), action))
            self._set(action, "RUNNING")
        active = [*(action for _, action in self._running), *self._queue]
        self.busy, self.holding = bool(active), any(map(holds_vehicle, active))
        self.due = min((end for end, _ in self._running if not frozen), default=math.inf)

    def end_early(self, actions: Iterable[Action], now: float) -> None:
        """End the actions of an edge that the vehicle leaves."""
        ids = {action.id for action in actions}
        self._end([action for _, action in self._running if action.id in ids], now)
        for action in [action for action in self._queue if action.id in ids]:
            self._queue.remove(action)
            self._set(action, "FAILED", "the edge ended before its turn came")

    def release_waits(self, now: float) -> bool:
        """End each running `waitForTrigger`, and say whether there was one."""
        waits = [action for _, action in self._running if action.type == "waitForTrigger"]
        self._end(waits, now)
        return bool(waits)

    def cancel(self) -> None:
        """Fail every action of the order, apart from load handling that has begun."""
        self._queue.clear()
        self._running = [entry for entry in self._running if entry[1].type in HANDLING]
        spared = {action.id for _, action in self._running}
        for state in self._of_order.values():
            if not state.ended and state.id not in spared:
                self._of_order[state.id] = ActionState(state.id, state.type, "FAILED", "cancelled")
        self._publish()

    def knows_instant(self, action: Action) -> bool:
        return action.id in self._instant

    def set_instant(self, action: Action, status: ActionStatus, result: str = "") -> None:
        state = ActionState(action.id, action.type, status, result, self._version_3)
        self._instant[action.id] = state
        if len(self._instant) > _MOST_INSTANT_STATES:
            del self._instant[next(iter(self._instant))]
        self._publish()

    def clear_instant(self) -> None:
        self._instant = {id: state for id, state in self._instant.items() if not state.ended}
        self._publish()

    def _freeze(self, now: float, frozen: bool) -> None:
        if frozen == (self._frozen_at is not None):
            return
        if self._frozen_at is not None:
            self._running = [(end + now - self._frozen_at, act) for end, act in self._running]
        self._frozen_at = now if frozen else None
        for _, action in self._running:
            self._set(action, "PAUSED" if frozen else "RUNNING")

    def _may_start(self, action: Action) -> bool:
        together = (action, *(other for _, other in self._running))
        return len(together) == 1 or all(each.blocking in ("NONE", "SOFT") for each in together)

    def _end(self, actions: list[Action], now: float) -> None:
        for action in actions:
            self._running = [entry for entry in self._running if entry[1] is not action]
            failure = self._equipment.complete(action, now)
            self._set(action, "FAILED" if failure else "FINISHED", failure or "")

    def _set(self, action: Action, status: ActionStatus, result: str = "") -> None:
        self._of_order[action.id] = ActionState(action.id, action.type, status, result)
        self._publish()

    def _publish(self) -> None:
        self.states = (*self._of_order.values(), *self._instant.values())
