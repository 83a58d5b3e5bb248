"""Designs a plant's roadmap and sizes its fleet, by runs of the real control in virtual time."""

from experiments.design.brief import Brief, read_brief
from experiments.design.search import Design, design_roadmap
from experiments.design.sizing import Sizing, size_fleet
from experiments.design.trial import Trial

__all__ = ["Brief", "Design", "Sizing", "Trial", "design_roadmap", "read_brief", "size_fleet"]
