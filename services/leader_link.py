"""The broker connection of a service that leads by a lease.

All its leaders use one client id, and a broker closes a connection when another comes with the
same id. A connection carries messages only once the lease has been confirmed after it was made.
So it is older than any successor's, and the broker has closed it before that successor acts.
"""

from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial
from typing import NoReturn

from services.backoff import Backoff, persist
from services.mqtt.link import Link
from services.mqtt.session import BrokerError, Session
from services.twin.leases import Lease
from vda5050.messages import Message


class LeaderLink(Link):
    """It repeats nothing on a new connection, not even what is retained."""

    def __init__(self, url: str, name: str, topics: Sequence[str], lease: Lease) -> None:
        super().__init__(url, name, topics, counts_malformed=False)
        self._lease = lease

    async def evict_predecessor(self) -> None:
        """Return once the broker takes no more messages from any earlier leader."""

        async def connect() -> None:
            await self._lease.confirm()
            with closing(Session(self._broker, self._lease.client_id, shared=True)) as session:
                await session.open(self._filters())

        await persist("reach the broker", connect, BrokerError)

    async def _converse(self, deliver: Callable[[Message], None], backoff: Backoff) -> NoReturn:
        await self._lease.confirm_if_overdue()  # Connecting would throw a successor off.
        with closing(Session(self._broker, self._lease.client_id, shared=True)) as session:
            try:
                await session.open(self._filters())
                await self._lease.confirm()
                session.subscribe(self._filters())
                backoff.succeeded()
                self._session = session
                self.connected.set()
                await session.listen(partial(self._read, deliver))
            finally:
                self._session = None
                self.connected.clear()
