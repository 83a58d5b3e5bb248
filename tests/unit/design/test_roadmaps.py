import math

import networkx as nx
import numpy as np
import pytest

from roadmap.check import check_layout
from roadmap.design import REFERENCES, Floor, Parameters, build_roadmap, optimise, prune, rehearse
from roadmap.design.balancing import Balance, Delays, can_balance
from roadmap.design.building import build_balanced
from roadmap.design.kernels import ANYWHERE, search
from roadmap.design.lattice import Lattice
from roadmap.formats import parse_layout
from roadmap.formats.grid import parse_grid
from roadmap.graph import Roadmap
from twin_schema.errors import InputError
from twin_schema.layout import Layout
from twin_schema.simulation_settings import Flow
from twin_schema.vehicle_types import BUILT_IN_TYPES

CARRIER = BUILT_IN_TYPES["carrier"]
HALL = """
    ..............
    p.....@@.....d
    ......@@......
    ..............
    ...@@....@@...
    E..@@....@@..E
    .......c......
"""
RING = """
    ............
    p@@@@@@@@@@d
    ............
"""


def floor_of(text, vehicles=4, flows=()):
    return Floor(parse_grid(text), [CARRIER] * vehicles, flows)


def designed(floor, seed=0):
    colony = optimise(floor, Parameters(oncoming=0.03, blame=0.01, tasks=300), seed)
    return build_roadmap(floor, prune(floor, colony.weights))


def balanced(floor):
    return build_balanced(Lattice(floor), np.ones(len(floor.ticks)), Delays(), seed=0)


def bays_of(layout):
    return [station.nodes[0] for station in layout.stations if station.roles == ("rest",)]


def graph_of(layout):
    return nx.DiGraph((edge.start, edge.end) for edge in layout.edges)


def test_the_search_agrees_with_dijkstra_over_pairs_of_edges():
    floor = floor_of(HALL)
    lanes, weights = floor.lanes, np.random.default_rng(0).uniform(1, 4, len(floor.ticks))
    own = lanes.ticks * weights + lanes.tolls
    slow = nx.DiGraph()
    slow.add_weighted_edges_from(("start", e, own[e]) for e in np.flatnonzero(lanes.starts == 0))
    for edge, end in enumerate(lanes.ends):
        slow.add_edge(edge, f"node {end}", weight=0)
        for onward in np.flatnonzero(lanes.starts == end):
            bend = math.acos(math.cos(lanes.first_headings[onward] - lanes.last_headings[edge]))
            turn = lanes.turn_cost + bend * lanes.turn_cost_per_rad if bend > 0.1 else 0
            slow.add_edge(edge, onward, weight=own[onward] + turn)
    costs = nx.single_source_dijkstra_path_length(slow, "start")
    goals = range(1, len(lanes.xy))
    expected = pytest.approx([costs[f"node {node}"] for node in goals])
    assert search(lanes, weights, 0, np.nan, ANYWHERE)[2][1:] == expected
    assert [search(lanes, weights, 0, np.nan, goal)[2][goal] for goal in goals] == expected


@pytest.mark.parametrize("seed", range(3))
def test_a_colony_gives_each_direction_its_own_side_of_a_ring(seed):
    floor = floor_of(RING, vehicles=6)
    ways = prune(floor, optimise(floor, Parameters(oncoming=0.03, tasks=300), seed).weights)
    edges = [edge for way in ways for edge in way]
    assert set(edges).isdisjoint(floor.opposite[edges])
    one_lane = [ways[0], tuple(floor.opposite[list(ways[0][::-1])])]
    assert rehearse(floor, ways, 200, 0).ticks < rehearse(floor, one_lane, 200, 0).ticks


def test_lateness_raises_weights_earliness_lowers_them_and_evaporation_undoes_it():
    def weights(**given):
        return optimise(floor_of(RING), Parameters(tasks=50, **given), 0).weights

    late, early = weights(due_factor=0.5), weights(due_factor=5)
    assert late.min() >= 1 and 1.5 < late.max() <= 2  # noqa: PT018
    assert early.max() <= 1 and 0.5 <= early.min() < 0.6  # noqa: PT018
    assert set(weights(due_factor=0.5, evaporation=9, evaporation_period=1)) == {1}


