"""Reads an openTCS plant model: points, paths, locations, blocks and vehicles.

A path becomes a straight edge: the curves in a model are hints for its editor, and no vehicle is
told of them. Positions and vehicle boxes keep their true size.
"""

import math
import re
from collections.abc import Iterator
from io import StringIO
from typing import NoReturn
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse
from pydantic import ValidationError

from roadmap.formats.documents import MAX_DEPTH
from roadmap.formats.fields import Fields
from roadmap.formats.imported import Imported, ModelVehicle, Record, build_layout, default_name
from twin_schema.errors import InputError, explain
from twin_schema.layout import DEFAULT_MAP
from twin_schema.vehicle_types import VehicleType

_FLOOR_GAP_MM = 1500
"""Points are on different floors only if a gap this high lies between them."""
_OPERATIONS = (
    ("charger", r"charg"),
    ("pickup", r"(?<!un)(?<!off)load|pick"),
    ("dropoff", r"unload|offload|drop"),
    ("rest", r"park"),
)


def parse_opentcs(text: str, name: str) -> Imported:
    model = _parse_xml(text, name)
    if model.tag != "model":
        raise InputError(f"{name}: the XML starts with <{model.tag}>, not openTCS's <model>")
    notes: list[str] = []
    points = list(_parts(model, "point", name))
    paths = {path.text("name"): _edges(path, e, notes) for path, e in _parts(model, "path", name)}
    stations = _stations(model, name, notes) + [
        {"id": point.text("name"), "nodes": (point.text("name"),), "roles": ("rest",)}
        for point, _ in points
        if point.text("type", "").upper() == "PARK_POSITION"
    ]
    layout = {
        "name": model.get("name", "").strip() or default_name(name),
        "nodes": _nodes(points),
        "edges": [edge for edges in paths.values() for edge in edges],
        "stations": stations,
        "blocks": _blocks(model, name, paths, notes),
    }
    vehicles = tuple(_vehicle(*part) for part in _parts(model, "vehicle", name))
    return Imported(build_layout(layout, name), vehicles, tuple(notes))


def _parse_xml(text: str, name: str) -> Element:
    def refuse(cause: object) -> NoReturn:
        raise InputError(f"{name}: {cause}") from None

    depth, element = 0, Element("nothing")
    try:
        for event, element in iterparse(StringIO(text.lstrip()), ("start", "end")):
            depth += 1 if event == "start" else -1
            element.tag = element.tag.rpartition("}")[2]
            if depth > MAX_DEPTH:
                refuse(f"elements are nested over {MAX_DEPTH} levels deep")
    except DefusedXmlException:
        refuse("XML entities are not read; write their values out")
    except ParseError as error:
        refuse(f"not valid XML: {error}")
    return element


def _parts(parent: Element, tag: str, name: str) -> Iterator[tuple[Fields, Element]]:
    for number, element in enumerate(parent.iterfind(tag), 1):
        label = element.get("name") or f"number {number}"
        yield Fields(element.attrib, f"{name}: {tag} {label}"), element


def _names(element: Element, path: str, attribute: str = "name") -> list[str]:
    return [child.get(attribute, "").strip() for child in element.iterfind(path)]


def _properties(element: Element) -> dict[str, str]:
    return dict(zip(_names(element, "property"), _names(element, "property", "value"), strict=True))


def _position(point: Fields, axis: str) -> float:
    """In mm. Models before version 6 say `xPosition`."""
    key = f"{axis}Position" if f"{axis}Position" in point else f"position{axis}"
    return point.number(key, 0.0 if axis == "Z" else None)


