"""Vehicles that come and go, and restarts of traffic control."""

import pytest

from tests.support.scripted import Blind, Scripted
from tests.support.yard import TWO_AISLES, Yard, transport
from twin_schema.core import Delete
from twin_schema.vehicles import Vehicle


def test_a_vehicle_that_is_not_admitted_is_sent_nothing_and_holds_its_ground():
    yard = Yard(TWO_AISLES, {"other": "0_0"})
    agv = yard.add(at="4_0", admit=False)
    yard.finish(transport(yard, "8_0", "1_0", None))
    yard.restart_traffic()
    yard.finish(*yard.send(other="8_0"))
    assert (agv.orders, agv.instants) == ([], [])
    assert "4_0" not in yard.released("other")


def test_a_vehicle_joins_works_and_leaves_while_the_others_go_on():
    yard = Yard(TWO_AISLES, {"other": "0_2"})
    (first,) = yard.send(other="9_2")
    agv = yard.add()
    yard.finish(first, transport(yard))
    trip = yard.submit(goto="0_0")
    yard.until(lambda: agv.x < 6)
    agv.deaf = True
    request = yard.request("blink")
    yard.apply(Delete(Vehicle, "agv"))
    agv.deaf, heard = False, len(agv.orders)
    yard.finish(trip)
    assert (yard.mission(trip).vehicle, len(agv.orders)) == ("other", heard)
    assert request().state == "failed"
    yard.admit()
    yard.finish(*yard.send(agv="9_0"))


@pytest.mark.parametrize("script", [Scripted, Blind])
def test_traffic_restarts_at_any_moment_of_a_transport(script):
    for tenths in range(0, 95, 3):
        yard = Yard("......", traffic={"improvement": 0})
        agv = yard.add(script)
        mission = transport(yard, "2_0", "4_0")
        yard.run(tenths / 10)
        yard.restart_traffic()
        yard.run(tenths % 4)
        yard.restart_traffic()
        yard.finish(mission, within_s=30)
        assert (agv.performed, agv.rejected) == (["pick", "drop"], []), tenths


@pytest.mark.parametrize("script", [Scripted, Blind])
def test_traffic_crashes_between_storing_a_pick_and_sending_it(script):
    class MissesThePick(script):
        def take_order(self, order):
            if crashed or not any(node["actions"] for node in order["nodes"]):
                super().take_order(order)

    yard, crashed = Yard(), False
    agv = yard.add(MissesThePick)
    mission = transport(yard, "5_0")
    yard.until(lambda: yard.mission(mission).released)
    yard.run(0.2)
    crashed = True
    yard.restart_traffic()
    yard.finish(mission)
    assert agv.performed == ["pick", "drop"]


def test_emulated_vehicles_cross_while_traffic_restarts_again_and_again():
    yard = Yard(TWO_AISLES, {"a": "0_0", "b": "9_0"})
    missions = transport(yard, "7_0", "2_2", "a"), transport(yard, "2_0", "7_2", "b")
    for _ in range(12):
        yard.run(4.3)
        yard.restart_traffic()
    yard.finish(*missions)
    states = [m for m in yard.messages if hasattr(m, "loads")]
    picks = {a.id for state in states for a in state.actions if a.type == "pick"}
    assert len(picks) == 2
