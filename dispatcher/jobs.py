"""What a mission asks of a vehicle, in terms of the roadmap."""

import math
from dataclasses import dataclass, field
from itertools import pairwise

from dispatcher.fleet import Skills
from missions.needs import Needs, needs_of
from roadmap.graph import Roadmap
from twin_schema.errors import InputError
from twin_schema.mission_tree import MissionTree, Waypoint
from twin_schema.missions import MissionRequest

Nodes = tuple[int, ...]

_WAYPOINT_REACH_M = 10.0


@dataclass(frozen=True, slots=True)
class Trip:
    """A job as one kind of vehicle would do it."""

    length_m: float
    """From its start to its end; infinite if the vehicle cannot do the job."""
    end: int | None = None
    to_charger_m: float = 0.0
    """From the end; zero if no charger can be reached from there."""


@dataclass(slots=True)
class Job:
    request: MissionRequest
    needs: Needs
    start: Nodes = ()
    """The first place, which any of these nodes will do for. With none, any place will."""
    end: Nodes = ()
    roaming_m: float = 0.0
    """An estimate of the driving in a tree or a cleaning mission."""
    problem: str | None = None
    """Why no vehicle could do it on this layout."""
    trips: dict[Skills, Trip] = field(default_factory=dict)

    @property
    def is_transport(self) -> bool:
        return self.request.pickup is not None

    def suits(self, skills: Skills) -> bool:
        return self.needs.unmet_by(skills.capabilities, skills.load_types) is None


def first_place(request: MissionRequest) -> str | None:
    return request.pickup or request.goto or request.charge or request.clean


def job_for(request: MissionRequest, roadmap: Roadmap) -> Job:
    job = Job(request, needs_of(request))
    try:
        if request.mission_tree:
            _follow_tree(job, request.mission_tree, roadmap)
        elif request.clean:
            _cover_area(job, request.clean, roadmap)
        elif place := first_place(request):
            job.start, job.end = roadmap.nodes_of(place), roadmap.nodes_of(request.dropoff or place)
    except InputError as error:
        job.problem = str(error)
    return job


def _cover_area(job: Job, name: str, roadmap: Roadmap) -> None:
    if name not in roadmap.areas:
        raise InputError(f"the layout has no area named {name}")
    edges, nodes = roadmap.edges_in(roadmap.areas[name]), roadmap.nodes_in(roadmap.areas[name])
    job.start = job.end = tuple((nodes if len(nodes) else roadmap.starts[edges]).tolist())
    if not job.start:
        raise InputError(f"no lane leads through the area {name}")
    if len(edges):
        job.roaming_m = len(job.start) * float(roadmap.lengths[edges].mean())


def _follow_tree(job: Job, tree: MissionTree, roadmap: Roadmap) -> None:
    def node_near(point: Waypoint) -> Nodes:
        floor = point.map_id or roadmap.layout.nodes[0].map_id
        return tuple(roadmap.nearest_nodes(point.x, point.y, floor, _WAYPOINT_REACH_M)[:1])

    if points := [point for node in tree if node.route for point in node.route.waypoints]:
        job.start, job.end = node_near(points[0]), node_near(points[-1])
    # A point that is far off the layout makes its node fail, and is never driven to.
    (left, bottom), (right, top) = roadmap.xy.min(axis=0), roadmap.xy.max(axis=0)
    inside = [(min(max(p.x, left), right), min(max(p.y, bottom), top)) for p in points]
    job.roaming_m = sum(math.dist(a, b) for a, b in pairwise(inside))
