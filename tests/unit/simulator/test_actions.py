import pytest

from tests.unit.simulator.rig import Rig, line, order, vehicle
from vda5050.messages import Action, FactsheetMessage, InstantActions, Load
from vda5050.order_rules import is_idle


def doing(*actions, metres=0):
    message = order(line(0, metres))
    message.nodes[0].actions = actions
    return message


def lasting(id, seconds, blocking):
    return Action(id, "beep", blocking, {"duration": seconds})


def test_it_stops_to_pick_and_to_drop():
    message = order([(0, 0), (3, 0), (6, 0)])
    message.nodes[1].actions = [Action("p", "pick", parameters={"loadId": "L", "loadType": "box"})]
    message.nodes[2].actions = [Action("d", "drop")]
    rig = Rig(vehicle()).send(message).run(30)
    assert (rig.became("p", "FINISHED"), rig.became("d", "FINISHED")) == pytest.approx((8, 16))
    assert (rig.passed("n2")[1].loads, rig.state().loads) == ((Load("L", "box"),), ())


@pytest.mark.parametrize(
    ("action", "start", "why"),
    [
        (Action("x", "pick"), vehicle(loaded=True), "already"),
        (Action("x", "drop"), vehicle(), "no load"),
        (Action("x", "startCharging"), vehicle(), "charger"),
        (
            Action("x", "pick", parameters={"loadType": "coil"}),
            vehicle(overrides={"load_types": ["box"]}),
            "coil",
        ),
    ],
)
def test_an_impossible_action_fails_and_says_why(action, start, why):
    outcome = Rig(start).send(doing(action)).run(10).action("x")
    assert outcome.status == "FAILED"
    assert why in outcome.result


@pytest.mark.parametrize(("type", "action"), [("cleaner", "pick"), ("ideal", "startCharging")])
def test_an_action_that_the_type_lacks_is_not_listed_and_rejects_the_order(type, action):
    rig = Rig(vehicle(type=type)).send(doing(Action("x", action)))
    assert rig.state().errors[0].type == "orderError"
    assert action not in rig.log[1][1].actions


def test_blocking_types_decide_what_runs_together_and_when_it_drives():
    plan = [("s", 2, "SOFT"), ("n", 3, "NONE"), ("h", 1, "HARD"), ("o", 2, "SINGLE")]
    rig = Rig(vehicle()).send(doing(*(lasting(*each) for each in plan), metres=3)).run(20)
    assert [rig.became(id, "FINISHED") for id, _, _ in plan] == [2, 3, 4, 6]
    assert next(time for time, state in rig.states() if state.driving) == 4


def test_an_edge_action_ends_with_its_edge_and_does_not_slow_the_vehicle():
    message = order(line(0, 3))
    message.edges[1].actions = [lasting("x", 60, "NONE")]
    rig = Rig(vehicle()).send(message).run(10)
    assert rig.became("x", "RUNNING") == rig.passed("n1")[0]
    assert rig.became("x", "FINISHED") == rig.passed("n2")[0]
    assert rig.passed("n3")[0] == pytest.approx(4)


def test_the_actions_of_a_stitching_node_run_once():
    rig = Rig(vehicle()).send(doing(Action("x", "pick"))).run(10)
    update = doing(Action("x", "pick"), metres=1)
    update.update_id = 1
    assert rig.send(update).run(10).action("x").status == "FINISHED"
    assert rig.passed("n1")[0] < 13


def test_it_waits_for_a_trigger():
    rig = Rig(vehicle()).send(doing(Action("x", "waitForTrigger"), metres=1)).run(100)
    assert (rig.action("x").status, rig.pose()[0]) == ("RUNNING", 0)
    rig.instant("trigger")
    assert is_idle(rig.run(5).state())


def test_a_cancel_brakes_on_the_path_and_finishes_at_standstill():
    message = order(line(0, 10))
    message.nodes[-1].actions = [Action("x", "pick")]
    rig = Rig(vehicle()).send(message).run(3)
    cancel = rig.instant("cancelOrder")
    assert (rig.action(cancel).status, rig.action("x").status) == ("RUNNING", "FAILED")
    state = rig.run(5).state()
    assert (rig.became(cancel, "FINISHED"), state.position.x) == pytest.approx((4.5, 3.6))
    assert (state.order_id, state.last_node, is_idle(state)) == ("o", "n3", True)
    assert rig.send(order([(3.6, 0), (0, 0)], id="back")).run(20).pose()[0] == 0


def test_a_cancel_lets_a_pick_run_out():
    rig = Rig(vehicle()).send(doing(Action("x", "pick"), metres=2)).run(1)
    cancel = rig.instant("cancelOrder")
    rig.run(10)
    assert (rig.became("x", "FINISHED"), rig.became(cancel, "FINISHED"), rig.pose()[0]) == (4, 4, 0)


def test_a_pause_holds_both_actions_and_driving():
    rig = Rig(vehicle()).send(doing(Action("x", "pick"), metres=10)).run(1)
    rig.instant("startPause")
    assert (rig.run(10).state().paused, rig.action("x").status) == (True, "PAUSED")
    rig.instant("stopPause")
    pause = rig.run(6).instant("startPause")
    rig.run(10)
    assert (rig.became("x", "FINISHED"), rig.became(pause, "FINISHED")) == pytest.approx((14, 18.5))
    assert rig.pose()[0] == pytest.approx(3.6)


def test_a_resent_instant_action_is_not_carried_out_again():
    rig = Rig(vehicle())
    pause = rig.instant("startPause")
    rig.instant("stopPause")
    rig.send(InstantActions("m/a", "2.1.0", [Action(pause, "startPause")]))
    assert not rig.state().paused


@pytest.mark.parametrize(("version", "kept"), [("2.1.0", 0), ("3.0.0", 1)])
def test_only_version_3_keeps_instant_actions_until_they_are_cleared(version, kept):
    rig = Rig(vehicle(version=version))
    assert rig.action(rig.instant("dance")).status == "FAILED"
    assert len(rig.send(order(line(0, 1))).state().actions) == kept
    clear = rig.instant("clearInstantActions")
    assert [action.id for action in rig.state().actions] == [clear]


def test_it_answers_a_factsheet_request_and_takes_a_new_position():
    rig = Rig(vehicle())
    rig.instant("factsheetRequest")
    assert sum(isinstance(message, FactsheetMessage) for _, message in rig.log) == 2
    assert rig.action(rig.instant("initPosition", x="far")).status == "FAILED"
    rig.instant("initPosition", x=4, y=5, theta=1, mapId="attic", lastNodeId="k")
    state = rig.state()
    assert (rig.pose(), state.position.map_id, state.last_node) == ((4, 5, 1), "attic", "k")


def test_the_battery_follows_standing_charging_and_driving():
    rig = Rig(vehicle(battery=50), layout="c.")
    assert rig.run(3600).state().battery == pytest.approx(47)
    rig.instant("startCharging")
    assert rig.run(600).state().battery == pytest.approx(67)
    time, state = rig.send(order([(0, 0), (430.2, 0)])).run(400).passed("n1")
    assert (time, state.battery, state.charging) == (
        pytest.approx(4560),
        pytest.approx(65.6),
        False,
    )


def test_a_flat_battery_stops_the_vehicle_and_is_counted_once():
    rig = Rig(vehicle(battery=14 / 360)).send(order([(0, 0), (100, 0)])).run(60)
    assert [(error.type, error.level) for error in rig.state().errors] == [("batteryFlat", "FATAL")]
    assert (rig.pose()[0], rig.counters()["batteries_flat"]) == (pytest.approx(12), 1)
