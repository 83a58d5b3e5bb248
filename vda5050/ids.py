"""Ids for a vehicle whose factsheet limits their length, or wants them all digits."""

from dataclasses import dataclass, replace
from hashlib import blake2b
from typing import TypeVar

from vda5050.messages import OrderEdge, OrderNode

_MOST_DIGITS = 9
"""So that a stand-in fits a signed integer of 32 bits."""

Element = TypeVar("Element", OrderNode, OrderEdge)


@dataclass(frozen=True, slots=True)
class IdLimits:
    length: int | None = None
    numeric: bool = False

    def fit(self, name: str) -> str:
        """The id itself if the vehicle takes it, and else a number that always stands in for it."""
        short = self.length is None or len(name) <= self.length
        if short and (not self.numeric or (name.isascii() and name.isdigit())):
            return name
        lowest = int(10 ** (min(self.length or _MOST_DIGITS, _MOST_DIGITS) - 1))
        digest = int.from_bytes(blake2b(name.encode(), digest_size=8).digest())
        return str(lowest + digest % (9 * lowest))

    def fit_element(self, element: Element) -> Element:
        actions = tuple(replace(action, id=self.fit(action.id)) for action in element.actions)
        return replace(element, id=self.fit(element.id), actions=actions)


NO_LIMITS = IdLimits()
