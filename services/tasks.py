"""Ending tasks that would otherwise run for ever."""

import asyncio
from typing import Any

_AGAIN_S = 0.5


async def end_tasks(*tasks: asyncio.Future[Any]) -> None:
    """Cancel until done: Python 3.11's `wait_for`, which PyMongo uses, can lose a cancel."""
    while pending := [task for task in tasks if not task.done()]:
        for task in pending:
            task.cancel()
        await asyncio.wait(pending, timeout=_AGAIN_S)
