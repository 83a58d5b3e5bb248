"""Reads the Layout Interchange Format as it is published: 1.0, its quirks, and the 2.0 drafts."""

import json
import math
from collections.abc import Iterable, Mapping

from roadmap.formats.fields import Fields, as_number, plain_key
from roadmap.formats.imported import Imported, Record, build_layout, default_name
from twin_schema.layout import DEFAULT_MAP

EXTENSION = "fleettwin"
"""The key under which an export keeps what LIF has no field for."""
ANY_TYPE = "any-vehicle"
"""What an export calls "all types", unless the layout has a name for that."""

_TEXT_PARAMETERS = ("lhd", "stationType", "stationName", "loadType", "loadId", "side")
_REST_WORDS = ("park", "dwell", "rest", "wait", "idle")
_ACTION_ROLES = {"pick": "pickup", "drop": "dropoff", "startcharging": "charger"}
_ROLES = ("pickup", "dropoff", "charger", "rest")
_REQUIREMENTS = ("REQUIRED", "CONDITIONAL", "OPTIONAL")


def looks_like_lif(document: Mapping[object, object]) -> bool:
    return any(plain_key(key) in ("layouts", "origins", "metainformation") for key in document)


def parse_lif(document: object, name: str) -> Imported:
    return _Reader(Fields(document, name)).read()


def parameter_value(key: str, value: object) -> object:
    """LIF 1.0 has only text. Give numbers, flags and lists their own type back."""
    if not isinstance(value, str) or key in _TEXT_PARAMETERS or value.count("[") > 50:
        return value
    try:
        typed = json.loads(value)
        json.dumps(typed, allow_nan=False)
    except (ValueError, RecursionError):
        return value
    too_long = isinstance(typed, int) and abs(typed) >= 2**53
    return value if isinstance(typed, str) or too_long else typed


