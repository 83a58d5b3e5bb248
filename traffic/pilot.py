"""Drives one vehicle that is on the roadmap through its legs."""

import math
from dataclasses import dataclass
from itertools import islice

from missions.leg import Leg
from roadmap.curves import turn_angle
from roadmap.moves import EMPTY, LOADED
from traffic.base import Base
from traffic.context import Context
from traffic.link import Link
from traffic.policy import Goal
from traffic.roads import Roads
from twin_schema.core import Put
from twin_schema.errors import InputError
from twin_schema.vehicles import Route
from vda5050.messages import State
from vda5050.order_rules import is_idle

_LINGER_S = 0.25
"""After a leg, the time in which the next one can come before the vehicle is sent aside."""
_HEADING_TOLERANCE_RAD = 0.05


@dataclass(frozen=True, slots=True)
class Handover:
    """Why a pilot gives its vehicle up to recovery."""

    trouble: str | None = None
    heading: float | None = None
    """A heading to turn to, which needs ground that no plan has claimed."""


class Pilot:
    def __init__(self, link: Link, kind: int, pose: int, roads: Roads, context: Context) -> None:
        self.link, self.name, self.kind = link, link.name, kind
        self._roads, self._context = roads, context
        self.base = Base(roads.network, pose)
        self.leg: Leg | None = None
        self.waiting_for: str | None = None
        self.standing_since: float | None = None
        """Since when it has stood still although it is not at its goal."""
        self.cut_off = False
        """Whether no open road leads to its goal."""
        self.obstacle: str | None = None
        """The vehicle off the roadmap that cuts it off."""
        self.due = math.inf
        self._goal: Goal | None = None
        self._load = 0
        self._committed = False
        self._closing = False
        """Whether the leg's goal is in the base, so that only its outcome is awaited."""
        self._action_unsent = False
        self._arrived = False
        self._progress_at = self._counted_until = self._linger_until = -math.inf
        self._edition = -1
        self._stored: tuple[object, ...] = ()
        values = link.kind
        self._lookahead_m = values.max_speed * (
            values.max_speed / 2 / (values.deceleration or math.inf) + 4 * values.message_delay_s
        )

    def follow(self, now: float) -> Handover | None:
        """Take in the vehicle's last state and its present leg."""
        link, state = self.link, self.link.state
        if state is None or link.fault(now) or link.pause_wanted or state.paused:
            return Handover()
        trouble, link.orders.refusal = link.orders.refusal, None
        if trouble := trouble or self._track(state, now) or self._watch(state, now):
            return Handover(trouble)
        if self._closing and not self.base.arcs and not self._action_unsent:
            self._await_outcome(state, now)
        if state.charging and not self._closing:
            return Handover()
        self._take_leg(state, now)
        leg = self.leg
        if leg and leg.heading is not None and self._stands_at_goal(state) and state.position:
            turn = turn_angle(state.position.theta, leg.heading)
            if abs(turn) > _HEADING_TOLERANCE_RAD and not self._closing:
                return Handover(heading=leg.heading)
        return None

    def drive(self, now: float) -> None:
        """Release what the policy and the gate allow, and tell the vehicle."""
        state, orders = self.link.state, self.link.orders
        assert state is not None
        self.waiting_for = None
        self.due = self._overdue_at()
        ready_at = orders.sent_at + self.link.factsheet.min_order_interval_s
        if self.leg is None:
            ready_at = max(ready_at, self._linger_until)
        if now < ready_at:
            self.due = min(self.due, ready_at)
        elif orders.pending is None:
            if not self._closing:
                self._release(state, now)
            self._send(state, now)
        self._account(now)
        if self._context.store_routes:
            self._store()

    @property
    def is_stopped(self) -> bool:
        """Whether it will not move or free anything unless it is given more."""
        return not self.base.arcs and not self._closing

    @property
    def wants_more(self) -> bool:
        """Whether its base is shorter than it could use."""
        base = self.base
        return not self._closing and (not base.arcs or base.length(skip=1) < self._lookahead_m)

    def count_waiting(self, now: float) -> None:
        if self.standing_since is not None:
            self._context.tally.add("waiting_s", now - self._counted_until)
        self._counted_until = now

    def _track(self, state: State, now: float) -> str | None:
        """Free the arcs that the vehicle has left."""
        base, orders, roads = self.base, self.link.orders, self._roads
        assert state.position is not None
        reported = 0
        if orders.order_id and state.order_id == orders.order_id:
            reached = state.nodes[0].sequence - 2 if state.nodes else orders.acknowledged
            reported = max(0, min(reached, orders.acknowledged) - base.sequence) // 2
        elif orders.order_id and (orders.pending is None or orders.update_id > 0):
            orders.close()
            if base.arcs or self._closing:
                return "it has lost its order"
        tolerance_m = self._context.settings.arrival_tolerance_m
        cleared = base.cleared(reported, state.position, tolerance_m)
        if cleared is None:
            return "it has left its route"
        if cleared < reported and not state.nodes and not state.driving and not orders.pending:
            return "it has stopped short of its node"
        for _ in range(cleared):
            edge = roads.roadmap.layout.edges[roads.network.arc_edge[base.advance()]]
            self._context.occupancy.add(edge.id, now - self._progress_at)
            self._progress_at = now
            for _ in range(roads.policy.complete(self.name, now)):
                roads.gate.leave(self.name)
        return None

    def _overdue_at(self) -> float:
        settings, state = self._context.settings, self.link.state
        if not (self.base.arcs or self._closing):
            return math.inf
        if not self.base.arcs or (
            state and not all(a.ended or a.status == "WAITING" for a in state.actions)
        ):
            dwell_s = self._goal.dwell_s if self._goal else 0.0
            return self._progress_at + settings.action_timeout_s + dwell_s
        return (
            self._progress_at
            + settings.stall_s
            + 2 * self._roads.network.arc_time[self.base.arcs[0]]
        )

    def _watch(self, state: State, now: float) -> str | None:
        if now < self._progress_at + min(
            self._context.settings.stall_s, self._context.settings.action_timeout_s
        ):
            return None
        if now < self._overdue_at():
            return None
        if self.base.arcs:
            return "it makes no progress"
        self._context.board.finished(self.name, now, "the action took too long")
        return "its action does not end"

    def _await_outcome(self, state: State, now: float) -> None:
        board, leg = self._context.board, self.leg
        assert leg is not None
        if self.link.orders.pending is not None:
            return
        if not self._arrived:
            self._arrived = True
            board.arrived(self.name, now)
        ended, failure = self.link.outcome_of(leg)
        if ended or leg.action is None:
            self._closing, self._linger_until = False, now + _LINGER_S
            self.link.refusals = self.link.turns = 0
            board.finished(self.name, now, failure)

    def _take_leg(self, state: State, now: float) -> None:
        context, roads = self._context, self._roads
        leg = context.board.leg(self.name)
        loaded = bool(state.loads) if leg is None or state.loads is not None else leg.loaded
        load = LOADED if loaded else EMPTY
        same = (leg and leg.key) == (self.leg and self.leg.key)
        if same and (self._closing or load == self._load):
            return
        if self._closing and (self.base.arcs or not is_idle(state)):
            return  # its order has to run out first
        self.count_waiting(now)
        self.leg, self._load, self._goal = leg, load, None
        self._committed = self._closing = self._arrived = self._action_unsent = False
        self.cut_off, self.standing_since, self._edition = False, None, -1
        if leg is not None:
            try:
                here = (roads.network.pose_node[self.base.end_pose],)
                nodes = here if leg.place is None else roads.roadmap.nodes_of(leg.place)
            except InputError as error:
                context.board.finished(self.name, now, str(error), permanent=True)
                self.leg = None
            else:
                dwell_s = self.link.kind.handling_s if leg.dwell_s is None else leg.dwell_s
                after = (
                    load if leg.loaded_after == leg.loaded else (EMPTY, LOADED)[leg.loaded_after]
                )
                self._goal = Goal(nodes, dwell_s, after, leg.priority)
        roads.policy.aim(self.name, self._goal, load, now)

    def _stands_at_goal(self, state: State) -> bool:
        return not self.base.arcs and self._roads.policy.at_goal(self.name) and is_idle(state)

    def _release(self, state: State, now: float) -> None:
        base, roads, leg = self.base, self._roads, self.leg
        policy = roads.policy
        if leg is not None:
            self._report_leg(leg, now)
            if policy.at_goal(self.name):
                # The goal's node was released without the action, which needs an order of its own.
                ready = self._stands_at_goal(state) and not self.link.orders.has_horizon
                if ready and self._faces_right(state, leg) and self._commit(now):
                    self._close(leg, now)
                    self._progress_at, self.due = now, now
                return
        # Reports come at nodes, so the base must allow braking from the next one.
        while self.wants_more:
            arcs, reaches_goal, self.waiting_for = policy.offer(self.name, now)
            if not arcs or (reaches_goal and not self._commit(now)):
                return
            if other := roads.gate.extend(self.name, arcs):
                self.waiting_for = other
                return
            policy.release(self.name, now)
            if not base.arcs:
                self._progress_at = now
            base.extend(arcs)
            self.due = min(self.due, now + self._context.settings.stall_s)
            if reaches_goal and leg is not None and leg.heading is None:
                self._close(leg, now)
            if reaches_goal:
                return

    def _faces_right(self, state: State, leg: Leg) -> bool:
        if leg.heading is None or state.position is None:
            return True
        if abs(turn_angle(state.position.theta, leg.heading)) <= _HEADING_TOLERANCE_RAD:
            return True
        self.due = -math.inf
        return False

    def _commit(self, now: float) -> bool:
        self._committed = self._committed or self._context.board.approach(self.name, 0.0, now)
        return self._committed

    def _close(self, leg: Leg, now: float) -> None:
        self._context.board.releasing(self.name, now)
        self._closing, self._action_unsent = True, leg.action is not None

    def _report_leg(self, leg: Leg, now: float) -> None:
        """Keep the mission's commit, estimate and reason for waiting up to date."""
        board, roads = self._context.board, self._roads
        if not self._committed:
            self._committed = board.approach(self.name, self._distance_to_goal(), now)
        if self._edition != roads.edition or (self.base.sequence % 8 == 0 and not self.cut_off):
            self._edition = roads.edition
            arrival = roads.policy.arrival(self.name, now)
            board.estimate(self.name, arrival)
            self.cut_off, reason = arrival == math.inf, None
            if self.cut_off and self._goal:
                pose, nodes = self.base.end_pose, self._goal.nodes
                self.obstacle = other = roads.barring(self.kind, self._load, pose, nodes)
                reason = f"{other} blocks the way" if other else "no open route leads"
                reason += f" to {leg.place}"
            board.waiting(self.name, reason, now)

    def _distance_to_goal(self) -> float:
        """Along the plan when that matters for the commit, and else as the crow flies."""
        network, goal = self._roads.network, self._goal
        assert goal is not None
        nodes = network.roadmap.layout.nodes
        here = nodes[self.base.node]
        direct = min(math.hypot(nodes[n].x - here.x, nodes[n].y - here.y) for n in goal.nodes)
        if direct > self._context.plant.dispatch.commit_distance_m:
            return direct
        ahead = self._roads.policy.horizon(self.name, len(nodes))
        if (
            network.pose_node[network.arc_target[ahead[-1]] if ahead else self.base.end_pose]
            not in goal.nodes
        ):
            return math.inf
        return self.base.length() + sum(network.edge_length[network.arc_edge[a]] for a in ahead)

    def _send(self, state: State, now: float) -> None:
        link, base, roads = self.link, self.base, self._roads
        orders, settings = link.orders, self._context.settings
        stale_horizon = orders.has_horizon and (self.leg is None or roads.policy.at_goal(self.name))
        if not (base.unsent or self._action_unsent or stale_horizon):
            return
        sent = len(base.arcs) - base.unsent
        order_id, stitch = orders.order_id, orders.stitch
        if stitch is None or (not sent and not orders.has_horizon and not state.nodes):
            if not is_idle(state):
                return
            order_id, base.sequence = link.new_order_id(now), 0
            stitch = roads.parts.first_node(base.node, settings.arrival_tolerance_m + 0.15)

        room = max(1, (link.factsheet.max_order_nodes or 10_000) - 1) - sent
        released = list(islice(base.arcs, sent, sent + max(0, room)))
        if base.unsent and not released:
            return
        base.unsent -= len(released)
        horizon = []
        if self.leg and link.profile.horizon and not base.unsent:
            horizon = roads.policy.horizon(self.name, min(settings.horizon, room - len(released)))
        nodes, edges = [stitch], []
        for i, arc in enumerate(released + horizon, start=1):
            edge, node = roads.parts.step(
                roads.network.arc_edge[arc],
                stitch.sequence + 2 * i,
                i <= len(released),
                order_id,
                link.kind.layout_type,
            )
            edges.append(edge)
            nodes.append(node)
        if self._action_unsent and not base.unsent and self.leg and self.leg.action:
            nodes[-1].actions = (*nodes[-1].actions, self.leg.action)
            self._action_unsent = False
        orders.send(state, order_id, nodes, edges, now)

    def _account(self, now: float) -> None:
        standing = self.leg is not None and not self.base.arcs and not self._closing
        if standing != (self.standing_since is not None):
            self.count_waiting(now)
            self.standing_since = now if standing else None

    def _store(self) -> None:
        orders, network = self.link.orders, self._roads.network
        summary = orders.order_id, orders.update_id, self.waiting_for, bool(self.base.arcs)
        if summary == self._stored:
            return
        self._stored, layout = summary, network.roadmap.layout
        horizon = self._roads.policy.horizon(self.name, 50) if self.leg else []
        route = Route(
            id=self.name,
            order_id=orders.order_id,
            order_update_id=orders.update_id,
            node=layout.nodes[self.base.node].id,
            base=tuple(layout.edges[network.arc_edge[arc]].id for arc in self.base.arcs),
            horizon=tuple(layout.edges[network.arc_edge[arc]].id for arc in horizon),
            waiting_for=self.waiting_for,
        )
        self._context.output.writes.append(Put(route))
