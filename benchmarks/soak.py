"""Run random plants with mixed fleets and faults, and count collisions and unfinished missions."""

import argparse
import itertools
import sys

from tests.support.random_plants import random_plant, run_dry, unfinished


def soak(policy: str, vehicle_hours: float, first_seed: int, demand_s: float) -> bool:
    totals = dict.fromkeys(("missions_completed", "collisions", "deadlocks", "unfinished"), 0)
    hours = 0.0
    for plants, seed in enumerate(itertools.count(first_seed), start=1):
        setup = random_plant(seed, policy)
        plant = run_dry(setup, demand_s)
        figures = plant.figures() | {"unfinished": len(unfinished(plant))}
        hours += len(setup.vehicles) * demand_s / 3600
        for name in totals:
            totals[name] += figures[name]
        if (incidents := plant.simulator.incidents) or figures["unfinished"]:
            print(f"  seed {seed}: {figures['unfinished']} unfinished, {incidents[:1]}")
        if hours >= vehicle_hours:
            counts = ", ".join(f"{count:,} {name}" for name, count in totals.items())
            print(f"{policy}: {hours:,.0f} vehicle-hours on {plants} plants, {counts}")
            break
    promised = totals["deadlocks"] + totals["unfinished"] if policy == "time-window" else 0
    return totals["collisions"] + promised == 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("policies", nargs="*", default=["time-window"])
    parser.add_argument("--vehicle-hours", type=float, default=1000, help="for each policy")
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--demand-s", type=float, default=1800, help="the work on each plant")
    options = parser.parse_args()
    passed = [
        soak(policy, options.vehicle_hours, options.first_seed, options.demand_s)
        for policy in options.policies
    ]
    sys.exit(0 if all(passed) else 1)


if __name__ == "__main__":
    main()