class _Reader:
    def __init__(self, file: Fields) -> None:
        self.file = file
        self.notes: dict[str, list[str]] = {}
        self.floors = file.children("layouts", "layout", "layoutId")
        for origin in file.children("origins", "origin"):
            self.floors += origin.children("layouts", "layout", "layoutId")
        for floor in self.floors:
            floor.place = file.place
        levels = {floor.optional_text("layoutLevelId") for floor in self.floors}
        self.nodes = [
            (node, _entries(node, "Node"), level if len(levels) > 1 else DEFAULT_MAP)
            for floor in self.floors
            for level in [floor.text("layoutLevelId", DEFAULT_MAP)]
            for node in floor.children("nodes", "node", "nodeId")
        ]
        self.edges = [
            (edge, _entries(edge, "Edge"))
            for floor in self.floors
            for edge in floor.children("edges", "edge", "edgeId")
        ]
        self.extension = file.child(EXTENSION)
        self.any_type = self.extension.optional_text("anyVehicleType")
        self.degrees = False
        self.node_roles: dict[str, set[str]] = {}

    def read(self) -> Imported:
        if not self.nodes:
            self.file.refuse("its `layouts` hold no nodes; export the roadmap into them")
        if self.nodes[0][0].child("nodePosition").get("x") == "number":
            self.file.refuse(
                'this is the unfilled LIF template, with "string" and "number" for values; '
                "fill in real nodes and edges"
            )
        at_nodes = [entry for _, entries, _ in self.nodes for entry in entries]
        on_edges = [entry for _, entries in self.edges for entry in entries]
        types = {name for name, _ in at_nodes + on_edges}
        if self.any_type is None and len(types) == 1:
            (self.any_type,) = types
        angles = [entry.optional_number("theta") for _, entry in at_nodes]
        angles += [entry.optional_number("vehicleOrientation") for _, entry in on_edges]
        self.degrees = any(abs(angle or 0) > math.tau + 0.01 for angle in angles)
        if self.degrees:
            self._note("some angles exceed a full turn, so all are read as degrees")
        # A file that gives no node, or no edge, any properties does not mean to bar everyone.
        open_nodes, open_edges = (
            not e and EXTENSION not in self.file for e in (at_nodes, on_edges)
        )
        project = self.file.child("metaInformation").optional_text("projectIdentification")
        document = {
            "name": " ".join((project or default_name(self.file.place)).split())[:200],
            "nodes": [self._node(*node, open_nodes) for node in self.nodes],
            "edges": [part for edge in self.edges for part in self._edges(*edge, open_edges)],
            "stations": self._stations(),
            "lif_vehicle_type": None if self.any_type == ANY_TYPE else self.any_type,
            **{key: self.extension.sequence(key) for key in ("walls", "areas", "blocks")},
        }
        notes = (
            f"{text} ({', '.join(ids[:3])}{', ...' if len(ids) > 3 else ''})" if ids else text
            for text, ids in self.notes.items()
        )
        return Imported(build_layout(document, self.file.place), notes=tuple(notes))

    def _note(self, text: str, *ids: str) -> None:
        known = self.notes.setdefault(text, [])
        known += (id for id in ids if len(known) < 4 and id not in known)

    def _limit(self, types: Iterable[str]) -> tuple[str, ...] | None:
        names = tuple(dict.fromkeys(types))
        return None if self.any_type in names else names

    def _angle(self, entry: Fields, key: str) -> float | None:
        angle = entry.optional_number(key)
        if angle is not None and self.degrees:
            return math.remainder(math.radians(angle), math.tau)
        return angle

    def _node(
        self, node: Fields, entries: list[tuple[str, Fields]], floor: str, is_open: bool
    ) -> Record:
        id, position = node.text("nodeId"), node.child("nodePosition")
        headings = [h for _, entry in entries if (h := self._angle(entry, "theta")) is not None]
        if len(set(headings)) > 1:
            self._note("vehicle types differ in their heading at a node; the first is used", id)
        actions = self._actions(entries)
        kinds = (plain_key(action["action_type"]) for action in actions)
        self.node_roles[id] = {_ACTION_ROLES[kind] for kind in kinds if kind in _ACTION_ROLES}
        return {
            "id": id,
            "x": position.number("x"),
            "y": position.number("y"),
            "map_id": node.text("mapId", floor),
            "theta": headings[0] if headings else None,
            "vehicle_types": None if is_open else self._limit(name for name, _ in entries),
            "actions": actions,
        }

    def _edges(
        self, edge: Fields, entries: list[tuple[str, Fields]], is_open: bool
    ) -> list[Record]:
        """One edge for each set of types that drive it in the same way."""
        id = edge.text("edgeId")
        ends: Record = {"start": edge.text("startNodeId"), "end": edge.text("endNodeId")}
        groups: dict[str, tuple[Record, list[tuple[str, Fields]]]] = {}
        for name, entry in entries:
            if (way := self._way(id, entry)) is not None:
                groups.setdefault(repr(way), (way, []))[1].append((name, entry))
        return [
            {
                "id": f"{id}:{members[0][0]}" if number else id,
                "vehicle_types": self._limit(name for name, _ in members),
                "actions": self._actions(members),
                **ends,
                **way,
            }
            for number, (way, members) in enumerate(groups.values())
        ] or [{"id": id, "vehicle_types": None if is_open else (), **ends}]

    def _way(self, id: str, entry: Fields) -> Record | None:
        """How one type drives an edge, or None if it may do so neither loaded nor empty."""
        load = entry.child("loadRestriction")
        empty, loaded = load.flag("unloaded", True), load.flag("loaded", True)
        if not (empty or loaded):
            return None
        if load.sequence("loadSetNames"):
            self._note("limits to load sets are not enforced", id)
        for key in ("rotationAtStartNodeAllowed", "rotationAtEndNodeAllowed"):
            if entry.text(key, "BOTH").upper() != "BOTH":
                self._note("limits on turning at a node are not enforced", id)
        if entry.optional_number("maxHeight") or entry.optional_number("minHeight"):
            self._note("limits on height are not enforced", id)
        return {
            "load": "any" if empty and loaded else "empty" if empty else "loaded",
            "max_speed": entry.optional_number("maxSpeed")
            or entry.optional_number("maximumSpeed")
            or None,
            "orientation": self._angle(entry, "vehicleOrientation"),
            "orientation_type": entry.choice(
                "orientationType", ("TANGENTIAL", "GLOBAL"), "TANGENTIAL"
            ),
            "trajectory": self._trajectory(id, entry.child("trajectory")),
        }

    def _trajectory(self, id: str, curve: Fields) -> Record | None:
        points = curve.children("controlPoints", "control point")
        if not points:
            return None
        degree = curve.integer("degree", 1, range(1, 11))
        if len(points) <= degree:
            curve.refuse(f"degree {degree} needs {degree + 1} control points")
        knots = [as_number(knot, f"{curve.place}: a knot") for knot in curve.sequence("knotVector")]
        if len(knots) != len(points) + degree + 1:
            self._note("a curve has the wrong number of knots and gets evenly spaced ones", id)
            knots = [0.0] * degree + [float(knot) for knot in range(len(points) - degree + 1)]
            knots += knots[-1:] * degree
        weights = [point.number("weight", 1.0) for point in points]
        if min(weights) <= 0:
            curve.refuse("every weight must be above 0")
        return {
            "degree": degree,
            "knots": unit_knots(knots),
            "points": [
                (point.number("x"), point.number("y"), weight / weights[0])
                for point, weight in zip(points, weights, strict=True)
            ],
        }

    def _actions(self, entries: list[tuple[str, Fields]]) -> list[Record]:
        """The actions of all types. One that several types share is given once."""
        found: dict[tuple[str, int], tuple[Record, list[str]]] = {}
        for name, entry in entries:
            listed = [(a, None) for a in entry.children("actions", "action", "actionType")] + [
                (action, requirement)
                for requirement in _REQUIREMENTS
                for action in entry.children(f"{requirement}Actions", "action", "actionType")
            ]
            seen: list[str] = []
            for action, requirement in listed:
                record = _action(action, requirement)
                seen.append(key := repr(record))
                found.setdefault((key, seen.count(key)), (record, []))[1].append(name)
        return [
            record | {"vehicle_types": None if len(names) == len(entries) else names}
            for record, names in found.values()
        ]

    def _stations(self) -> list[Record]:
        stations: list[Record] = []
        served: set[str] = set()
        for floor in self.floors:
            for station in floor.children("stations", "station", "stationId"):
                id, nodes = station.text("stationId"), station.texts("interactionNodeIds")
                if not nodes:
                    self._note("a station without interaction nodes is left out", id)
                    continue
                served.update(nodes, [id])
                name = " ".join(station.text("stationName", "").split())[:200] or None
                roles = self._roles(station, nodes)
                stations.append({"id": id, "nodes": nodes, "name": name, "roles": roles})
        if EXTENSION not in self.file:
            stations += (
                {"id": id, "nodes": (id,), "roles": [role for role in _ROLES if role in roles]}
                for id, roles in self.node_roles.items()
                if roles and id not in served
            )
        return stations

    def _roles(self, station: Fields, nodes: tuple[str, ...]) -> tuple[str, ...]:
        if "roles" in (extension := station.child(EXTENSION)):
            return extension.texts("roles")
        roles = {role for node in nodes for role in self.node_roles.get(node, ())}
        words = station.text("stationType", "").lower()
        if "charg" in words:
            roles.add("charger")
        if "charger" in roles:
            words += " " + station.text("stationDescription", "").lower()
        if any(word.startswith(_REST_WORDS) for word in words.replace("_", " ").split()):
            roles.add("rest")
        return tuple(role for role in _ROLES if role in roles) or ("pickup", "dropoff")


