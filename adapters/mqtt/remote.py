"""A running daemon, as another program sees it through the broker."""

import asyncio
import json
import secrets
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from typing import Any

from pydantic import TypeAdapter, ValidationError

from adapters.mqtt.client import ClientBus, open_bus
from adapters.mqtt.topics import ONLINE, device_topic, event_topic, home_topic, status_topic
from ems.daemon.ports import Message
from ems.model.errors import InputError
from ems.model.messages import load
from ems.model.settings import Settings
from ems.model.time import parse_time
from ems.model.views import DeviceView

TIMEOUT = 15.0  # seconds for an answer
_RETAINED = 2.0  # for what the broker holds already
_REST_OF_ANSWER = 0.2  # for the rest of an answer that has begun

Json = dict[str, Any]


class MqttRemote:
    def __init__(self, settings: Settings, bus: ClientBus) -> None:
        self.settings, self._bus = settings, bus
        self.home: Json = {}
        self._devices: dict[str, DeviceView] = {}
        self._views = TypeAdapter(DeviceView)
        self._status: bytes | None = None
        self._events: list[Json] = []
        self._clock: Json = {}
        prefix = settings.mqtt.prefix
        bus.subscribe(f"{prefix}/device/+", self._on_device)
        bus.subscribe(home_topic(prefix), lambda message: self.home.update(_object(message)))
        bus.subscribe(event_topic(prefix), lambda m: self._events.append(_object(m)), qos=1)
        bus.subscribe(f"{prefix}/clock/done", lambda message: self._clock.update(_object(message)))
        bus.subscribe(status_topic(prefix), self._on_status)

    @property
    def devices(self) -> list[DeviceView]:
        """In the order of the settings, and then any that only the daemon knows."""
        known = self._devices
        return [known[name] for name in {**self.settings.devices, **known} if name in known]

    async def look(self) -> None:
        """Wait for the state of the home and its devices."""
        names = self.settings.devices.keys()
        await self._until(lambda: self.home and names <= self._devices.keys(), _RETAINED)

    async def simulated_time(self) -> float | None:
        """What an external clock says next, if it is running."""
        await self._until(lambda: self._clock, _RETAINED)
        return parse_time(self._clock["now"], self.settings.home.timezone) if self._clock else None

    async def command(self, kind: str, body: Json) -> list[Json]:
        """The daemon's answers. Raises `InputError` if it rejects the command."""
        ref = secrets.token_hex(8)

        def answers() -> list[Json]:
            return [event for event in self._events if event.get("ref") == ref]

        # At QoS 0 the broker keeps nothing for a daemon that has just died: "now" is not tomorrow.
        topic = f"{self.settings.mqtt.prefix}/{kind}"
        self._bus.publish(topic, json.dumps(body | {"ref": ref}), qos=0)
        await self._until(lambda: answers() or self._status != ONLINE, TIMEOUT)
        if not answers():
            raise ConnectionError(
                "the daemon did not answer. See its log, and `ems status` before you try again"
            )
        await asyncio.sleep(_REST_OF_ANSWER)
        if rejections := [event for event in answers() if event["type"] == "rejected"]:
            raise InputError(rejections[0].get("reason", "the daemon rejected it"))
        return answers()

    @asynccontextmanager
    async def events(self) -> AsyncIterator[AsyncIterator[Json]]:
        """Those from now on. They end when the daemon does."""
        yield self._events_from(len(self._events))

    async def _events_from(self, place: int) -> AsyncIterator[Json]:
        while place < len(self._events) or self._status == ONLINE:
            if place < len(self._events):
                yield self._events[place]
                place += 1
            elif self._bus.connected:
                await asyncio.sleep(0.1)
            else:
                await self._bus.until_lost()

    async def require_daemon(self) -> None:
        await self._bus.flush()
        await self._until(lambda: self._status is not None, _RETAINED)
        if self._status != ONLINE:
            mqtt = self.settings.mqtt
            state = "is offline" if self._status else "has not been seen"
            raise ConnectionError(
                f"the daemon {state} on {mqtt.address} under the prefix {mqtt.prefix!r}, "
                "so nothing was sent. Start it with `ems run`"
            )

    async def _until(self, holds: Callable[[], object], seconds: float) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                while not holds():
                    if not self._bus.connected:
                        await self._bus.until_lost()
                    await asyncio.sleep(0.01)

    def _on_status(self, message: Message) -> None:
        self._status = message.payload

    def _on_device(self, message: Message) -> None:
        with suppress(ValidationError):  # a cleared topic, or someone else's message
            view = self._views.validate_json(message.payload)
            if message.topic == device_topic(self.settings.mqtt.prefix, view.name):
                self._devices[view.name] = view


@asynccontextmanager
async def open_remote(settings: Settings) -> AsyncIterator[MqttRemote]:
    """Raises `ConnectionError` if the broker or the daemon is down."""
    async with open_bus(settings.mqtt) as bus:
        remote = MqttRemote(settings, bus)
        await remote.require_daemon()
        yield remote


def _object(message: Message) -> Json:
    with suppress(InputError):
        if isinstance(body := load(message.payload), dict):
            return body
    return {}
