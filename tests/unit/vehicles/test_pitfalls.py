"""Ways in which vehicles are known to differ from one another, each played by a script."""

import math

import pytest

from tests.support.scripted import Scripted, error
from tests.support.yard import TWO_AISLES, Yard
from twin_schema.core import Delete, Put
from twin_schema.operations import Closure


def carry(yard, agv, pickup="3_0", dropoff="7_0"):
    yard.finish(yard.submit(pickup=pickup, dropoff=dropoff, vehicle="agv"))
    assert [kind for kind in agv.performed if kind in ("pick", "drop")] == ["pick", "drop"]


def with_profile(script, **quirks):
    yard = Yard(profiles={"own": quirks})
    return yard, yard.add(script, profile="own")


def stall_with_a_horizon(yard, agv):
    """Leave the vehicle with an order that has to be cancelled: pause it on its way, and resume."""
    (mission,) = yard.send(agv="9_0")
    yard.until(lambda: agv.x > 1.2)
    yard.pause()
    yard.until(lambda: agv.paused)
    assert not agv.nodes[-1]["released"]
    yard.pause(False)
    return mission


@pytest.mark.parametrize(("key", "arrives"), [("allowedDeviationXY", False), ("both", True)])
def test_01_the_deviation_has_two_spellings(key, arrives):
    class OldSpelling(Scripted):
        def deviation(self, position):
            return position.get("allowedDeviationXy", 0.01)

    yard, agv = with_profile(OldSpelling, deviation_key=key)
    agv.set(x=0.08)
    yard.run(1)
    (mission,) = yard.send(agv="4_0")
    yard.run(20)
    assert (yard.mission(mission).state == "completed") == arrives
    assert yard.reason() == (None if arrives else "it rejected its order: noRouteError")


def test_02_an_action_type_is_called_action_name():
    class OldSchema(Scripted):
        def receive(self, name, body):
            for part in body.get("nodes", [body]):
                for action in part["actions"]:
                    assert "actionType" not in action
                    action["actionType"] = action.pop("actionName")
            super().receive(name, body)

        def state(self):
            state = super().state()
            state["actionStates"] = [
                {"actionName" if key == "actionType" else key: value for key, value in a.items()}
                for a in state["actionStates"]
            ]
            return state

    carry(*with_profile(OldSchema, action_type_key="actionName"))


def test_03_enum_case_and_informations_vary():
    class LowerCase(Scripted):
        def state(self):
            state = super().state()
            actions = [
                a | {"actionStatus": a["actionStatus"].lower()} for a in state["actionStates"]
            ]
            return state | {
                "operatingMode": "automatic",
                "actionStates": actions,
                "safetyState": {"eStop": "none"},
                "errors": [error("dust", "warning")],
                "informations": [{"infoType": "note", "infoLevel": "info"}],
            }

    yard = Yard()
    carry(yard, yard.add(LowerCase))


def test_04_node_positions_in_a_state_lack_theta():
    class NoTheta(Scripted):
        def state(self):
            state = super().state()
            for listed, node in zip(state["nodeStates"], self.nodes, strict=True):
                listed["nodePosition"] = {k: node["nodePosition"][k] for k in ("x", "y", "mapId")}
            return state

    yard = Yard()
    carry(yard, yard.add(NoTheta))


def test_05_a_retained_online_is_years_old():
    class AnswersOnlyWhenAsked(Scripted):
        def header(self):
            return super().header() | {"timestamp": "1999-01-01T00:00:00.00Z"}

        def publish(self, name, body):
            if name != "state" or self.instants:
                super().publish(name, body)

    yard = Yard()
    agv = yard.add(AnswersOnlyWhenAsked)
    assert agv.sent("stateRequest")
    carry(yard, agv)


def test_06_header_ids_start_again():
    class CountsDown(Scripted):
        def header(self):
            return super().header() | {"headerId": -self.header_id % 7}

    yard = Yard()
    carry(yard, yard.add(CountsDown))


class SlowToCancel(Scripted):
    """Its lists are empty at once, but the cancellation runs for 8 s."""

    cancelled_at = None

    def end_cancel(self):
        self.drop_order()
        self.cancelled_at = self.cancelled_at or self.now + 8
        if self.now >= self.cancelled_at:
            super().end_cancel()


def test_07_a_cancel_that_only_shows_up_is_not_done():
    yard = Yard()
    agv = yard.add(SlowToCancel)
    mission = stall_with_a_horizon(yard, agv)
    yard.until(lambda: agv.cancelling)
    before = len(agv.orders)
    yard.until(lambda: not agv.cancelling)
    assert len(agv.orders) == before
    yard.finish(mission)
    assert (len(agv.sent("cancelOrder")), agv.rejected) == (1, [])


