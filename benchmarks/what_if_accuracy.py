"""How well a what-if with no change foresees a live plant's completed missions.

    python -m benchmarks.what_if_accuracy [FILE] [--speed X] [--windows N]

It starts the plant, lets it settle, and asks for a what-if. When that time has passed, it counts
the missions that the live plant completed in it. The what-if never has the live plant's seed, so
it knows the demand's rules but none of the missions to come. A live traffic efficiency far below
the foreseen one means that the machine cannot keep up with the speed.
"""

import argparse
import math
import os
import time
from datetime import datetime

from tests.support.live import LivePlant
from twin_schema.plant import Plant


def seconds(iso: str) -> float:
    return datetime.fromisoformat(iso).timestamp()


def measure(live: LivePlant, options: argparse.Namespace) -> None:
    clock = Plant.model_validate(live.get(f"{live.url}/api/v1/plants/default")).clock

    def wait_for(plant_time: float) -> None:
        time.sleep(max(0.0, plant_time - clock.plant_time(time.time())) / clock.speed)

    wait_for(clock.plant_time(time.time()) + options.settle)
    for _ in range(options.windows):
        question = {"duration_s": options.duration, "seeds": options.seeds}
        job = live.call("POST", "/what-ifs", json=question)
        start = seconds(job["copied_at"])
        end = start + options.duration
        wait_for(end + 2 * clock.speed)
        ends = [seconds(each["finished_at"]) for each in live.items("/missions", state="completed")]
        actual = sum(start < at <= end for at in ends)
        history = live.get("/kpis/history", span_s=max(options.duration, 10), points=1)
        efficiency = (history["total"] or {}).get("traffic_efficiency") or math.nan
        while (job := live.get(f"/what-ifs/{job['id']}"))["state"] in ("queued", "running"):
            time.sleep(1)
        if job["state"] != "completed":
            raise SystemExit(f"the what-if ended as {job['state']}: {job['failure']}")
        foreseen = job["figures"]["missions_completed"]["unchanged"]
        expected = (job["figures"]["traffic_efficiency"]["unchanged"] or {}).get("mean", math.nan)
        error = f"{foreseen['mean'] / actual - 1:+.1%}" if actual else "undefined"
        print(
            f"foreseen {foreseen['mean']:.1f} ({foreseen['least']:g} to {foreseen['most']:g}), "
            f"live {actual}, error {error}; traffic efficiency {expected:.0%} foreseen and "
            f"{efficiency:.0%} live; load average {os.getloadavg()[0]:.1f}",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file", nargs="?", default="hall")
    parser.add_argument("--speed", type=float, default=1, help="plant seconds in a second")
    parser.add_argument("--duration", type=float, default=600, help="plant seconds to foresee")
    parser.add_argument("--settle", type=float, default=120, help="plant seconds before that")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--windows", type=int, default=1, help="what-ifs, one after another")
    options = parser.parse_args()
    with LivePlant(options.file, "--speed", options.speed) as live:
        measure(live, options)


if __name__ == "__main__":
    main()
