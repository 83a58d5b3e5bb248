import json
from pathlib import Path

import pytest

from missions.intake import parse_mission, places_of
from twin_schema.errors import InputError

EXAMPLES = Path(__file__).parents[3] / "examples"
LEAF = {"constant": {}}
ISAAC = {"robot": "amr-7", "mission_tree": [LEAF]}


def test_made_ids_differ_and_sort_by_time():
    ids = [parse_mission({"goto": "A"}, now).id for now in (9, 9, 10, 1.8e9)]
    assert len(set(ids)) == 4
    assert ids[1:] == sorted(ids[1:])


def test_places_are_the_names_to_check():
    assert places_of(parse_mission({"pickup": "A", "dropoff": "B"}, 0).request) == ["A", "B"]
    assert places_of(parse_mission({"clean": "hall"}, 0).request) == []


def test_an_isaac_mission_is_accepted_as_it_is():
    body = {
        "robot": "amr-7",
        "prefix": "tote",
        "deadline": "2020-03-04T05:06:07.000123",
        "needs_canceled": False,
        "update_nodes": {"0": {"waypoints": [{"x": 5}]}, "ghost": {"waypoints": [{}]}},
        "mission_tree": [
            {"route": {"waypoints": [{"x": 1, "allowedDeviationXY": 0}]}, "action": None},
            {"action": {"action_type": "beep", "action_parameters": {"loud": True, "s": 2}}},
        ],
    }
    mission = parse_mission(body, 1.8e9)
    request = mission.request
    assert mission.id.startswith("tote-")
    assert (request.vehicle, request.timeout_s, request.deadline) == ("amr-7", 300, None)
    assert [node.name for node in request.mission_tree] == ["0", "1"]
    assert request.mission_tree[0].route.waypoints[0].x == 5
    assert request.mission_tree[1].action.action_parameters == {"loud": "True", "s": "2"}


@pytest.mark.parametrize("timeout", [90, 90.0, "90", "PT1M30S", "00:01:30"])
def test_each_form_of_timeout(timeout):
    assert parse_mission(ISAAC | {"timeout": timeout}, 0).request.timeout_s == 90


def test_a_mission_that_comes_cancelled_never_drives(bench):
    bench.submit({"mission_tree": [LEAF], "needs_canceled": True})
    assert (bench["m"].state, bench["m"].started_at) == ("cancelled", None)


def test_the_example_tree_has_a_fallback():
    body = json.loads((EXAMPLES / "mission-tree.json").read_text())
    tree = parse_mission(body, 0).request.mission_tree
    (selector,) = (node.name for node in tree if node.selector)
    assert sum(node.parent == selector for node in tree) == 2


def nested(depth):
    return [{"sequence": {}, "parent": str(i - 1) if i else "root"} for i in range(depth)]


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ([], "JSON object"),
        ({}, "exactly one of"),
        ({"pickup": "A"}, "both pickup and dropoff"),
        ({"goto": "A", "priorty": 1}, "priorty"),
        ({"goto": "A", "id": "a/b"}, "id: "),
        ({"goto": "A", "deadline": 5, "earliest_start": 6}, "before the earliest start"),
        ({"goto": "A", "timeout_s": 5}, "only a mission_tree"),
        ({"goto": "\ud800"}, "surrogate"),
        (ISAAC | {"name": "a", "prefix": "b"}, "only one of id, name, prefix"),
        (ISAAC | {"timeout": "soon"}, "timeout"),
        (ISAAC | {"timeout": "nan"}, "timeout"),
        (ISAAC | {"timeout": -1}, "timeout"),
        (ISAAC | {"deadline": "soon"}, "deadline"),
        ({"mission_tree": []}, "at least 1"),
        ({"mission_tree": [LEAF] * 201}, "at most 200"),
        ({"mission_tree": nested(21)}, "deeper than 20"),
        ({"mission_tree": [{}]}, "exactly one of: sequence"),
        ({"mission_tree": [LEAF | {"name": "root"}]}, "root is taken"),
        ({"mission_tree": [LEAF, LEAF | {"parent": "0"}]}, "must be a sequence or selector"),
        ({"mission_tree": [{"move": {}}]}, "distance and rotation"),
        ({"mission_tree": [{"notify": {"url": "u", "json_data": {"a": 2**70}}}]}, "too large"),
    ],
)
def test_a_bad_body_names_its_cause(body, cause):
    with pytest.raises(InputError, match=cause):
        parse_mission(body, 0)