def test_08_a_rebooted_vehicle_never_answers_the_cancel():
    class RebootsInstead(Scripted):
        def take_instant(self, action):
            if action["actionType"] == "cancelOrder":
                self.wipe()
            else:
                super().take_instant(action)

    yard = Yard()
    agv = yard.add(RebootsInstead)
    yard.finish(stall_with_a_horizon(yard, agv))
    assert len(agv.sent("cancelOrder")) == 1


@pytest.mark.parametrize("answer", [None, "FAILED"])
def test_08_a_cancel_that_never_works_is_reported_and_not_sent_in_a_stream(answer):
    class KeepsItsOrder(Scripted):
        def take_instant(self, action):
            if action["actionType"] != "cancelOrder":
                super().take_instant(action)
            elif answer:
                self.mark(action, answer, instant=True)

    yard = Yard()
    agv = yard.add(KeepsItsOrder)
    stall_with_a_horizon(yard, agv)
    yard.run(600)
    assert yard.reason().startswith("its order cannot be cancelled")
    assert len({action["actionId"] for action in agv.sent("cancelOrder")}) <= 7


def test_09_a_switched_off_vehicle_does_not_stay_idle():
    yard = Yard(TWO_AISLES, {"other": "9_2"})
    agv = yard.add()
    agv.set(mute=True, deaf=True)
    yard.run(36)
    assert yard.reason() == "it has fallen silent"
    mission = yard.submit(pickup="2_0", dropoff="5_0")
    yard.finish(mission)
    assert yard.mission(mission).vehicle == "other"


def test_10_an_abandoned_trip_leaves_no_horizon():
    yard = Yard()
    agv = yard.add()
    (trip,) = yard.send(agv="9_1")
    yard.until(lambda: agv.x > 1)
    assert not agv.nodes[-1]["released"]
    yard.command("cancel", trip)
    yard.run(20)
    assert (yard.mission(trip).state, agv.nodes) == ("cancelled", [])
    carry(yard, agv)
    assert agv.rejected == []


@pytest.mark.parametrize("horizon", [True, False])
def test_11_updates_are_stitched_against_the_end_of_the_horizon(horizon):
    class WrongStitch(Scripted):
        def take_order(self, order):
            super().take_order(order)
            if self.nodes:
                self.stitch = self.nodes[-1]["nodeId"], self.nodes[-1]["sequenceId"]

    yard, agv = with_profile(WrongStitch, horizon=horizon)
    carry(yard, agv, "6_0", "1_0")
    assert bool(agv.rejected) == horizon


@pytest.mark.parametrize("protocol", ["2.1.0", "3.0.0"])
def test_12_a_running_instant_action_is_not_an_order(protocol):
    class KeepsBlinking(Scripted):
        version = protocol

        def perform(self, action):
            return "RUNNING" if action["actionType"] == "blink" else super().perform(action)

    yard = Yard()
    agv = yard.add(KeepsBlinking)
    request = yard.request("blink")
    yard.run(1)
    carry(yard, agv)
    assert (request().state, agv.sent("cancelOrder")) == ("queued", [])


def test_13_failed_actions_are_left_over_from_a_cancel():
    class KeepsOldStates(Scripted):
        def begin_order(self):
            pass

    yard = Yard(traffic={"action_timeout_s": 30})
    agv = yard.add(KeepsOldStates)
    mission = yard.submit(pickup="3_0", dropoff="7_0", vehicle="agv")
    yard.until(lambda: any(a["actionType"] == "pick" for a in agv.actions.values()))
    agv.stuck = True
    yard.until(lambda: agv.sent("cancelOrder"))
    agv.stuck = False
    yard.finish(mission)
    picks = [a["actionStatus"] for a in agv.actions.values() if a["actionType"] == "pick"]
    assert (picks, agv.performed) == (["FAILED", "FINISHED"], ["pick", "drop"])


def test_14_no_update_is_sent_during_a_cancel():
    yard = Yard()
    agv = yard.add(SlowToCancel)
    mission = stall_with_a_horizon(yard, agv)
    yard.until(lambda: agv.cancelling)
    cancelled, before = agv.order_id, len(agv.orders)
    yard.command("cancel", mission)
    yard.finish(*yard.send(agv="0_0"))
    assert cancelled not in [order["orderId"] for order in agv.orders[before:]]
    assert agv.rejected == []


class ClearsItsOrderId(Scripted):
    def work(self, step_s):
        if self.order_id and not self.busy:
            self.set(order_id="", update_id=0, actions={})
        super().work(step_s)


