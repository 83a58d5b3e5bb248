import json
import math

import pytest

from tests.support import sample_messages as sample
from vda5050 import messages as m
from vda5050.codec import MAX_PAYLOAD_BYTES, Encoder, decode
from vda5050.errors import ProtocolError
from vda5050.profiles import Profile

STATE_TOPIC = "uagv/v2/acme/v1/state"


def read(message, **changes):
    """Decode a message in which some top-level fields were replaced."""
    topic, payload, *_ = Encoder().encode(message, Profile(), 0)
    return decode(topic, json.dumps(json.loads(payload) | changes).encode())


def read_state(**changes):
    return read(sample.state("2.1.0"), **changes)


@pytest.mark.parametrize(
    ("stated", "version"),
    [
        ("2.0.3", "2.0.0"),
        ("2.1", "2.1.0"),
        ("v2.1.0-rc1", "2.1.0"),
        ("2.2.0", "2.1.0"),
        ("3.1.4", "3.0.0"),
        (None, "2.0.0"),
    ],
)
def test_the_version_is_the_nearest_supported_one(stated, version):
    assert read_state(version=stated).version == version


def test_the_header_and_unknown_keys_do_not_matter():
    odd = {"headerId": -1, "timestamp": "yesterday", "serialNumber": "other", "informations": 3}
    assert read_state(**odd) == sample.state("2.1.0")


def test_keys_of_another_version_are_read():
    assert read(sample.state("3.0.0"), version="2.1.0").position == m.Position(1, -2, 3, "hall")


def test_enums_are_read_in_any_case():
    state = read_state(
        operatingMode="semi_automatic",
        actionStates=[{"actionId": "a", "actionStatus": "finished"}],
        errors=[{"errorType": "x", "errorLevel": "Warning"}],
        safetyState={"eStop": "none"},
    )
    assert (state.mode, state.emergency_stop) == ("SEMIAUTOMATIC", False)
    assert (state.actions[0].status, state.errors[0].level) == ("FINISHED", "WARNING")


def test_unknown_enum_values_keep_the_vehicle_waiting():
    state = read_state(
        operatingMode="DANCING",
        actionStates=[{"actionId": "a", "actionStatus": "ALMOST"}],
        errors=[{"errorType": "x", "errorLevel": "DIRE"}],
    )
    assert (state.mode, state.actions[0].ended, state.errors[0].level) == (
        "SERVICE",
        False,
        "FATAL",
    )


def test_nulls_numeric_ids_and_numbers_as_text_are_read():
    state = read_state(
        orderId=17, orderUpdateId="2", lastNodeId=None, lastNodeSequenceId=-1, nodeStates=None
    )
    assert (state.order_id, state.update_id) == ("17", 2)
    assert (state.last_node, state.last_sequence, state.nodes) == ("", 0, ())


def test_nan_is_harmless_where_the_number_is_not_needed():
    state = read_state(
        agvPosition={"x": math.nan, "positionInitialized": False},
        batteryState={"batteryCharge": math.nan},
        velocity={"vx": -0.3, "vy": 0.4, "omega": math.inf},
    )
    assert (state.position, state.battery, state.speed) == (None, None, 0.5)


def test_a_factsheet_may_be_a_bare_header_after_a_byte_order_mark():
    sheet = decode("uagv/v2/acme/v1/factsheet", b'\xef\xbb\xbf{"version": "2.0.0"}')
    assert sheet == m.FactsheetMessage("acme/v1", "2.0.0")


def test_a_factsheet_gives_its_largest_envelope_and_its_tightest_limit():
    small, large = ([{"x": 0, "y": 0}, {"x": a, "y": 0}, {"x": 0, "y": a}] for a in (1, 2))
    sheet = read(
        sample.factsheet("2.1.0"),
        agvGeometry={"envelopes2d": [{"polygonPoints": each} for each in (small, large, [])]},
        physicalParameters={"decelerationMax": -0.5, "speedMax": -1},
        protocolLimits={"maxArrayLens": {"order.nodes": 20, "order.edges": 9}},
    )
    assert sheet.outline == ((0, 0), (2, 0), (0, 2))
    assert (sheet.deceleration, sheet.max_speed, sheet.max_order_nodes) == (0.5, None, 10)


