import math
from collections import Counter

import pytest
from pydantic import ValidationError

from roadmap.formats.grid import parse_grid
from tests.unit.simulator.rig import Rig, order, vehicle
from twin_schema.core import Put, Update
from twin_schema.plant import Plant
from twin_schema.simulation_settings import DemandSettings

HALL = "p.d\n...\ne.e"


def standing(id, node, layout=HALL, **more):
    [at] = (each for each in parse_grid(layout).nodes if each.id == node)
    return vehicle(id, at.x, at.y, floor=at.map_id, **more)


def transports(*fleet, layout=HALL, seed=0, **settings):
    fleet = fleet or [standing("a", "1_1")]
    return Rig(*fleet, layout=layout, seed=seed, demand={"kind": "transports", **settings})


def pairs(rig):
    return [(mission.request.pickup, mission.request.dropoff) for mission in rig.missions()]


def test_the_pool_follows_the_vehicles_that_can_transport_and_refills_at_once():
    rig = transports(standing("a", "1_0"), standing("b", "1_1", type="cleaner"), pool_factor=2)
    assert [mission.origin for mission in rig.missions()] == ["demand"] * 2
    rig.write(Put(standing("c", "1_2")))
    rig.run(5).finish(rig.missions()[0])
    assert rig.simulator.wake_at == -math.inf
    assert (len(rig.run(0).open_missions()), rig.missions()[-1].created_at) == (4, 5)


def test_missions_that_fail_at_once_do_not_stop_the_clock():
    rig = transports()
    rig.finish(rig.missions()[0], "failed")
    assert (len(rig.run(0.5).missions()), len(rig.run(0.5).missions())) == (1, 2)


def test_the_sequence_depends_on_the_seed_but_not_on_how_missions_are_served():
    def served(seed, which, gap_s):
        rig = transports(seed=seed, pool=3)
        for _ in range(20):
            rig.run(gap_s).finish(rig.open_missions()[which])
        return [(mission.id, mission.request) for mission in rig.run(0).missions()]

    assert served(1, 0, 2) == served(1, -1, 7) != served(2, 0, 2)


def test_a_restart_keeps_the_pool_and_reuses_no_id():
    rig = transports(pool=3)
    rig.finish(rig.missions()[0])
    rig.restart()
    assert (len(rig.missions()), len(rig.open_missions())) == (4, 3)


def test_arrivals_keep_their_rate_weights_and_deadlines():
    flows = [{"pickup": "0_0", "dropoff": "2_0", "weight": 3}, {"pickup": "0_2", "dropoff": "1_1"}]
    rig = transports(rate_per_h=36_000, flows=flows, deadline_s=[60, 90]).run(200)
    assert Counter(pairs(rig)) == pytest.approx(
        {("0_0", "2_0"): 1500, ("0_2", "1_1"): 500}, rel=0.15
    )
    spans = [mission.request.deadline - mission.created_at for mission in rig.missions()]
    assert (min(spans), max(spans)) == pytest.approx((60, 90), abs=0.5)


def test_only_pairs_that_the_fleet_can_drive_there_and_back_are_drawn():
    text = "e.e.e@ee\n.@@@@@@@\ne@@@@@@@"
    layout = parse_grid(text)
    edges = [
        edge.model_copy(update={"load": "empty"}) if edge.end == "0_2" else edge
        for edge in layout.edges
        if (edge.start, edge.end) != ("4_0", "3_0")
    ]
    layout = layout.model_copy(update={"edges": tuple(edges)})
    rig = transports(standing("a", "1_0", text), layout=layout, pool=200)
    assert set(pairs(rig)) == {("0_0", "2_0"), ("2_0", "0_0"), ("0_2", "0_0"), ("0_2", "2_0")}


@pytest.mark.parametrize("kind", ["transports", "errands"])
@pytest.mark.parametrize("layout", ["e.", "rc", "e@e"])
def test_too_few_stations_raise_an_alarm_until_the_layout_has_more(kind, layout):
    rig = Rig(standing("a", "0_0", layout), layout=layout, demand={"kind": kind}).run(10)
    assert rig.missions() == []
    assert f"no {kind}" in rig.alarms()
    rig.write(Put(parse_grid("e.e")))
    assert (len(rig.run(0).missions()), rig.alarms()) == (1, "")


def test_a_flow_with_an_unknown_place_is_named_and_left_out():
    rig = transports(flows=[{"pickup": "0_0", "dropoff": end} for end in ("2_0", "moon")], pool=9)
    assert set(pairs(rig)) == {("0_0", "2_0")}
    assert "no station or node named moon" in rig.alarms()


def test_demand_follows_the_plant():
    rig = Rig(standing("a", "1_1"), layout=HALL).run(10)
    rig.write(Update(Plant, "default", {"demand": DemandSettings(kind="transports", pool=2)}))
    rig.run(10).write(Update(Plant, "default", {"demand": DemandSettings()}))
    rig.finish(rig.missions()[0])
    assert [mission.created_at for mission in rig.run(10).missions()] == [10, 10]


def errands(rounds, *others):
    rig = Rig(*others, standing("a", "0_0", type="ideal"), layout=HALL, demand={"kind": "errands"})
    nodes = {node.id: (node.x, node.y) for node in parse_grid(HALL).nodes}
    goals = ["0_0"]
    for _ in range(rounds):
        [mission] = (each for each in rig.open_missions() if each.vehicle == "a")
        assert (mission.state, mission.request.vehicle) == ("assigned", "a")
        assert mission.created_at == rig.now
        assert mission.request.goto != goals[-1]
        goals.append(mission.request.goto)
        rig.send(order([nodes[goal] for goal in goals[-2:]], id=mission.id)).run(3)
        for each in rig.open_missions():
            rig.finish(each)
        rig.run(0)
    return goals[1:]


def test_errands_come_at_once_and_evenly_from_a_stream_of_each_vehicle():
    goals = errands(400)
    assert Counter(goals) == pytest.approx(
        dict.fromkeys(["0_0", "2_0", "0_2", "2_2"], 100), rel=0.2
    )
    assert errands(20, standing("b", "1_1")) == goals[:20]


def test_a_vehicle_with_a_low_battery_is_left_free_to_charge():
    rig = Rig(standing("a", "0_0", "cee", battery=15), layout="cee", demand={"kind": "errands"})
    rig.instant("startCharging")
    assert (len(rig.run(1000).missions()), len(rig.run(100).missions())) == (0, 1)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [({"pool": 3, "rate_per_h": 5}, "not both"), ({"deadline_s": (9, 3)}, "shorter time first")],
)
def test_contradictory_settings_are_refused(settings, cause):
    with pytest.raises(ValidationError, match=cause):
        DemandSettings(**settings)
