"""Letting inserts that come at once share one round trip and one flush of the journal."""

import asyncio

from services.twin.store import PlantStore
from twin_schema.base import Entity


class InsertBatcher:
    """For entities of one kind. A lone insert goes at once; others gather while it is under way."""

    def __init__(self, store: PlantStore) -> None:
        self._store = store
        self._waiting: list[tuple[Entity, asyncio.Future[bool]]] = []
        self._sending: asyncio.Task[None] | None = None

    async def insert(self, entity: Entity) -> bool:
        """Say whether the id was free, once the entity is durable."""
        outcome: asyncio.Future[bool] = asyncio.get_running_loop().create_future()
        self._waiting.append((entity, outcome))
        if self._sending is None or self._sending.done():
            self._sending = asyncio.create_task(self._send())
        return await asyncio.shield(outcome)

    async def _send(self) -> None:
        while self._waiting:
            batch, self._waiting = self._waiting, []
            try:
                inserted = await self._store.insert_each([entity for entity, _ in batch])
            except Exception as error:  # It belongs to the callers.
                for _, outcome in batch:
                    outcome.set_exception(error)
            else:
                for (_, outcome), was_free in zip(batch, inserted, strict=True):
                    outcome.set_result(was_free)
