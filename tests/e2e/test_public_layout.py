"""A layout from outside, with the official schemas and an independent vehicle as judges."""

import math
import random

import pytest

from tests.support.live import LivePlant
from tests.support.peer import install_peer, peer_vehicle
from tests.support.recorder import Recorder
from tests.support.schemas import Schemas
from tests.support.waiting import wait_until

pytestmark = pytest.mark.timeout(900)


@pytest.fixture
def kit(reference):
    return reference / "data" / "layouts" / "kit-robofleet5050.lif.json"


def submit_transports(plant, count, vehicles=(None,)):
    stations = [each["id"] for each in plant.items("/stations") if "pickup" in each["roles"]]
    draw = random.Random(1)
    pairs = [draw.sample(stations, 2) for _ in range(count)]
    return [plant.submit(pickup=a, dropoff=b, vehicle=draw.choice(vehicles)) for a, b in pairs]


def test_four_vehicles_complete_thirty_missions_in_valid_messages(kit, reference):
    with LivePlant(kit, "--vehicles", 4, "--speed", 10) as plant:
        with Recorder(plant.mqtt_port) as broker:
            missions = plant.complete(*submit_transports(plant, 30))
            plant.call("POST", "/pause")
            wait_until(lambda: broker.messages("/instantActions"), what="an instant action")
        figures = plant.get("/kpis")
    assert len({mission["vehicle"] for mission in missions}) == 4
    assert (figures["collisions"], figures["deadlocks"]) == (0, 0)

    schemas = Schemas(reference)
    assert [line for each in broker.publications for line in schemas.problems(*each)][:5] == []
    names = {topic.rpartition("/")[2] for topic, _ in broker.publications}
    assert names >= {"order", "instantActions", "state", "connection", "factsheet"}
    assert any(order.update_id > 0 for order in broker.messages("/order"))
    assert not [error for state in broker.messages("/state") for error in state.errors]


def test_an_independent_vehicle_carries_a_load_among_emulated_ones(kit, reference, tmp_path):
    folder, address, speed = install_peer(reference, tmp_path), "peer/one", 4
    with (
        LivePlant(kit, "--vehicles", 3, "--speed", speed) as plant,
        Recorder(plant.mqtt_port) as broker,
    ):
        emulated = plant.items("/vehicles")
        start = loneliest_node(plant.get("/layout")["nodes"], emulated)
        with peer_vehicle(folder, plant.mqtt_port, address, start, time_lapse=speed) as peer:
            wait_until(lambda: len(plant.items("/vehicles")) == 4, what="the discovery")
            assert not broker.messages(f"{address}/order")
            admission = {"manufacturer": "peer", "serial_number": "one", "profile": "vda-5050-lib"}
            plant.call("PUT", "/vehicles/peer", json=admission)
            others = submit_transports(plant, 4, [vehicle["id"] for vehicle in emulated])
            [mission] = plant.complete(plant.submit(pickup="S1", dropoff="S3", vehicle="peer"))
            plant.complete(*others)
            assert peer.poll() is None
            assert plant.get("/kpis")["collisions"] == 0

    assert mission["vehicle"] == "peer"
    states = broker.messages(f"{address}/state")
    assert not [error for state in states for error in state.errors]
    finished = {a.id: a.type for state in states for a in state.actions if a.status == "FINISHED"}
    assert [name for name in finished.values() if name in ("pick", "drop")] == ["pick", "drop"]
    assert any(state.loads for state in states)
    assert not states[-1].loads


def loneliest_node(nodes, vehicles):
    poses = [vehicle["telemetry"]["pose"] for vehicle in vehicles]
    return max(
        nodes, key=lambda n: min(math.hypot(n["x"] - p["x"], n["y"] - p["y"]) for p in poses)
    )
