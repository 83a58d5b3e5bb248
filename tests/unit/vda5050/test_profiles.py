import json

import pytest

from tests.support import sample_messages as sample
from tests.support.schemas import Schemas
from vda5050.codec import Encoder, decode
from vda5050.errors import ProtocolError
from vda5050.profiles import Profile, resolve_profile


def body(message, profile):
    return json.loads(Encoder().encode(message, profile, 0).payload)


def received(message, **quirks):
    return decode(*Encoder().encode(message, Profile(**quirks), 0)[:2])


def test_vda_5050_lib_gets_both_spellings_a_pallet_and_no_trajectory():
    profile = resolve_profile("vda-5050-lib", {})
    instant = body(sample.instant_actions("2.0.0"), profile)
    assert instant["actions"] == instant["instantActions"] != []
    order = body(sample.order("2.0.0"), profile)
    position = order["nodes"][0]["nodePosition"]
    assert position["allowedDeviationXY"] == position["allowedDeviationXy"] == 0.25
    assert "theta" not in position
    assert "trajectory" not in order["edges"][0]
    assert order["nodes"][2]["actions"][0]["actionParameters"] == [
        {"key": "stationType", "value": "floor"},
        {"key": "loadType", "value": "EPAL"},
    ]


def test_what_vda_5050_lib_gets_is_valid_but_for_its_extra_keys(reference):
    profile = resolve_profile("vda-5050-lib", {})
    for message in (sample.order("2.0.0"), sample.instant_actions("2.0.0")):
        topic, payload, *_ = Encoder().encode(message, profile, 0)
        extra_keys = ("instantActions", "allowedDeviationXy")
        Schemas(reference).validate(topic, payload, extra_keys=extra_keys)


def test_the_old_spellings_are_written_on_request_and_always_read():
    quirks = {
        "action_type_key": "actionName",
        "instant_actions_key": "instantActions",
        "deviation_key": "allowedDeviationXy",
    }
    instant = sample.instant_actions("2.0.0")
    action = body(instant, Profile(**quirks))["instantActions"][0]
    assert action == {"actionName": "cancelOrder", "actionId": "i1", "blockingType": "NONE"}
    assert received(instant, **quirks) == instant
    assert received(sample.order("2.0.0"), **quirks) == sample.order("2.0.0")


def test_without_a_horizon_only_the_base_is_sent():
    order = received(sample.order("2.1.0"), horizon=False)
    assert [each.id for each in (*order.nodes, *order.edges)] == ["A", "B", "AB"]


def test_stitching_actions_are_omitted_from_updates_only():
    update = sample.order("2.1.0", update_id=1)
    assert received(sample.order("2.1.0"), stitch_actions="omit").nodes[0].actions
    assert not received(update, stitch_actions="omit").nodes[0].actions
    assert received(update).nodes[0].actions


def test_parameters_are_defaults_then_the_actions_own_then_overrides():
    order = received(
        sample.order("2.1.0"),
        default_parameters={"pick": {"loadId": "none", "side": "left", "lhd": "fork"}},
        override_parameters={"pick": {"height": None, "lhd": "mast"}},
    )
    assert order.nodes[0].actions[0].parameters == {"loadId": "L1", "side": "left", "lhd": "mast"}
    assert order.nodes[2].actions[0].parameters == {}


def test_the_profiles_deviation_goes_to_nodes_without_one():
    order = received(sample.order("3.0.0"), node_deviation_m=0.1)
    assert [node.deviation for node in order.nodes] == [0.25, 0.1, 0.1]


def test_optional_fields_can_be_omitted():
    omit = ("theta", "allowedDeviationXY", "maxSpeed", "orientation", "trajectory")
    order = body(sample.order("3.0.0"), Profile(omit=omit))
    assert set(order["nodes"][0]["nodePosition"]) == {"x", "y", "mapId"}
    assert set(order["edges"][0]) == {"edgeId", "sequenceId", "released", "actions"}


def test_a_plants_profile_can_extend_or_replace_a_built_in_one():
    custom = {"mine": {"extends": "vda-5050-lib", "horizon": False}, "vda-5050-lib": {}}
    mine = resolve_profile("mine", custom)
    assert (mine.horizon, mine.stitch_actions) == (False, "omit")
    assert resolve_profile("vda-5050-lib", custom) == resolve_profile(None, custom) == Profile()


@pytest.mark.parametrize(
    ("custom", "cause"),
    [
        ({}, "unknown profile mine; choose from standard, vda-5050-lib"),
        ({"mine": {"horizont": False}}, "profile mine: horizont"),
        ({"mine": {"topic_prefix": "site/#"}}, "profile mine: topic_prefix"),
        ({"mine": {"extends": "other"}}, "extends unknown profile other"),
    ],
)
def test_a_wrong_profile_is_named(custom, cause):
    with pytest.raises(ProtocolError, match=cause):
        resolve_profile("mine", custom)
