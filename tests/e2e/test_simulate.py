"""`fleettwin simulate`, as a user runs it."""

import json
import os
import subprocess

from tests.support.live import FLEETTWIN

TIMES = {"wall_s", "planner_cpu_s"}


def simulate(*arguments, hash_seed=0):
    command = [*FLEETTWIN, "simulate", "hall", "--duration", "120", "--json", *map(str, arguments)]
    environment = os.environ | {"PYTHONHASHSEED": str(hash_seed)}
    figures = json.loads(subprocess.check_output(command, env=environment))
    assert figures.keys() >= TIMES
    return {name: value for name, value in figures.items() if name not in TIMES}


def test_a_seed_gives_one_result_and_a_trace_does_not_change_it(tmp_path):
    trace = tmp_path / "trace.jsonl"
    figures = simulate("--seed", 1)
    assert figures["missions_completed"] > 0
    assert simulate("--seed", 1, "--trace", trace, hash_seed=1) == figures
    assert simulate("--seed", 2) != figures

    poses = [json.loads(line) for line in trace.read_text().splitlines()]
    assert poses[0].keys() == {"t", "vehicle", "x", "y", "theta"}
    times = [pose["t"] for pose in poses if pose["vehicle"] == "carrier-1"]
    assert times == [tick / 4 for tick in range(481)]
