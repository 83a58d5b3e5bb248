"""A stable marriage of vehicles and missions, in which both prefer the shorter distance.

From Maas genannt Bermpohl, Bresser and Langosz, section 2.2: the timed form of Bozer and Yen's
modified shortest travel time first, in which a mission can change hands until it is committed.
"""

from dispatcher.matching import favour_current, stable_matching
from dispatcher.policy import Round, Scope


class StableMarriage:
    scope = Scope(reassign=True)
    rationale = "every nearer vehicle had a mission that it preferred"

    def assign(self, round_: Round) -> dict[int, int]:
        cost = round_.way_m()
        favour_current(cost, round_.current)
        return stable_matching(cost, round_.priority_ranks())
