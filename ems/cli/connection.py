"""The way to the running daemon."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from adapters.local_remote import LocalRemote
from adapters.mqtt import remote as mqtt
from ems.model.settings import Settings

Json = mqtt.Json
Remote = mqtt.MqttRemote | LocalRemote


@asynccontextmanager
async def open_remote(settings: Settings, config: Path) -> AsyncIterator[Remote]:
    """Through the broker if there is one, as that also reaches a daemon on another machine."""
    if settings.needs_broker:
        async with mqtt.open_remote(settings) as remote:
            yield remote
    else:
        yield LocalRemote(settings, config)
