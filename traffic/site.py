"""The plant as missions see it."""

import numpy as np

from roadmap.graph import Roadmap
from traffic.link import Link
from twin_schema.errors import InputError
from twin_schema.vehicles import Pose


class PlantSite:
    def __init__(self, roadmap: Roadmap, links: dict[str, Link]) -> None:
        self.roadmap, self._links = roadmap, links

    def pose_of(self, vehicle: str) -> Pose | None:
        link = self._links.get(vehicle)
        at = link.position if link else None
        return Pose(x=at.x, y=at.y, theta=at.theta, map_id=at.map_id) if at else None

    def snap(self, pose: Pose, within_m: float, vehicle: str) -> str | None:
        here = self.pose_of(vehicle)
        floor = pose.map_id or (here.map_id if here else self.roadmap.layout.nodes[0].map_id)
        usable = self.roadmap.usable_nodes(self._layout_type(vehicle))
        for node in self.roadmap.nearest_nodes(pose.x, pose.y, floor, within_m):
            # A station of the same name would be taken for the node, if it lies elsewhere.
            name = self.roadmap.layout.nodes[node].id
            if usable[node] and node in self.roadmap.nodes_of(name):
                return name
        return None

    def cover(self, area: str, vehicle: str) -> list[str]:
        """Go to and fro over the area's nodes, naming only the ends of straight runs."""
        roadmap = self.roadmap
        if area not in roadmap.areas:
            raise InputError(f"the layout has no area named {area}")
        nodes = roadmap.nodes_in(roadmap.areas[area])
        nodes = nodes[roadmap.usable_nodes(self._layout_type(vehicle))[nodes]]
        if len(nodes) == 0:
            raise InputError(f"area {area} has no node that {vehicle} may visit")
        xy = np.round(roadmap.xy[nodes], 1)
        along, across = xy.T if np.ptp(xy[:, 0]) >= np.ptp(xy[:, 1]) else xy.T[::-1]
        row = np.unique(across, return_inverse=True)[1]
        order = np.lexsort((np.where(row % 2, -along, along), row))
        tour, rows = nodes[order].tolist(), row[order].tolist()
        usable = roadmap.usable_edges(self._layout_type(vehicle), loaded=False)
        lanes = set(
            zip(roadmap.starts[usable].tolist(), roadmap.ends[usable].tolist(), strict=True)
        )
        return [
            roadmap.layout.nodes[node].id
            for i, node in enumerate(tour)
            if not (
                0 < i < len(tour) - 1
                and rows[i - 1] == rows[i + 1]
                and {(tour[i - 1], node), (node, tour[i + 1])} <= lanes
            )
        ]

    def _layout_type(self, vehicle: str) -> str | None:
        link = self._links.get(vehicle)
        return link.kind.layout_type if link else None
