import math
from dataclasses import replace

import pytest

from tests.unit.simulator.rig import Rig, line, order, vehicle
from vda5050.messages import Action, ActionState, Curve, Error, State
from vda5050.order_rules import is_idle, is_rejection

VERSIONS = ["2.0.0", "2.1.0", "3.0.0"]


def update(node=None, edge=None, **changes):
    """The proper update of the order in `halted`, with changes to its last node and edge."""
    message = order(line(1, 3), update=2, first=1)
    message.nodes[-1] = replace(message.nodes[-1], **node or {})
    message.edges[-1] = replace(message.edges[-1], **edge or {})
    return replace(message, **changes)


def halted(version):
    rig = Rig(vehicle(version=version)).send(order(line(0, 3), base=1))
    return rig.send(order(line(0, 3), update=1, base=2)).run(5)


MALFORMED = ("validationError", "VALIDATION_FAILURE")
WRONG = {
    "no nodes": (update(nodes=[], edges=[]), MALFORMED),
    "an edge too few": (update(edges=[]), MALFORMED),
    "a gap in the sequence": (update({"sequence": 8}), MALFORMED),
    "a released edge to an unreleased node": (update({"released": False}), MALFORMED),
    "no base": (order(line(1, 3), update=2, first=1, base=0), MALFORMED),
    "not a number": (update({"x": math.nan}), MALFORMED),
    "bad curve": (update(edge={"curve": Curve(2, [0, 1], [(2, 0, 1), (3, 0, 1)])}), MALFORMED),
    "no speed": (update(edge={"max_speed": 0}), ("orderError", "UNSUPPORTED_PARAMETER")),
    "an instant action": (
        update({"actions": [Action("x", "cancelOrder")]}),
        ("orderError", "INVALID_ORDER_ACTION"),
    ),
    "a bad duration": (
        update({"actions": [Action("x", "beep", parameters={"duration": "long"})]}),
        ("orderError", "INVALID_ORDER_ACTION"),
    ),
    "outdated": (update(update_id=0), ("orderUpdateError", "OUTDATED_ORDER_UPDATE")),
    "another order": (order(line(1, 2), id="p"), ("orderUpdateError", "OTHER_ORDER_ACTIVE")),
    "stitched to the horizon": (
        order(line(3, 4), update=2, first=3),
        ("orderUpdateError", "VALIDATION_FAILURE"),
    ),
}


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize("case", WRONG)
def test_a_wrong_order_is_rejected_and_the_old_one_goes_on(case, version):
    message, names = WRONG[case]
    state = halted(version).send(message).run(10).state()
    [error] = state.errors
    assert error.type == names[version == "3.0.0"]
    assert is_rejection(error)
    assert error.references == {
        "orderId": message.order_id,
        "orderUpdateId": str(message.update_id),
    }
    assert (state.order_id, state.update_id, state.position.x) == ("o", 1, 1)


@pytest.mark.parametrize("version", VERSIONS)
def test_an_accepted_update_clears_the_rejection(version):
    state = halted(version).send(update(edges=[])).send(update()).run(10).state()
    assert (state.errors, state.update_id, state.last_node) == ((), 2, "n3")
    assert is_idle(state)


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize(
    ("message", "emulation", "names"),
    [
        (order(line(1, 2)), {}, ("noRouteError", "START_NODE_OUT_OF_RANGE")),
        (order(line(0, 1), floor="attic"), {}, ("noRouteError", "START_NODE_OUT_OF_RANGE")),
        (order(line(0, 1), first=2), {}, MALFORMED),
        (order(line(0, 1)), {"broken": True}, ("orderError", "MOBILE_ROBOT_NOT_AVAILABLE")),
    ],
)
def test_a_new_order_that_cannot_start_is_rejected(message, emulation, names, version):
    state = Rig(vehicle(version=version, **emulation)).send(message).run(5).state()
    assert (state.order_id, state.errors[-1].type) == ("", names[version == "3.0.0"])


@pytest.mark.parametrize(
    ("version", "names"),
    [
        ("2.1.0", ["orderUpdateError", "noOrderToCancel"]),
        ("3.0.0", ["ORDER_UPDATE_FOLLOWING_CANCEL", "NO_ORDER_TO_CANCEL"]),
    ],
)
def test_a_cancelled_order_can_be_neither_updated_nor_cancelled_again(version, names):
    rig = halted(version)
    first = rig.instant("cancelOrder")
    second = rig.send(update()).instant("cancelOrder")
    assert [error.type for error in rig.state().errors] == names
    assert (rig.action(first).status, rig.action(second).status) == ("FINISHED", "FAILED")


@pytest.mark.parametrize(("version", "names"), [("2.1.0", []), ("3.0.0", ["SAME_ORDER_UPDATE_ID"])])
def test_other_content_under_the_same_update_id_is_discarded(version, names):
    state = halted(version).send(update(update_id=1)).run(5).state()
    assert ([error.type for error in state.errors], state.last_node) == (names, "n1")


@pytest.mark.parametrize(("version", "accepted"), [("2.1.0", "o"), ("3.0.0", "")])
def test_only_version_3_wants_update_id_0_on_a_new_order(version, accepted):
    rig = Rig(vehicle(version=version)).send(order(line(0, 1), update=4))
    assert rig.state().order_id == accepted


@pytest.mark.parametrize("version", VERSIONS)
def test_an_identical_resend_gets_a_state_and_changes_nothing(version):
    rig = halted(version)
    before = rig.state()
    rig.send(order(line(0, 3), update=1, base=2))
    time, after = rig.states()[-1]
    assert (time, replace(after, battery=before.battery)) == (rig.now, before)


def test_an_update_replaces_the_horizon_with_its_actions():
    first = order(line(0, 4), base=3)
    first.nodes[4].actions = [Action("old", "beep")]
    second = order([(2, 0), (2, 1)], update=1, first=2)
    second.nodes[1].actions = [Action("new", "beep")]
    state = Rig(vehicle()).send(first).send(second).state()
    assert [(node.x, node.y) for node in state.nodes] == [(1, 0), (2, 0), (2, 1)]
    assert [edge.sequence for edge in state.edges] == [1, 3, 5]
    assert [action.id for action in state.actions] == ["new"]


def test_an_order_and_its_update_wait_for_the_end_of_a_pause():
    rig = Rig(vehicle())
    rig.instant("startPause")
    state = rig.send(order(line(0, 2), base=2)).send(order(line(1, 3), update=1, first=1)).state()
    assert [edge.sequence for edge in state.edges] == [1, 3, 5]
    assert rig.run(5).pose()[0] == 0
    rig.instant("stopPause")
    assert rig.run(10).state().last_node == "n3"


@pytest.mark.parametrize(
    ("action", "idle"),
    [
        (ActionState("x", "pick", "RUNNING"), False),
        (ActionState("x", "pick", "FAILED"), True),
        (ActionState("x", "startPause", "RUNNING"), True),
        (ActionState("x", "beep", "RUNNING", instant=True), True),
        (ActionState("x", "cancelOrder", "RUNNING", instant=True), False),
    ],
)
def test_which_actions_keep_a_vehicle_from_being_idle(action, idle):
    assert is_idle(State("m/a", "2.1.0", actions=[action])) == idle


def test_a_leftover_horizon_is_not_idle_and_a_fault_is_no_rejection():
    assert not is_idle(halted("2.1.0").state())
    assert not is_rejection(Error("breakdown", "FATAL"))
