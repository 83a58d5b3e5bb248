"""What each reservation mechanism releases and frees on the wire."""

from itertools import pairwise

import pytest

from tests.support.scene import Scene
from twin_schema.vehicles import Route
from vda5050.messages import State

LANE = "." * 21


def drive_alone(**traffic):
    scene = Scene(LANE, {"a": "0_0"}, traffic=traffic)
    scene.finish(*scene.send(a="20_0"))
    speeds = {m.last_node: m.speed for m in reversed(scene.messages) if isinstance(m, State)}
    return scene, [speeds[f"{i}_0"] for i in range(21)]


def test_with_stairs_a_vehicle_with_a_clear_road_never_brakes():
    scene, speeds = drive_alone()
    assert speeds[1:20] == pytest.approx([1.2] * 19)
    assert max(sum(n.released for n in order.nodes) for order in scene.orders("a")) <= 4


@pytest.mark.parametrize("reservation", ["triangle", "rectangle"])
def test_segments_are_released_whole_and_end_in_a_stop(reservation):
    scene, speeds = drive_alone(reservation=reservation, max_segment=5)
    assert [sum(n.released for n in order.nodes) - 1 for order in scene.orders("a")] == [5] * 4
    assert [i for i, speed in enumerate(speeds) if speed < 0.01] == [0, 5, 10, 15, 20]


@pytest.mark.parametrize(("reservation", "frees_early"), [("triangle", True), ("rectangle", False)])
def test_only_a_rectangle_is_held_until_its_segment_ends(reservation, frees_early):
    scene = Scene(
        """
        @.@@@@@@@@@@@
        .............
        @.@@@@@@@@@@@
        """,
        {"long": "1_1", "crossing": "1_0"},
        traffic={"reservation": reservation, "max_segment": 12},
    )
    scene.send(long="12_1")
    scene.until(lambda: scene.released("long"))
    scene.send(crossing="1_2")
    scene.until(lambda: scene.released("crossing"))
    assert (scene.position("long")[0] < 11.9) == frees_early


def test_updates_are_stitched_and_a_base_is_stored_before_it_is_sent():
    scene = Scene(LANE, {"a": "0_0"})
    stored = []
    scene.on_message = lambda m: (
        scene.messages.append(m),
        stored.append(scene.twin.all(Route)["a"]),
    )
    scene.messages.clear()
    scene.finish(*scene.send(a="20_0"))
    orders = scene.orders("a")
    assert any(not order.nodes[-1].released for order in orders)
    for before, after in pairwise(orders):
        assert after.update_id == before.update_id + 1
        assert after.nodes[0] == [node for node in before.nodes if node.released][-1]
    for message, route in zip(scene.messages, stored, strict=True):
        if message in orders:
            assert {edge.id for edge in message.edges if edge.released} <= set(route.base)
