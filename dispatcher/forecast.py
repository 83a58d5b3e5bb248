"""What the batteries will ask of the chargers."""

import heapq
import math
from collections.abc import Iterable, Sequence

from dispatcher.fleet import Member
from twin_schema.dispatch_settings import ChargingSettings

_SMOOTHING = 0.3


class Forecast:
    def __init__(self) -> None:
        self._changeover_h = 0.0
        """How long a charger lately stood promised before its vehicle began to charge."""

    def note_changeover(self, took_s: float) -> None:
        self._changeover_h += _SMOOTHING * (took_s / 3600 - self._changeover_h)

    def loss_in_queue(
        self, queue: Sequence[Member], chargers: int, settings: ChargingSettings
    ) -> float:
        """What standing would cost a vehicle that joined the queue now, in percent."""
        target = settings.low + settings.step
        hours = sum(self._changeover_h + hours_to_charge(m, m.battery, target) for m in queue)
        drain = max((m.kind.battery.standing_per_h for m in queue if m.kind.battery), default=0.0)
        return min(drain * hours / chargers, settings.step)

    def queue_is_coming(
        self, users: Iterable[Member | None], others: Iterable[Member], settings: ChargingSettings
    ) -> bool:
        """Whether one of the others would be low before its turn, if all worked without a break.

        `users` has an entry for each charger that is in order: who has it, or None.
        """
        free_in_h = [hours_to_charge(m, m.battery, settings.charged) if m else 0.0 for m in users]
        heapq.heapify(free_in_h)
        working = [
            (kind.driving_per_h, member)
            for member in others
            if (kind := member.kind.battery) and kind.driving_per_h and member.battery < math.inf
        ]
        working.sort(key=lambda entry: (entry[1].battery - settings.low) / entry[0])
        for drain_per_h, member in working if free_in_h else ():
            begins_in_h = free_in_h[0] + self._changeover_h
            level = member.battery - drain_per_h * begins_in_h
            if level < settings.low:
                return True
            hours = hours_to_charge(member, level, settings.charged)
            heapq.heapreplace(free_in_h, begins_in_h + hours)
        return False


def hours_to_charge(member: Member, level: float, target: float) -> float:
    battery = member.kind.battery
    return max(0.0, target - level) / battery.charging_per_h if battery else 0.0
