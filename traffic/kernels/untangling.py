"""The last resort: a best-first search over where everybody stands, one move at a time.

It looks for moves that bring one vehicle, the leader, to its goal while the others are pushed
aside, backed out or taken round a loop. No arrangement is visited twice and none is ruled out, so
it finds a way whenever there is one, as long as its tables have room. A way that leaves vehicles
wedged against each other is taken only if there is no other.
"""

import math
from typing import NamedTuple

import numpy as np

from traffic.kernels import kernel
from traffic.kernels.heap import pop, push
from traffic.kernels.search import FREE_ARCS
from traffic.kernels.tables import BARRED, NONE, Graph, Table
from traffic.kernels.travel import downhill

STATE = np.dtype(
    [("parent", "i4"), ("mover", "i4"), ("arc", "i4"), ("depth", "i4"), ("hash", "u8")]
)
SOLVED, WEDGING, EXHAUSTED, OUT_OF_ROOM = range(4)

_BLOCKER_COST = 4.0
_ESCAPE_COST = 2.0
_MOVE_COST = 0.1
_ESCAPE_REACH = 150
_REPEAT_COST = 1.5
"""For each doubling of how often a mover and the leader were in the same two poses before. It
keeps the search from trying every arrangement of the rest before it lets the leader back out."""
_IDLE_MOVE_COST = 200.0
"""Moving a vehicle that is in nobody's way is put off, but not ruled out."""


class Tangle(NamedTuple):
    """Vehicles are numbered from 0, the leader."""

    poses: Table
    loads: Table
    to_goal: Table
    first_pose: int
    step_s: float
    """The time of a typical move, which turns `to_goal` into moves."""
    codes: Table
    """A random number for each pose and load, and in column 0 for the leader."""
    states: Table
    heap: Table
    visited: Table
    """A hash table, twice as large as `states` and a power of two."""
    repeats: Table
    """As large as `visited`: how often each pair of poses has come up, by hash."""
    holders: Table
    on_way: Table
    pose_marks: Table
    movable: Table
    queue: Table
    trail: Table
    clock: Table


@kernel
def _mark(graph: Graph, tangle: Tangle, pose: int, holder: int) -> None:
    for use in range(graph.poses[pose].first_cell, graph.poses[pose].end_cell):
        tangle.holders[graph.uses[use].cell] = holder


@kernel
def _shift(graph: Graph, tangle: Tangle, vehicle: int, pose: int) -> None:
    _mark(graph, tangle, tangle.poses[vehicle], NONE)
    _mark(graph, tangle, pose, vehicle)
    tangle.poses[vehicle] = pose


@kernel
def _travel(graph: Graph, tangle: Tangle, here: int, there: int) -> None:
    """Rearrange the vehicles from one state to another, by way of their common ancestor."""
    count = 0
    while here != there:
        if tangle.states[here].depth >= tangle.states[there].depth:
            state = tangle.states[here]
            _shift(graph, tangle, state.mover, graph.arcs[state.arc].source)
            here = state.parent
        else:
            tangle.trail[count] = there
            count += 1
            there = tangle.states[there].parent
    for i in range(count - 1, -1, -1):
        state = tangle.states[tangle.trail[i]]
        _shift(graph, tangle, state.mover, graph.arcs[state.arc].target)


@kernel
def _escape(graph: Graph, tangle: Tangle, vehicle: int, way: int) -> int:
    """How many moves a vehicle is from a free pose off the leader's way, others aside."""
    tangle.clock[0] += 1
    tangle.queue[0], tangle.pose_marks[tangle.poses[vehicle]] = (
        tangle.poses[vehicle],
        tangle.clock[0],
    )
    head, end, level_end, moves = 0, 1, 1, 0
    while head < end:
        pose = graph.poses[tangle.queue[head]]
        free = True
        for use in range(pose.first_cell, pose.end_cell):
            cell = graph.uses[use].cell
            holder = tangle.holders[cell]
            if tangle.on_way[cell] == way or NONE != holder != vehicle:
                free = False
        if free:
            break
        for arc in range(pose.first_arc, pose.end_arc):
            target = graph.arcs[arc].target
            fresh = tangle.pose_marks[target] != tangle.clock[0] and end < _ESCAPE_REACH
            if fresh and graph.loads[arc] & tangle.loads[vehicle]:
                tangle.queue[end], tangle.pose_marks[target] = target, tangle.clock[0]
                end += 1
        head += 1
        if head == level_end:
            level_end, moves = end, moves + 1
    return moves


@kernel
def _enlist(graph: Graph, tangle: Tangle, arc: int, count: int) -> int:
    """Add the vehicles that stand on an arc to the first `count` of `movable`."""
    for use in range(graph.arcs[arc].first_cell, graph.arcs[arc].end_cell):
        holder = tangle.holders[graph.uses[use].cell]
        known = holder == NONE
        for i in range(0 if known else count):
            known = known or tangle.movable[i] == holder
        if not known:
            tangle.movable[count] = holder
            count += 1
    return count


@kernel
def _assess(graph: Graph, tangle: Tangle) -> tuple[float, int]:
    """Guess the moves still needed, and list the leader and those on its way in `movable`."""
    tangle.clock[0] += 1
    way, pose = tangle.clock[0], tangle.poses[0]
    guess = tangle.to_goal[pose - tangle.first_pose] / tangle.step_s
    tangle.movable[0], count = 0, 1
    while True:
        arc = downhill(graph, tangle.to_goal, tangle.first_pose, pose, tangle.loads[0], 0)
        if arc == NONE:
            break
        for use in range(graph.arcs[arc].first_cell, graph.arcs[arc].end_cell):
            tangle.on_way[graph.uses[use].cell] = way
        count, pose = _enlist(graph, tangle, arc, count), graph.arcs[arc].target
    for i in range(1, count):
        guess += _BLOCKER_COST + _ESCAPE_COST * _escape(graph, tangle, tangle.movable[i], way)
    return guess, count


