"""A carrier reaches 1.2 m/s in 1.5 s and 0.9 m, brakes likewise, and turns at 1.2 rad/s."""

import math
import random

import numpy as np
import pytest

from tests.unit.simulator.rig import Rig, line, order, vehicle
from vda5050.messages import Curve


def run_s(metres):
    return metres / 1.2 + 1.5


@pytest.mark.parametrize(
    ("overrides", "metres", "seconds"),
    [
        ({}, 10, run_s(10)),
        ({}, 1, 2 * math.sqrt(1 / 0.8)),
        ({"deceleration": 0.2}, 10, 10 / 1.2 + 0.75 + 3),
        ({"acceleration": None}, 10, 10 / 1.2 + 0.75),
        ({"deceleration": None}, 10, 10 / 1.2 + 0.75),
    ],
)
def test_a_straight_run_takes_its_closed_form_time(overrides, metres, seconds):
    rig = Rig(vehicle(overrides=overrides)).send(order(line(0, metres))).run(30)
    time, state = rig.passed(f"n{metres}")
    assert time == pytest.approx(seconds)
    assert (state.driving, state.speed, state.nodes, state.edges) == (False, 0, (), ())


def test_an_ideal_vehicle_takes_one_second_a_metre_and_reports_once_on_each_node():
    points = [(0, 0), (1, 0), (1, 1), (1, 0), (0, 0)]
    rig = Rig(vehicle(type="ideal", theta=2.0)).send(order(points)).run(5)
    reports = [(t, s.last_sequence, s.position.x, s.position.y) for t, s in rig.states()[1:]]
    assert reports == [(i, 2 * i, x, y) for i, (x, y) in enumerate(points)]


def test_an_update_in_time_costs_nothing_and_a_late_one_costs_a_stop():
    def arrival(update_at):
        rig = Rig(vehicle()).send(order(line(0, 10), base=6)).run(update_at)
        return rig.send(order(line(5, 10), update=1, first=5)).run(30).passed("n10")[0]

    assert arrival(4.1) == pytest.approx(run_s(10))
    assert run_s(10) < arrival(5.0) < 2 * run_s(5)
    assert arrival(run_s(5)) == pytest.approx(2 * run_s(5))


def test_it_slows_down_before_a_limited_edge():
    message = order([(0, 0), (5, 0), (7, 0), (12, 0)])
    message.edges[1].max_speed = 0.4
    rig = Rig(vehicle()).send(message).run(30)
    (entered, at_entry), (left, at_exit) = rig.passed("n1"), rig.passed("n2")
    assert (at_entry.speed, at_exit.speed, left - entered) == pytest.approx((0.4, 0.4, 5))
    assert entered == pytest.approx(1.5 + 1 + (5 - 0.9 - 0.8) / 1.2)


def test_it_turns_the_shorter_way_and_only_for_a_released_edge():
    rig = Rig(vehicle()).send(order([(0, 0), (3, 0), (3, -3)], base=2)).run(10)
    assert rig.pose() == (3, 0, 0)
    rig.send(order([(3, 0), (3, -3)], update=1, first=1)).run(0.5)
    assert rig.pose() == pytest.approx((3, 0, -0.6))
    assert rig.run(10).passed("n2")[0] == pytest.approx(10 + math.pi / 2 / 1.2 + run_s(3))


@pytest.mark.parametrize(("bend", "seconds"), [(0.09, run_s(6)), (0.11, 2 * run_s(3) + 0.11 / 1.2)])
def test_only_a_slight_bend_is_driven_through(bend, seconds):
    rig = Rig(vehicle()).send(order([(0, 0), (3, 0), (3 + 3 * math.cos(bend), 3 * math.sin(bend))]))
    assert rig.run(20).passed("n2")[0] == pytest.approx(seconds)


def test_reversing_needs_a_stop_but_no_turn():
    message = order([(0, 0), (3, 0), (0, 0)])
    message.edges[1].orientation = math.pi
    time, state = Rig(vehicle()).send(message).run(20).passed("n2")
    assert (time, state.position.theta) == pytest.approx((2 * run_s(3), 0))


