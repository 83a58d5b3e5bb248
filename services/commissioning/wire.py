"""The check's connection to the broker. It does one thing at a time, so it blocks."""

import asyncio
import time
from collections.abc import Collection
from contextlib import suppress
from typing import Protocol, Self

from services.mqtt.session import Broker, BrokerError, Session
from twin_schema.errors import FleettwinError
from vda5050.codec import Publication

_CONNECT_S = 30.0
_POLL_S = 0.02


class Wire(Protocol):
    def now(self) -> float:
        """In Unix seconds."""

    def publish(self, publication: Publication) -> None: ...

    def poll(self) -> list[tuple[str, bytes]]:
        """Wait a moment, and give the topics and payloads that have come."""


class MqttWire:
    def __init__(self, url: str, filters: Collection[str]) -> None:
        self._broker, self._filters = Broker.at(url), filters
        self._inbox: list[tuple[str, bytes]] = []

    def __enter__(self) -> Self:
        self._runner = asyncio.Runner()
        try:
            self._runner.run(self._open())
        except (BrokerError, TimeoutError) as error:
            self.__exit__()
            cause = str(error) or "it does not answer"
            raise FleettwinError(f"cannot use the broker: {cause}; check --broker") from None
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(BrokerError):
            self._session.close()
        self._runner.close()

    def now(self) -> float:
        return time.time()

    def publish(self, publication: Publication) -> None:
        self._session.publish(publication)

    def poll(self) -> list[tuple[str, bytes]]:
        self._runner.run(asyncio.wait([self._listening], timeout=_POLL_S))
        if self._listening.done():
            raise FleettwinError(f"the broker is gone: {self._listening.exception()}")
        inbox, self._inbox = self._inbox, []
        return inbox

    async def _open(self) -> None:
        self._session = Session(self._broker, "check")
        async with asyncio.timeout(_CONNECT_S):
            await self._session.open(self._filters)
        self._listening = asyncio.create_task(
            self._session.listen(lambda topic, payload: self._inbox.append((topic, payload)))
        )
