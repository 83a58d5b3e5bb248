"""The frame time of the console's map with a large fleet.

    python -m benchmarks.console_frames [--vehicles N] [--seconds S]

The real page runs in headless Chromium. No plant runs beside it: a made-up event stream, in which
every vehicle drives all the time, is played to it at true speed.
"""

import argparse
import os
import shutil
import statistics
import time
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

from benchmarks.console_replay import compose, replaying

_TIME_FRAMES = """
window.drawing_ms = [];
const request = requestAnimationFrame;
window.requestAnimationFrame = (draw) => request((now) => {
  const began = performance.now();
  draw(now);
  drawing_ms.push(performance.now() - began);
});
"""
_PAN = """async () => {
  const { liveMap } = await import("./map/live.js");
  setInterval(() => (liveMap.camera.pan(Math.sin(performance.now() / 300), 0), liveMap.moved()), 8);
}"""


def measure(page: Page, label: str, seconds: float) -> None:
    """Drawing is timed by the wall clock. The thread's CPU time also covers events and panels."""
    tools = page.context.new_cdp_session(page)
    tools.send("Performance.enable", {"timeDomain": "threadTicks"})

    def cpu_s() -> float:
        metrics = tools.send("Performance.getMetrics")["metrics"]
        return next(each["value"] for each in metrics if each["name"] == "TaskDuration")

    page.evaluate("drawing_ms.length = 0")
    before_s, began = cpu_s(), time.perf_counter()
    page.wait_for_timeout(seconds * 1000)
    drawing = page.evaluate("drawing_ms")
    used_s, taken_s = cpu_s() - before_s, time.perf_counter() - began
    tools.detach()
    print(
        f"{label}: drawing {statistics.median(drawing):.1f} ms "
        f"(95%: {statistics.quantiles(drawing, n=20, method='inclusive')[-1]:.1f} ms), "
        f"the page's whole thread {1000 * used_s / len(drawing):.1f} ms of CPU a frame, "
        f"{len(drawing) / taken_s:.0f} frames a second; load average {os.getloadavg()[0]:.1f}",
        flush=True,
    )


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
        page.add_init_script(_TIME_FRAMES)
        page.goto(url)
        page.get_by_role("heading", name="Overview").wait_for()
        page.wait_for_timeout(3000)
        measure(page, "whole fleet in view", options.seconds)
        page.evaluate(_PAN)
        measure(page, "while panning", options.seconds)
        if options.screenshot:
            page.screenshot(path=options.screenshot)


if __name__ == "__main__":
    main()
