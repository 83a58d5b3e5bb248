"""The least total distance to the missions' starts, as a linear sum assignment.

From Maas genannt Bermpohl, Bresser and Langosz, "Experimental Evaluation of AGV Dispatching
Methods in an Agent-Based Simulation Environment and a Digital Twin", section 2.3. With other
scopes it is strategies 3 to 6 of Hyland and Mahmassani; a busy vehicle's distance then includes
the rest of its mission.
"""

from dataclasses import dataclass

from dispatcher.matching import cheapest_matching, favour_current
from dispatcher.policy import Round, Scope

_WITH_REASSIGNMENT = Scope(reassign=True)


@dataclass(frozen=True)
class LeastSum:
    scope: Scope = _WITH_REASSIGNMENT
    rationale = "that gave the fleet the least driving to all starts"

    def assign(self, round_: Round) -> dict[int, int]:
        cost = round_.way_m()
        favour_current(cost, round_.current)
        return cheapest_matching(cost, round_.priority_ranks())
