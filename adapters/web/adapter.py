"""Serves the page for as long as the daemon runs."""

import asyncio
import logging
import os
from typing import TYPE_CHECKING

from adapters.setup.file import SettingsFile
from adapters.web.live import LiveHome
from adapters.web.warnings import RecentWarnings
from ems.daemon.ports import Hub
from ems.model.effects import Effect
from ems.model.events import Trouble
from ems.model.reasons import Reason

if TYPE_CHECKING:
    from adapters.web.server import Server

RETRY_SECONDS = 5.0

log = logging.getLogger(__name__)


class Web:
    def __init__(self, hub: Hub, file: SettingsFile | None = None) -> None:
        self._hub, self._file = hub, file
        self._live = LiveHome(hub)
        self._warnings = RecentWarnings(hub)

    def handle(self, effect: Effect) -> None:
        self._warnings.handle(effect)
        self._live.touch()

    def reload(self) -> None:
        self._live.touch()

    async def run(self) -> None:
        settings = self._hub.settings.web
        if not settings.enabled:
            await asyncio.Future()
        # Imported here, so that `ems export` and a daemon without a page do not carry them.
        from adapters.web.app import build_app
        from adapters.web.health import HealthRoutes
        from adapters.web.server import Server

        health = HealthRoutes(self._hub, self._warnings)
        server = Server(build_app(self._hub, self._live, health, self._file))
        try:
            await self._listen(server)
            log.info("The page is at %s", settings.url)
            await self._live.run()
        finally:
            await server.close()

    async def _listen(self, server: "Server") -> None:
        """Keep trying: the port may come free, and the network may not be up yet."""
        settings, warned = self._hub.settings.web, False
        while True:
            try:
                await server.listen(*settings.address)
                break
            except OSError as error:
                if not warned:
                    cause = os.strerror(error.errno).lower() if error.errno else "no such address"
                    why = Reason("web.cannot_listen", listen=settings.listen, cause=cause)
                    self._hub.post(Trouble("web", why))
                warned = True
            await asyncio.sleep(RETRY_SECONDS)
        if warned:
            self._hub.post(Trouble("web", None))
