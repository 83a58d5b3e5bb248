"""From a mission, or its tree, to the next task."""

from missions.board import MissionBoard
from missions.bulk import BulkError, parse_bulk
from missions.intake import parse_mission
from missions.leg import Leg, Site

__all__ = ["BulkError", "Leg", "MissionBoard", "Site", "parse_bulk", "parse_mission"]
