"""Karis Pro: an idle vehicle auctions the missions one by one, until it has one itself.

Colling and others, as described in Selmair and Meier, "Improved Decentral Task Allocation for
Autonomous Guided Vehicle Systems based on Karis Pro", section III. Idle vehicles, and delivering
ones with no reservation, bid the time until they could be at the source.
"""

from dispatcher.auction import Call, Lot, Radio, task_list
from dispatcher.policy import Round, Scope


class KarisPro:
    scope = Scope(busy_vehicles=True)
    rationale = "it bid the earliest arrival"

    def assign(self, round_: Round) -> dict[int, int]:
        lots = [Lot(column) for column in range(len(round_.missions))]
        radio = Radio.of(round_, lots)
        for lot in task_list(round_, lots, radio):
            if not radio.has_auctioneer():
                break
            if bids := radio.broadcast(Call(lot, time_based=True, unengaged_only=True)):
                radio.award(lot, min(bids))
        return radio.pairs()
