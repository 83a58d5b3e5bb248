"""One connection to a broker, with paho driven by the event loop rather than by a thread."""

import asyncio
import secrets
import socket
import ssl
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import Any, NoReturn, Self
from urllib.parse import parse_qsl, unquote, urlsplit

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

from twin_schema.errors import InputError
from vda5050.codec import Publication

_KEEPALIVE_S = 30
_HOUSEKEEPING_S = 1.0
_MOST_READS_AT_ONCE = 200


class BrokerError(Exception):
    """The connection could not be made, or has ended."""


@dataclass(frozen=True, slots=True)
class Broker:
    host: str
    port: int
    tls: ssl.SSLContext | None
    user: str | None
    password: str | None = field(repr=False)

    @classmethod
    def at(cls, url: str) -> Self:
        try:
            parts = urlsplit(url)
            host, port, tls = parts.hostname, parts.port, parts.scheme == "mqtts"
        except ValueError:
            host = None
        if not host:
            raise InputError("write the MQTT URL as mqtt://[user:password@]host[:port]")
        user, password = (text and unquote(text) for text in (parts.username, parts.password))
        files = dict(parse_qsl(parts.query, keep_blank_values=True))
        if files.keys() - ({"ca", "cert", "key"} if tls else set()):
            raise InputError("the MQTT URL takes only ca, cert and key, and those with mqtts://")
        context = _tls_context(files) if tls else None
        return cls(host, port or (8883 if tls else 1883), context, user, password)


class _TlsSocket(ssl.SSLSocket):
    def do_handshake(self, block: bool = False) -> None:
        try:
            super().do_handshake(block)
        except OSError:
            self.close()  # paho forgets a socket whose handshake has failed.
            raise


def _tls_context(files: dict[str, str]) -> ssl.SSLContext:
    """It always checks the broker's certificate and name: by `ca`, else by the system's list."""
    try:
        context = ssl.create_default_context(cafile=files.get("ca"))
        if "cert" in files or "key" in files:
            context.load_cert_chain(files.get("cert", ""), files.get("key"), password="")
    except OSError as error:
        named = ", ".join(f"{option}={path}" for option, path in files.items())
        raise InputError(f"cannot use the MQTT URL's {named}: {error.strerror}") from None
    context.sslsocket_class = _TlsSocket
    return context


class Session:
    """It is used once, so nothing that was queued for a lost connection is sent late."""

    def __init__(self, broker: Broker, name: str, *, shared: bool = False) -> None:
        """A `shared` name is the whole client id, so that this connection replaces its like."""
        self._broker = broker
        self._loop = asyncio.get_running_loop()
        client_id = name if shared else f"ft-{name}-{secrets.token_hex(4)}"
        self._client = Client(CallbackAPIVersion.VERSION2, client_id)
        if broker.user:
            self._client.username_pw_set(broker.user, broker.password)
        if broker.tls:
            self._client.tls_set_context(broker.tls)
        self._client.on_connect = self._on_connect
        self._client.on_subscribe = self._on_subscribe
        self._client.on_message = self._on_message
        self._client.on_socket_close = self._on_socket_close
        self._socket: socket.socket | None = None
        self._filters: set[str] = set()
        self._inbox: list[MQTTMessage] = []
        self._activity = asyncio.Event()
        self._subscribed = False
        self._refusal: str | None = None

    async def open(self, filters: Collection[str]) -> None:
        """Return once the broker has confirmed the subscriptions."""
        where = f"{self._broker.host}:{self._broker.port}"
        try:
            await asyncio.to_thread(
                self._client.connect, self._broker.host, self._broker.port, _KEEPALIVE_S
            )
        except (OSError, ValueError) as error:
            raise BrokerError(f"{where}: {error}") from None
        connected = self._client.socket()
        if not isinstance(connected, socket.socket):
            raise BrokerError(f"{where} closed the connection")
        self._socket = connected
        connected.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._loop.add_reader(connected, self._activity.set)
        while not self._client.is_connected():
            await self._exchange()
        self.subscribe(filters)
        while not self._subscribed:
            await self._exchange()

    async def listen(self, deliver: Callable[[str, bytes], None]) -> NoReturn:
        """Hand over topics and payloads until the connection ends."""
        while True:
            inbox, self._inbox = self._inbox, []
            for message in inbox:
                deliver(message.topic, bytes(message.payload))
            await self._exchange()

    def subscribe(self, filters: Collection[str]) -> None:
        """Add those that are new."""
        if new := [name for name in filters if name not in self._filters]:
            self._filters.update(new)
            self._client.subscribe([(name, 1) for name in new])
            self._mind_backlog()

    def publish(self, publication: Publication) -> None:
        """It goes to the socket at once, if that has room."""
        self._client.publish(*publication)
        self._mind_backlog()

    def close(self) -> None:
        self._client.disconnect()
        if (still_open := self._client.socket()) is not None:
            self._on_socket_close()
            still_open.close()

    async def _exchange(self) -> None:
        timer = self._loop.call_later(_HOUSEKEEPING_S, self._activity.set)
        await self._activity.wait()
        timer.cancel()
        self._activity.clear()
        for _ in range(_MOST_READS_AT_ONCE):
            before = len(self._inbox)
            self._client.loop_read()
            if len(self._inbox) == before:
                break
        self._client.loop_misc()
        if self._client.want_write():
            self._client.loop_write()
        if self._socket is None or self._refusal:
            raise BrokerError(self._refusal or "the connection was lost")
        if isinstance(self._socket, ssl.SSLSocket) and self._socket.pending():
            self._loop.call_soon(self._activity.set)
        self._loop.remove_writer(self._socket)
        self._mind_backlog()

    def _mind_backlog(self) -> None:
        if self._socket is not None and self._client.want_write():
            self._loop.add_writer(self._socket, self._activity.set)

    def _on_connect(self, _client: Client, _data: None, _flags: Any, code: Any, _: Any) -> None:
        if code.is_failure:
            self._refusal = f"the broker refuses the connection: {code}"

    def _on_subscribe(self, _client: Client, _data: None, _id: int, codes: Any, _: Any) -> None:
        self._subscribed = True
        if any(code.is_failure for code in codes):
            self._refusal = f"the broker refuses one of {', '.join(sorted(self._filters))}"

    def _on_message(self, _client: Client, _data: None, message: MQTTMessage) -> None:
        self._inbox.append(message)

    def _on_socket_close(self, *_: object) -> None:
        if self._socket is not None:
            self._loop.remove_reader(self._socket)
            self._loop.remove_writer(self._socket)
            self._socket = None
            self._activity.set()
