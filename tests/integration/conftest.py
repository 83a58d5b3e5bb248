"""Each test has a database of its own in the shared replica set."""

import asyncio
import uuid

import httpx
import pytest

from services.api.server import ApiServer
from services.local.ports import free_port
from services.seeding import store_plant
from services.settings import Settings
from services.twin.store import Twin
from tests.integration.scenes import eventually, small_plant


@pytest.fixture
def anyio_backend():
    return "asyncio"


@pytest.fixture
def database_url(mongo_url):
    return mongo_url.replace("/?", f"/test-{uuid.uuid4().hex}?")


@pytest.fixture
async def twin(database_url):
    async with Twin(database_url) as twin:
        yield twin
        await twin.client.drop_database(twin.database)


@pytest.fixture
async def store(twin):
    """The plant `default`, as `small_plant` draws it."""
    store = twin.plant("default")
    await store_plant(store, small_plant(), speed=1.0)
    return store


@pytest.fixture
async def serve(mongo_url):
    """Starts an API on a free port, and gives a client whose paths begin at the plant."""
    running = []

    async def start(twin, **settings):
        settings = Settings(port=free_port(), **{"mongo_url": mongo_url, **settings})
        server = ApiServer(twin, settings)
        client = httpx.AsyncClient(
            base_url=f"{settings.api_url}/api/v1/plants/default", trust_env=False, timeout=60
        )
        running.append((server, asyncio.create_task(server.run()), client))

        async def answers():
            try:
                return (await client.get(f"{settings.api_url}/healthz")).is_success
            except httpx.TransportError:
                return False

        await eventually(answers)
        return client

    yield start
    for server, task, client in running:
        await client.aclose()
        server.stop()
        await task


@pytest.fixture
async def api(store, serve, database_url):
    return await serve(store.twin, mongo_url=database_url)
