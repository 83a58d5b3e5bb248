"""Emulated vehicles, made-up work and the referee."""

from simulator.core import Simulator
from simulator.placement import place_fleet
from simulator.referee import Incident

__all__ = ["Incident", "Simulator", "place_fleet"]
