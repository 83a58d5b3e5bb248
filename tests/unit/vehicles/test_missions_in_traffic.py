"""Each kind of mission, through the real traffic core to emulated vehicles."""

import math

import pytest

from missions import commands
from tests.support.scene import Scene
from twin_schema.core import Put
from twin_schema.operations import Closure
from vda5050.messages import State

FLOOR = "\n".join(["........"] * 5)
ROOM = {"grid": FLOOR, "areas": {"room": {"box": [0.5, 0.5, 6.5, 3.5]}}}
INSIDE = {f"{x}_{y}" for x in range(1, 7) for y in range(1, 4)}


def pose(scene, vehicle):
    return next(rest for name, *rest in scene.simulator.poses(scene.now) if name == vehicle)


def visited(scene, vehicle):
    states = (m for m in scene.messages if isinstance(m, State) and m.address.endswith(vehicle))
    return {state.last_node for state in states}


def route(x, y, **more):
    return {"route": {"waypoints": [{"x": x, "y": y, **more}]}}


def test_a_tree_drives_to_a_heading_moves_and_turns():
    scene = Scene(FLOOR, {"a": "0_0", "b": "3_1"})
    tree = [route(3, 1, theta=math.pi / 2), {"move": {"distance": 2}}, {"move": {"rotation": 0.7}}]
    scene.finish(scene.submit(vehicle="a", mission_tree=tree), within_s=90)
    assert pose(scene, "a") == pytest.approx([3, 3, math.pi / 2 + 0.7], abs=0.01)
    scene.finish(scene.submit(vehicle="a", mission_tree=[{"move": {"distance": -1.4}}]))
    assert pose(scene, "a") == pytest.approx([4, 2, math.pi / 2 + 0.7], abs=0.01)


@pytest.mark.parametrize("policy", ["time-window", "reroute", "wait-and-proceed"])
def test_idle_neighbours_make_room_for_a_turn(policy):
    fleet = {"a": ("forklift", "3_2"), "b": "3_3", "c": "3_1"}
    scene = Scene(FLOOR, fleet, traffic={"policy": policy})
    start = pose(scene, "a")[2]
    scene.finish(scene.submit(vehicle="a", mission_tree=[{"move": {"rotation": 1.2}}]))
    assert pose(scene, "a") == pytest.approx([3, 2, start + 1.2], abs=0.01)
    scene.finish(*scene.send(b="7_0", c="7_4"))


def test_a_turn_fails_if_its_neighbour_cannot_leave():
    scene = Scene(FLOOR, {"a": ("forklift", "3_2"), "b": "3_3"})
    scene.break_down("b")
    start = pose(scene, "a")[2]
    mission = scene.submit(vehicle="a", mission_tree=[{"move": {"rotation": 1.2}}])
    scene.until(lambda: scene.mission(mission).state in ("completed", "failed"), 90)
    assert scene.mission(mission).reason == "node 0: a cannot turn: b is in the way"
    assert pose(scene, "a")[2] == start
    assert scene.simulator.incidents == []


def test_a_selector_falls_back_when_its_first_route_is_closed():
    scene = Scene(FLOOR, {"a": "0_0"}, missions={"blocked_timeout_s": 10})
    choices = [{"parent": "either", **route(7, 4)}, {"parent": "either", **route(2, 2)}]
    mission = scene.submit(mission_tree=[{"name": "either", "selector": {}}, *choices])
    scene.run(3)
    scene.apply(Put(Closure(id="c", nodes=("7_0",))))
    scene.finish(mission)
    assert [node.state for node in scene.mission(mission).nodes][1:] == ["failed", "successful"]
    assert scene.position("a") == (2, 2)


@pytest.mark.parametrize("seed", [0, 1])
def test_cleaning_passes_over_every_node_of_its_area_among_traffic(seed):
    fleet = {"mop": ("cleaner", "0_0"), "a": "3_1", "b": "4_2", "c": "2_3"}
    scene = Scene(ROOM, fleet, seed=seed, demand={"kind": "transports"})
    mission = scene.submit(clean="room")
    scene.run(30)
    scene.restart_traffic()
    scene.finish(mission)
    assert INSIDE - visited(scene, "mop") == set()


def test_cleaning_goes_round_a_closure_and_says_what_it_left_out():
    scene = Scene(ROOM, {"mop": ("cleaner", "0_0")}, missions={"blocked_timeout_s": 5})
    scene.apply(Put(Closure(id="c", nodes=("3_2", "6_1"))))
    mission = scene.submit(clean="room")
    scene.until(lambda: scene.mission(mission).state == "failed")
    assert scene.mission(mission).reason == "2 of the area's nodes could not be reached"
    assert INSIDE - visited(scene, "mop") == {"3_2", "6_1"}


def test_a_place_to_which_no_lane_leads_fails_the_mission():
    scene = Scene("...@...", {"a": "0_0"})
    mission = scene.submit(vehicle="a", mission_tree=[route(5, 0)])
    scene.run(5)
    assert scene.mission(mission).reason == "node 0: no route leads to 5_0"


@pytest.mark.parametrize("after_s", [0.5, 3, 6, 9, 12, 16])
def test_a_transport_is_cancelled_at_any_stage_and_its_load_ends_on_the_floor(after_s):
    scene = Scene("..........", {"a": "0_0"})
    mission = scene.submit(pickup="3_0", dropoff="9_0")
    scene.run(after_s)
    scene.apply(commands.cancel(scene.mission(mission), scene.now))
    scene.run(40)
    ended = scene.mission(mission)
    assert (ended.state, ended.load and ended.load.place) in {
        ("cancelled", None),
        ("cancelled", "3_0"),
        ("completed", "9_0"),
    }
    assert (scene.telemetry("a").loads, scene.simulator.incidents) == ((), [])
