"""A plant's settings for dispatching."""

from pydantic import Field

from twin_schema.base import Model, Name


class DispatchSettings(Model):
    policy: Name = "lsap"
    period_s: float = Field(1.0, gt=0)
    """The time between two dispatch rounds."""
    commit_distance_m: float = Field(4.0, ge=0)
    """A mission can be reassigned until its vehicle is this near to its first place."""