@pytest.mark.parametrize("make", [designed, balanced, *REFERENCES.values()])
def test_every_roadmap_joins_all_stations_fits_the_vehicle_and_has_its_bays(make):
    floor = floor_of(HALL)
    layout = make(floor)
    graph = graph_of(layout)
    assert nx.is_strongly_connected(graph)
    assert {node for station in layout.stations for node in station.nodes} <= set(graph)
    assert set(floor.layout.stations) < set(layout.stations)
    assert [graph.degree(bay) for bay in bays_of(layout)] == [2] * 4
    kinds = {finding.kind for finding in check_layout(layout, {"carrier": CARRIER})}
    assert kinds <= {"blocking-charger", "bottleneck"}


def test_the_references_are_two_way_or_one_way_as_named():
    floor = floor_of(HALL)
    shortest, aisles, grid = (graph_of(make(floor)) for make in REFERENCES.values())
    assert nx.reciprocity(shortest) == 1
    assert nx.reciprocity(aisles) < 0.3
    assert len(grid.edges) > max(len(shortest.edges), len(aisles.edges))


def test_a_corner_becomes_an_arc_that_clears_the_wall_and_straights_are_merged():
    layout = designed(floor_of("p.......\n@@@@@@@.\n@@@@@@@.\n@@@@@@@d", vehicles=1))
    roadmap = Roadmap(layout)
    assert [node.id for node in layout.nodes] == [
        "0_0", "1_0", "3_0", "5_0", "6_0", "7_1", "7_2", "7_3",
    ]  # fmt: skip
    assert len(roadmap.curves) == 2
    for edge, line in roadmap.curves.items():
        assert roadmap.lengths[edge] == pytest.approx(0.3 + 0.85 * math.pi / 2, abs=0.01)
        assert layout.edges[edge].max_speed == pytest.approx(0.85 * CARRIER.turn_speed)
        assert np.abs(np.diff(np.unwrap(np.arctan2(*np.diff(line, axis=0).T)))).max() < 0.1


def test_rest_places_go_where_the_flows_are():
    floor = floor_of(HALL, vehicles=2, flows=[Flow(pickup="0_1", dropoff="0_5")])
    layout = REFERENCES["shortest-paths"](floor)
    assert [int(bay.split("_")[0]) < 6 for bay in bays_of(layout)] == [True, True]


def test_a_balanced_roadmap_has_its_rest_places_where_vehicles_lack():
    floor = floor_of(HALL, vehicles=4, flows=[Flow(pickup="0_1", dropoff="13_1")])
    assert [int(bay.split("_")[0]) < 7 for bay in bays_of(balanced(floor))] == [True] * 4


@pytest.mark.parametrize("make", [balanced, REFERENCES["shortest-paths"]])
def test_no_rest_place_is_in_a_doorway_even_if_that_leaves_too_few(make):
    rooms = """
        ................
        p..............d
        @@..@@@.@@....@@
        ................
        ................
    """
    bays = bays_of(make(floor_of(rooms, vehicles=60)))
    assert 0 < len(bays) < 60
    assert [bay for bay in bays if bay.endswith("_2")] == []


def test_open_floor_is_crossed_at_a_slant_without_a_stop():
    floor = floor_of("p.......\n" + "........\n" * 4 + ".......d", vehicles=1)
    lattice = Lattice(floor)
    balance = Balance(lattice, np.ones(len(floor.ticks)), Delays(), seed=0)
    balance.settle(lattice.usable)
    for way in map(list, balance.ways(lattice.usable, [])):
        assert lattice.lanes.ticks[way].sum() < 10.5  # along the grid it is 12
        bends = lattice.lanes.first_headings[way[1:]] - lattice.lanes.last_headings[way[:-1]]
        assert np.cos(bends) == pytest.approx(1)


