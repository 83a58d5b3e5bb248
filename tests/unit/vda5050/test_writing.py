import json
import math
from dataclasses import replace
from typing import get_args

import pytest

from tests.support import sample_messages as sample
from tests.support.sample_messages import ADDRESS, VERSIONS
from tests.support.schemas import Schemas
from vda5050 import messages as m
from vda5050.codec import Encoder, decode
from vda5050.errors import ProtocolError
from vda5050.profiles import Profile

NOON = 1_800_014_400.1239


def encode(message, **quirks):
    return Encoder().encode(message, Profile(**quirks), NOON)


def body(message, **quirks):
    return json.loads(encode(message, **quirks).payload)


@pytest.fixture(scope="module")
def schemas(reference):
    return Schemas(reference)


@pytest.mark.parametrize("version", VERSIONS)
def test_every_message_survives_the_round_trip(version):
    for message in sample.all_messages(version):
        assert decode(*encode(message)[:2]) == message


@pytest.mark.parametrize("version", VERSIONS)
def test_every_message_is_valid_by_the_official_schema(version, schemas):
    for message in sample.all_messages(version):
        schemas.validate(*encode(message)[:2])


@pytest.mark.parametrize("version", VERSIONS)
def test_every_enum_value_has_a_valid_form_in_every_version(version, schemas):
    node = m.OrderNode("A", 0, True, 0, 0, "hall")
    actions = [m.Action(name, "beep", name, {"unset": None}) for name in get_args(m.Blocking)]
    statuses = [m.ActionState(name, "beep", name) for name in get_args(m.ActionStatus)]
    errors = [m.Error("fault", level) for level in get_args(m.ErrorLevel)]
    for message in (
        *(m.State(ADDRESS, version, mode=mode) for mode in get_args(m.Mode)),
        *(m.Connection(ADDRESS, version, name) for name in get_args(m.ConnectionState)),
        m.State(ADDRESS, version, actions=statuses, errors=errors, battery=100.01),
        m.Order(ADDRESS, version, "o", 0, [replace(node, actions=actions)], []),
        m.InstantActions(ADDRESS, version, actions),
    ):
        schemas.validate(*encode(message)[:2])


@pytest.mark.parametrize("angle", [math.pi, -math.pi, 3.1416, 7.0, -100.0])
def test_angles_are_wrapped_and_keep_their_direction(angle):
    order = sample.order("2.1.0")
    order.nodes[0].theta = order.edges[0].orientation = angle
    state = m.State(ADDRESS, "3.0.0", position=m.Position(0, 0, angle, "hall"))
    for written in (
        body(order)["nodes"][0]["nodePosition"]["theta"],
        body(order)["edges"][0]["orientation"],
        body(state)["mobileRobotPosition"]["theta"],
    ):
        assert abs(written) <= math.pi
        assert math.cos(written - angle) == pytest.approx(1)


def test_knots_are_scaled_into_the_unit_interval():
    order = sample.order("2.1.0")
    order.edges[0].curve.knots = (2, 2, 2, 6, 6, 6)
    assert body(order)["edges"][0]["trajectory"]["knotVector"] == [0, 0, 0, 1, 1, 1]


def test_each_topic_counts_its_own_header_ids():
    encoder = Encoder()
    order, state = sample.order("2.1.0"), sample.state("2.1.0")
    sent = [order, order, state, replace(order, address="acme/v2"), order]
    ids = [json.loads(encoder.encode(each, Profile(), NOON).payload)["headerId"] for each in sent]
    assert ids == [0, 1, 0, 0, 2]


def test_timestamps_have_two_decimals_before_3_and_three_from_then():
    assert body(sample.state("2.1.0"))["timestamp"] == "2027-01-15T12:00:00.12Z"
    assert body(sample.state("3.0.0"))["timestamp"] == "2027-01-15T12:00:00.123Z"


def test_only_connection_and_factsheet_are_retained():
    publications = map(encode, sample.all_messages("2.1.0"))
    assert {each.topic.split("/")[-1]: (each.qos, each.retain) for each in publications} == {
        "order": (0, False),
        "instantActions": (0, False),
        "state": (0, False),
        "visualization": (0, False),
        "connection": (1, True),
        "factsheet": (0, True),
    }


@pytest.mark.parametrize(
    ("version", "in_profile", "heard", "expected"),
    [
        ("2.0.0", None, None, "uagv/v2"),
        ("3.0.0", None, None, "vda5050/v3"),
        ("2.1.0", None, "site/v2", "site/v2"),
        ("2.1.0", "works/hall/v2", "site/v2", "works/hall/v2"),
    ],
)
def test_the_prefix_is_the_profiles_then_the_heard_one_then_the_usual_one(
    version, in_profile, heard, expected
):
    profile = Profile(topic_prefix=in_profile)
    topic = Encoder().encode(sample.order(version), profile, NOON, heard).topic
    assert topic == f"{expected}/{ADDRESS}/order"


@pytest.mark.parametrize("address", ["acme/#", "+/v1", "acme", "a/b/c"])
def test_an_address_cannot_act_as_a_wildcard_or_as_other_levels(address):
    with pytest.raises(ProtocolError, match="manufacturer/serial"):
        encode(m.State(address, "2.1.0"))


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        (b'"maxSpeed"', b'"maximumSpeed"'),
        (b'"allowedDeviationXY"', b'"allowedDeviationXy"'),
        (b'"HARD"', b'"SINGLE"'),
        (b'"theta":0.5', b'"theta":3.1416'),
        (b'.12Z"', b'.12"'),
        (b'"serialNumber":"v1"', b'"serialNumber":"v2"'),
    ],
)
def test_the_schema_check_finds_a_planted_fault(right, wrong, schemas):
    topic, payload, *_ = encode(sample.order("2.1.0"))
    assert schemas.problems(topic, payload.replace(right, wrong))
