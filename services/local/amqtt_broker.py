"""Runs amqtt on the loopback port that is its argument. Asyncio sets TCP_NODELAY by itself."""

import asyncio
import sys

from amqtt.broker import Broker

from services.local.ports import LOOPBACK


async def _serve(port: int) -> None:
    broker = Broker(
        {
            "listeners": {"default": {"type": "tcp", "bind": f"{LOOPBACK}:{port}"}},
            "plugins": {
                "amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}
            },
        }
    )
    await broker.start()
    await asyncio.Event().wait()


if __name__ == "__main__":
    asyncio.run(_serve(int(sys.argv[1])))