def test_balancing_parts_oncoming_flows():
    def shared_ground(delays):
        floor = floor_of("..........\np........d\n..........", vehicles=6)
        lattice = Lattice(floor)
        balance = Balance(lattice, np.ones(len(floor.ticks)), delays, seed=0)
        balance.settle(lattice.usable)
        ways = balance.ways(lattice.usable, [])
        there, back = (set(lattice.ground[list(way)].indices) for way in ways)
        return len(there & back)

    assert shared_ground(Delays(oncoming=0, crossing=0, queueing=0, curve=9)) == 10
    assert shared_ground(Delays(queueing=0, curve=9)) <= 4


@pytest.mark.parametrize("kind", ["carrier", "cleaner"])
def test_every_shortcut_clears_the_walls_and_is_as_long_as_the_search_takes_it(kind):
    floor = Floor(parse_grid("p...\n..@.\n...d"), [BUILT_IN_TYPES[kind]])
    lattice = Lattice(floor)
    edges = tuple(map(lattice.edge, range(len(lattice.usable))))
    layout = Layout.model_validate(dict(floor.layout) | {"edges": edges})
    assert lattice.shortcuts > 10
    kinds = {finding.kind for finding in check_layout(layout, {kind: floor.kind})}
    assert kinds.isdisjoint({"narrow-lane", "detached-curve"})
    roadmap = Roadmap(layout)
    seconds = roadmap.lengths / np.minimum(roadmap.speed_limits, floor.kind.max_speed)
    assert lattice.lanes.ticks * floor.tick_s == pytest.approx(seconds, rel=2e-3)


def test_a_type_that_cannot_follow_curves_gets_none():
    floor = Floor(parse_grid(HALL), [CARRIER.model_copy(update={"follows_curves": False})])
    assert not Lattice(floor).shortcuts
    assert not Roadmap(designed(floor)).curves


def test_no_new_edge_crosses_the_ground_between_lanes_that_lie_far_apart():
    square = b"""
        nodes: {a: [0, 0], b: [5, 0], c: [5, 5], d: [0, 5]}
        edges: [a <-> b, b <-> c, c <-> d, d <-> a]
        stations: {in: a, out: c}
    """
    floor = Floor(parse_layout(square, "square.yaml"), [CARRIER])
    assert not Lattice(floor).shortcuts
    arcs = Roadmap(designed(floor)).curves.values()
    from_the_lanes = [np.minimum(line, 5 - line).min(axis=1).max() for line in arcs]
    assert 0 < max(from_the_lanes) < CARRIER.length


@pytest.mark.parametrize("make", [balanced, REFERENCES["full-grid"]])
def test_a_designed_roadmap_can_be_designed_again(make):
    again = make(Floor(make(floor_of(HALL)), [CARRIER] * 4))
    assert nx.is_strongly_connected(graph_of(again))


def test_limits_actions_and_blocks_survive():
    layout = parse_layout(
        b"""
        nodes:
          {a: [0, 0], b: [2, 0], c: [2, 2], e: [9, 9],
           d: {x: 0, y: 2, actions: [action_type: beep]}}
        edges:
          - {start: a, end: b, load: loaded}
          - b -> c
          - c <-> d
          - {start: d, end: a, max_speed: 0.3}
          - {start: a, end: d, load: empty}
          - c <-> e
        stations: {in: a, out: c}
        blocks: {door: {nodes: [b, e]}}
        """,
        "limits.yaml",
    )
    floor = Floor(layout, [CARRIER])
    assert not can_balance(floor)
    result = designed(floor)
    assert set(layout.edges[:6]) <= set(result.edges)
    assert result.nodes[-1].actions
    assert "b" in result.blocks[0].nodes


def test_a_floor_whose_stations_are_cut_off_from_each_other_is_refused():
    with pytest.raises(InputError, match="needs a pickup and another drop-off"):
        floor_of("p.@.d")
