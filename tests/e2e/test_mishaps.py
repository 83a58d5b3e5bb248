"""One live plant that is given rubbish, and loses each of its processes in turn."""

import pytest

from tests.support.live import LivePlant
from tests.support.recorder import Recorder
from tests.support.rest import PATIENCE_S
from tests.support.waiting import wait_until

RUBBISH = (b"\xff\xfe", b"[]", b'{"version": "9.0.0"}', b"[" * 10_000)
TOPICS = ("state", "connection", "factsheet", "visualization", "order", "instantActions")


@pytest.fixture(scope="module")
def plant():
    with LivePlant("--vehicles", 3, "--demand", "none", "--speed", 10) as plant:
        yield plant


def test_malformed_messages_are_counted_and_stop_no_service(plant):
    vehicle, before = plant.items("/vehicles")[0], plant.children()
    stem = f"uagv/v2/{vehicle['manufacturer']}/{vehicle['serial_number']}"
    with Recorder(plant.mqtt_port) as broker:
        for name in TOPICS:
            for payload in RUBBISH:
                broker.publish(f"{stem}/{name}", payload)
    plant.complete(plant.submit(pickup="inbound-1", dropoff="rack-a-1", vehicle=vehicle["id"]))
    sent = len(TOPICS) * len(RUBBISH)
    wait_until(lambda: plant.get("/kpis")["malformed_messages"] == sent, 60, f"a count of {sent}")
    assert set(plant.children()) == set(before)


@pytest.mark.parametrize(
    "name", ["api", "bridge", "dispatcher", "traffic", "simulator", "broker", "mongod"]
)
def test_a_killed_process_comes_back_and_the_running_mission_completes(plant, name):
    mission_id = plant.submit(pickup="inbound-2", dropoff="outbound-3")
    plant.wait_for_state(mission_id, "running")
    victim = plant.child(name)
    victim.kill()
    wait_until(lambda: plant.child(name) not in (None, victim), 60, f"a new {name}")
    assert f"{name} was ended by signal 9" in plant.output()
    wait_until(plant.at_work, PATIENCE_S, "the services")
    plant.complete(mission_id, plant.submit(goto="rack-e-1"))
    assert plant.get("/kpis")["collisions"] == 0
