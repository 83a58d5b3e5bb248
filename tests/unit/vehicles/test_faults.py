"""What traffic control and the missions do when a vehicle is in trouble."""

import pytest

from tests.support.scripted import Scripted, error
from tests.support.yard import TWO_AISLES, Yard
from twin_schema.core import Delete, Update
from twin_schema.plant import Plant
from twin_schema.vehicles import Route, Vehicle


class Version3(Scripted):
    version = "3.0.0"


class Blind(Scripted):
    tells_loads = False


def transport(yard, pickup="3_0", dropoff="7_0", vehicle="agv"):
    return yard.submit(pickup=pickup, dropoff=dropoff, vehicle=vehicle)


def break_down(agv, broken=True):
    agv.set(faults=[error("motor", "FATAL")] * broken)


# Orders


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


# Pausing


class OmitsPaused(Scripted):
    def state(self):
        return {key: value for key, value in super().state().items() if key != "paused"}


@pytest.mark.parametrize("script", [Scripted, Version3, OmitsPaused])
def test_one_vehicle_is_paused_and_resumed(script):
    yard = Yard(TWO_AISLES, {"other": "0_2"})
    agv = yard.add(script)
    missions = [transport(yard), *yard.send(other="9_2")]
    yard.until(lambda: agv.x > 1.3)
    yard.pause()
    yard.run(0.5)
    stood = agv.x
    yard.run(400)
    assert (agv.x, yard.reason(), yard.alarms()) == (stood, "it is paused by the operator", [])
    assert yard.mission(missions[1]).state == "completed"
    assert len(agv.sent("startPause")) <= 15
    yard.pause(False)
    yard.finish(*missions, within_s=25)
    assert agv.performed == ["pick", "drop"]
    assert not [event for event in yard.mission(missions[0]).history if "dropped" in event.text]


@pytest.mark.parametrize("after_s", [1, 4.5, 9])
def test_the_fleet_is_paused_and_resumed_across_a_restart(after_s):
    yard = Yard(TWO_AISLES, {"other": "0_2"})
    agv = yard.add()
    missions = transport(yard), transport(yard, "3_2", "7_2", "other")
    yard.run(after_s)
    yard.apply(Update(Plant, "default", {"paused": True}))
    yard.run(3)
    stood = agv.x, yard.position("other")
    yard.restart_traffic()
    yard.run(60)
    assert (agv.x, yard.position("other")) == stood
    yard.apply(Update(Plant, "default", {"paused": False}))
    yard.finish(*missions, within_s=40)
    assert agv.performed == ["pick", "drop"]


def test_a_pause_at_the_vehicle_is_left_alone_and_is_no_stall():
    yard = Yard()
    agv = yard.add(type("Quiet", (Scripted,), {"interval_s": 30}))
    mission = transport(yard)
    yard.until(lambda: agv.x > 1.3)
    agv.set(paused=True)
    yard.run(55)
    assert (yard.reason(), agv.sent("stopPause")) == ("it is paused", [])
    agv.set(paused=False)
    yard.finish(mission)
    assert not [event for event in yard.mission(mission).history if "dropped" in event.text]


def test_a_vehicle_that_reboots_while_paused_is_paused_again():
    yard = Yard()
    agv = yard.add()
    yard.pause()
    yard.run(2)
    agv.reboot()
    yard.run(2)
    assert agv.paused


# Instant actions


def test_a_custom_instant_action_succeeds_or_fails_as_the_vehicle_says():
    class HasNoHorn(Scripted):
        def perform(self, action):
            return "FAILED" if action["actionType"] == "honk" else "FINISHED"

    yard = Yard()
    agv = yard.add(HasNoHorn)
    blink, honk = yard.request("blink", times=3), yard.request("honk")
    yard.run(1)
    assert (blink().state, honk().state) == ("successful", "failed")
    assert agv.sent("blink")[0]["actionParameters"] == [{"key": "times", "value": 3}]