class ExtendsNoFinishedOrder(Scripted):
    def objection(self, order):
        finished = order["orderId"] == self.order_id and not self.busy
        return "orderUpdateError" if finished else super().objection(order)


@pytest.mark.parametrize("script", [ClearsItsOrderId, ExtendsNoFinishedOrder])
def test_15_a_finished_order_is_cleared_or_cannot_be_extended(script):
    yard = Yard(profiles={"own": {"horizon": False}}, traffic={"reservation": "triangle"})
    agv = yard.add(type("Blind", (script,), {"tells_loads": False}), profile="own")
    carry(yard, agv, "9_1", "0_0")
    assert not [e for e in yard.mission("m0").history if "dropped out" in e.text]


def test_16_last_node_sequence_id_stays_0():
    class AlwaysZero(Scripted):
        def state(self):
            return super().state() | {"lastNodeSequenceId": 0}

    yard = Yard()
    carry(yard, yard.add(AlwaysZero))


def test_17_last_node_id_is_any_floor_marker():
    class ReadsMarkers(Scripted):
        speed = 0.3

        def state(self):
            return super().state() | {"lastNodeId": "9_0" if self.header_id % 2 else "marker-7"}

    yard = Yard(emulated={"behind": "0_0"})
    agv = yard.add(ReadsMarkers, at="2_0")
    follower = yard.send(behind="6_0")
    carry(yard, agv, "4_0", "9_1")
    yard.finish(*follower)


def test_18_a_rejection_is_shown_once_and_that_state_is_lost():
    class Fleeting(Scripted):
        def objection(self, order):
            return "orderError" if len(self.rejected) < 2 else super().objection(order)

        def publish(self, name, body):
            if not (body.get("errors") and len(self.rejected) == 1):
                super().publish(name, body)
            self.refusals = []

    yard = Yard()
    agv = yard.add(Fleeting)
    yard.finish(*yard.send(agv="4_0"), within_s=15)
    first, again = agv.rejected
    assert first["orderId"] == again["orderId"] != agv.order_id


def test_18_a_lingering_rejection_is_not_blamed_on_the_next_order():
    class Lingering(Scripted):
        def state(self):
            old = [error("orderError", "WARNING"), error("noRouteError", "WARNING", orderId="old")]
            return super().state() | {"errors": old}

        def take_order(self, order):
            if self.orders.count(order) == 1 and len(self.orders) == 1:
                return  # The first is lost, so that a state comes while it is in flight.
            super().take_order(order)

    yard = Yard()
    agv = yard.add(Lingering)
    yard.finish(*yard.send(agv="4_0"))
    assert len({order["orderId"] for order in agv.orders}) == 1


def test_19_an_order_crosses_with_a_switch_to_manual():
    class SwitchedJustThen(Scripted):
        def take_order(self, order):
            if len(self.orders) == 1:
                self.take_by_hand()
            else:
                super().take_order(order)

    yard = Yard(TWO_AISLES, {"other": "9_2"})
    agv = yard.add(SwitchedJustThen)
    mission = yard.submit(pickup="1_0", dropoff="5_0")
    yard.until(lambda: agv.orders)
    yard.run(5)
    assert yard.reason() == "it is in manual mode"
    agv.set(mode="AUTOMATIC")
    yard.finish(mission)
    crossed, *later = (order["orderId"] for order in agv.orders)
    assert crossed not in later, "its mission had been given up, so it must not be resent"
    assert agv.performed.count("pick") == (yard.mission(mission).vehicle == "agv")


@pytest.mark.parametrize("keeps_id", [True, False])
def test_20_the_state_that_tells_of_manual_mode_is_lost(keeps_id):
    yard = Yard()
    agv = yard.add()
    mission = yard.submit(pickup="6_0", dropoff="1_0", vehicle="agv")
    yard.until(lambda: agv.x > 2.4)
    agv.drop_order()
    agv.set(order_id=agv.order_id * keeps_id)
    yard.finish(mission, within_s=40)
    assert agv.performed == ["pick", "drop"]


@pytest.mark.parametrize("fails_it", [True, False])
def test_21_a_pick_is_finished_by_hand(fails_it):
    yard = Yard()
    agv = yard.add()
    mission = yard.submit(pickup="3_0", dropoff="7_0", vehicle="agv")
    yard.until(lambda: agv.running)
    agv.take_by_hand()
    if not fails_it:
        agv.actions = {}
    yard.run(5)
    assert yard.mission(mission).load.where == "unknown"
    agv.set(loaded=True, mode="AUTOMATIC")
    yard.finish(mission)
    assert agv.performed == ["pick", "drop"]


