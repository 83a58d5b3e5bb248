"""How long vehicles with work stand about."""

_HANDOVER_S = 10.0
"""A wait goes on if a vehicle loses its mission and gets another within this time."""


class Waits:
    """A vehicle waits while it has work, is not paused, and stands with no reason of its own."""

    def __init__(self) -> None:
        self._still: set[str] = set()
        self._expected: set[str] = set()
        self._since: dict[str, float] = {}
        self._suspended: dict[str, tuple[float, float]] = {}
        self._counted: set[str] = set()
        self._too_long: list[tuple[float, str]] = []
        self.longest_s = 0.0
        self.deadlock_s = 300.0

    def set_still(self, vehicle: str, still: bool, now: float) -> None:
        if still:
            self._still.add(vehicle)
            if vehicle in self._expected:
                self._since[vehicle] = now
        else:
            self._still.discard(vehicle)
            self._end(vehicle, now)

    def set_expected(self, vehicle: str, expected: bool, now: float) -> None:
        """Say whether a vehicle ought to be getting on."""
        if expected == (vehicle in self._expected):
            return
        if expected:
            self._expected.add(vehicle)
            if vehicle in self._still:
                since, until = self._suspended.pop(vehicle, (now, now))
                if now - until > _HANDOVER_S:
                    since = until = now
                    self._counted.discard(vehicle)
                self._since[vehicle] = since + (now - until)
        else:
            self._expected.remove(vehicle)
            if vehicle in self._since:
                self._suspended[vehicle] = (since := self._since.pop(vehicle), now)
                self._measure(vehicle, since, now)

    def completed_work(self, vehicle: str, now: float) -> None:
        """Completing a mission is progress, even without a move."""
        if vehicle in self._still:
            self._end(vehicle, now)
            self.set_still(vehicle, True, now)

    def deadlocks(self, now: float) -> list[tuple[float, str]]:
        """When each wait grew too long since the last call, and whose it is."""
        for vehicle, since in self._since.items():
            self._measure(vehicle, since, now)
        found, self._too_long = self._too_long, []
        return found

    def _end(self, vehicle: str, now: float) -> None:
        since = self._since.pop(vehicle, None)
        if since is not None:
            self._measure(vehicle, since, now)
        self._suspended.pop(vehicle, None)
        self._counted.discard(vehicle)

    def _measure(self, vehicle: str, since: float, now: float) -> None:
        wait_s = now - since
        if wait_s > self.longest_s:
            self.longest_s = wait_s
        if wait_s >= self.deadlock_s and vehicle not in self._counted:
            self._counted.add(vehicle)
            self._too_long.append((since + self.deadlock_s, vehicle))