@pytest.mark.parametrize("lost", ["deaf", "mute"])
def test_an_instant_action_happens_once_whichever_message_is_lost(lost):
    yard = Yard()
    agv = yard.add()
    setattr(agv, lost, True)
    request = yard.request("eject")
    yard.run(6)
    setattr(agv, lost, False)
    yard.run(10)
    assert (request().state, agv.performed) == ("successful", ["eject"])


@pytest.mark.parametrize("arrived", [True, False])
def test_an_instant_action_is_not_repeated_after_a_restart(arrived):
    yard = Yard()
    agv = yard.add()
    agv.set(mute=True, deaf=not arrived)
    request = yard.request("eject")
    yard.run(0.5)
    agv.mute = agv.deaf = False
    yard.restart_traffic()
    yard.run(10)
    assert agv.performed == ["eject"] * arrived
    assert request().state == ("successful" if arrived else "failed")


def test_an_instant_action_is_not_awaited_for_ever():
    class Ignores(Scripted):
        def take_instant(self, action):
            pass

    yard = Yard()
    yard.add(Ignores)
    request = yard.request("blink")
    yard.until(lambda: request().state == "failed")
    assert request().reason == "the vehicle did not answer"


def test_a_3_0_vehicle_has_its_list_of_instant_actions_cleared():
    yard = Yard()
    agv = yard.add(Version3)
    requests = []
    for _ in range(40):
        requests.append(yard.request("blink"))
        yard.run(1)
    assert {request().state for request in requests} == {"successful"}
    assert len(agv.actions) <= 12


# Actions that fail


class FailsItsFirstPick(Scripted):
    status = "FAILED"

    def perform(self, action):
        return self.status if self.performed == ["pick"] else super().perform(action)


