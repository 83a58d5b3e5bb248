"""Tells when vehicles would stand so close that none of them could drive off or turn.

Vehicles do not reverse, so no manoeuvre undoes that, and it has to be kept from happening.
"""

from collections.abc import Mapping
from functools import cache

from roadmap.network import Network
from traffic.gate import Gate
from traffic.policies.driver import Driver

_FREE_ARCS = 4
"""A vehicle that could drive so many arcs counts as free."""


class Wedging:
    def __init__(self, network: Network, gate: Gate) -> None:
        self._network, self._gate = network, gate
        self._arcs_from = cache(self._list_arcs)

    def wedged_by(self, driver: Driver, poses: Mapping[Driver, int]) -> Driver | None:
        """Who would pin this vehicle for good, with the fleet in these poses."""
        network = self._network
        holders = {cell: d for d, pose in poses.items() for cell in network.pose_cells(pose)}
        pinned = dict(poses)
        while not self._can_drive(driver, poses[driver], holders, _FREE_ARCS):
            free = [d for d, p in pinned.items() if self._can_drive(d, p, holders, _FREE_ARCS)]
            if not free:
                return self._nearest(driver, poses[driver], holders)
            for other in free:
                for cell in network.pose_cells(pinned.pop(other)):
                    holders.pop(cell, None)
        return None

    def barred_by(self, driver: Driver, pose: int) -> str | None:
        """The vehicle off the roadmap that would leave this one no way out of a pose."""
        barred = self._gate.barred_arcs()
        arcs = self._arcs_from(pose, driver.load)
        return self._gate.barred_by(arcs[0]) if arcs and barred[arcs].all() else None

    def _can_drive(
        self, driver: Driver, pose: int, holders: Mapping[int, Driver], arcs: int
    ) -> bool:
        network = self._network
        barred = self._gate.barred_arcs()
        return arcs == 0 or any(
            not barred[arc]
            and all(holders.get(cell, driver) is driver for cell in network.arc_cells(arc))
            and self._can_drive(driver, network.arc_target[arc], holders, arcs - 1)
            for arc in self._arcs_from(pose, driver.load)
        )

    def _nearest(self, driver: Driver, pose: int, holders: Mapping[int, Driver]) -> Driver | None:
        """The first vehicle on any way out; none if the roads themselves end there."""
        poses = [pose]
        for _ in range(_FREE_ARCS):
            arcs = [arc for pose in poses for arc in self._arcs_from(pose, driver.load)]
            for arc in arcs:
                for cell in self._network.arc_cells(arc):
                    if (other := holders.get(cell, driver)) is not driver:
                        return other
            poses = [self._network.arc_target[arc] for arc in arcs]
        return None

    def _list_arcs(self, pose: int, load: int) -> list[int]:
        network = self._network
        arcs = range(network.poses["first_arc"][pose], network.poses["end_arc"][pose])
        return [arc for arc in arcs if network.arc_loads[arc] & load]
