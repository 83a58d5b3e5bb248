"""Orders that are lost, refused or not ours."""

import pytest

from tests.support.scripted import Scripted, Version3
from tests.support.yard import TWO_AISLES, Yard, transport


def test_an_order_is_resent_until_it_is_acknowledged_with_one_update_in_flight():
    class HearsEveryThird(Scripted):
        def take_order(self, order):
            if len(self.orders) % 3 == 0:
                super().take_order(order)

    yard = Yard()
    agv = yard.add(HearsEveryThird)
    yard.finish(*yard.send(agv="6_0"))
    updates = [order["orderUpdateId"] for order in agv.orders]
    assert updates == [number for number in range(max(updates) + 1) for _ in range(3)]


def test_a_vehicle_that_never_acknowledges_loses_its_mission():
    class Ignores(Scripted):
        def take_order(self, order):
            pass

    yard = Yard(TWO_AISLES, {"other": "9_2"})
    yard.add(Ignores)
    mission = transport(yard, "5_0", "8_0", None)
    yard.until(lambda: yard.mission(mission).vehicle == "agv")
    yard.finish(mission)
    assert yard.mission(mission).vehicle == "other"


@pytest.mark.parametrize("kind", ["validationError", "acmeSaysNo"])
def test_a_vehicle_that_rejects_every_order_is_taken_out_of_service(kind):
    class Rejects(Scripted):
        def objection(self, order):
            return kind

    yard = Yard(TWO_AISLES, {"other": "9_2"})
    agv = yard.add(Rejects)
    mission = transport(yard, "5_0", "8_0", None)
    yard.until(lambda: yard.alarms(), within_s=15)
    assert yard.alarms() == [f"agv is out of service: it rejected its order: {kind}"]
    yard.finish(mission)
    assert (yard.mission(mission).vehicle, len(agv.rejected)) == ("other", 3)


def test_a_mission_whose_action_is_rejected_again_and_again_is_held():
    class RejectsPicks(Scripted):
        def objection(self, order):
            acts = any(node["actions"] for node in order["nodes"])
            return "orderError" if acts and len(self.rejected) < 3 else super().objection(order)

    yard = Yard()
    agv = yard.add(RejectsPicks)
    mission = transport(yard)
    yard.run(60)
    held = yard.mission(mission)
    assert (held.held, held.load.place, yard.reason()) == (True, "3_0", None)
    assert held.reason == "agv cannot do it: it rejected its order: orderError"
    yard.command("retry", mission)
    yard.finish(mission)
    assert agv.performed == ["pick", "drop"]


@pytest.mark.parametrize("script", [Scripted, Version3])
def test_a_start_between_nodes_begins_on_a_node_at_the_vehicle(script):
    yard = Yard()
    agv = yard.add(script, admit=False)
    agv.set(x=1.45, y=agv.y + 0.2)
    yard.run(1)
    yard.admit()
    yard.finish(transport(yard))
    assert agv.orders[0]["nodes"][0]["nodePosition"]["x"] == 1.45
    firsts = [order for order in agv.orders if order["orderUpdateId"] == 0]
    assert [order["nodes"][0]["sequenceId"] for order in firsts] == [0, 0, 0]
    assert agv.rejected == []


def test_an_order_from_somebody_else_is_cancelled_at_once():
    yard = Yard(emulated={"other": "4_0"})
    agv = yard.add()
    nodes = [
        {"nodeId": "x", "sequenceId": 2 * i, "released": True, "actions": [], "nodePosition": at}
        for i, at in enumerate(({"x": 0, "y": agv.y}, {"x": 9, "y": agv.y}))
    ]
    agv.receive("order", {"orderId": "theirs", "orderUpdateId": 0, "nodes": nodes})
    yard.run(10)
    assert len(agv.sent("cancelOrder")) == 1
    yard.finish(*yard.send(agv="2_0"))
