"""Makes up the event stream of a large plant, and plays it to the console."""

import json
import math
import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from itertools import pairwise
from pathlib import Path
from typing import Any

import services
from twin_schema.base import Entity, Model, iso_time
from twin_schema.layout import Edge, Layout, Node, Polygon, Station, Wall
from twin_schema.plant import Plant
from twin_schema.vehicle_types import VehicleType
from twin_schema.vehicles import Pose, Route, Telemetry, Vehicle

_START = 1_800_000_000.0
_LENGTH_M = 75
_ON_A_RING = 40
_SPEED = 1.2
_BRIDGE_PERIOD_S = 0.2


def compose(vehicles: int, seconds: float) -> dict[str, Any]:
    """Every vehicle drives all the time, and at each node reports and gets a new route."""
    rings = [_ring(number) for number in range(math.ceil(vehicles / _ON_A_RING))]
    fleet = [Vehicle(id=f"v{i}", manufacturer="m", serial_number=str(i)) for i in range(vehicles)]
    timed: list[tuple[float, Entity]] = []
    for i, vehicle in enumerate(fleet):
        ring, first = rings[i // _ON_A_RING], i % _ON_A_RING * 2 * _LENGTH_M // _ON_A_RING
        for step in range(int(seconds * _SPEED)):
            at = step and (step + i / vehicles) / _SPEED
            here, *ahead = (ring[(first + step + k) % len(ring)] for k in range(23))
            theta = math.atan2(ahead[0].y - here.y, ahead[0].x - here.x)
            report = Telemetry(
                id=vehicle.address,
                seen_at=_START + at,
                version="2.1.0",
                pose=Pose(x=here.x, y=here.y, theta=theta, map_id=here.map_id),
                driving=True,
                battery=30 + i % 70,
                loads=("load",) * (i % 2),
            )
            edges = tuple(f"to-{node.id}" for node in ahead)
            route = Route(id=vehicle.id, node=here.id, base=edges[:2], horizon=edges[2:])
            written = math.ceil(at / _BRIDGE_PERIOD_S) * _BRIDGE_PERIOD_S
            timed += [(at, route), (written, report)]
    timed.sort(key=lambda pair: pair[0])
    snapshot = defaultdict(list)
    for entity in (Plant(name="Warehouse"), *fleet, *(entity for at, entity in timed if not at)):
        snapshot[entity.collection].append(_shown(entity))
    return {
        "layout": _shown(_warehouse(rings)),
        "vehicles": [{"id": each.id, "properties": _shown(VehicleType())} for each in fleet],
        "snapshot": snapshot,
        "changes": [
            (at, json.dumps({"kind": each.collection, "id": each.id, "entity": _shown(each)}))
            for at, each in timed
            if at
        ],
    }


def _ring(number: int) -> list[Node]:
    there = [(x, 4 * number) for x in range(_LENGTH_M)]
    back = [(x, y + 2.8) for x, y in reversed(there)]
    return [Node(id=f"{number}.{i}", x=x, y=y) for i, (x, y) in enumerate(there + back)]


def _warehouse(rings: list[list[Node]]) -> Layout:
    """One-way rings, each round a row of racks."""
    edges, walls, stations = [], [], []
    for ring in rings:
        edges += [Edge(id=f"to-{b.id}", start=a.id, end=b.id) for a, b in pairwise(ring + ring[:1])]
        for node in ring[2 : _LENGTH_M - 5 : 6]:
            corners = ((0, 0.8), (4.5, 0.8), (4.5, 2), (0, 2), (0, 0.8))
            rack = tuple((node.x + x, node.y + y) for x, y in corners)
            walls.append(Wall(geometry=Polygon(coordinates=(rack,))))
            stations.append(Station(id=node.id, nodes=(node.id,)))
    nodes = [node for ring in rings for node in ring]
    return Layout(nodes=nodes, edges=edges, walls=walls, stations=stations)


@contextmanager
def replaying(stream: dict[str, Any]) -> Iterator[str]:
    """The URL of a console that shows the stream."""
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(_Player, stream)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/"
        finally:
            server.shutdown()


def _shown(value: Model) -> dict[str, Any]:
    return value.model_dump(mode="json")


class _Player(SimpleHTTPRequestHandler):
    def __init__(self, stream: dict[str, Any], *arguments: Any) -> None:
        self._stream = stream
        super().__init__(*arguments, directory=Path(services.__file__).with_name("console"))

    def log_message(self, *_: object) -> None:
        pass

    def do_GET(self) -> None:
        if not self.path.startswith("/api/"):
            return super().do_GET()
        name = self.path.partition("?")[0].rpartition("/")[2]
        self.send_response(200)
        self.send_header("Content-Type", "text/event-stream" if name == "events" else "text/json")
        self.end_headers()
        answers = {
            "session": {"required": False, "role": "admin"},
            "layout": self._stream["layout"],
            "vehicles": {"items": self._stream["vehicles"], "next": None},
        }
        with suppress(ConnectionError):
            if name == "events":
                self._play()
            else:
                self.wfile.write(json.dumps(answers.get(name, {"items": []})).encode())
        return None

    def _play(self) -> None:
        def send(name: str, data: str) -> None:
            self.wfile.write(f"event: {name}\ndata: {data}\n\n".encode())

        began, snapshot = time.time(), self._stream["snapshot"]
        clock = {"speed": 1, "wall_origin": iso_time(began), "plant_origin": iso_time(_START)}
        plants = [plant | {"clock": clock} for plant in snapshot["plants"]]
        send("snapshot", json.dumps(snapshot | {"plants": plants}))
        status_at = 0.0
        for at, change in self._stream["changes"]:
            if (early_s := began + at - time.time()) > 0:
                time.sleep(early_s)
            send("change", change)
            if at >= status_at:
                status_at += 2
                send("status", json.dumps({"live": True, "now": iso_time(_START + at)}))