def _nodes(points: list[tuple[Fields, Element]]) -> list[Record]:
    floors: dict[float, int] = {}
    below, floor = -math.inf, -1
    for height in sorted({_position(point, "Z") for point, _ in points}):
        floor += height - below >= _FLOOR_GAP_MM
        floors[height], below = floor, height
    return [
        {
            "id": point.text("name"),
            "x": _position(point, "X") / 1000,
            "y": _position(point, "Y") / 1000,
            "theta": None if angle is None else math.remainder(math.radians(angle), math.tau),
            "map_id": _properties(element).get("vda5050:mapId")
            or (f"floor-{floors[_position(point, 'Z')]}" if floor else DEFAULT_MAP),
        }
        for point, element in points
        for angle in [point.optional_number("vehicleOrientationAngle")]
    ]


def _edges(path: Fields, element: Element, notes: list[str]) -> list[Record]:
    """The edge forwards and the edge backwards, each if it has a speed."""
    id, start, end = path.text("name"), path.text("sourcePoint"), path.text("destinationPoint")
    if path.flag("locked"):
        notes.append(f"path {id} is locked and is left out")
        return []
    if element.find("peripheralOperation") is not None:
        notes.append(f"path {id} operates a door or another device, which is not imported")
    edges: list[Record] = []
    if speed := path.number("maxVelocity", 1000):
        edges.append({"id": id, "start": start, "end": end, "max_speed": speed / 1000})
    if speed := path.number("maxReverseVelocity", 0):
        back: Record = {"id": f"{id}:back", "start": end, "end": start}
        edges.append(back | {"max_speed": speed / 1000, "orientation": math.pi})
    return edges


def _stations(model: Element, name: str, notes: list[str]) -> list[Record]:
    operations = {
        kind.text("name"): _names(element, "allowedOperation")
        for kind, element in _parts(model, "locationType", name)
    }
    stations: list[Record] = []
    for location, element in _parts(model, "location", name):
        id, nodes = location.text("name"), _names(element, "link", "point")
        if nodes and location.flag("locked"):
            notes.append(f"location {id} is locked and is left out")
        elif nodes:
            allowed = _names(element, "link/allowedOperation")
            words = " ".join(allowed or operations.get(location.text("type", ""), ())).lower()
            roles = [role for role, pattern in _OPERATIONS if re.search(pattern, words)]
            stations.append({"id": id, "nodes": nodes, "roles": roles or ("pickup", "dropoff")})
    return stations


def _blocks(
    model: Element, name: str, paths: dict[str, list[Record]], notes: list[str]
) -> list[Record]:
    links = {
        location.text("name"): _names(element, "link", "point")
        for location, element in _parts(model, "location", name)
    }
    blocks: list[Record] = []
    for block, element in _parts(model, "block", name):
        id, members = block.text("name"), _names(element, "member")
        if not members:
            continue
        if block.text("type", "").upper() == "SAME_DIRECTION_ONLY":
            notes.append(f"block {id} admits one vehicle at a time, even in the same direction")
        nodes = [node for m in members if m not in paths for node in links.get(m, [m])]
        edges = [edge["id"] for member in members for edge in paths.get(member, ())]
        blocks.append({"id": id, "nodes": tuple(dict.fromkeys(nodes)), "edges": edges})
    return blocks


def _vehicle(vehicle: Fields, element: Element) -> ModelVehicle:
    found = element.find("boundingBox")
    box = vehicle if found is None else Fields(found.attrib, vehicle.place)
    length, width = (box.number(key, 1000) / 1000 for key in ("length", "width"))
    values: Record = {"length": length, "width": width}
    values["max_speed"] = vehicle.number("maxVelocity", 1000) / 1000
    x, y = (box.number(f"referenceOffset{axis}", 0) / 1000 for axis in "XY")
    if x or y:
        corners = ((1, 1), (-1, 1), (-1, -1), (1, -1))
        values["outline"] = [(a * length / 2 - x, b * width / 2 - y) for a, b in corners]
    try:
        kind = VehicleType.model_validate(values)
    except ValidationError as error:
        vehicle.refuse(explain(error))
    return ModelVehicle(vehicle.text("name"), kind, _properties(element).get("vda5050:version"))
