"""The shipped assembly plant, live, with free-ranging robots and with guided ones."""

import json

import pytest

from tests.support.live import LivePlant
from tests.support.parts import audit
from tests.support.rest import PATIENCE_S
from tests.support.waiting import wait_until

BILLS = {"motor": {"rotor": 1, "stator": 1}, "pump": {"motor": 1, "housing": 1}}
QUICK_ASSEMBLY = [f"--set=production.part_types.{name}.assembly_s=5" for name in BILLS]


@pytest.mark.parametrize(("traffic", "other"), [("free", "time-window"), ("time-window", "free")])
def test_the_assembly_plant_ships_goods_across_a_crash_of_the_simulator(traffic, other):
    with LivePlant("assembly", "--traffic", traffic, "--speed", 12, *QUICK_ASSEMBLY) as plant:
        wait_until(lambda: plant.items("/parts", where="vehicle"), PATIENCE_S, "a part on board")
        halt(plant)
        crashed = plant.child("simulator")
        crashed.kill()
        wait_until(lambda: plant.child("simulator") not in (None, crashed), PATIENCE_S, "a restart")
        plant.call("POST", "/resume")
        wait_for_shipment(plant)

        refusal = plant.http.patch(
            plant.url + "/api/v1/plants/default", json={"traffic": {"policy": other}}
        )
        assert "cannot switch traffic" in refusal.json()["detail"]
        plant.call("PATCH", plant.url + "/api/v1/plants/default", json={"demand": {"kind": "none"}})
        halt(plant)
        wait_until(lambda: not plant.items("/jobs", state="assembling"), PATIENCE_S, "the last job")

        # A part follows its mission, which follows the vehicle's report.
        wait_until(lambda: not astray(plant), what="the parts to be where the vehicles say")
        parts, figures = plant.items("/parts"), plant.get("/kpis")
        assert audit(parts, BILLS)[2] == figures["products_shipped"]
        assert figures["collisions"] == figures["deadlocks"] == figures["missions_failed"] == 0
        assert {each["id"] for each in plant.items("/workstations")} >= {"motors-1", "pumps-3"}
        present = [part for part in parts if part["where"] in ("station", "vehicle")]
        assert snapshot(plant)["parts"] == present
        check_areas(plant, present)


def wait_for_shipment(plant):
    try:
        wait_until(lambda: plant.get("/kpis")["products_shipped"], PATIENCE_S, "a shipment")
    except AssertionError as error:
        for path in ("/services", "/alarms", "/workstations"):
            error.add_note(f"{path}: {plant.items(path)}")
        for each in plant.items("/vehicles"):
            error.add_note(str([each[key] for key in ("telemetry", "availability", "route")]))
        raise


def halt(plant):
    plant.call("POST", "/pause")

    def at_rest():
        reports = [vehicle["telemetry"] for vehicle in plant.items("/vehicles")]
        return all(report["paused"] and not report["driving"] for report in reports)

    wait_until(at_rest, PATIENCE_S, "the fleet to stand still")


def carried(plant):
    return {(v["id"], load) for v in plant.items("/vehicles") for load in v["telemetry"]["loads"]}


def astray(plant):
    on_board = {(part["place"], part["id"]) for part in plant.items("/parts", where="vehicle")}
    return {load for _, load in carried(plant) ^ on_board} - being_handled(plant)


def being_handled(plant):
    """The loads whose pick or drop was released, and has no outcome yet."""
    running = plant.items("/missions", state="running")
    return {m["load_id"] for m in running if m["load"] and m["load"]["where"] == "unknown"}


def snapshot(plant):
    with plant.http.stream("GET", "/events") as response:
        line = next(line for line in response.iter_lines() if line.startswith("data:"))
    return json.loads(line.removeprefix("data:"))


def check_areas(plant, present):
    poses = {v["id"]: v["telemetry"]["pose"] for v in plant.items("/vehicles")}
    west = {name for name, pose in poses.items() if pose["x"] <= 19}
    assert {v["id"] for v in plant.items("/vehicles-within", bbox="0,0,19,30", limit=2)} == west
    assert plant.items("/parts", bbox="0,0,40,30", limit=5) == present
    assert plant.items("/parts", bbox="0,0,40,30", map_id="cellar") == []
    stored = [part for part in present if part["place"].startswith("store-")]
    assert plant.items("/parts", area="store", where="station") == stored != []
    for query, status, cause in (
        ({"area": "moon"}, 404, "moon"),
        ({"bbox": "1,2,3"}, 422, "four numbers"),
        ({"bbox": "0,0,nan,1"}, 422, "finite"),
        ({"bbox": "0,0,1,1", "area": "store"}, 422, "not both"),
    ):
        response = plant.http.get("/parts", params=query)
        assert (response.status_code, cause in response.json()["detail"]) == (status, True)
