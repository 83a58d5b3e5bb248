"""A plant's settings for emulated vehicles and made-up work."""

from typing import Literal

from twin_schema.base import Model


class DemandSettings(Model):
    kind: Literal["none", "transports", "errands", "production"] = "none"


class FaultSettings(Model):
    """What goes wrong with emulated vehicles. By default nothing does."""