@pytest.mark.parametrize("level", ["WARNING", "FATAL"])
def test_22_the_error_level_decides_whether_a_failed_action_stops_the_vehicle(level):
    class DropsNothing(Scripted):
        def perform(self, action):
            if action["actionType"] == "drop" and self.performed.count("drop") == 1:
                self.faults = [error("slotTaken", level, actionId=action["actionId"])]
                return "FAILED"
            return super().perform(action)

    yard = Yard()
    agv = yard.add(DropsNothing)
    mission = yard.submit(pickup="2_0", dropoff="4_0", vehicle="agv")
    yard.until(lambda: agv.faults)
    yard.run(2)
    assert yard.reason() == {"WARNING": None, "FATAL": "it has a fatal error: slotTaken"}[level]
    agv.set(faults=[])
    yard.run(2)
    held = yard.mission(mission)
    assert (held.held, held.reason, held.load.where) == (True, "drop failed: slotTaken", "vehicle")
    yard.command("retry", mission)
    yard.finish(mission)


class StopsChargingByOrder(Scripted):
    def take_instant(self, action):
        if action["actionType"] == "stopCharging":
            self.mark(action, "FAILED", instant=True)
        else:
            super().take_instant(action)

    def objection(self, order):
        opening = [action["actionType"] for action in order["nodes"][0]["actions"]]
        wrong = self.charging and opening[:1] != ["stopCharging"]
        return "orderError" if wrong else super().objection(order)


class TakesNoOrderWhileCharging(Scripted):
    def objection(self, order):
        return "orderError" if self.charging else super().objection(order)


@pytest.mark.parametrize(
    ("script", "how"), [(StopsChargingByOrder, "order"), (TakesNoOrderWhileCharging, "instant")]
)
def test_23_charging_is_stopped_by_an_order_or_before_one(script, how):
    yard, agv = with_profile(script, stop_charging=how)
    agv.set(charging=True)
    yard.run(2)
    yard.finish(*yard.send(agv="4_0"), within_s=15)
    assert (agv.performed, agv.rejected) == (["stopCharging"], [])


def test_23_the_wrong_way_to_stop_charging_is_reported():
    yard, agv = with_profile(StopsChargingByOrder)
    agv.set(charging=True)
    yard.run(2)
    yard.send(agv="4_0")
    yard.run(60)
    assert yard.reason() == "it does not stop charging"
    assert len(agv.sent("stopCharging")) == 3


class TurnsOnlyOnArrival(Scripted):
    def start_on(self, node):
        theta = self.theta
        super().start_on(node)
        self.theta = theta


class RefusesEmptyEdges(Scripted):
    def objection(self, order):
        places = [(n["nodePosition"]["x"], n["nodePosition"]["y"]) for n in order["nodes"]]
        return "orderError" if len(set(places)) < len(places) else super().objection(order)


@pytest.mark.parametrize(
    ("script", "how", "state", "theta"),
    [
        (RefusesEmptyEdges, "one-node", "completed", 1.5),
        (TurnsOnlyOnArrival, "two-nodes", "completed", 1.5),
        (TurnsOnlyOnArrival, "one-node", "failed", 0),
        (RefusesEmptyEdges, "two-nodes", "failed", 0),
        (RefusesEmptyEdges, "never", "completed", 0),
    ],
)
def test_24_turning_on_the_spot_has_no_action(script, how, state, theta):
    yard, agv = with_profile(script, turn_on_spot=how)
    mission = yard.submit(vehicle="agv", mission_tree=[{"move": {"rotation": 1.5}}])
    yard.run(30)
    assert (yard.mission(mission).state, agv.theta) == (state, pytest.approx(theta))
    assert yard.reason() is None


def test_25_a_vehicle_at_a_fork_turns_before_it_takes_the_branch():
    class TurnsSlowly(Scripted):
        def drive(self, node, step_s):
            at = node["nodePosition"]
            wanted = math.atan2(at["y"] - self.y, at["x"] - self.x)
            turn = math.remainder(wanted - self.theta, math.tau)
            if abs(turn) > 0.02 and math.hypot(at["y"] - self.y, at["x"] - self.x) > 0.01:
                self.theta += math.copysign(min(abs(turn), 0.15 * step_s), turn)
                self.driving = True
            else:
                super().drive(node, step_s)

    yard = Yard("....\n@@.@\n@@.@")
    agv = yard.add(TurnsSlowly)
    yard.finish(*yard.send(agv="2_0"))
    yard.apply(Put(Closure(id="c", nodes=("2_1",))))
    (mission,) = yard.send(agv="2_2")
    yard.run(10)
    assert agv.theta == 0, "it may not turn before the branch is released"
    yard.apply(Delete(Closure, "c"))
    yard.finish(mission)
    assert (agv.sent("cancelOrder"), yard.alarms()) == ([], [])
