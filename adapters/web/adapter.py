"""Serves the page for as long as the daemon runs."""

import asyncio
import logging
import os
from typing import TYPE_CHECKING

from adapters.web.feed import Feed
from ems.daemon.ports import Hub
from ems.model.effects import Effect
from ems.model.events import Trouble

if TYPE_CHECKING:
    from adapters.web.server import Server

RETRY_SECONDS = 5.0

log = logging.getLogger(__name__)


class Web:
    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._feed = Feed(hub)

    def handle(self, effect: Effect) -> None:
        self._feed.touch()

    async def run(self) -> None:
        settings = self._hub.settings.web
        if not settings.enabled:
            await asyncio.Future()
        # Imported here, so that `ems export` and a daemon without a page do not carry them.
        from adapters.web.app import build_app
        from adapters.web.server import Server

        server = Server(build_app(self._hub, self._feed))
        try:
            await self._listen(server)
            log.info("The page is at %s", settings.url)
            await self._feed.run()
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
                    problem = f"The web page cannot listen on {settings.listen} ({cause})"
                    self._hub.post(Trouble("web", f"{problem}: change web.listen."))
                warned = True
            await asyncio.sleep(RETRY_SECONDS)
        if warned:
            self._hub.post(Trouble("web", None))
