"""The frame time of the console's map with a large fleet.

    python -m benchmarks.console_frames [--vehicles N] [--seconds S]

The real page runs in headless Chromium. No plant runs beside it: a made-up event stream, in which
every vehicle drives all the time, is played to it at true speed.
"""

import argparse
import json
import os
import shutil
import statistics
from pathlib import Path

from playwright.sync_api import Browser, Page, sync_playwright

from benchmarks.console_replay import compose, replaying

_PAN = """async () => {
  const { liveMap } = await import("./map/live.js");
  setInterval(() => (liveMap.camera.pan(Math.sin(performance.now() / 300), 0), liveMap.moved()), 8);
}"""


def measure(browser: Browser, page: Page, label: str, seconds: float) -> None:
    """Times are the CPU's, from Chromium's own trace, so other processes do not add to them."""
    browser.start_tracing(page=page, categories=["devtools.timeline", "toplevel"])
    page.wait_for_timeout(seconds * 1000)
    events = [each for each in json.loads(browser.stop_tracing())["traceEvents"] if "tdur" in each]
    frames = [each for each in events if each["name"] == "FireAnimationFrame"]
    thread = frames[0]["pid"], frames[0]["tid"]
    own = [each for each in events if (each["pid"], each["tid"]) == thread]
    tasks = [each for each in own if each["name"].endswith("RunTask")]
    whole = [
        max(task["tdur"] for task in around) / 1000
        for frame in frames
        if (around := [t for t in tasks if t["ts"] <= frame["ts"] <= t["ts"] + t["dur"]])
    ]
    span_s = (frames[-1]["ts"] - frames[0]["ts"]) / 1e6
    print(
        f"{label}: script {_spread([frame['tdur'] / 1000 for frame in frames])}, "
        f"whole frame {_spread(whole)}, {(len(frames) - 1) / span_s:.0f} frames a second; "
        f"load average {os.getloadavg()[0]:.1f}",
        flush=True,
    )


def _spread(times_ms: list[float]) -> str:
    high = statistics.quantiles(times_ms, n=20, method="inclusive")[-1]
    return f"{statistics.median(times_ms):.1f} ms (95%: {high:.1f} ms)"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--vehicles", type=int, default=500)
    parser.add_argument("--seconds", type=float, default=8, help="for each of two measurements")
    parser.add_argument("--screenshot", type=Path)
    options = parser.parse_args()
    stream = compose(options.vehicles, 2 * options.seconds + 40)
    rate = len(stream["changes"]) / stream["changes"][-1][0]
    print(
        f"{len(stream['vehicles'])} vehicles, {len(stream['layout']['edges'])} edges, "
        f"{rate:.0f} events a second",
        flush=True,
    )
    with replaying(stream) as url, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1920, "height": 1080})
        page.goto(url)
        page.get_by_role("heading", name="Overview").wait_for()
        page.wait_for_timeout(3000)
        measure(browser, page, "whole fleet in view", options.seconds)
        page.evaluate(_PAN)
        measure(browser, page, "while panning", options.seconds)
        if options.screenshot:
            page.screenshot(path=options.screenshot)


if __name__ == "__main__":
    main()