def test_a_global_orientation_and_a_node_heading_are_turned_to():
    message = order([(0, 0), (3, 0)])
    message.edges[0].orientation, message.edges[0].orientation_type = 1.2, "GLOBAL"
    message.nodes[1].theta = 2.4
    rig = Rig(vehicle()).send(message).run(3)
    assert rig.pose()[1:] == pytest.approx((0, 1.2))
    time, state = rig.run(10).passed("n1")
    assert (time, state.position.theta) == pytest.approx((2 + run_s(3), 2.4))


def quarter_circle():
    message = order([(0, 0), (4, 4)])
    points = [(0, 0, 1), (4, 0, math.sqrt(0.5)), (4, 4, 1)]
    message.edges[0].curve = Curve(2, [0, 0, 0, 1, 1, 1], points)
    return message


def test_it_follows_a_curve_without_stopping():
    rig = Rig(vehicle()).send(quarter_circle())
    for _ in range(30):
        x, y, theta = rig.run(0.25).pose()
        assert math.hypot(x, y - 4) == pytest.approx(4, abs=0.002)
        assert theta == pytest.approx(math.atan2(x, 4 - y), abs=0.03)
    assert rig.passed("n1")[0] == pytest.approx(run_s(2 * math.pi), abs=0.002)


def test_it_joins_a_curve_from_where_it_stands():
    message = quarter_circle()
    message.nodes[0].deviation = 4
    start = vehicle(x=4 * math.sin(math.pi / 4), y=4 - 4 * math.cos(math.pi / 4), theta=math.pi / 4)
    assert Rig(start).send(message).run(20).passed("n1")[0] == pytest.approx(
        run_s(math.pi), abs=0.01
    )


def test_it_stops_to_turn_at_a_corner_within_a_curve():
    message = order([(0, 0), (3, 3)])
    message.edges[0].curve = Curve(1, [0, 0, 0.5, 1, 1], [(0, 0, 1), (3, 0, 1), (3, 3, 1)])
    rig = Rig(vehicle()).send(message).run(20)
    assert rig.passed("n1")[0] == pytest.approx(2 * run_s(3) + math.pi / 2 / 1.2)


def test_it_sets_out_from_its_true_pose():
    message = order([(0, 0), (5, 0)])
    message.nodes[0].deviation = 2.5
    rig = Rig(vehicle(x=2)).send(message).run(20)
    assert rig.passed("n0")[1].position.x == 2
    assert rig.passed("n1")[0] == pytest.approx(run_s(3))


def test_states_come_each_second_while_driving_and_each_ten_while_standing():
    rig = Rig(vehicle(type="ideal")).send(order([(0, 0), (2.5, 0)])).run(25)
    assert [time for time, _ in rig.states()] == [0, 0, 1, 2, 2.5, 12.5, 22.5]


@pytest.mark.parametrize("seed", range(8))
def test_whatever_happens_it_keeps_its_limits_and_stays_within_its_base(seed):
    draw = random.Random(seed)
    xs = np.cumsum([0, *(draw.choice([0, 0.05, 0.3, 1, 2]) for _ in range(30))]).tolist()
    limits = [draw.choice([None, None, 0.3, 0.8]) for _ in xs]
    rig = Rig(vehicle(), seed=seed, faults={"stops_per_h": 400, "stop_s": 0.7})
    rig.send(order([(0, 0)]))
    end, track = 0, []
    while rig.state().last_node != "n30":
        if end < 30 and draw.random() < 0.04:
            points = [(x, 0) for x in xs[end : end + draw.randint(2, 4)]]
            update = order(points, update=end + 1, first=end)
            for edge in update.edges:
                edge.max_speed = limits[edge.sequence // 2]
            rig.send(update)
            end += len(points) - 1
        track.append(rig.run(0.05).pose()[0])
        assert track[-1] <= xs[end] + 1e-9
        assert rig.now < 300
    speeds = np.diff(track) / 0.05
    assert speeds.min() >= -1e-9
    assert np.abs(np.diff(speeds)).max() / 0.05 <= 0.8 + 1e-3
    edges = np.searchsorted(xs, track, side="right") - 1
    for speed, edge, next_edge in zip(speeds, edges, edges[1:], strict=False):
        assert edge != next_edge or speed <= (limits[edge] or 1.2) + 1e-6
