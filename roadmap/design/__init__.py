"""Roadmaps for a floor, a fleet and its flows: optimised ones, and references drawn by rule."""

from roadmap.design.building import build_roadmap
from roadmap.design.floor import Floor
from roadmap.design.optimiser import Colony, Parameters, optimise, rehearse
from roadmap.design.pruning import prune
from roadmap.design.references import REFERENCES

__all__ = [
    "REFERENCES",
    "Colony",
    "Floor",
    "Parameters",
    "build_roadmap",
    "optimise",
    "prune",
    "rehearse",
]
