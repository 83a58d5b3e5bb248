"""Writes LIF 1.0.0. What it has no field for goes under extra keys, which its schema allows."""

import json
import math
from collections.abc import Iterable
from datetime import datetime

from pydantic import JsonValue

from roadmap.formats.imported import Record
from roadmap.formats.lif_read import ANY_TYPE, EXTENSION, parameter_value, unit_knots
from twin_schema.base import iso_time
from twin_schema.layout import Edge, Layout, LayoutAction, Node, Station, Trajectory


def lif_document(layout: Layout, exported_at: datetime) -> Record:
    """One LIF layout for each floor. An edge or station belongs to the floor of its first node."""
    any_type = layout.lif_vehicle_type or ANY_TYPE
    parts: list[Node | Edge] = [*layout.nodes, *layout.edges]
    limits = {part.vehicle_types for part in parts}
    limits |= {action.vehicle_types for part in parts for action in part.actions}
    named = sorted({name for limit in limits for name in limit or ()} - {any_type})
    everyone = (any_type, *named)
    floor_of = {node.id: node.map_id for node in layout.nodes}
    floors: dict[str, dict[str, list[Record]]] = {
        floor: {"nodes": [], "edges": [], "stations": []} for floor in floor_of.values()
    }
    for node in layout.nodes:
        floors[node.map_id]["nodes"].append(_node(node, everyone))
    for edge in layout.edges:
        floors[floor_of[edge.start]]["edges"].append(_edge(edge, everyone))
    for station in layout.stations:
        floors[floor_of[station.nodes[0]]]["stations"].append(_station(station))
    extension = layout.model_dump(mode="json", include={"walls", "areas", "blocks"})
    if None in {part.vehicle_types for part in parts} or layout.lif_vehicle_type:
        extension["anyVehicleType"] = any_type
    return {
        "metaInformation": {
            "projectIdentification": layout.name,
            "creator": "Fleettwin",
            "exportTimestamp": iso_time(exported_at.timestamp()),
            "lifVersion": "1.0.0",
        },
        "layouts": [
            {"layoutId": floor, "layoutVersion": "1", "layoutLevelId": floor, **lists}
            for floor, lists in floors.items()
        ],
        EXTENSION: extension,
    }


def _present(**values: object) -> Record:
    return {key: value for key, value in values.items() if value is not None}


def _entries(part: Node | Edge, everyone: tuple[str, ...], shared: Record) -> list[Record]:
    return [
        _present(vehicleTypeId=name, **shared, actions=_actions(part.actions, name) or None)
        for name in (everyone if part.vehicle_types is None else part.vehicle_types)
    ]


def _node(node: Node, everyone: tuple[str, ...]) -> Record:
    return {
        "nodeId": node.id,
        "mapId": node.map_id,
        "nodePosition": {"x": node.x, "y": node.y},
        "vehicleTypeNodeProperties": _entries(node, everyone, {"theta": _angle(node.theta)}),
    }


def _edge(edge: Edge, everyone: tuple[str, ...]) -> Record:
    load = {"unloaded": edge.load == "empty", "loaded": edge.load == "loaded"}
    shared: Record = {
        "vehicleOrientation": _angle(edge.orientation),
        "orientationType": edge.orientation_type,
        "rotationAllowed": False,
        "maxSpeed": edge.max_speed,
        "loadRestriction": None if edge.load == "any" else load,
        "trajectory": edge.trajectory and _trajectory(edge.trajectory),
    }
    return {
        "edgeId": edge.id,
        "startNodeId": edge.start,
        "endNodeId": edge.end,
        "vehicleTypeEdgeProperties": _entries(edge, everyone, shared),
    }


def _angle(angle: float | None) -> float | None:
    """Within a full turn, since readers take more than that for degrees."""
    return angle if angle is None or abs(angle) <= math.tau else math.remainder(angle, math.tau)


def _trajectory(curve: Trajectory) -> Record:
    # The schema wants weights of 1 or more. A common factor leaves the curve as it is, and a
    # power of two also leaves every digit.
    factor = 2.0 ** max(0, math.ceil(-math.log2(min(weight for _, _, weight in curve.points))))
    return {
        "degree": curve.degree,
        "knotVector": unit_knots(curve.knots),
        "controlPoints": [{"x": x, "y": y, "weight": w * factor} for x, y, w in curve.points],
    }


def _actions(actions: Iterable[LayoutAction], vehicle_type: str) -> list[Record]:
    return [
        {
            "actionType": action.action_type,
            "requirementType": action.requirement,
            "blockingType": action.blocking,
            "actionParameters": [_parameter(*item) for item in action.parameters.items()],
        }
        for action in actions
        if action.vehicle_types is None or vehicle_type in action.vehicle_types
    ]


def _parameter(key: str, value: JsonValue) -> Record:
    if not isinstance(value, str):
        return {"key": key, "value": json.dumps(value)}
    is_plain = isinstance(parameter_value(key, value), str)
    return {"key": key, "value": value} | ({} if is_plain else {EXTENSION: {"text": True}})


def _station(station: Station) -> Record:
    kind = (
        "CHARGING" if "charger" in station.roles else "PARKING" if "rest" in station.roles else None
    )
    return _present(
        stationId=station.id,
        interactionNodeIds=list(station.nodes),
        stationName=station.name,
        stationType=kind,
        **{EXTENSION: {"roles": list(station.roles)}},
    )
