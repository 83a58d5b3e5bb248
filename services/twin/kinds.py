"""The kinds of entity that the twin holds. A new kind needs one line here."""

from twin_schema.base import Entity
from twin_schema.layout import Layout
from twin_schema.mission_tree import Notification
from twin_schema.missions import Mission
from twin_schema.operations import Alarm, Closure, Counters
from twin_schema.plant import Plant
from twin_schema.production import Job, Part, Workstation
from twin_schema.vehicles import (
    Availability,
    Factsheet,
    InstantRequest,
    Route,
    Telemetry,
    Vehicle,
)

KINDS: dict[type[Entity], tuple[str, ...]] = {
    Plant: (),
    Layout: (),
    Vehicle: (),
    Telemetry: (),
    Factsheet: (),
    Route: (),
    Availability: (),
    InstantRequest: ("vehicle",),
    Mission: ("state", "vehicle", "origin"),
    Notification: (),
    Closure: (),
    Alarm: (),
    Counters: (),
    Part: ("where", "job"),
    Job: ("state",),
    Workstation: (),
}
"""Each kind, with the fields by which it is looked up. Each of those gets an index."""
