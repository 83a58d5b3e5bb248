"""How fast missions are accepted and listed, and how soon the commands are ready."""

import asyncio
import json
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable

from tests.support.live import FLEETTWIN, LivePlant

RUNS, CLIENTS, SUBMISSIONS, BULK_ROWS = 5, 32, 6400, 5000
MISSION = {"pickup": "inbound-1", "dropoff": "outbound-1"}


def median_ms(action: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        action()
        times.append(1000 * (time.perf_counter() - began))
    return statistics.median(times)


async def submit(port: int, count: int) -> None:
    """One client on a bare socket, as an HTTP library would cost more than the server does."""
    body = json.dumps(MISSION)
    request = (
        f"POST /api/v1/plants/default/missions HTTP/1.1\r\nHost: 127.0.0.1:{port}\r\n"
        f"Content-Type: application/json\r\nContent-Length: {len(body)}\r\n\r\n{body}"
    )
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    for _ in range(count):
        writer.write(request.encode())
        head = (await reader.readuntil(b"\r\n\r\n")).decode().lower()
        assert head.startswith("http/1.1 201"), head
        await reader.readexactly(int(head.split("content-length:")[1].split()[0]))
    writer.close()


async def submit_all(port: int) -> None:
    await asyncio.gather(*(submit(port, SUBMISSIONS // CLIENTS) for _ in range(CLIENTS)))


def intake_rate() -> float:
    with LivePlant("--demand", "none") as plant:
        began = time.perf_counter()
        asyncio.run(submit_all(int(plant.url.rsplit(":", 1)[1])))
        return SUBMISSIONS / (time.perf_counter() - began)


def start_s(data: str) -> float:
    began = time.perf_counter()
    with LivePlant("--data", data):
        return time.perf_counter() - began


def spread(values: list[float], digits: int) -> str:
    figures = statistics.median(values), min(values), max(values)
    return "{} ({} to {})".format(*(f"{each:.{digits}f}" for each in figures))


def report_listing(plant: LivePlant, stored: int) -> None:
    plain = median_ms(lambda: plant.get("/missions", limit=100), 30)
    chosen = median_ms(lambda: plant.get("/missions", limit=100, state="running"), 30)
    print(f"a page of 100 among {stored:,} missions: {plain:.1f} ms; a rare state: {chosen:.1f} ms")


def main() -> None:
    help_ms = median_ms(lambda: subprocess.run([*FLEETTWIN, "--help"], capture_output=True), 5)
    print(f"fleettwin --help: {help_ms:.0f} ms")
    with tempfile.TemporaryDirectory() as data:
        first, *later = (start_s(data) for _ in range(1 + RUNS))
    print(f"first fleettwin up: ready in {first:.1f} s; again: {spread(later, 1)} s")
    print(f"missions a second accepted: {spread([intake_rate() for _ in range(RUNS)], 0)}")

    with LivePlant("--demand", "none") as plant:
        # The other services would be busy with the backlog, which is not what is measured here.
        others = [plant.child(name) for name in ("dispatcher", "traffic", "simulator")]
        for process in others:
            process.suspend()
        try:
            plant.call("POST", "/missions/bulk", json=[MISSION] * 1000)
            report_listing(plant, 1000)
            for _ in range(100_000 // BULK_ROWS):
                plant.call("POST", "/missions/bulk", json=[MISSION] * BULK_ROWS)
            report_listing(plant, 101_000)
        finally:
            for process in others:
                process.resume()


if __name__ == "__main__":
    main()
