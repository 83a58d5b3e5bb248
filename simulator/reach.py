"""Where a vehicle type can get to."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from roadmap.graph import Roadmap


class Reach:
    """A roadmap in parts, within each of which the usable edges lead from any node to any other."""

    def __init__(self, roadmap: Roadmap, usable: NDArray[np.bool_]) -> None:
        starts, ends = roadmap.starts[usable], roadmap.ends[usable]
        count, parts = connected_components(
            _graph(starts, ends, len(roadmap.xy)), connection="strong"
        )
        self.parts: NDArray[np.int64] = parts
        self._between = _graph(parts[starts], parts[ends], count)
        self._onward: dict[int, frozenset[int]] = {}

    def onward(self, part: int) -> frozenset[int]:
        """The parts that can be reached from one, itself included."""
        if part not in self._onward:
            found = breadth_first_order(self._between, part, return_predecessors=False)
            self._onward[part] = frozenset(found.tolist())
        return self._onward[part]


def _graph(starts: NDArray[np.int64], ends: NDArray[np.int64], size: int) -> csr_array:
    places = (starts.astype(np.int32), ends.astype(np.int32))
    return csr_array((np.ones(len(starts)), places), shape=(size, size))
