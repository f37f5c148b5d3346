"""A fallback for commands that never expire: the broker sends it when our connection breaks.

A connection has one last will, so each message has a connection of its own.
"""

import asyncio
from collections.abc import Callable
from contextlib import suppress

from adapters.mqtt.connection import Connection
from ems.daemon.ports import Message
from ems.model.settings.mqtt import Mqtt

RECONNECT_AFTER = 5.0  # seconds


class Wills:
    def __init__(self, broker: Mqtt, may_have_fired: Callable[[], None]) -> None:
        self._broker, self._may_have_fired = broker, may_have_fired
        self._tasks: dict[Message, asyncio.Task[None]] = {}

    def keep(self, wills: list[Message]) -> None:
        """From now on just these. The others are withdrawn, and not sent."""
        for will in self._tasks.keys() - wills:
            self._tasks.pop(will).cancel()
        for will in wills:
            if will not in self._tasks:
                self._tasks[will] = asyncio.create_task(self._keep_connected(will))

    async def withdraw(self) -> None:
        tasks = list(self._tasks.values())
        self.keep([])
        await asyncio.gather(*tasks, return_exceptions=True)

    async def _keep_connected(self, will: Message) -> None:
        while True:
            with suppress(ConnectionError):
                connection = Connection(self._broker, lambda _: None, will=will)
                await connection.open()
                try:
                    await connection.until_lost()
                finally:
                    connection.close(politely=True)
            self._may_have_fired()
            await asyncio.sleep(RECONNECT_AFTER)
