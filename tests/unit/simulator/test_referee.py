import math
import random

import numpy as np
import pytest
import shapely
from shapely import affinity

from simulator.contacts import Contacts
from simulator.piece import Piece
from tests.unit.simulator.rig import Rig, line, order, vehicle
from twin_schema.core import Delete, Put, Update
from twin_schema.missions import Mission
from twin_schema.plant import Plant
from twin_schema.vehicle_types import BUILT_IN_TYPES, VehicleType
from twin_schema.vehicles import Vehicle
from vda5050.messages import Action


def test_each_contact_of_a_pair_counts_once():
    rig = Rig(vehicle(type="ideal"), vehicle("b", x=3, type="ideal"))
    rig.send(order([(0, 0), (3, 0)])).run(30)
    rig.write(Put(vehicle("c", y=9)))
    assert rig.run(10).counters()["collisions"] == 1
    rig.send(order([(3, 0), (6, 0), (0, 0)], id="p")).run(30)
    assert rig.counters()["collisions"] == 2
    first = rig.simulator.incidents[0]
    assert (first.kind, first.vehicles) == ("collision", ("a", "b"))
    assert (first.time, first.x, first.y) == pytest.approx((2.2, 2.6, 0), abs=0.03)


@pytest.mark.parametrize(
    ("other", "collisions"),
    [
        (vehicle("b", x=3, y=0.59), 1),
        (vehicle("b", x=3, y=0.6), 0),
        (vehicle("b", x=3), 1),
        (vehicle("b", x=3, floor="attic"), 0),
        (vehicle("b", x=3, y=0.64, type="cleaner"), 1),
        (vehicle("b", x=3, y=0.66, type="cleaner"), 0),
    ],
)
def test_only_true_outlines_on_one_floor_collide(other, collisions):
    rig = Rig(vehicle(), other).send(order(line(0, 6))).run(20)
    assert rig.counters()["collisions"] == collisions


def test_fast_small_vehicles_do_not_tunnel():
    dart = {"max_speed": 50, "width": 0.05}
    rig = Rig(
        vehicle(type="ideal", overrides=dart), vehicle("b", x=97, type="ideal", overrides=dart)
    )
    rig.send(order([(0, 0), (97, 0)])).send(order([(97, 0), (0, 0)], to="b")).run(5)
    assert rig.counters()["collisions"] == 1


@pytest.mark.parametrize("turn_speed", [0.6, None])
@pytest.mark.parametrize(("side", "collisions"), [(1, 1), (-1, 0)])
def test_a_turn_sweeps_the_ground_even_if_it_takes_no_time(turn_speed, side, collisions):
    nose = {"outline": [[2, 0.1], [-0.1, 0.1], [-0.1, -0.1], [2, -0.1]], "turn_speed": turn_speed}
    rig = Rig(vehicle(overrides=nose), vehicle("b", x=1.2, y=1.2 * side))
    rig.send(order([(0, 0), (0, 5)])).run(20)
    assert rig.counters()["collisions"] == collisions


def test_the_kernel_agrees_with_sampling_exact_shapes():
    hook = VehicleType(
        outline=((1, 0.5), (-1, 0.5), (-1, -0.5), (-0.6, -0.5), (-0.6, 0.2), (1, 0.2))
    )
    kinds = [*BUILT_IN_TYPES.values(), hook, VehicleType(length=0.1, width=0.1)]
    draw, verdicts = random.Random(1), []

    def piece():
        x, y, theta, way, turn = (draw.uniform(-1.5, 1.5) for _ in range(5))
        move = (math.cos(2 * way), math.sin(2 * way), 1.225, 0.2, 1, 0.3, 0.25, 0.5)
        return Piece("map", 0, 1.5, x, y, theta, turn, *move)

    def body(kind, piece, time):
        x, y, theta, _ = piece.at(time)
        turned = affinity.rotate(shapely.Polygon(kind.corners()), theta, (0, 0), use_radians=True)
        return affinity.translate(turned, x, y)

    for _ in range(60):
        contacts, pair = Contacts(), {id: (draw.choice(kinds), piece()) for id in "ab"}
        for id, (kind, motion) in pair.items():
            contacts.join(id, kind)
            contacts.record(id, motion)
        found = bool(contacts.examine(0.7) + contacts.examine(2))
        a, b = ([body(*each, t) for t in np.linspace(0, 1.5, 60)] for each in pair.values())
        if shapely.intersects(shapely.buffer(a, -0.02), b).any():
            verdicts.append((found, True))
        elif shapely.distance(a, b).min() > 0.05:
            verdicts.append((found, False))
    assert set(verdicts) == {(True, True), (False, False)}


def test_two_vehicles_left_facing_each_other_are_two_deadlocks():
    rig = Rig(vehicle(type="ideal"), vehicle("b", x=3, type="ideal"))
    rig.assign("a", "east")
    rig.assign("b", "west")
    rig.send(order(line(0, 3), base=2)).send(order(line(0, 3)[::-1], to="b", base=2))
    assert rig.run(300).counters()["deadlocks"] == 0
    counts = rig.run(701).counters()
    assert (counts["deadlocks"], counts["longest_wait_s"], counts["collisions"]) == (2, 1000, 0)
    assert [(each.kind, each.time, each.x) for each in rig.simulator.incidents] == [
        ("deadlock", 301, 1),
        ("deadlock", 301, 2),
    ]


def test_progress_ends_an_episode():
    rig = Rig(vehicle(), simulation={"deadlock_s": 20})
    rig.assign()
    rig.run(25).send(order(line(0, 1))).run(15)
    assert (rig.counters()["deadlocks"], rig.counters()["longest_wait_s"]) == (1, 25)
    assert rig.run(10).counters()["deadlocks"] == 2


def test_handing_missions_round_does_not_hide_a_deadlock():
    rig = Rig(vehicle(), simulation={"deadlock_s": 20})
    for _ in range(10):
        rig.assign()
        rig.run(5).write(Delete(Mission, "job"))
        rig.run(1)
    assert rig.counters()["deadlocks"] == 1


def long_action():
    message = order(line(0, 0))
    message.nodes[0].actions = [Action("x", "beep", parameters={"duration": 100})]
    return message


@pytest.mark.parametrize(
    "excuse",
    [
        lambda rig: rig.write(Put(vehicle(broken=True))),
        lambda rig: rig.write(Update(Vehicle, "a", {"paused": True})),
        lambda rig: rig.write(Update(Plant, "default", {"paused": True})),
        lambda rig: rig.instant("startPause"),
        lambda rig: rig.send(long_action()),
        lambda rig: rig.finish(rig.missions()[0]),
    ],
)
def test_a_vehicle_with_a_reason_to_stand_is_not_waiting(excuse):
    rig = Rig(vehicle(), simulation={"deadlock_s": 20})
    rig.assign()
    excuse(rig.run(3))
    counts = rig.run(60).counters()
    assert (counts["deadlocks"], counts["longest_wait_s"]) == (0, 3)


def test_the_longest_wait_stays_a_maximum_across_a_restart():
    rig = Rig(vehicle())
    rig.assign()
    rig.run(50).counters()
    rig.restart()
    assert rig.run(30).counters()["longest_wait_s"] == 50
    assert rig.run(30).counters()["longest_wait_s"] == 60
