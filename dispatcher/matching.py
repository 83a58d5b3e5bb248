"""Two ways to pair the rows of a cost matrix with its columns. An infinite cost bars a pair."""

from collections import deque

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from dispatcher.policy import Floats

_TIE = 1e-3


def favour_current(cost: Floats, current: NDArray[np.int64], bonus: float = _TIE) -> None:
    """Make the pairs that exist cheaper, by default only enough to win a tie."""
    rows = np.flatnonzero(current >= 0)
    cost[rows, current[rows]] -= bonus


def cheapest_matching(cost: Floats, ranks: NDArray[np.int64]) -> dict[int, int]:
    """As many pairs as can be, with columns of high rank first, at the least total cost."""
    allowed = np.isfinite(cost)
    if allowed.all() and (cost.shape[0] >= cost.shape[1] or not ranks.any()):
        weighted = cost
    elif allowed.any():
        lowest, highest = cost.min(), cost.max(where=allowed, initial=-np.inf)
        outweighs_all = (highest - lowest + 1) * min(cost.shape)
        weighted = np.where(allowed, cost - lowest - outweighs_all * (ranks + 1), 0.0)
    else:
        return {}
    rows, columns = linear_sum_assignment(weighted)
    kept = allowed[rows, columns]
    return dict(zip(rows[kept].tolist(), columns[kept].tolist(), strict=True))


def stable_matching(cost: Floats, ranks: NDArray[np.int64]) -> dict[int, int]:
    """Gale-Shapley, with the smaller side proposing. Rows prefer high rank, then low cost."""
    if ranks.any():
        cost = cost - ranks * (cost.max(where=np.isfinite(cost), initial=0.0) + 1)
    if cost.shape[0] <= cost.shape[1]:
        return {row: column for column, row in _propose(cost).items()}
    return _propose(np.ascontiguousarray(cost.T))


def _propose(cost: Floats) -> dict[int, int]:
    """Let the rows propose, and return each column's partner."""
    partners: dict[int, int] = {}
    to_beat = np.full(cost.shape[1], np.inf)
    suitors = deque(range(cost.shape[0]))
    while suitors:
        suitor = suitors.popleft()
        # Pass over all who would refuse, and propose to the best of the others.
        chances = np.where(cost[suitor] < to_beat, cost[suitor], np.inf)
        reviewer = int(chances.argmin())
        if chances[reviewer] < np.inf:
            if reviewer in partners:
                suitors.append(partners[reviewer])
            partners[reviewer], to_beat[reviewer] = suitor, chances[reviewer]
    return partners
