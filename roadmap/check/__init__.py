"""Finds what would keep a fleet from working on a layout."""

from roadmap.check.finding import Finding
from roadmap.check.report import check_layout

__all__ = ["Finding", "check_layout"]
