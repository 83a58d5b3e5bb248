"""Ports that stay free while a plant starts, although other tests run beside it."""

import itertools
import os
from contextlib import suppress

from services.local.ports import require_free
from twin_schema.errors import InputError

# Each process has its own range, below those from which the system draws.
_FIRST = 10_000 + os.getpid() % 200 * 100
_CANDIDATES = itertools.cycle(range(_FIRST, _FIRST + 100))


def lasting_port():
    for port in itertools.islice(_CANDIDATES, 100):
        with suppress(InputError):
            require_free(port, "")
            return port
    raise AssertionError(f"no port from {_FIRST} on is free")