@pytest.mark.parametrize("values", [{}, {"version": "3.0.0", "status": "RETRIABLE"}], ids=str)
def test_a_failed_or_retriable_pick_waits_for_the_operator(values):
    yard = Yard()
    agv = yard.add(type("Script", (FailsItsFirstPick,), values))
    mission = transport(yard)
    yard.run(30)
    held = yard.mission(mission)
    assert (held.held, held.reason, held.load.place) == (True, "pick failed", "3_0")
    assert (agv.performed, len(agv.sent("skipRetry"))) == (["pick"], len(values) // 2)
    yard.command("retry", mission)
    yard.finish(mission)


def test_a_pick_that_fails_with_the_load_on_board_leaves_the_load_in_doubt():
    class LiftsAndFails(Scripted):
        def perform(self, action):
            super().perform(action)
            return "FAILED"

    yard = Yard()
    yard.add(LiftsAndFails)
    mission = transport(yard)
    yard.run(30)
    assert (yard.mission(mission).held, yard.mission(mission).load.where) == (True, "unknown")


def test_an_action_that_does_not_end_is_cancelled():
    yard = Yard(traffic={"action_timeout_s": 30})
    agv = yard.add(type("Endless", (Scripted,), {"action_s": 1e6}))
    mission = transport(yard)
    yard.run(60)
    held = yard.mission(mission)
    assert (held.held, held.reason, held.load.where) == (True, "pick took too long", "place")
    assert (agv.performed, agv.running) == (["pick"], None)


def test_an_overdue_pick_that_ends_during_the_cancel_counts():
    class FinishesFirst(Scripted):
        action_s = 40

        def end_cancel(self):
            if not self.running:
                super().end_cancel()

    yard = Yard(traffic={"action_timeout_s": 30})
    agv = yard.add(FinishesFirst)
    yard.finish(transport(yard))
    assert agv.performed == ["pick", "drop"]


def test_a_vehicle_may_leave_its_node_to_handle_a_load():
    class EntersThePallet(Scripted):
        def work(self, step_s):
            if self.running:
                self.set(y=self.y + (0.1 if self.running[1] > 1.05 else -0.1))
            super().work(step_s)

    yard = Yard()
    agv = yard.add(EntersThePallet)
    yard.finish(transport(yard))
    assert (agv.performed, agv.sent("cancelOrder")) == (["pick", "drop"], [])


# Errors and modes


@pytest.mark.parametrize(("level", "alarms"), [("WARNING", 0), ("URGENT", 1)])
def test_a_vehicle_with_a_lesser_error_keeps_working(level, alarms):
    yard = Yard()
    agv = yard.add(Version3)
    agv.set(faults=[error("wear", level)])
    yard.finish(transport(yard))
    assert yard.alarms() == ["agv needs attention: wear (urgent)"] * alarms
    agv.set(faults=[])
    yard.run(1)
    assert yard.alarms() == []


def test_a_critical_error_ends_the_order_and_a_new_one_follows():
    class ClearedByAnOrder(Version3):
        def begin_order(self):
            self.faults = []
            super().begin_order()

    yard = Yard()
    agv = yard.add(ClearedByAnOrder)
    mission = transport(yard, "6_0", "8_0")
    yard.until(lambda: agv.x > 1.3)
    agv.set(faults=[error("pathBlocked", "CRITICAL")])
    yard.run(3)
    assert (yard.reason(), agv.nodes) == ("it has a critical error: pathBlocked", [])
    yard.finish(mission)


FAULTS = {
    "it has a fatal error: motor": break_down,
    "its emergency stop is active": lambda agv, on: agv.set(e_stop="MANUAL" if on else "NONE"),
    "it is in manual mode": lambda agv, on: agv.take_by_hand() if on else agv.set(mode="AUTOMATIC"),
    "it has fallen silent": lambda agv, on: agv.set(mute=on, deaf=on),
    "it has lost its connection": lambda agv, on: agv.disconnect() if on else agv.connect(),
    "it makes no progress": lambda agv, on: agv.set(stuck=on),
}


@pytest.mark.parametrize("reason", FAULTS)
def test_a_vehicle_in_trouble_keeps_its_base_and_carries_on_afterwards(reason):
    yard = Yard(TWO_AISLES, {"other": "9_0"})
    agv = yard.add()
    mission = transport(yard, "1_0", "7_0")
    yard.until(lambda: agv.x > 2.3)
    base_end = yard.twin.all(Route)["agv"].base[-1].partition("-")[2]
    FAULTS[reason](agv, True)
    (other,) = yard.send(other=base_end)
    yard.run(60)
    assert yard.reason() == reason
    assert yard.mission(mission).reason == f"agv is out of service: {reason}"
    assert yard.mission(mission).load.vehicle == "agv"
    assert base_end not in yard.released("other")
    yard.command("cancel", other)
    FAULTS[reason](agv, False)
    yard.finish(mission)
    assert (agv.performed, yard.alarms()) == (["pick", "drop"], [])


@pytest.mark.parametrize("pose", [{"x": 5.0}, {"x": 0.4}, {"theta": 0.8}], ids=str)
def test_an_idle_vehicle_is_moved_by_hand_without_a_change_of_mode(pose):
    yard = Yard(TWO_AISLES, {"other": "9_0"})
    agv = yard.add()
    before = yard.traffic._parts[2].pilots["agv"]
    agv.set(**pose)
    yard.run(0.5)
    assert yard.traffic._parts[2].pilots.get("agv") is not before
    yard.finish(*yard.send(other="2_0", agv="3_2"))
    assert agv.rejected == []


def test_a_state_from_before_an_outage_is_not_trusted():
    yard = Yard()
    agv = yard.add()
    agv.disconnect()
    (mission,) = yard.send(agv="8_0")
    yard.run(5)
    agv.x = 5.0
    agv.connect()
    agv.report_at += 3
    agv.deaf = True
    yard.run(2)
    assert (yard.orders("agv"), yard.reason()) == ([], "it has lost its connection")
    agv.deaf = False
    yard.finish(mission)
    assert agv.rejected == []


@pytest.mark.parametrize("after_s", [1.5, 2.6, 4, 5.6, 7, 10.5, 11.8])
def test_a_reboot_loses_the_order_but_no_action_happens_twice(after_s):
    class CountsEffects(Scripted):
        def perform(self, action):
            assert self.loaded == (action["actionType"] == "drop")
            effects.append(action["actionType"])
            return super().perform(action)

    yard, effects = Yard(), []
    agv = yard.add(CountsEffects)
    mission = transport(yard)
    yard.run(after_s)
    agv.reboot()
    yard.finish(mission)
    assert effects == ["pick", "drop"]


@pytest.mark.parametrize(
    "request_",
    [{"pickup": "0_0", "dropoff": "4_0"}, {"mission_tree": [{"action": {"action_type": "weld"}}]}],
    ids=["pick", "custom"],
)
def test_an_action_that_nothing_vouches_for_is_left_to_the_operator(request_):
    yard = Yard()
    agv = yard.add(Blind)
    agv.mute = True
    mission = yard.submit(vehicle="agv", **request_)
    yard.run(5)
    agv.reboot()
    yard.run(60)
    assert len(agv.performed) == 1
    assert yard.mission(mission).held
    assert "see whether it took place" in yard.mission(mission).reason
    yard.command("retry", mission)
    yard.finish(mission)
    assert agv.performed[1] == agv.performed[0]


# Dropping out


def test_a_mission_goes_to_another_vehicle_before_the_pick_is_released():
    yard = Yard(TWO_AISLES, {"other": "0_2"})
    agv = yard.add(at="1_0")
    mission = transport(yard, "8_0", "9_2", None)
    yard.until(lambda: agv.x > 2)
    break_down(agv)
    yard.finish(mission)
    break_down(agv, False)
    yard.run(20)
    assert (yard.mission(mission).vehicle, agv.performed) == ("other", [])


def test_a_stranded_pick_that_is_retried_is_not_also_done_by_the_first_vehicle():
    yard = Yard(TWO_AISLES, {"other": "9_2"})
    agv = yard.add()
    mission = transport(yard, "4_0", "9_0", None)
    yard.until(lambda: any(node["actions"] for node in agv.nodes))
    break_down(agv)
    yard.run(20)
    assert (yard.mission(mission).vehicle, yard.mission(mission).load.where) == ("agv", "unknown")
    yard.command("retry", mission)
    yard.until(lambda: yard.mission(mission).vehicle == "other")
    break_down(agv, False)
    yard.finish(mission)
    assert agv.performed == ["pick", "drop"] * (yard.mission(mission).vehicle == "agv")


def strand_with_the_load():
    yard = Yard(TWO_AISLES, {"other": "9_2"})
    agv = yard.add()
    mission = transport(yard, "1_0", "8_0", None)
    yard.until(lambda: agv.x > 2.3)
    break_down(agv)
    yard.run(30)
    stranded = yard.mission(mission)
    assert (stranded.state, stranded.vehicle, stranded.load.where) == ("running", "agv", "vehicle")
    return yard, agv, mission


def test_after_the_pick_a_mission_can_be_redirected():
    yard, agv, mission = strand_with_the_load()
    yard.command("redirect", mission, "0_1")
    break_down(agv, False)
    yard.finish(mission)
    assert (yard.mission(mission).load.place, agv.last_node, agv.loaded) == ("0_1", "0_1", False)


def test_after_the_pick_a_mission_can_be_closed():
    yard, agv, mission = strand_with_the_load()
    agv.loaded = False
    yard.command("close", mission, "2_0")
    break_down(agv, False)
    yard.run(30)
    closed = yard.mission(mission)
    assert (closed.state, closed.load.place, agv.performed) == ("failed", "2_0", ["pick"])
    yard.finish(*yard.send(agv="0_0"))


# Joining and leaving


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


# Restarts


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
