import math
from itertools import permutations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dispatcher import policy_names
from dispatcher.policies import make_policy
from tests.unit.dispatcher.scene import Scene, round_of
from twin_schema.errors import FleettwinError, InputError

seeded = settings(derandomize=True, max_examples=150, deadline=None, database=None)
COST = st.one_of(st.integers(0, 9), st.integers(0, 200), st.just(math.inf))
MATRICES = st.integers(1, 5).flatmap(
    lambda width: st.lists(st.lists(COST, min_size=width, max_size=width), min_size=1, max_size=5)
)
LINE = "." * 30


def assign(policy, costs, **options):
    return make_policy(policy).assign(round_of(costs, **options))


def total(costs, pairs):
    return sum(costs[row][column] for row, column in pairs.items())


def all_matchings(costs):
    rows, columns = len(costs), len(costs[0])
    for order in permutations(range(max(rows, columns))):
        pairs = enumerate(order[:rows])
        yield {r: c for r, c in pairs if c < columns and costs[r][c] < math.inf}


@pytest.mark.parametrize(("policy", "expected"), [("sttf", 6), ("smp", 6), ("lsap", 4)])
def test_the_papers_two_by_two_example(policy, expected):
    costs = [[2, 1], [5, 2]]
    assert total(costs, assign(policy, costs)) == expected


@seeded
@given(MATRICES, st.data())
def test_lsap_equals_brute_force(costs, data):
    priorities = [data.draw(st.sampled_from([0, 0, 0, 1, 7])) for _ in costs[0]]

    def badness(pairs):
        served = [priorities[column] for column in pairs.values()]
        return [-served.count(level) for level in (7, 1, 0)], total(costs, pairs)

    pairs = assign("lsap", costs, requests=[{"priority": p} for p in priorities])
    assert badness(pairs) == min(map(badness, all_matchings(costs)))


@seeded
@given(MATRICES)
def test_smp_is_stable(costs):
    pairs = assign("smp", costs)
    column_has = {column: costs[row][column] for row, column in pairs.items()}
    for row, offers in enumerate(costs):
        row_has = offers[pairs[row]] if row in pairs else math.inf
        for column, offer in enumerate(offers):
            assert offer >= min(row_has, column_has.get(column, math.inf))


@pytest.mark.parametrize("policy", policy_names())
@settings(seeded, max_examples=25)
@given(MATRICES)
def test_no_policy_doubles_a_mission_takes_a_barred_one_or_leaves_a_pair_idle(policy, costs):
    pairs = assign(policy, costs)
    assert len(set(pairs.values())) == len(pairs)
    assert total(costs, pairs) < math.inf
    idle, left = set(range(len(costs))) - set(pairs), set(range(len(costs[0]))) - {*pairs.values()}
    assert all(costs[row][column] == math.inf for row in idle for column in left)


@pytest.mark.parametrize("policy", policy_names())
def test_every_policy_serves_a_higher_priority_first(policy):
    assert assign(policy, [[1, 500]], requests=[{}, {"priority": 1}]) == {0: 1}


def test_fcfs_serves_the_oldest_mission_first():
    assert assign("fcfs", [[9, 1], [20, 2]]) == {0: 0, 1: 1}
    assert assign("fcfs", [[9, 1]]) == {0: 0}


def test_strategy_one_takes_the_vehicle_that_was_idle_longest():
    assert assign("strategy-1", [[1], [9]], idle_since=[-5, -50]) == {1: 0}
    assert assign("strategy-2", [[1], [9]], idle_since=[-5, -50]) == {0: 0}


@pytest.mark.parametrize(
    ("strategy", "reassigns", "uses_busy"),
    [(1, 0, 0), (2, 0, 0), (3, 0, 0), (4, 1, 0), (5, 0, 1), (6, 1, 1)],
)
def test_who_takes_part_in_each_strategy_of_table_one(strategy, reassigns, uses_busy):
    scene = Scene(LINE, f"strategy-{strategy}")
    scene.vehicle("far", "0_0")
    scene.mission("first", "20_0", "25_0")
    scene.run()
    scene.vehicle("near", "19_0")
    scene.run()
    assert scene.assigned == {"first": "near" if reassigns else "far"}

    scene = Scene(LINE, f"strategy-{strategy}")
    scene.vehicle("idle", "0_0")
    scene.vehicle("busy", "18_0", loads=("box",))
    scene.running("old", "busy", "10_0", "19_0")
    scene.mission("new", "20_0", "25_0")
    scene.run()
    assert scene.assigned == {"new": "busy" if uses_busy else "idle"}


def test_the_settings_override_a_policys_scope():
    scene = Scene(LINE, "smp", reassign=False)
    scene.vehicle("far", "0_0")
    scene.mission("m", "20_0", "25_0")
    scene.run()
    scene.vehicle("near", "19_0")
    assert scene.run() == []


def test_an_unknown_policy_is_refused_with_the_choices():
    with pytest.raises(InputError, match=r"unknown dispatch policy best; choose from .*lsap"):
        Scene(LINE, "best")


PLUGIN = """
from dispatcher import Scope

class Farthest:
    scope, rationale = Scope(), "it was farthest"
    def assign(self, round_):
        return {int(round_.distance_m[:, 0].argmax()): 0}

class Everyone(Farthest):
    def assign(self, round_):
        return dict.fromkeys(range(len(round_.vehicles)), 0)
"""


def test_an_installed_package_adds_policies(tmp_path, monkeypatch):
    (tmp_path / "extra_policies.py").write_text(PLUGIN)
    info = tmp_path / "extra-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: extra\nVersion: 1.0\n")
    names = "".join(f"{n} = extra_policies:{n.title()}\n" for n in ("farthest", "everyone", "gone"))
    (info / "entry_points.txt").write_text(f"[fleettwin.dispatch]\n{names}")
    monkeypatch.syspath_prepend(tmp_path)

    def run(policy):
        scene = Scene(LINE, policy)
        scene.vehicle("near", "4_0")
        scene.vehicle("far", "29_0")
        scene.mission("m", "5_0", "9_0")
        scene.run()
        return scene.assigned

    assert "farthest" in policy_names()
    assert run("farthest") == {"m": "far"}
    with pytest.raises(FleettwinError, match="everyone gave out a mission twice"):
        run("everyone")
    with pytest.raises(InputError, match="extra_policies:Gone failed"):
        run("gone")
