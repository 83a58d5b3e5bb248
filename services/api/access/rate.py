"""The limit on how often one address may ask."""

from services.api.problems import RefusalError

_MOST_ADDRESSES = 10_000


class RateLimit:
    """A bucket for each address, which holds the requests of one second."""

    def __init__(self, per_s: int) -> None:
        self._per_s = per_s
        self._buckets: dict[str, tuple[float, float]] = {}
        """What was left, and when. The address that was heard longest ago comes first."""

    def take(self, address: str, now: float) -> None:
        left, then = self._buckets.pop(address, (self._per_s, now))
        left = min(left + (now - then) * self._per_s, self._per_s)
        if len(self._buckets) >= _MOST_ADDRESSES:
            del self._buckets[next(iter(self._buckets))]
        self._buckets[address] = (left - 1 if left >= 1 else left), now
        if left < 1:
            raise RefusalError(
                429,
                f"one address may send {self._per_s} requests a second; "
                "slow down, or raise FLEETTWIN_MAX_REQUESTS_PER_S",
            )
