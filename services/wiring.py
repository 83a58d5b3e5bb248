"""What each of the five services is made of. A process imports only its own service's parts."""

import asyncio
import logging
import signal
from collections.abc import Callable, Coroutine
from typing import Any

from services.logs import start_logging
from services.mqtt.link import Link
from services.runner import Runner
from services.settings import Settings
from services.twin.store import PlantStore, Twin
from twin_schema.errors import FleettwinError
from vda5050.topics import MASTER_TOPICS, VEHICLE_TOPICS

_GRACE_S = 3.0

log = logging.getLogger(__name__)


def run_service(name: str, settings: Settings, load: str | None = None) -> None:
    """Run until SIGINT or SIGTERM."""
    start_logging(name, settings)
    try:
        asyncio.run(_serve(name, settings, load))
    except* FleettwinError as group:
        first: BaseException = group
        while isinstance(first, BaseExceptionGroup):
            first = first.exceptions[0]
        raise first from None


async def _serve(name: str, settings: Settings, load: str | None) -> None:
    async with Twin(settings.mongo_url) as twin:
        if name == "api":
            from services.api.server import ApiServer

            server = ApiServer(twin, settings, load)
            await _until_signalled(server.run(), server.stop)
        else:
            store = twin.plant(settings.plant)
            runner = build_runner(name, store, settings.mqtt_url)
            await _until_signalled(_drive(name, runner, store), runner.stop)


def build_runner(name: str, store: PlantStore, mqtt_url: str) -> Runner:
    match name:
        case "bridge":
            from traffic.bridge import Bridge

            return Runner(name, Bridge(), store, Link(mqtt_url, name, VEHICLE_TOPICS))
        case "dispatcher":
            from dispatcher import Dispatcher

            return Runner(name, Dispatcher(), store)
        case "traffic":
            from traffic import TrafficManager
            from traffic.warm_up import warm_up

            warm_up()
            link = Link(mqtt_url, name, ("state", "connection"), counts_malformed=False)
            return Runner(name, TrafficManager(), store, link)
        case "simulator":
            from simulator import Simulator

            return Runner(name, Simulator(), store, Link(mqtt_url, name, MASTER_TOPICS))
    raise ValueError(f"there is no service {name}")


async def _drive(name: str, runner: Runner, store: PlantStore) -> None:
    await store.twin.prepare()
    if name != "traffic":
        await runner.run()
        return

    from services.notifier import Notifier

    async with asyncio.TaskGroup() as group:
        notifying = group.create_task(Notifier(store).run())
        await runner.run()
        notifying.cancel()


async def _until_signalled(work: Coroutine[Any, Any, None], stop: Callable[[], bool]) -> None:
    """`stop` says whether the work will wind up by itself. It then has a moment to do so."""
    loop = asyncio.get_running_loop()
    task = asyncio.create_task(work)

    def on_signal() -> None:
        log.info("stopping")
        loop.call_later(_GRACE_S if stop() else 0.0, task.cancel)

    for number in (signal.SIGINT, signal.SIGTERM):
        loop.add_signal_handler(number, on_signal)
    await asyncio.wait([task])
    if not task.cancelled():
        task.result()
