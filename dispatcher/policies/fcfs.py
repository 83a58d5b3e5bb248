"""First come, first served: missions take an idle vehicle one by one, the oldest first.

Strategies 1 and 2 of Hyland and Mahmassani, in table I of Selmair and Meier. In the first a
mission takes the vehicle that has waited longest, and in the second the nearest.
"""

from dataclasses import dataclass

import numpy as np

from dispatcher.policy import Round, Scope


@dataclass(frozen=True)
class FirstComeFirstServed:
    longest_idle: bool = False
    scope = Scope()

    @property
    def rationale(self) -> str:
        best = "had been idle longest" if self.longest_idle else "was the nearest left"
        return f"it {best} when the mission's turn came"

    def assign(self, round_: Round) -> dict[int, int]:
        cost = round_.way_m()
        if self.longest_idle:
            cost = np.where(cost < np.inf, round_.idle_since[:, None], np.inf)
        pairs: dict[int, int] = {}
        for column in np.argsort(-round_.priority_ranks(), kind="stable").tolist():
            row = int(cost[:, column].argmin())
            if cost[row, column] < np.inf:
                pairs[row] = column
                cost[row] = np.inf
            if len(pairs) == len(round_.vehicles):
                break
        return pairs
