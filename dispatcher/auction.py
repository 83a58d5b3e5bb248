"""The bidders and messages of the Karis Pro auctions (Selmair and Meier, sections III and V).

A bidder knows its own vehicle, and what it is told. `Radio` carries the messages and counts the
bids that are worked out.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from dispatcher.policy import Round
from twin_schema.core import Tally


class Lot(NamedTuple):
    """A mission as it is announced."""

    column: int
    flagged: bool = False
    """Whether it has priority."""


class Call(NamedTuple):
    """Asks for a vehicle's own effort, in seconds or in metres."""

    lot: Lot
    time_based: bool
    unengaged_only: bool
    """Whether only vehicles that would give up nothing may answer."""


class Bid(NamedTuple):
    amount: float
    bidder: int
    complete: bool = True
    """False while the opportunity cost is still to be added."""
    successor: int | None = None
    """Who would take over the bidder's mission."""


@dataclass(slots=True)
class Bidder:
    address: int
    distance_to: Callable[[int], float]
    """From where the vehicle is next free to a lot's start, in metres."""
    speed: float
    delivering: bool
    free_in_s: float
    lot: Lot | None
    """What it is driving to pick up, or has reserved for after its delivery."""

    @property
    def is_idle(self) -> bool:
        return self.lot is None and not self.delivering

    def effort(self, lot: Lot, time_based: bool) -> float:
        """Seconds from now to the lot's source, or metres from the present sink to it."""
        distance_m = self.distance_to(lot.column)
        return self.free_in_s + distance_m / self.speed if time_based else distance_m

    def answer(self, call: Call) -> Bid | None:
        """Bid as in table II, but for the opportunity cost."""
        held = self.lot
        if held is not None and (call.unengaged_only or (held.flagged and not call.lot.flagged)):
            return None
        effort = self.effort(call.lot, call.time_based)
        if effort == math.inf:
            return None
        return Bid(effort, self.address, held is None or held.flagged != call.lot.flagged)

    def add_opportunity_cost(self, bid: Bid, radio: "Radio") -> Bid | None:
        """Add what the fleet would lose if another vehicle had to do this one's mission."""
        assert self.lot is not None
        time_based = self.lot.flagged
        offers = radio.broadcast(Call(self.lot, time_based, unengaged_only=True))
        if not offers:
            return None
        best = min(offers)
        loss = max(0.0, best.amount - self.effort(self.lot, time_based))
        return Bid(bid.amount + loss, self.address, successor=best.bidder)


@dataclass(frozen=True, slots=True)
class Radio:
    bidders: Sequence[Bidder]
    tally: Tally

    @classmethod
    def of(cls, round_: Round, lots: Sequence[Lot]) -> "Radio":
        bidders = [
            Bidder(
                address=row,
                distance_to=round_.distance_m[row].item,
                speed=round_.speed.item(row),
                delivering=round_.busy.item(row),
                free_in_s=round_.free_in_s.item(row),
                lot=lots[column] if column >= 0 else None,
            )
            for row, column in enumerate(round_.current.tolist())
        ]
        return cls(bidders, round_.tally)

    def broadcast(self, call: Call) -> list[Bid]:
        bids = [bid for bidder in self.bidders if (bid := bidder.answer(call))]
        self.tally.add("bids", len(bids))
        return bids

    def award(self, lot: Lot, bid: Bid) -> Lot | None:
        """Tell the winner, who passes its own lot on. Returns that lot if nobody takes it."""
        winner = self.bidders[bid.bidder]
        given_up, winner.lot = winner.lot, lot
        if bid.successor is None:
            return given_up
        self.bidders[bid.successor].lot = given_up
        return None

    def has_auctioneer(self) -> bool:
        """An idle vehicle holds auctions until it has a mission or the list is empty."""
        return any(bidder.is_idle for bidder in self.bidders)

    def pairs(self) -> dict[int, int]:
        return {b.address: b.lot.column for b in self.bidders if b.lot is not None}


def task_list(round_: Round, lots: Sequence[Lot], radio: Radio) -> list[Lot]:
    """The lots that nobody has: by priority, then flag, then deadline, then age."""

    def place(lot: Lot) -> tuple[int, bool, float]:
        request = round_.missions[lot.column].request
        return -request.priority, not lot.flagged, request.deadline or math.inf

    held = set(radio.pairs().values())
    return sorted((lot for lot in lots if lot.column not in held), key=place)
