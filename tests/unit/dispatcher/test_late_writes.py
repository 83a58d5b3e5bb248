"""Live, the dispatcher sees its own writes late, and races against traffic's commits."""

import random

import pytest

from tests.unit.dispatcher.scene import Scene
from twin_schema.core import Update
from twin_schema.missions import Mission

LINE = "r" + "." * 28 + "c"


def test_an_unseen_assignment_is_not_followed_by_a_second():
    scene = Scene(LINE)
    scene.vehicle("a", "1_0")
    scene.mission("far", "20_0", "25_0")
    scene.lagging = True
    scene.run()
    scene.mission("near", "2_0", "25_0")
    scene.dispatcher.observe(scene.missions["near"], scene.now)
    scene.run(3)
    assert scene.assigned == {"far": "a"}


@pytest.mark.parametrize("battery", [100.0, 10.0])
def test_an_unseen_errand_is_not_sent_twice_and_keeps_its_place(battery):
    scene = Scene(LINE, park_after_s=0)
    scene.vehicle("a", "9_0", battery=battery)
    scene.vehicle("b", "15_0", battery=battery)
    scene.lagging = True
    scene.run(4)
    places = [m.request.goto or m.request.charge for m in scene.missions.values()]
    assert sorted(places) == (["0_0"] if battery > 50 else ["0_0", "29_0"])


def test_lost_writes_are_made_again():
    scene = Scene(LINE, park_after_s=0)
    scene.vehicle("a", "9_0")
    scene.vehicle("b", "15_0")
    scene.mission("m", "20_0", "25_0")
    assert len(scene.dispatcher.advance(scene.now).writes) == 2
    scene.run(7)
    assert (scene.assigned, scene.rests) == ({"m": "b"}, {"a": "0_0"})


def test_a_swap_that_loses_to_a_commit_sends_no_second_vehicle():
    scene = Scene(LINE)
    scene.vehicle("a", "1_0")
    scene.vehicle("b", "28_0")
    scene.mission("left", "5_0", "9_0")
    scene.mission("right", "25_0", "9_0")
    scene.run()
    scene.report("a", "24_0")
    scene.report("b", "6_0")
    scene.lagging = True
    scene.set("left", "running")
    scene.run()
    assert (scene.missions["left"].state, scene.missions["left"].vehicle) == ("running", "a")
    scene.lagging = False
    scene.catch_up()
    scene.run()
    assert (scene.assigned, scene.most_assigned) == ({"right": "b"}, 1)


@pytest.mark.parametrize("policy", ["lsap", "smp", "karis-pro-plus", "lookahead"])
@pytest.mark.parametrize("seed", range(3))
def test_no_vehicle_ever_has_two_uncommitted_missions(policy, seed):
    stream = random.Random(seed)
    scene = Scene("rrc" + "." * 24 + "crr", policy, park_after_s=0)

    def node():
        return f"{stream.randrange(3, 27)}_0"

    for name in "abcd":
        scene.vehicle(name, node())
    scene.lagging = True
    for step in range(200):
        if stream.random() < 0.4:
            scene.mission(f"m{step}", node(), node(), vehicle=stream.choice([None] * 5 + ["a"]))
        scene.report(stream.choice("abcd"), node(), battery=stream.choice([15, 60, 100, 100, 100]))
        busy = {m.vehicle for m in scene.missions.values() if m.state == "running"}
        for mission in list(scene.missions.values()):
            if mission.state == "running" and stream.random() < 0.4:
                scene.set(mission.id, "completed", finished_at=scene.now)
            elif mission.state == "assigned" and mission.vehicle not in busy:
                state = stream.choice(["assigned", "assigned", "running"])
                scene.apply(Update(Mission, mission.id, {"state": state}))
        scene.catch_up(None if step % 3 == 0 else stream.randrange(4))
        scene.run()
    assert scene.most_assigned == 1
    assert scene.count("reassignments") > 5
    assert sum(m.state == "completed" and m.origin == "user" for m in scene.missions.values()) > 30