def test_a_trajectory_without_degree_and_knots_is_a_polyline():
    trajectory = {"controlPoints": [{"x": 0, "y": 0}, {"x": 2, "y": 0}, {"x": 2, "y": 2}]}
    edge = {"edgeId": "AB", "sequenceId": 1, "released": True, "trajectory": trajectory}
    curve = read(sample.order("3.0.0"), edges=[edge]).edges[0].curve
    assert (curve.degree, curve.knots) == (1, (0, 0, 0.5, 1, 1))


def test_an_edge_must_join_its_neighbours():
    edge = {"edgeId": "AB", "sequenceId": 1, "released": True, "endNodeId": "C"}
    with pytest.raises(ProtocolError, match="endNodeId of edge AB must be B"):
        read(sample.order("2.1.0"), edges=[edge])


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"version": "1.1.0"}, "version 1.1.0 is not supported"),
        ({"agvPosition": {"x": math.nan, "y": 0, "theta": 0}}, "x must be a finite number"),
        ({"agvPosition": {"x": 0, "y": 10**400, "theta": 0}}, "y must be a finite number"),
        ({"agvPosition": {"x": 0, "y": 0}}, "theta must be a number, but is missing"),
        ({"orderUpdateId": 1.5}, "orderUpdateId must be a whole number"),
        ({"nodeStates": {}}, "nodeStates must be a list"),
        ({"driving": "fast"}, "driving must be true or false, not 'fast'"),
        ({"orderId": "x" * 1001}, "orderId is longer than 1000"),
    ],
)
def test_a_wrong_field_is_named_with_the_topic(changes, cause):
    with pytest.raises(ProtocolError, match=f"^{STATE_TOPIC}: {cause}"):
        read_state(**changes)


@pytest.mark.parametrize(
    ("payload", "cause"),
    [
        (b"", "not JSON"),
        (b"\xff\xfe", "not JSON"),
        (b'{"orderId": "\\ud800"}', "not JSON"),
        (b"[" * 100_000, "not JSON"),
        (b'{"x": ' + b"9" * 100_000 + b"}", "not JSON"),
        (b"[]", "not a JSON object"),
        (b"{}", "orderId is missing"),
        (b" " * (MAX_PAYLOAD_BYTES + 1), "more than the limit"),
    ],
    ids=range(8),
)
def test_a_wrong_payload_is_refused(payload, cause):
    with pytest.raises(ProtocolError, match=cause):
        decode(STATE_TOPIC, payload)


def variants(value):
    """Copies of a JSON value, each with one of its parts removed or replaced by rubbish."""
    yield from (None, True, -1, 0, 0.5, 1e308, 10**30, math.nan, "", "nan", "x", [], [[]], [{}], {})
    if isinstance(value, dict):
        for key in value:
            yield {other: value[other] for other in value if other != key}
            yield from (value | {key: variant} for variant in variants(value[key]))
    elif isinstance(value, list):
        for i, item in enumerate(value):
            yield value[:i] + value[i + 1 :]
            yield from ([*value[:i], variant, *value[i + 1 :]] for variant in variants(item))


@pytest.mark.parametrize("version", ["2.1.0", "3.0.0"])
def test_rubbish_in_any_one_place_gives_a_protocol_error_or_a_message_fit_to_send(version):
    refused = accepted = 0
    for message in sample.all_messages(version):
        topic, payload, *_ = Encoder().encode(message, Profile(), 0)
        for variant in variants(json.loads(payload)):
            try:
                result = decode(topic, json.dumps(variant).encode())
            except ProtocolError:
                refused += 1
            else:
                accepted += 1
                assert b"NaN" not in Encoder().encode(result, Profile(), 0).payload
    assert refused > 1000
    assert accepted > 1000
