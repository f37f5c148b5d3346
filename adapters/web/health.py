"""The routes behind the Health view: a check, recent warnings and a backup."""

import asyncio
import math
import os
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from starlette.requests import Request
from starlette.responses import Response, StreamingResponse

from adapters.web.replies import NO_STORE, reply
from adapters.web.warnings import RecentWarnings
from ems.daemon.ports import Hub
from ems.model.errors import InputError, reason_for
from ems.model.reasons import Reason
from ems.model.settings import Settings
from ems.model.time import local
from ems.words import Words

FRESH_SECONDS = 30.0  # a check asks the price service, which must not be pestered
_CHUNK = 256 * 1024


class HealthRoutes:
    def __init__(self, hub: Hub, warnings: RecentWarnings) -> None:
        self._hub, self._warnings = hub, warnings
        self._checking = asyncio.Lock()
        self._findings: list[dict[str, Any]] = []
        self._checked: Settings | None = None
        self._checked_at = -math.inf

    async def warnings(self, request: Request) -> Response:
        zone = self._hub.settings.home.timezone
        shown = [
            {"time": local(round(each.time), zone), "device": each.device}
            | self._worded(each.why, each.time)
            for each in self._warnings.newest_first
        ]
        return reply({"warnings": shown})

    async def check(self, request: Request) -> Response:
        async with self._checking:
            settings = self._hub.settings
            if settings is not self._checked or time.monotonic() - self._checked_at > FRESH_SECONDS:
                self._findings = await self._examine(settings)
                self._checked, self._checked_at = settings, time.monotonic()
        return reply({"findings": self._findings})

    async def backup(self, request: Request) -> Response:
        # Beside the database, since a Pi's /tmp may be its memory.
        with tempfile.TemporaryDirectory(dir=self._hub.settings.home.database.parent) as folder:
            await self._hub.backup(copy := Path(folder, "backup.db"))
            file = await asyncio.to_thread(open, copy, "rb")  # it outlives its name
        headers = NO_STORE | {
            "Content-Disposition": time.strftime('attachment; filename="ems-%Y%m%d-%H%M%S.db"'),
            "Content-Length": str(os.fstat(file.fileno()).st_size),
        }
        return StreamingResponse(_read(file), 200, headers, "application/vnd.sqlite3")

    async def _examine(self, settings: Settings) -> list[dict[str, Any]]:
        from adapters.check import examine, older_settings  # few homes ever ask
        from adapters.check.finding import Finding

        try:
            findings = list(older_settings(*await self._hub.compare_settings()))
        except (InputError, OSError) as error:
            findings = [
                Finding("FAIL", "settings", Reason("settings.refused", cause=reason_for(error)))
            ]
        findings += await examine(settings)
        return [
            {"verdict": verdict, "subject": subject} | self._worded(why, time.time())
            for verdict, subject, why in findings
        ]

    def _worded(self, why: Reason, now: float) -> dict[str, Any]:
        return {"reason": Words.of(self._hub.settings).say(why, now), "why": why}


def _read(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        while chunk := file.read(_CHUNK):
            yield chunk