def unit_knots(knots: Iterable[float]) -> list[float]:
    """The same knots, between 0 and 1."""
    values = list(knots)
    low, high = min(values), max(values)
    return [(knot - low) / (high - low or 1) for knot in values]


def _entries(part: Fields, kind: str) -> list[tuple[str, Fields]]:
    """A node's or edge's properties, each with the name of its vehicle type."""
    entries: list[tuple[str, Fields]] = []
    for noun in ("vehicleType", "mobileRobotType"):
        for entry in part.children(f"{noun}{kind}Properties", "type", f"{noun}Id"):
            names = entry.texts(f"{noun}Ids") or (entry.text(f"{noun}Id", ANY_TYPE),)
            entries += ((name, entry) for name in names)
    return entries


def _action(action: Fields, requirement: str | None) -> Record:
    parameters = {}
    for parameter in action.children("actionParameters", "parameter", "key"):
        key, value = parameter.text("key"), parameter.get("value")
        value = "" if value is None else value
        is_text = parameter.child(EXTENSION).flag("text")
        parameters[key] = value if is_text else parameter_value(key, value)
    implied = requirement or ("REQUIRED" if action.flag("required") else "CONDITIONAL")
    return {
        "action_type": action.text("actionType"),
        "blocking": action.choice("blockingType", ("NONE", "SOFT", "HARD"), "HARD"),
        "requirement": action.choice("requirementType", _REQUIREMENTS, implied),
        "parameters": parameters,
    }
