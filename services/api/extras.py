"""What the API does beside answering requests, for as long as it serves."""

import asyncio
from typing import Self

from services.api.access.audit import AuditLog
from services.api.history import record
from services.api.taps import Taps
from services.api.what_if_jobs import WhatIfJobs
from services.settings import Settings
from services.twin.store import Twin


class Extras:
    def __init__(self, twin: Twin, settings: Settings) -> None:
        self._twin = twin
        self.what_ifs = WhatIfJobs()
        self.audit = AuditLog(twin, settings.audit_days)
        self.taps = Taps(settings.mqtt_url)

    async def __aenter__(self) -> Self:
        self._recording = asyncio.create_task(record(self._twin))
        self._auditing = asyncio.create_task(self.audit.run())
        return self

    async def __aexit__(self, *_: object) -> None:
        self._recording.cancel()
        self._auditing.cancel()
        await asyncio.gather(self.what_ifs.close(), self.taps.close(), self.audit.close())
        await asyncio.wait([self._recording, self._auditing], timeout=1)
