import pytest

from services.api.access.keyring import Keyring, Token
from services.api.access.roles import ROLES


@pytest.fixture
async def tokens(twin):
    """One for each role, named after it."""
    keyring = Keyring(twin)
    return {r: await keyring.create(Token(name=r, role=r, created_at=1.0)) for r in ROLES}


@pytest.fixture
async def guarded(store, tokens, serve):
    """An API that asks for tokens. Its client has none, and its paths begin at the root."""
    client = await serve(store.twin, auth="tokens")
    client.base_url = client.base_url.copy_with(path="/")
    return client
