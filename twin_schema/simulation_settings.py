"""A plant's settings for emulated vehicles and made-up work."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from twin_schema.base import Model, Name

_Share = Annotated[float, Field(ge=0, le=1)]
_Span = Annotated[float, Field(gt=0, le=1e7)]


class Flow(Model):
    """One row of a from-to table."""

    pickup: Name
    """The station at which these transports begin."""
    dropoff: Name
    """The station at which they end."""
    weight: float = Field(1.0, gt=0, le=1e12)
    """How often it is drawn, relative to the other rows."""


class DemandSettings(Model):
    kind: Literal["none", "transports", "errands", "production"] = "none"
    """The work that the simulator makes up."""
    pool: int | None = Field(None, ge=0, le=100_000)
    """How many transports are kept open; null leaves that to `pool_factor`."""
    pool_factor: float = Field(1.0, gt=0, le=100)
    """Open transports for each vehicle that can transport."""
    rate_per_h: float | None = Field(None, gt=0, le=1e6)
    """Transports arrive at random at this mean rate, in place of a pool."""
    flows: tuple[Flow, ...] = ()
    """The transports to draw from; empty means any pickup station to any drop-off station."""
    deadline_s: tuple[_Span, _Span] | None = None
    """The least and the most time from a transport's creation to its deadline."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.pool is not None and self.rate_per_h is not None:
            raise ValueError("give either pool or rate_per_h, not both")
        if self.deadline_s and self.deadline_s[0] > self.deadline_s[1]:
            raise ValueError("deadline_s needs the shorter time first")
        return self


class FaultSettings(Model):
    """What goes wrong with emulated vehicles. By default nothing does."""

    stops_per_h: float = Field(0.0, ge=0, le=3600)
    """How often each vehicle stops as if for a person in its way."""
    stop_s: _Span = 5.0
    """The mean length of such a stop."""
    slow_share: _Share = 0.0
    """The chance that a vehicle is slower than its type says."""
    slow_factor: float = Field(0.5, ge=0.01, le=1)
    """The share of its top speed that a slow vehicle reaches."""
    breakdowns_per_h: float = Field(0.0, ge=0, le=3600)
    """How often each vehicle breaks down."""
    breakdown_s: _Span = 120.0
    """How long a breakdown lasts."""
    late_share: _Share = 0.0
    """The chance that a message is late, in either direction."""
    late_s: _Span = 1.0
    """The most by which it is late."""
    lost_share: _Share = 0.0
    """The chance that an order, instant action or state is lost."""


class SimulationSettings(Model):
    """How often emulated vehicles report, and how the referee judges them."""

    state_interval_s: float = Field(1.0, ge=0.01, le=3600)
    """The longest time between two states of a vehicle that drives."""
    standing_state_interval_s: float = Field(10.0, ge=0.01, le=3600)
    """The longest time between two states of a vehicle that stands."""
    deadlock_s: _Span = 300.0
    """How long a vehicle with a mission may make no progress before the referee counts it."""
