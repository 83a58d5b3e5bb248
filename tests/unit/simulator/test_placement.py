import math
from itertools import combinations

import pytest
import shapely
from shapely import affinity

from roadmap.formats.grid import parse_grid
from simulator.placement import place_fleet
from twin_schema.errors import InputError
from twin_schema.layout import Edge, Layout, Node
from twin_schema.plant import Plant

OPEN = parse_grid("\n".join(["........"] * 8))


def names(layout, poses):
    at = {(node.x, node.y): node.id for node in layout.nodes}
    return [at[pose.x, pose.y] for pose in poses]


def test_rest_places_fill_first_and_stations_last_within_the_main_part():
    layout = parse_grid("p.r@rr")
    assert names(layout, place_fleet(Plant(), layout, ["carrier"] * 3)) == ["2_0", "1_0", "0_0"]
    with pytest.raises(InputError, match="room for only 3 of 4"):
        place_fleet(Plant(), layout, ["carrier"] * 4)


def test_the_seed_decides_the_spread():
    one, same, other = (place_fleet(Plant(seed=seed), OPEN, ["ideal"] * 9) for seed in (1, 1, 2))
    assert one == same != other


@pytest.mark.parametrize("types", [["forklift"] * 24, ["carrier", "forklift", "cleaner"] * 9])
def test_outlines_with_clearance_never_overlap(types):
    bodies = []
    for name, pose in zip(types, place_fleet(Plant(), OPEN, types), strict=True):
        kind = Plant().vehicle_type(name)
        body = shapely.Polygon(kind.corners()).buffer(kind.clearance)
        body = affinity.rotate(body, pose.theta, (0, 0), use_radians=True)
        bodies.append(affinity.translate(body, pose.x, pose.y))
    assert not any(a.intersects(b) for a, b in combinations(bodies, 2))


def test_there_is_room_to_turn_where_possible_also_beside_taken_places():
    forklift = Plant().vehicle_type("forklift")
    first = place_fleet(Plant(), OPEN, ["forklift"] * 3)
    more = place_fleet(Plant(), OPEN, ["forklift"] * 3, [(pose, forklift) for pose in first])
    gaps = (math.hypot(a.x - b.x, a.y - b.y) for a, b in combinations(first + more, 2))
    assert min(gaps) > 2 * forklift.turning_radius()


def test_a_vehicle_faces_as_its_way_out_demands_on_nodes_open_to_its_type():
    layout = Layout(
        nodes=[Node(id=id, x=0, y=y, vehicle_types=["carrier"]) for id, y in (("s", 0), ("n", 5))],
        edges=[
            Edge(id="up", start="s", end="n"),
            Edge(id="down", start="n", end="s", orientation=math.pi),
        ],
    )
    poses = place_fleet(Plant(), layout, ["carrier"] * 2)
    assert [pose.theta for pose in poses] == pytest.approx([math.pi / 2] * 2)
    with pytest.raises(InputError, match="no node for the vehicle type forklift"):
        place_fleet(Plant(), layout, ["forklift"])
