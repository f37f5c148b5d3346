"""Connects each wallbox's `ChargerLink` to the broker, the clock and the daemon."""

import asyncio
import logging
from contextlib import suppress
from functools import partial

from adapters.chargers.clock import ChargerClock
from adapters.chargers.driver import Reader
from adapters.chargers.link import ChargerLink
from adapters.chargers.wills import Wills
from adapters.mqtt.client import open_bus
from adapters.waiting import seconds_to_beat
from ems.daemon.ports import Bus, Hub, Message
from ems.model.effects import Effect, Setpoint
from ems.model.errors import InputError
from ems.model.settings.chargers import MqttCharger

log = logging.getLogger(__name__)

STEP = 1.0  # seconds
_BROKER_GRACE = 15.0
_HAND_BACK_TIMEOUT = 3.0


class Chargers:
    """Carries out a wallbox's `Setpoint`, and posts what the box reports."""

    def __init__(self, hub: Hub, bus: Bus) -> None:
        self._hub, self._bus, self._clock = hub, bus, ChargerClock(hub)
        self._links = {name: self._link(name, plug) for name, plug in self._configured().items()}
        self._broker = hub.settings.mqtt
        self._wills = Wills(self._broker, self._expect_own_switching)
        self._connected_at = self._clock.elapsed()
        self._unreadable: set[str] = set()
        bus.on_connect(self._connect)

    def reload(self) -> None:
        for link in self._links.values():
            link.watch.repeat()

    def handle(self, effect: Effect) -> None:
        if isinstance(effect, Setpoint) and (link := self._links.get(effect.device)):
            link.set(effect, self._clock.elapsed())
            self._step(link)

    async def run(self) -> None:
        try:
            while True:
                self._wills.keep(
                    [will for link in self._links.values() for will in link.fallback_messages]
                )
                await asyncio.sleep(seconds_to_beat(STEP))
                for link in self._links.values():
                    self._step(link)
        finally:  # a stop has sent the safe current already, and a reload releases nothing
            await self._wills.withdraw()
            await self._hand_back_removed()

    def _configured(self) -> dict[str, MqttCharger]:
        plugs = {name: device.plug for name, device in self._hub.settings.devices.items()}
        return {name: plug for name, plug in plugs.items() if isinstance(plug, MqttCharger)}

    def _link(self, name: str, plug: MqttCharger) -> ChargerLink:
        link = ChargerLink(name, plug, self._publish, self._hub.post, self._clock.elapsed())
        link.watch.flowed = self._hub.recall(_note(link)) == "flowed"
        for topic, reader in link.driver.readers().items():
            self._bus.subscribe(topic, partial(self._receive, link, reader))
        return link

    def _publish(self, message: Message) -> None:
        self._bus.publish(message.topic, message.payload)

    def _connect(self) -> None:
        for link in self._links.values():
            link.connect(self._clock.elapsed())

    def _expect_own_switching(self) -> None:
        for link in self._links.values():
            link.expect_own_switching(self._clock.elapsed())

    def _receive(self, link: ChargerLink, reader: Reader, message: Message) -> None:
        if not message.payload:
            return  # a retained value was erased
        try:
            link.hear(reader, message, self._clock.elapsed())
        except InputError as error:
            if message.topic not in self._unreadable:
                self._unreadable.add(message.topic)
                log.warning("skipping unreadable messages on %s: %s", message.topic, error)

    def _step(self, link: ChargerLink) -> None:
        """Not at each message: a box's state comes in several, which must be judged together."""
        now = self._clock.elapsed()
        if self._bus.connected:
            self._connected_at = now
        elif now - self._connected_at < _BROKER_GRACE:
            return
        link.step(now, connected=self._bus.connected)
        self._hub.remember(_note(link), "flowed" if link.watch.flowed else "")

    async def _hand_back_removed(self) -> None:
        """Over a connection of its own, since the shared one may have left with the last box."""
        kept = [plug.address for plug in self._configured().values()]
        if removed := [one for one in self._links.values() if one.plug.address not in kept]:
            with suppress(ConnectionError, TimeoutError):
                async with asyncio.timeout(_HAND_BACK_TIMEOUT), open_bus(self._broker) as bus:
                    for message in (m for link in removed for m in link.driver.hand_back()):
                        bus.publish(message.topic, message.payload)


def _note(link: ChargerLink) -> str:
    return f"charger.{link.plug.address}"
