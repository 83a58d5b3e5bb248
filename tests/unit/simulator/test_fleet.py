"""Joining and leaving, restarts, the link, faults and repeatability."""

from itertools import pairwise

import pytest

from tests.unit.simulator.rig import Rig, line, order, vehicle
from twin_schema.core import Delete, Put, Update
from twin_schema.plant import Plant
from twin_schema.simulation_settings import FaultSettings
from twin_schema.vehicles import Pose, Telemetry, Vehicle
from vda5050.messages import Connection, Load

FAR = [(0, 0), (1e5, 0)]
EVERYTHING = {
    "stops_per_h": 100,
    "breakdowns_per_h": 30,
    "breakdown_s": 5,
    "slow_share": 0.5,
    "late_share": 0.3,
    "lost_share": 0.1,
}


def test_a_vehicle_announces_itself_and_says_goodbye():
    rig = Rig(Vehicle(id="real", manufacturer="m", serial_number="real"))
    assert rig.log == []
    rig.write(Put(vehicle(type="ideal", version="3.0.0")))
    online, sheet, state = (message for _, message in rig.run(1).log)
    assert online == Connection("m/a", "3.0.0", "ONLINE")
    assert (sheet.max_speed, sheet.width, sheet.acceleration, sheet.turn_speed) == (
        1,
        0.8,
        None,
        None,
    )
    assert (state.battery, state.loads) == (None, ())
    rig.write(Delete(Vehicle, "a"))
    assert rig.send(order(line(0, 1))).run(60).log[3:] == [
        (1, Connection("m/a", "3.0.0", "OFFLINE"))
    ]
    assert rig.simulator.poses(rig.now) == []


def test_it_resumes_from_telemetry_and_then_stops_watching_it():
    pose = Pose(x=4, y=2, theta=1, map_id="map")
    last = Telemetry(id="m/a", seen_at=0, version="2.1.0", pose=pose, battery=40, loads=("L",))
    rig = Rig(vehicle(), last)
    assert (rig.pose(), rig.state().battery, rig.state().loads) == ((4, 2, 1), 40, (Load("L"),))
    assert Telemetry not in rig.simulator.watches


def test_a_changed_type_reboots_the_vehicle_where_it_is():
    rig = Rig(vehicle(type="ideal")).send(order(FAR)).run(5)
    rig.write(Put(vehicle(type="forklift")))
    assert (rig.run(5).pose(), rig.state().order_id) == ((5, 0, 0), "")


def test_a_reboot_ends_online_however_late_the_goodbye():
    rig = Rig(vehicle(overrides={"message_delay_s": 3})).run(5)
    rig.write(Put(vehicle()))
    connections = [m.state for _, m in rig.run(5).log if isinstance(m, Connection)]
    assert connections == ["ONLINE", "OFFLINE", "ONLINE"]


def test_an_unknown_type_raises_an_alarm_until_it_is_mended():
    rig = Rig(vehicle(type="hovercraft"))
    assert "unknown vehicle type hovercraft" in rig.alarms()
    rig.restart()
    rig.write(Put(vehicle()))
    assert (rig.run(1).alarms(), rig.pose()) == ("", (0, 0, 0))


def test_the_message_delay_applies_in_both_directions():
    rig = Rig(vehicle(type="ideal", overrides={"message_delay_s": 0.25}))
    rig.send(order(line(0, 1))).run(5)
    assert (rig.passed("n0")[0], rig.passed("n1")[0]) == (0.5, 1.5)


def test_a_late_advance_gives_the_same_messages():
    prompt, late = (Rig(vehicle()).send(order(line(0, 9))) for _ in range(2))
    assert late.simulator.advance(20).messages == [m for t, m in prompt.run(20).log if t > 0]


def test_a_broken_vehicle_stands_and_carries_on_when_mended():
    rig = Rig(vehicle()).send(order(line(0, 10))).run(3)
    rig.write(Put(vehicle(broken=True)))
    assert (rig.run(60).pose()[0], rig.state().errors[0].level) == (pytest.approx(3.6), "FATAL")
    rig.write(Put(vehicle()))
    assert (rig.run(60).state().last_node, rig.state().errors) == ("n10", ())


def test_random_stops_take_their_share_of_the_time():
    rig = Rig(vehicle(type="ideal"), faults={"stops_per_h": 1200, "stop_s": 1})
    assert rig.send(order(FAR)).run(2000).pose()[0] == pytest.approx(1500, rel=0.06)


def test_breakdowns_last_as_set():
    rig = Rig(vehicle(type="ideal")).send(order(FAR))
    faults = FaultSettings(breakdowns_per_h=60, breakdown_s=30)
    rig.write(Update(Plant, "default", {"faults": faults}))
    pairs = pairwise(rig.run(1000).states())
    changes = [(t, b.position.x) for (_, a), (t, b) in pairs if a.errors != b.errors]
    assert len(changes) > 8
    for (began, here), (ended, there) in zip(changes[::2], changes[1::2], strict=False):
        assert (ended - began, there) == pytest.approx((30, here))


def test_some_vehicles_are_slow():
    fleet = [vehicle(f"v{i}", y=i, type="ideal") for i in range(20)]
    rig = Rig(*fleet, faults={"slow_share": 0.5, "slow_factor": 0.25})
    for i in range(20):
        rig.send(order([(0, i), (99, i)], to=f"v{i}"))
    assert {x for _, x, _, _ in rig.run(8).simulator.poses(8)} == {2, 8}


def test_late_messages_keep_their_order_and_some_are_lost_each_way():
    rig = Rig(
        vehicle(version="3.0.0"), faults={"late_share": 0.5, "lost_share": 0.2, "late_s": 0.2}
    )
    sent = [rig.run(0.1).instant("stateRequest") for _ in range(100)]
    states = rig.run(5).states()
    heard = [action.id for action in rig.state().actions]
    assert heard == [id for id in sent if id in heard]
    assert 65 < len(heard) < 92
    counts = [len(state.actions) for _, state in states]
    assert counts == sorted(counts)
    assert len(set(counts)) < len(heard)
    assert any(abs(time * 10 - round(time * 10)) > 0.01 for time, _ in states)


def test_a_run_depends_on_the_seed_and_not_on_other_vehicles_or_on_tracing():
    def states(seed, *others, traced=False):
        rig = Rig(*others, vehicle(), seed=seed, faults=EVERYTHING)
        for _ in range(400):
            if traced:
                rig.simulator.poses(rig.now)
            rig.send(order(line(0, 50))).run(0.25)
        return rig.states()

    assert states(1) == states(1, vehicle("b", y=5), traced=True) != states(2)
