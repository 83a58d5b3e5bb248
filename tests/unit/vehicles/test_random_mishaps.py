"""Mishaps at random moments. Whatever happens, no load is handled twice and nobody is hit."""

import random

import pytest

from tests.support.scripted import Scripted, error
from tests.support.yard import Yard

FLOOR = "\n".join(["......"] * 4)


class Audited(Scripted):
    """It loses some messages each way, and notes what it does to which load."""

    loss = 0.0

    def receive(self, name, body):
        if self.draw.random() >= self.loss:
            super().receive(name, body)

    def publish(self, name, body):
        if name != "state" or not self.loss or self.draw.random() >= self.loss:
            super().publish(name, body)

    def perform(self, action):
        if action["actionType"] in ("pick", "drop"):
            values = {each["key"]: each["value"] for each in action["actionParameters"]}
            self.ledger.append((values["loadId"], action["actionType"]))
        return super().perform(action)


def mishaps(yard, agv):
    """Each as its beginning and its end."""
    return [
        (agv.reboot, None),
        (yard.restart_traffic, None),
        (agv.disconnect, agv.connect),
        (agv.disconnect, agv.reboot),
        (agv.take_by_hand, lambda: agv.set(mode="AUTOMATIC")),
        (lambda: agv.set(mute=True), lambda: agv.set(mute=False)),
        (lambda: agv.set(deaf=True), lambda: agv.set(deaf=False)),
        (lambda: agv.set(e_stop="MANUAL"), lambda: agv.set(e_stop="NONE")),
        (lambda: agv.set(faults=[error("motor", "FATAL")]), lambda: agv.set(faults=[])),
        (lambda: yard.pause(True, agv.serial), lambda: yard.pause(False, agv.serial)),
    ]


def shift(seed):
    draw, ledger = random.Random(seed), []
    yard, fleet = Yard(FLOOR), []
    for i, version in enumerate(("2.0.0", "2.1.0", "3.0.0")):
        script = type("Script", (Audited,), {"version": version, "draw": draw, "ledger": ledger})
        fleet.append(yard.add(script, f"{2 * i}_1", f"v{i}"))
        fleet[-1].loss = draw.choice((0, 0.15))
    places = [node.id for node in yard.setup.layout.nodes]
    pairs = [draw.sample(places, 2) for _ in range(12)]
    missions = [yard.submit(pickup=a, dropoff=b) for a, b in pairs]
    for _ in range(16):
        yard.run(draw.uniform(0, 5))
        begin, end = draw.choice(mishaps(yard, draw.choice(fleet)))
        begin()
        if end:
            yard.run(draw.choice((0, 0.3, 2, 6, 40)))
            if draw.random() < 0.2:
                yard.restart_traffic()
            end()

    def all_done():
        for mission in map(yard.mission, missions):
            # Manual mode fails an action. If no state told of the mode, that is a failure as any.
            if mission.held and mission.load.where != "unknown":
                yard.command("retry", mission.id)
        return all(yard.mission(mission).state == "completed" for mission in missions)

    yard.until(all_done, 500)
    yard.finish(*missions)
    for mission in missions:
        assert [kind for load, kind in ledger if load == mission] == ["pick", "drop"]


@pytest.mark.parametrize("seed", range(4))
def test_every_load_is_picked_and_dropped_exactly_once(seed):
    shift(seed)
