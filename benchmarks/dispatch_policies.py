"""`lookahead` against the papers' policies, in virtual time. Run it as a module.

Each seed gives all policies the same transports. At a Poisson rate the demand is equal, and empty
distance and lateness are compared with `lsap`. From a pool the fleet sets the pace, and throughput
is compared with whichever of the other policies has the highest mean.
"""

import argparse
import statistics
import time
from collections.abc import Mapping

from scipy import stats

from benchmarks.dispatch_plants import CASES, Case
from experiments.plant_file import setup_from
from experiments.run import simulate

Runs = list[Mapping[str, float]]
RIVALS = ["lsap", "smp", "sttf", "fcfs", "karis-pro", "karis-pro-plus", "strategy-5", "strategy-6"]


def runs(case: Case, policy: str, demand: dict[str, float], options: argparse.Namespace) -> Runs:
    document = {
        "layout": case.layout(),
        "demand": {"kind": "transports", "deadline_s": case.deadline_s, **demand},
    }
    results = []
    for seed in range(options.first_seed, options.first_seed + options.seeds):
        setup = setup_from(document, vehicles=case.vehicles, dispatch=policy, seed=seed)
        figures = simulate(setup, options.duration)
        if figures["collisions"] or figures["deadlocks"]:
            print(f"  {policy}, seed {seed}: the referee saw a collision or a deadlock")
        results.append(figures)
    return results


def mean(results: Runs, figure: str) -> float:
    return statistics.mean(run[figure] for run in results)


def change(ours: Runs, theirs: Runs, figure: str) -> str:
    """Both means, and the paired difference with its 95% interval as a share of theirs."""
    differences = [a[figure] - b[figure] for a, b in zip(ours, theirs, strict=True)]
    half = stats.t.ppf(0.975, len(differences) - 1) * stats.sem(differences)
    base = mean(theirs, figure)
    share = f"{statistics.mean(differences) / base:+.1%} ± {half / base:.1%}"
    return f"{mean(ours, figure):.1f} against {base:.1f} ({share})"


def report(ours: Runs, theirs: Runs) -> None:
    for figure in ("empty_distance_per_mission_m", "missions_per_hour", "mean_completion_s"):
        print(f"  {figure}: {change(ours, theirs, figure)}")
    late = [sum(run["missions_late"] for run in results) for results in (ours, theirs)]
    print(f"  missions_late, in all: {late[0]} against {late[1]}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plants", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--demand", nargs="+", choices=["rate", "pool"], default=["rate", "pool"])
    parser.add_argument("--rivals", nargs="+", default=RIVALS)
    parser.add_argument("--seeds", type=int, default=10, help="at least 2")
    parser.add_argument("--first-seed", type=int, default=1, help="tuning used 100 and above")
    parser.add_argument("--duration", type=float, default=900.0)
    parser.add_argument("--pool-factor", type=float, default=1.2)
    options = parser.parse_args()
    for name in options.plants:
        case = CASES[name]
        if "rate" in options.demand:
            demand = {"rate_per_h": case.rate_per_h}
            print(f"{name}, {case.rate_per_h:g} transports an hour: lookahead against lsap")
            report(runs(case, "lookahead", demand, options), runs(case, "lsap", demand, options))
        if "pool" in options.demand:
            demand = {"pool_factor": options.pool_factor}
            rivals = {policy: runs(case, policy, demand, options) for policy in options.rivals}
            rates = {policy: mean(each, "missions_per_hour") for policy, each in rivals.items()}
            best = max(rates, key=rates.__getitem__)
            listed = ", ".join(f"{policy} {rate:.0f}" for policy, rate in rates.items())
            print(f"{name}, pool: lookahead against {best}, the best of {listed}")
            report(runs(case, "lookahead", demand, options), rivals[best])
    print(f"{time.process_time():.0f} s of CPU")


if __name__ == "__main__":
    main()
