"""The contract's topics: messages in become events, and effects become messages out."""

import asyncio
import logging
import re
from collections import deque
from urllib.parse import quote

from pydantic_core import to_json

from adapters.mqtt.rate_limit import RateLimit
from adapters.payloads import home_summary, notice_json
from adapters.waiting import wait_at_most
from ems.daemon.ports import Bus, Hub, Message
from ems.model import messages
from ems.model.battery import BatteryMode
from ems.model.effects import Effect, Notice, TickDone
from ems.model.events import Event, Unusable
from ems.model.views import DeviceView

log = logging.getLogger(__name__)

ONLINE, OFFLINE = b"online", b"offline"
MAX_KEPT_NOTICES = 1000
_HOME_SOONEST, _HOME_LATEST = 0.25, 30.0  # seconds between looks at the home as a whole


def status_topic(prefix: str) -> str:
    return f"{prefix}/status"


def event_topic(prefix: str) -> str:
    return f"{prefix}/event"


def home_topic(prefix: str) -> str:
    return f"{prefix}/home"


def device_topic(prefix: str, name: str) -> str:
    """What a level cannot hold is percent-encoded, and so is a % that would read as such a code."""
    level = re.sub(r"[/+#]|%(?=[0-9A-Fa-f]{2})", lambda m: quote(m[0], safe=""), name)
    return f"{prefix}/device/{level}"


class Topics:
    def __init__(self, hub: Hub, bus: Bus) -> None:
        self._hub, self._bus = hub, bus
        self._prefix, self._zone = hub.settings.mqtt.prefix, hub.settings.home.timezone
        self._device_topics = {device_topic(self._prefix, name) for name in hub.settings.devices}
        self._retained: dict[str, bytes] = {}
        self._unsent: deque[Notice] = deque(maxlen=MAX_KEPT_NOTICES)
        self._home_changed = asyncio.Event()
        self._rate_limit = RateLimit(hub.settings)
        self._simulated = hub.settings.home.clock == "external"
        for kind in (*messages.COMMANDS, "price", "signal/#", "clock"):
            bus.subscribe(f"{self._prefix}/{kind}", self._receive, qos=1)
        bus.subscribe(f"{self._prefix}/device/+", self._clear_if_stale)
        bus.on_connect(self._republish)

    async def run(self) -> None:
        """Keep the `home` topic current: no effect describes the home as a whole."""
        while True:
            self._home_changed.clear()
            home = await self._hub.overview()
            self._retain(home_topic(self._prefix), to_json(home_summary(home)))
            await asyncio.sleep(_HOME_SOONEST)
            await wait_at_most(_HOME_LATEST, self._home_changed)

    def handle(self, effect: Effect) -> None:
        match effect:
            case TickDone():
                self._bus.publish(f"{self._prefix}/clock/done", effect.echo)
            case DeviceView():
                self._retain(device_topic(self._prefix, effect.name), to_json(effect))
            case BatteryMode():
                self._home_changed.set()
            case Notice():
                self._unsent.append(effect)
                self._send_notices()
                if effect.type in ("updated", "warning"):
                    self._home_changed.set()

    def reload(self) -> None:
        """It outlives a reload, and so do the notices that wait for the broker."""
        settings, before = self._hub.settings, self._device_topics
        self._zone, self._rate_limit = settings.home.timezone, RateLimit(settings)
        self._device_topics = {device_topic(self._prefix, name) for name in settings.devices}
        for topic in before - self._device_topics:
            self._retained.pop(topic, None)
            self._bus.publish(topic, b"", retain=True)
        self._home_changed.set()

    def _receive(self, message: Message) -> None:
        kind = message.topic.removeprefix(f"{self._prefix}/")
        if message.retained and (kind in messages.COMMANDS or kind == "clock"):
            log.warning(
                "ignored a retained message on %s: send it without retain, and clear this one "
                "with an empty retained message",
                message.topic,
            )
        elif self._simulated:  # a simulation paces itself, and may be as fast as it likes
            self._hub.post(self._read(kind, message))
        elif event := self._rate_limit.admit(kind, self._read(kind, message)):
            self._hub.post(event)

    def _read(self, kind: str, message: Message) -> Event:
        if kind == "clock" and not self._simulated:
            fix = 'set clock = "external" in [home]'
            return Unusable(reason=f"clock: this home runs on the system clock; {fix}")
        return messages.read(kind, message.payload, self._zone)

    def _retain(self, topic: str, payload: bytes) -> None:
        if payload != self._retained.get(topic):
            self._retained[topic] = payload
            self._bus.publish(topic, payload, retain=True)

    def _send_notices(self) -> None:
        while self._unsent and self._bus.connected:
            payload = notice_json(self._unsent.popleft(), self._zone)
            self._bus.publish(event_topic(self._prefix), payload)

    def _republish(self) -> None:
        """The broker may have come back empty."""
        for topic, payload in self._retained.items():
            self._bus.publish(topic, payload, retain=True)
        self._send_notices()
        self._home_changed.set()

    def _clear_if_stale(self, message: Message) -> None:
        if message.retained and message.topic not in self._device_topics:
            self._bus.publish(message.topic, b"", retain=True)
