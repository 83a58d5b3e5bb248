"""The contract between a core and the clock that drives it.

A core has no I/O, no clock and no global random state. Entities, messages and the time go in;
writes and messages come out. The driver applies all writes of an `Output`, in order, before it
sends the messages, and shows each changed entity to every core that watches its kind, the writer
included. A write whose condition fails is dropped: the core learns that from what it observes.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Generic, Protocol, TypeVar

from twin_schema.base import Entity


@dataclass(frozen=True, slots=True)
class Insert:
    """Create an entity, unless its id is taken."""

    entity: Entity


@dataclass(frozen=True, slots=True)
class Put:
    """Create or replace an entity."""

    entity: Entity


@dataclass(frozen=True, slots=True)
class Update:
    """Set top-level fields, if those in `expect` still have the given values."""

    kind: type[Entity]
    id: str
    values: Mapping[str, object]
    expect: Mapping[str, object] = field(default_factory=dict)
    append: Mapping[str, tuple[object, ...]] = field(default_factory=dict)
    """Items to add to the end of tuple fields."""


@dataclass(frozen=True, slots=True)
class Delete:
    """Remove an entity. Cores also observe a removal in this form."""

    kind: type[Entity]
    id: str


@dataclass(frozen=True, slots=True)
class Increment:
    """Add to the `Counters` with this id. A counter's name may be any text."""

    id: str
    amounts: Mapping[str, float]


Write = Insert | Put | Update | Delete | Increment
Change = Entity | Delete

Sent = TypeVar("Sent")
Received_contra = TypeVar("Received_contra", contravariant=True)


@dataclass(slots=True)
class Output(Generic[Sent]):
    writes: list[Write] = field(default_factory=list)
    messages: list[Sent] = field(default_factory=list)


class Core(Protocol[Received_contra, Sent]):
    """A core is built with no arguments, and first observes the twin as it stands.

    That snapshot begins with the `Plant` and the `Layout`, goes on in the order of `watches`,
    holds only the open missions, and is complete before the first `receive` or `advance`. Any
    entity may be shown again unchanged. A mission may be shown late, but never out of order.
    """

    @property
    def watches(self) -> tuple[type[Entity], ...]:
        """The kinds of entity that it wants to observe."""

    @property
    def wake_at(self) -> float:
        """When `advance` is due next: minus infinity for at once, infinity for never."""

    def observe(self, change: Change, now: float) -> None: ...

    def receive(self, message: Received_contra, now: float) -> None: ...

    def advance(self, now: float) -> Output[Sent]:
        """Act on all that has come in. Calling it before `wake_at` does no harm."""

    def settle(self, now: float) -> list[Write]:
        """Hand over the counts that are not yet written, at the end of a run."""


class Tally:
    """Gathers a core's counts, so that they reach the twin in a few writes."""

    def __init__(self, counters_id: str) -> None:
        self._id = counters_id
        self._amounts: defaultdict[str, float] = defaultdict(float)

    def add(self, name: str, amount: float = 1.0) -> None:
        self._amounts[name] += amount

    def drain(self) -> list[Write]:
        amounts, self._amounts = self._amounts, defaultdict(float)
        return [Increment(self._id, dict(amounts))] if amounts else []
