"""Sleeping until there is work, or until it is time to look anyway."""

import asyncio
import time
from abc import ABC, abstractmethod
from contextlib import suppress

from ems.daemon.ports import Hub
from ems.model.effects import Effect, TickDone


async def wait_at_most(seconds: float | None, event: asyncio.Event) -> bool:
    """Whether the event was set in time. None waits for ever."""
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await event.wait()
    return event.is_set()


def seconds_to_beat(period: float) -> float:
    """Adapters look on the same beat, since to wake the process costs more than a look."""
    return period - time.monotonic() % period


class Lookout(ABC):
    """An adapter that looks for work every so often, and after each tick of an external clock."""

    def __init__(self, hub: Hub) -> None:
        self._hub, self._wake = hub, asyncio.Event()

    @abstractmethod
    async def look(self, now: float) -> None: ...

    @abstractmethod
    def seconds_to_next_look(self) -> float: ...

    def handle(self, effect: Effect) -> None:
        if isinstance(effect, TickDone):
            self._wake.set()

    async def run(self) -> None:
        while True:
            self._wake.clear()
            seconds = self.seconds_to_next_look()
            if (now := self._hub.now) is not None:
                await self.look(now)
            await wait_at_most(seconds, self._wake)
