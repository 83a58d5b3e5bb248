"""The twin in memory, for virtual time. It gives writes the meaning they have in the database."""

from collections import defaultdict
from typing import TypeVar, cast

from twin_schema.base import Entity
from twin_schema.core import Change, Delete, Increment, Insert, Put, Update, Write
from twin_schema.operations import Counters

Kind = TypeVar("Kind", bound=Entity)


class MemoryTwin:
    def __init__(self) -> None:
        self._entities: defaultdict[type[Entity], dict[str, Entity]] = defaultdict(dict)

    def all(self, kind: type[Kind]) -> dict[str, Kind]:
        """The entities of one kind by id, oldest first."""
        return cast(dict[str, Kind], self._entities[kind])

    def apply(self, write: Write) -> Change | None:
        """Carry out a write and return the change, or None if its condition failed."""
        match write:
            case Put(entity):
                pass
            case Insert(entity):
                if entity.id in self._entities[type(entity)]:
                    return None
            case Update():
                old = self._entities[write.kind].get(write.id)
                if old is None or any(getattr(old, k) != v for k, v in write.expect.items()):
                    return None
                longer = {k: getattr(old, k) + items for k, items in write.append.items()}
                entity = old.model_copy(update={**write.values, **longer})
            case Increment():
                counters = self.all(Counters).get(write.id)
                values = dict(counters.values) if counters else {}
                for name, amount in write.amounts.items():
                    values[name] = values.get(name, 0.0) + amount
                entity = Counters.model_construct(id=write.id, values=values)
            case Delete():
                return write if self._entities[write.kind].pop(write.id, None) else None
        self._entities[type(entity)][entity.id] = entity
        return entity
