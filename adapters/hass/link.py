"""Keeps the shared client connected, and warns of what stands in its way."""

import asyncio
import time
from collections.abc import Callable
from functools import partial

from adapters.hass.client import Client
from adapters.hass.renames import Renames
from adapters.hass.session import LoginRefused
from adapters.hass.troubles import Troubles
from adapters.waiting import seconds_to_beat
from ems.daemon.ports import Hub
from ems.model.effects import Effect
from ems.model.reasons import Reason

_NOTE = "hass.registry"
STEP = 1.0  # seconds
_SHUTDOWN_TIMEOUT = 3.0  # seconds


class HassLink:
    def __init__(self, hub: Hub, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        renames = Renames(hub.recall(_NOTE), partial(hub.remember, _NOTE))
        self.client, self._troubles = Client(hub.settings.homeassistant, renames), Troubles(hub)

    def handle(self, effect: Effect) -> None:
        """The adapters that share the client do that."""

    async def run(self) -> None:
        running = asyncio.create_task(self.client.run())
        try:
            while not running.done():
                await asyncio.wait([running], timeout=seconds_to_beat(STEP))
                self.step(self._clock())
            running.result()
        finally:
            # A held machine is just getting its power back.
            await self.client.finish(_SHUTDOWN_TIMEOUT)
            running.cancel()
            await asyncio.wait([running])

    def step(self, now: float) -> None:
        client, failure = self.client, self.client.failure
        if isinstance(failure, LoginRefused):
            self._troubles.set("link", Reason("hass.token_refused"), now, grace=0)
        else:
            why = Reason("hass.unreachable", url=client.settings.url, cause=str(failure))
            self._troubles.set("link", why if failure else None, now)
        renamed = None
        for old, new in sorted(client.renames.renamed.items(), reverse=True):
            renamed = Reason("hass.renamed", old=old, new=new) + renamed
        self._troubles.set("renames", renamed, now, grace=0)
