"""Looks after a vehicle that is off the roadmap, and brings it back.

Joining, a restart, a breakdown, manual mode, a lost order, a pause and charging are one case. The
vehicle holds all ground that it was given and the ground where it reports itself, and traffic
flows round that. Once it is sound and idle, it is put on a node.
"""

import math

import numpy as np
import shapely

from roadmap.body import Body
from traffic.approach import approaches
from traffic.context import Context
from traffic.gate import Ground
from traffic.link import PAUSED, Link
from traffic.roads import Roads
from twin_schema.core import Put
from twin_schema.vehicles import Pose, Route
from vda5050.messages import OrderEdge, OrderNode, Position, State
from vda5050.order_rules import is_idle

_RETRY_S = 0.5
_MOST_REFUSALS = 3
_DRIFT_S = 1.0
"""A vehicle that is driven by hand also holds what it can reach in this time."""


class Recovery:
    def __init__(
        self,
        link: Link,
        context: Context,
        given: Ground,
        now: float,
        trouble: str | None = None,
        heading: float | None = None,
    ) -> None:
        self.link, self.name, self._context = link, link.name, context
        self.given = given
        """The ground of its last base, until it is known to have no order left."""
        self.due = now
        self.evicted = False
        """Whether it has to stop charging because it blocks the only way."""
        self._trouble, self._heading = trouble, heading
        self._since = self._moved_at = now
        self._seen_at: Position | None = link.position
        self._trusted_at = now
        """Before this, an order that was sent earlier may still reach the vehicle."""
        self._held: object = None
        self._approaches = 0
        self._cancel_failure: str | None = None
        if trouble:
            self._note_trouble(trouble, now)

    def distrust(self, now: float) -> None:
        self._trusted_at = now + 2 * self._context.settings.resend_s

    def step(self, roads: Roads, kind: int, now: float) -> int | None:
        """Do what can be done now. The result is the pose in which the gate has taken it back."""
        link, state = self.link, self.link.state
        self.due = math.inf
        if refusal := link.orders.refusal:
            link.orders.refusal = None
            self._note_trouble(refusal, now)
        if link.position != self._seen_at:
            self._seen_at, self._moved_at = link.position, now
        fault = link.fault(now)
        if state and fault is None and self._has_no_order(state, now):
            self.given = {}
        self.hold(roads, kind)

        if fault:
            self._moved_at = now
            link.report(fault, now)
        elif state is None:
            self._ask_for_state(now)
        elif link.pause_wanted or state.paused or link.paused_by_us:
            self._moved_at = now
            link.report(PAUSED if link.paused_by_us else "it is paused", now, serious=False)
        elif not self._has_no_order(state, now):
            self._end_order(state, now)
        else:
            link.orders.close()
            self._settle_leg(state, now)
            if state.charging:
                self._charge(now)
            else:
                return self._join(state, roads, kind, now)
        return None

    def hold(self, roads: Roads, kind: int) -> None:
        """Tell the gate where the vehicle may be."""
        link, position = self.link, self.link.position
        by_hand = link.state is not None and link.state.mode not in ("AUTOMATIC", "SEMIAUTOMATIC")
        summary = roads, position, by_hand, self.given
        if summary == self._held:
            return
        self._held, ground = summary, dict(self.given)
        if position is not None:
            speed = link.state.speed if link.state and by_hand else None
            shape = ground_at(roads.network.bodies[kind], position, speed)
            ground[position.map_id] = shapely.union_all([shape, ground.get(position.map_id)])
        roads.gate.occupy(self.name, ground)

    def _note_trouble(self, trouble: str, now: float) -> None:
        link = self.link
        self._trouble = trouble
        self._trusted_at = link.orders.sent_at + 2 * self._context.settings.resend_s
        if trouble.startswith("it rejected"):
            link.refusals += 1
            self._trusted_at = now + min(link.refusals**2, 60)
            if link.refusals % _MOST_REFUSALS == 0:
                self._context.board.finished(self.name, now, f"{self.name} cannot do it: {trouble}")

    def _has_no_order(self, state: State, now: float) -> bool:
        link = self.link
        waiting = link.orders.pending or link.instants.is_open("cancelOrder")
        return not waiting and now >= self._trusted_at and is_idle(state) and not state.driving

    def _ask_for_state(self, now: float) -> None:
        instants = self.link.instants
        if self.link.version and not instants.is_open("stateRequest"):
            instants.start("stateRequest", now, fulfilled=lambda _: True)

    def _end_order(self, state: State, now: float) -> None:
        """Let the vehicle finish its base, and cancel whatever is left of its order."""
        link, settings = self.link, self._context.settings
        self.due = now + _RETRY_S
        if now - self._moved_at >= settings.stall_s or self._trouble == "it makes no progress":
            link.report(self._cancel_failure or self._trouble or "it makes no progress", now)
        if link.orders.pending or link.instants.is_open("cancelOrder") or is_idle(state):
            return
        busy = any(node.released for node in state.nodes) or any(
            not action.ended and action.status != "WAITING" for action in state.actions
        )
        hopeless = self._trouble in ("it has left its route", "its action does not end")
        if hopeless or not busy or now - self._moved_at >= settings.action_timeout_s:
            link.orders.close()
            link.instants.start(
                "cancelOrder",
                now,
                outcome=self._cancelled,
                fulfilled=lambda state: is_idle(state) and not state.driving,
            )

    def _cancelled(self, failure: str | None) -> None:
        self._cancel_failure = failure and f"its order cannot be cancelled: {failure}"

    def _settle_leg(self, state: State, now: float) -> None:
        """See whether the leg's action took place meanwhile, so that it is never done twice."""
        link, board = self.link, self._context.board
        if self._approaches == 0:
            link.report(None, now)
        leg = board.leg(self.name)
        if leg is None or leg.action is None:
            return
        ended, failure = link.outcome_of(leg)
        if ended:
            board.finished(self.name, now, failure)
        elif board.is_released(self.name) and state.loads is not None:
            # A reboot or manual mode wipes the action's state, but the load tells the outcome.
            if leg.loaded != leg.loaded_after == bool(state.loads):
                board.finished(self.name, now)

    def _charge(self, now: float) -> None:
        instants = self.link.instants
        wanted = self.evicted or self._context.board.leg(self.name) is not None
        if wanted and not instants.is_open("stopCharging"):
            instants.start("stopCharging", now, fulfilled=lambda state: not state.charging)

    def _join(self, state: State, roads: Roads, kind: int, now: float) -> int | None:
        link, settings, position = self.link, self._context.settings, state.position
        assert position is not None
        self.due = now + _RETRY_S
        near = roads.roadmap.nearest_nodes(
            position.x, position.y, position.map_id, settings.arrival_tolerance_m
        )
        near.sort(key=lambda node: roads.roadmap.layout.nodes[node].id != state.last_node)
        poses = [roads.network.pose_for(kind, node, position.theta) for node in near]
        pose = next((pose for pose in poses if pose is not None), None)
        if pose is not None and self._heading is None:
            other = roads.gate.stand(self.name, pose)
            if other is None:
                link.report(None, now)
                return pose
            obstacle: str | None = f"it stands too near to {other}"
        elif pose is not None:
            self._turn(state, roads, kind, roads.network.pose_node[pose], now)
            return None
        else:
            obstacle = self._approach(state, roads, kind, now)
        if obstacle and now - self._moved_at >= min(settings.stall_s, 5.0):
            self._approaches = max(self._approaches, 1)
            link.report(obstacle, now)
        return None

    def _turn(self, state: State, roads: Roads, kind: int, node: int, now: float) -> None:
        spec = roads.roadmap.layout.nodes[node]
        disc = roads.network.bodies[kind].turning(roads.roadmap.xy[[node]])[0]
        other = roads.gate.occupant(self.name, {spec.map_id: disc})
        if other is None and self.link.turns < _MOST_REFUSALS:
            self.link.turns += 1
            self._drive(state, roads, kind, node, {spec.map_id: disc}, now)
            self._heading = None
        elif other is None or now - self._since >= self._context.settings.stall_s:
            cause = f"{other} is in the way" if other else "it does not reach the heading"
            self._context.board.finished(self.name, now, f"{self.name} cannot turn: {cause}")
            self._heading, self.link.turns = None, 0

    def _approach(self, state: State, roads: Roads, kind: int, now: float) -> str | None:
        settings, position = self._context.settings, state.position
        assert position is not None
        if self._approaches > _MOST_REFUSALS and now - self._moved_at < settings.action_timeout_s:
            return "it does not stop within traffic.arrival_tolerance_m of a node"
        obstacle = f"no node of map {position.map_id} is within {settings.max_approach_m:g} m"
        for approach in reversed(
            options := approaches(roads, kind, position, settings.max_approach_m)
        ):
            if other := roads.gate.occupant(self.name, approach.ground):
                obstacle = f"{other} is in its way onto the roadmap"
                options.remove(approach)
        if not options:
            return obstacle
        self._approaches += 1
        self._drive(state, roads, kind, options[0].node, options[0].ground, now)
        return None

    def _drive(
        self, state: State, roads: Roads, kind: int, node: int, ground: Ground, now: float
    ) -> None:
        """Send the vehicle from where it stands to a node, over ground that nobody else holds."""
        link, position = self.link, state.position
        assert position is not None
        self.given, self._trouble, self._moved_at = ground, None, now
        self.hold(roads, kind)
        order_id = link.new_order_id(now)
        deviation_m = self._context.settings.arrival_tolerance_m + 0.15
        goal = roads.parts.first_node(node, deviation_m)
        nodes, edges = [goal], []
        if (
            math.dist((position.x, position.y), (goal.x, goal.y))
            <= self._context.settings.arrival_tolerance_m
        ):
            goal.theta = self._heading
        else:
            goal.sequence, goal.deviation = 2, None
            start = OrderNode(order_id, 0, True, position.x, position.y, position.map_id)
            start.deviation = deviation_m
            nodes, edges = [start, goal], [OrderEdge(order_id, 1, True)]
        if self._context.store_routes:
            origin = Pose(x=position.x, y=position.y, theta=position.theta, map_id=position.map_id)
            route = Route(id=self.name, order_id=order_id, node=goal.id, approach=origin)
            self._context.output.writes.append(Put(route))
        link.orders.send(state, order_id, nodes, edges, now)


def ground_at(body: Body, position: Position, speed: float | None) -> shapely.Geometry:
    """The ground of a vehicle that stands still, or with a speed that of one driven by hand."""
    xy = np.array([[position.x, position.y]])
    if speed is None:
        return body.standing(xy, np.array([position.theta]))[0]
    return body.roaming(xy, abs(speed) * _DRIFT_S)


def stored_ground(route: Route, roads: Roads, kind: int) -> Ground:
    """The ground of a base from before a restart, at any heading."""
    roadmap, body = roads.roadmap, roads.network.bodies[kind]
    ground: Ground = {}
    node = roadmap.node_index.get(route.node or "")
    lines = [
        (roadmap.line(edge), end)
        for edge in (roadmap.edge_index[name] for name in route.base if name in roadmap.edge_index)
        for end in (roadmap.starts[edge], roadmap.ends[edge])
    ]
    if node is not None and (start := route.approach):
        lines.append((np.array([(start.x, start.y), roadmap.xy[node]]), node))
    for line, end in lines:
        floor = roadmap.layout.nodes[end].map_id
        ground[floor] = shapely.union_all([body.roaming(line), ground.get(floor)])
    return ground
