"""Rounds follow news, and are rare without it."""

import pytest

from tests.unit.dispatcher.scene import Scene
from twin_schema.core import Update
from twin_schema.vehicles import Availability

LINE = "." * 99 + "r"


def quiet_scene(**settings):
    scene = Scene(LINE, "lookahead", quiet_period_s=30, **settings)
    scene.vehicle("a", "10_0")
    scene.vehicle("b", "0_0")
    scene.mission("m", "50_0", "55_0")
    scene.run()
    assert scene.assigned == {"m": "a"}
    return scene


def test_driving_alone_is_looked_at_after_the_quiet_period():
    scene = quiet_scene(park_after_s=None)
    scene.report("b", "45_0")
    assert scene.run(29) == []
    scene.run()
    assert scene.assigned == {"m": "b"}


@pytest.mark.parametrize(
    "news",
    [
        lambda scene: scene.mission("other", "12_0", "20_0"),
        lambda scene: scene.report("a", paused=True),
        lambda scene: scene.apply(Update(Availability, "a", {"available": False})),
        lambda scene: scene.set("m", "pending", vehicle=None),
    ],
)
def test_news_brings_the_next_round(news):
    scene = quiet_scene(park_after_s=None)
    scene.report("b", "45_0")
    news(scene)
    scene.run()
    assert scene.assigned["m"] == "b"


def test_a_mission_leaves_a_vehicle_that_is_held_up_at_once():
    scene = quiet_scene(park_after_s=None)
    scene.set("m", "running", started_at=scene.now)
    scene.report("a", "50_0", loads=("box",))
    scene.mission("next", "56_0", "60_0")
    scene.run()
    assert scene.assigned == {"next": "a"}
    scene.set("m", "running", reason="the way is closed")
    scene.run()
    assert scene.assigned == {"next": "b"}


def test_what_falls_due_is_not_kept_waiting():
    scene = quiet_scene(park_after_s=3)
    scene.run(3)
    assert scene.rests == {"b": "99_0"}
    scene.mission("later", "2_0", "5_0", earliest_start=scene.now + 7)
    scene.run(7)
    assert "later" in scene.assigned


def test_a_vehicle_is_looked_at_again_once_its_write_is_confirmed():
    scene = Scene(LINE, "lsap", quiet_period_s=30, park_after_s=None)
    scene.vehicle("a", "10_0")
    scene.mission("far", "50_0", "55_0")
    scene.lagging = True
    scene.run()
    scene.mission("near", "11_0", "55_0")
    scene.dispatcher.observe(scene.unseen.pop(), scene.now)
    assert scene.run()
    assert scene.assigned == {"far": "a"}
    scene.catch_up()
    scene.run()
    assert scene.assigned == {"near": "a"}
