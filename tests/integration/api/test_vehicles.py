import math

import pytest

from tests.integration.scenes import mission
from twin_schema.core import Put, Update
from twin_schema.vehicles import Availability, Factsheet, InstantRequest, Route, Telemetry

pytestmark = pytest.mark.anyio

ACME = {"manufacturer": "acme", "serial_number": "7"}


def report(address, **fields):
    return Put(Telemetry(id=address, seen_at=1, version="2.0.0", **fields))


async def listed(api, limit):
    found, params = [], {"limit": limit}
    while params.get("cursor", "") is not None:
        page = (await api.get("vehicles", params=params)).json()
        assert 0 < len(page["items"]) <= limit
        found += [(each["id"], each["admitted"]) for each in page["items"]]
        params["cursor"] = page["next"]
    return found


async def test_a_vehicle_is_discovered_then_admitted_then_removed(api, store):
    await store.apply([report("acme/7"), report("acme/8"), report("acme/9", online=False)])
    before = [("v1", True), ("acme/7", False), ("acme/8", False)]
    for limit in (1, 2, 100):
        assert await listed(api, limit) == before

    assert (await api.put("vehicles/seven", json=ACME | {"type": "forklift"})).status_code == 201
    assert await listed(api, 2) == [("v1", True), ("seven", True), ("acme/8", False)]
    assert (
        await api.post("missions", json={"goto": "in", "vehicle": "seven", "id": "m"})
    ).is_success
    assert "mission m" in (await api.delete("vehicles/seven")).json()["detail"]
    await api.post("missions/m/cancel")
    assert (await api.delete("vehicles/seven")).status_code == 204
    assert await listed(api, 100) == before


async def test_a_vehicle_shows_what_each_service_knows(api, store):
    sheet = Factsheet(id="test/v1", values={"max_speed": 0.4})
    known = [sheet, Route(id="v1", node="n1"), Availability(id="v1", available=True)]
    await store.apply([report("test/v1", battery=42), *map(Put, known)])
    await api.post("vehicles/v1/pause")
    shown = (await api.get("vehicles/v1")).json()

    assert shown["paused"]
    assert shown["telemetry"]["battery"] == 42
    assert shown["properties"]["max_speed"] == shown["factsheet"]["values"]["max_speed"] == 0.4
    assert (shown["route"]["node"], shown["availability"]["available"]) == ("n1", True)
    assert not (await api.post("vehicles/v1/resume")).json()["paused"]


async def test_a_wrong_admission_is_refused_with_its_cause(api):
    for name, body, status, cause in [
        ("x", ACME | {"type": "tank"}, 422, "unknown vehicle type tank"),
        ("x", ACME | {"profile": "odd"}, 422, "unknown profile odd"),
        ("x", ACME | {"overrides": {"width": -1}}, 422, "width"),
        ("x", ACME | {"serial_number": "#"}, 422, "serial_number"),
        ("x", {"manufacturer": "test", "serial_number": "v1"}, 409, "already admitted as v1"),
        ("v1", ACME, 409, "remove it first"),
    ]:
        response = await api.put(f"vehicles/{name}", json=body)
        assert response.status_code == status
        assert cause in response.json()["detail"]


async def test_an_instant_action_is_queued_once_and_shows_its_outcome(api, store):
    body = {"id": "a1", "action_type": "beep", "parameters": {"$tone.hz": 440}}
    assert (await api.post("vehicles/v1/actions", json=body)).status_code == 201
    await store.update(Update(InstantRequest, "a1", {"state": "successful"}))

    assert (await api.post("vehicles/v1/actions", json=body)).status_code == 200
    shown = (await api.get("vehicles/v1/actions/a1")).json()
    assert (shown["state"], shown["parameters"]) == ("successful", body["parameters"])
    assert (await api.get("vehicles/v1/actions")).json()["items"] == [shown]
    refused = await api.post("vehicles/v1/actions", json={"action_type": "cancelOrder"})
    assert refused.status_code == 422


async def test_a_vehicle_is_sent_to_a_charger_that_no_other_is_bound_for(api):
    first, again = [await api.post("vehicles/v1/charge") for _ in range(2)]
    assert (first.status_code, first.json()["charge"], first.json()["vehicle"]) == (
        201,
        "plug",
        "v1",
    )
    assert (again.status_code, again.json()["id"]) == (200, first.json()["id"])

    (other,) = (await api.post("emulated-vehicles", json={})).json()["items"]
    assert "no free charger" in (await api.post(f"vehicles/{other['id']}/charge")).json()["detail"]


async def test_emulated_vehicles_appear_clear_of_others_and_their_bases(api, store):
    await store.apply([Put(Route(id="v1", node="n1", base=("n1>n2", "n2>n3")))])

    assert (await api.post("emulated-vehicles", json={"count": 3})).status_code == 422
    added = (await api.post("emulated-vehicles", json={"count": 2})).json()["items"]
    assert sorted(math.floor(each["emulation"]["start"]["x"]) for each in added) == [0, 8]


async def test_only_an_emulated_vehicle_can_be_broken(api):
    await api.put("vehicles/real", json=ACME)

    assert (await api.post("vehicles/v1/break")).json()["emulation"]["broken"]
    assert not (await api.post("vehicles/v1/mend")).json()["emulation"]["broken"]
    assert (await api.post("vehicles/real/break")).status_code == 409


async def test_a_vehicle_with_a_running_mission_cannot_be_removed(api, store):
    await store.apply([Put(mission("m", state="running", vehicle="v1"))])

    assert (await api.delete("vehicles/v1")).status_code == 409
    assert (await api.get("vehicles/v1")).status_code == 200
