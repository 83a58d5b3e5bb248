"""Shortest travel time first: the nearest pair of an idle vehicle and a mission, then the next.

Egbelu and Tanchoco's rule, as in Maas genannt Bermpohl, Bresser and Langosz, section 2.1. Taking
the nearest pair again and again gives the stable matching. An assignment is never revised.
"""

from dispatcher.matching import stable_matching
from dispatcher.policy import Round, Scope


class ShortestTravelFirst:
    scope = Scope()
    rationale = "they were the nearest pair left"

    def assign(self, round_: Round) -> dict[int, int]:
        return stable_matching(round_.way_m(), round_.priority_ranks())
