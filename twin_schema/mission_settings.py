"""A plant's settings for carrying out missions."""

from twin_schema.base import Model


class MissionSettings(Model):
    """How missions are turned into tasks."""
