"""A short-lived connection for the command line: a clean session, with no will and no retries."""

from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import NoReturn

from adapters.mqtt.connection import Connection, Delivery
from adapters.mqtt.routes import Handler, Routes
from ems.model.settings.mqtt import Mqtt


class ClientBus:
    """A `Bus` that can subscribe at any time, to filters with wildcards too."""

    def __init__(self, settings: Mqtt) -> None:
        self._routes = Routes()
        self._connection = Connection(settings, self._receive)

    @property
    def connected(self) -> bool:
        return self._connection.alive

    def subscribe(self, topics: str, handler: Handler, *, qos: int = 0) -> None:
        """In effect for all that is published on this bus afterwards."""
        self._routes.add(topics, handler, min(qos, 1))
        self._connection.listen({topics: self._routes.qos[topics]})

    def publish(
        self, topic: str, payload: str | bytes, *, retain: bool = False, qos: int = 1
    ) -> None:
        self._connection.send(topic, payload, retain=retain, qos=qos)

    def on_connect(self, callback: Callable[[], None]) -> None:
        """There is only the present connection, so this calls back at once."""
        callback()

    async def flush(self) -> None:
        """Wait until the broker has confirmed everything. Raises `ConnectionError`."""
        await self._connection.flush()

    async def until_lost(self) -> NoReturn:
        """Raises `ConnectionError` when the broker goes away."""
        await self._connection.until_lost()

    def _receive(self, delivery: Delivery) -> None:
        self._routes.deliver(delivery.message)
        if delivery.packet is not None:
            self._connection.acknowledge(delivery.packet)


@asynccontextmanager
async def open_bus(settings: Mqtt) -> AsyncIterator[ClientBus]:
    """Connects, or raises `ConnectionError` with a plain cause. Leaving it flushes."""
    bus = ClientBus(settings)
    await bus._connection.open()
    try:
        yield bus
        await bus.flush()
    finally:
        bus._connection.close(politely=True)