@kernel
def _is_free(graph: Graph, tangle: Tangle, vehicle: int, arc: int) -> bool:
    for use in range(graph.arcs[arc].first_cell, graph.arcs[arc].end_cell):
        holder = tangle.holders[graph.uses[use].cell]
        if holder != NONE and holder != vehicle:
            return False
    return True


@kernel
def _can_leave(graph: Graph, tangle: Tangle, vehicle: int) -> bool:
    trying, depth = tangle.queue, 0
    trying[0] = graph.poses[tangle.poses[vehicle]].first_arc
    while 0 <= depth < FREE_ARCS:
        here = graph.arcs[trying[depth - 1]].target if depth else tangle.poses[vehicle]
        if graph.poses[here].first_arc == graph.poses[here].end_arc:
            break
        if trying[depth] == graph.poses[here].end_arc:
            depth -= 1
        elif graph.loads[trying[depth]] != BARRED and _is_free(
            graph, tangle, vehicle, trying[depth]
        ):
            depth += 1
            trying[depth] = graph.poses[graph.arcs[trying[depth - 1]].target].first_arc
            continue
        if depth >= 0:
            trying[depth] += 1
    return depth >= 0


@kernel
def _count_wedged(graph: Graph, tangle: Tangle) -> int:
    """How many are left when, again and again, those who can get away are taken off the floor."""
    left = len(tangle.poses)
    for i in range(left):
        tangle.movable[i] = i
    i = 0
    while i < left:
        vehicle = tangle.movable[i]
        i += 1
        if _can_leave(graph, tangle, vehicle):
            _mark(graph, tangle, tangle.poses[vehicle], NONE)
            left -= 1
            tangle.movable[i - 1], i = tangle.movable[left], 0
    for vehicle in range(len(tangle.poses)):
        _mark(graph, tangle, tangle.poses[vehicle], vehicle)
    return left


@kernel
def _first_visit(tangle: Tangle, code: Table) -> bool:
    mask = len(tangle.visited) - 1
    slot = np.int64(code >> np.uint64(1)) & mask
    while tangle.visited[slot]:
        if tangle.visited[slot] == code:
            return False
        slot = (slot + 1) & mask
    tangle.visited[slot] = code
    return True


@kernel
def untangle(graph: Graph, tangle: Tangle) -> tuple[int, int, int]:
    """Return the outcome, the state in which the leader is at its goal, and the states made."""
    for vehicle in range(len(tangle.poses)):
        _shift(graph, tangle, vehicle, tangle.poses[vehicle])
    root = tangle.states[0]
    root.parent, root.depth, root.hash = NONE, 0, 1
    _first_visit(tangle, root.hash)
    made, here, wedged = 1, 0, _count_wedged(graph, tangle)
    second_best = NONE
    size = push(tangle.heap, 0, 0.0, 0)
    while size:
        key, index, everybody = (
            tangle.heap[0].key,
            tangle.heap[0].item >> 1,
            tangle.heap[0].item & 1,
        )
        size = pop(tangle.heap, size)
        _travel(graph, tangle, here, index)
        here = index
        if tangle.to_goal[tangle.poses[0] - tangle.first_pose] == 0:
            if _count_wedged(graph, tangle) <= wedged:
                return SOLVED, index, made
            second_best = index if second_best == NONE else second_best
        if not everybody:
            size = push(tangle.heap, size, key + _IDLE_MOVE_COST, index << 1 | 1)

        # Movable are those on the leader's way, and whoever hems in a movable vehicle.
        count, listed = _assess(graph, tangle)[1], 0
        while listed < count:
            pose = graph.poses[tangle.poses[tangle.movable[listed]]]
            for arc in range(pose.first_arc, pose.end_arc):
                count = _enlist(graph, tangle, arc, count)
            listed += 1
        count = len(tangle.poses) if everybody else count
        for i in range(count):
            tangle.trail[i] = i if everybody else tangle.movable[i]

        for i in range(count):
            vehicle = tangle.trail[i]
            source, load = tangle.poses[vehicle], tangle.loads[vehicle]
            column = load if vehicle else 0
            for arc in range(graph.poses[source].first_arc, graph.poses[source].end_arc):
                if not graph.loads[arc] & load or not _is_free(graph, tangle, vehicle, arc):
                    continue
                target = graph.arcs[arc].target
                code = tangle.states[index].hash ^ tangle.codes[source, column]
                code ^= tangle.codes[target, column]
                if not _first_visit(tangle, code):
                    continue
                if made == len(tangle.states):
                    return OUT_OF_ROOM, NONE, made
                _shift(graph, tangle, vehicle, target)
                guess = _assess(graph, tangle)[0]
                _shift(graph, tangle, vehicle, source)
                if guess < math.inf:
                    state = tangle.states[made]
                    state.parent, state.mover, state.arc, state.hash = index, vehicle, arc, code
                    state.depth = tangle.states[index].depth + 1
                    pair = tangle.codes[target, column] ^ (
                        tangle.codes[tangle.poses[0], 1] >> np.uint64(1)
                    )
                    slot = np.int64(pair >> np.uint64(1)) & (len(tangle.repeats) - 1)
                    tangle.repeats[slot] += 1
                    guess += _MOVE_COST * state.depth + _REPEAT_COST * math.log2(
                        tangle.repeats[slot]
                    )
                    size = push(tangle.heap, size, guess, made << 1)
                    made += 1
    return EXHAUSTED if second_best == NONE else WEDGING, second_best, made
