"""What goes wrong with one vehicle. Each kind of fault draws from a random stream of its own."""

import math
import random
from collections.abc import Callable

from twin_schema.simulation_settings import FaultSettings


class Spells:
    """A condition that sets in at random, lasts a while and ends."""

    def __init__(
        self, seed: str, per_h: float, length_s: Callable[[random.Random], float], now: float
    ) -> None:
        self._per_s, self._length_s = per_h / 3600, length_s
        self.active = False
        self.due = math.inf
        if per_h:
            self._random = random.Random(seed)
            self.due = now + self._random.expovariate(self._per_s)

    def run(self, now: float) -> None:
        while self.due <= now:
            self.active = not self.active
            draw = self._random
            self.due += self._length_s(draw) if self.active else draw.expovariate(self._per_s)


class Channel:
    """One direction of a connection. Messages may be late or lost, but never overtake."""

    def __init__(self) -> None:
        self._delay_s = 0.0
        self._last = -math.inf
        self._random: random.Random | None = None

    def configure(self, delay_s: float, settings: FaultSettings, seed: str) -> None:
        self._delay_s, self._settings = delay_s, settings
        faulty = settings.late_share or settings.lost_share
        self._random = random.Random(seed) if faulty else None

    def arrival(self, now: float, losable: bool = True) -> float | None:
        """When a message that is sent now arrives, if it does."""
        arrival = now + self._delay_s
        if draw := self._random:
            if losable and draw.random() < self._settings.lost_share:
                return None
            if draw.random() < self._settings.late_share:
                arrival += draw.uniform(0, self._settings.late_s)
        if arrival > self._last:
            self._last = arrival
        return self._last


class Faults:
    def __init__(self, settings: FaultSettings, seed: str, now: float) -> None:
        self.stop = Spells(
            f"{seed}/stops",
            settings.stops_per_h,
            lambda draw: draw.expovariate(1 / settings.stop_s),
            now,
        )
        self.breakdown = Spells(
            f"{seed}/breakdowns", settings.breakdowns_per_h, lambda _: settings.breakdown_s, now
        )
        slow = settings.slow_share and random.Random(f"{seed}/slow").random() < settings.slow_share
        self.speed_factor = settings.slow_factor if slow else 1.0

    def run(self, now: float) -> float:
        """Start and end what is due, and return the time of the next change."""
        self.stop.run(now)
        self.breakdown.run(now)
        return min(self.stop.due, self.breakdown.due)
