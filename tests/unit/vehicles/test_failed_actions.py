"""Actions that fail or do not end."""

import pytest

from tests.support.scripted import Scripted
from tests.support.yard import Yard, transport


class FailsItsFirstPick(Scripted):
    status = "FAILED"

    def perform(self, action):
        return self.status if self.performed == ["pick"] else super().perform(action)


@pytest.mark.parametrize("values", [{}, {"version": "3.0.0", "status": "RETRIABLE"}], ids=str)
def test_a_failed_or_retriable_pick_waits_for_the_operator(values):
    yard = Yard()
    agv = yard.add(type("Script", (FailsItsFirstPick,), values))
    mission = transport(yard)
    yard.run(30)
    held = yard.mission(mission)
    assert (held.held, held.reason, held.load.place) == (True, "pick failed", "3_0")
    assert (agv.performed, len(agv.sent("skipRetry"))) == (["pick"], len(values) // 2)
    yard.command("retry", mission)
    yard.finish(mission)


def test_a_pick_that_fails_with_the_load_on_board_leaves_the_load_in_doubt():
    class LiftsAndFails(Scripted):
        def perform(self, action):
            super().perform(action)
            return "FAILED"

    yard = Yard()
    yard.add(LiftsAndFails)
    mission = transport(yard)
    yard.run(30)
    assert (yard.mission(mission).held, yard.mission(mission).load.where) == (True, "unknown")


def test_an_action_that_does_not_end_is_cancelled():
    yard = Yard(traffic={"action_timeout_s": 30})
    agv = yard.add(type("Endless", (Scripted,), {"action_s": 1e6}))
    mission = transport(yard)
    yard.run(60)
    held = yard.mission(mission)
    assert (held.held, held.reason, held.load.where) == (True, "pick took too long", "place")
    assert (agv.performed, agv.running) == (["pick"], None)


def test_an_overdue_pick_that_ends_during_the_cancel_counts():
    class FinishesFirst(Scripted):
        action_s = 40

        def end_cancel(self):
            if not self.running:
                super().end_cancel()

    yard = Yard(traffic={"action_timeout_s": 30})
    agv = yard.add(FinishesFirst)
    yard.finish(transport(yard))
    assert agv.performed == ["pick", "drop"]


def test_a_vehicle_may_leave_its_node_to_handle_a_load():
    class EntersThePallet(Scripted):
        def work(self, step_s):
            if self.running:
                self.set(y=self.y + (0.1 if self.running[1] > 1.05 else -0.1))
            super().work(step_s)

    yard = Yard()
    agv = yard.add(EntersThePallet)
    yard.finish(transport(yard))
    assert (agv.performed, agv.sent("cancelOrder")) == (["pick", "drop"], [])
