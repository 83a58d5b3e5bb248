import pytest
from paho.mqtt.client import topic_matches_sub

from vda5050.errors import ProtocolError
from vda5050.topics import parse_topic, subscriptions


@pytest.mark.parametrize("prefix", ["uagv/v2", "agv", "works/hall 3/uagv/v2", "/uagv/v2"])
def test_a_topic_is_read_from_its_end_and_matches_exactly_one_filter(prefix):
    topic = f"{prefix}/acme/v1/state"
    assert parse_topic(topic) == (prefix, "acme/v1", "state")
    filters = subscriptions(["state", "connection"], [prefix, prefix, "site/v2"])
    assert sum(topic_matches_sub(each, topic) for each in filters) == 1


@pytest.mark.parametrize(
    "topic",
    ["", "acme/v1/state", "uagv/v2//v1/state", "a/b/$x/v1/state", f"a/b/c/{'x' * 101}/state"],
)
def test_other_topics_are_refused(topic):
    with pytest.raises(ProtocolError, match="prefix/manufacturer/serial/name"):
        parse_topic(topic)
