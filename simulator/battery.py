"""An emulated battery, whose charge is a straight line between two events."""

import math

from twin_schema.vehicle_types import Battery


class Charge:
    def __init__(self, rates: Battery, level: float, now: float) -> None:
        self._rates = rates
        self._level, self._since, self._per_s = level, now, 0.0
        self._driving = False
        self.charging = False
        self.flat_at = math.inf
        self._restart(now)

    def level(self, now: float) -> float:
        """In percent."""
        if now >= self.flat_at:
            return 0.0
        return min(100.0, max(0.0, self._level + self._per_s * (now - self._since)))

    def follow(self, driving: bool, now: float) -> None:
        """Keep up with what the vehicle does. Driving ends a charge."""
        if driving != self._driving or (driving and self.charging):
            self._driving, self.charging = driving, self.charging and not driving
            self._restart(now)

    def set_charging(self, charging: bool, now: float) -> None:
        self.charging = charging
        self._restart(now)

    def _restart(self, now: float) -> None:
        self._level, self._since = self.level(now), now
        if self.charging:
            self._per_s, self.flat_at = self._rates.charging_per_h / 3600, math.inf
            return
        drain = (self._rates.driving_per_h if self._driving else self._rates.standing_per_h) / 3600
        self._per_s = -drain
        if self._level == 0:
            self.flat_at = now
        else:
            self.flat_at = now + self._level / drain if drain else math.inf
