"""Karis Pro+: vehicles that have an uncommitted mission bid too, with an opportunity cost.

Selmair and Meier, section V. Bids are in metres, but in seconds for a mission with the priority
flag, which it gets shortly before its deadline. In version 1 every bidder asks the others for its
opportunity cost; in version 2 only the one that is leading does. Both find the same winner.
"""

import heapq
from collections import deque

from dispatcher.auction import Bid, Call, Lot, Radio, task_list
from dispatcher.policy import Round, Scope
from twin_schema.missions import Mission


class KarisProPlus:
    scope = Scope(reassign=True, busy_vehicles=True)
    rationale = "its bid, with the cost of passing on any mission that it had, was the lowest"

    def __init__(self, version: int = 2) -> None:
        self._version = version
        self._flagged: set[str] = set()

    def assign(self, round_: Round) -> dict[int, int]:
        missions = round_.missions
        lots = [Lot(column, _is_flagged(m, round_)) for column, m in enumerate(missions)]
        radio = Radio.of(round_, lots)
        # A mission that has just got its flag was won on metres, and is auctioned anew.
        for bidder in radio.bidders:
            held = bidder.lot
            if held and held.flagged and missions[held.column].id not in self._flagged:
                bidder.lot = None
        self._flagged = {missions[lot.column].id for lot in lots if lot.flagged}

        waiting = deque(task_list(round_, lots, radio))
        while waiting:
            lot = waiting.popleft()
            if not (lot.flagged or radio.has_auctioneer()):
                continue
            winner = self._auction(lot, radio)
            if winner and (displaced := radio.award(lot, winner)):
                waiting.append(displaced)
        return radio.pairs()

    def _auction(self, lot: Lot, radio: Radio) -> Bid | None:
        def completed(bid: Bid) -> Bid | None:
            return (
                bid if bid.complete else radio.bidders[bid.bidder].add_opportunity_cost(bid, radio)
            )

        bids = radio.broadcast(Call(lot, time_based=lot.flagged, unengaged_only=False))
        if self._version == 1:
            return min(filter(None, map(completed, bids)), default=None)
        heapq.heapify(bids)
        while bids and not bids[0].complete:
            if bid := completed(heapq.heappop(bids)):
                heapq.heappush(bids, bid)
        return bids[0] if bids else None


def _is_flagged(mission: Mission, round_: Round) -> bool:
    deadline = mission.request.deadline
    pressing = deadline is not None and deadline - round_.now <= round_.settings.priority_lead_s
    return pressing or mission.request.priority > 0
