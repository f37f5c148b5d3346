"""The adapter and a simulated plug on a clock of the test's own, in memory or through Mosquitto."""

import asyncio
from collections import deque
from contextlib import asynccontextmanager

from paho.mqtt.client import topic_matches_sub

from adapters.mqtt.client import open_bus
from adapters.plugs import Plugs
from ems.daemon.ports import Message
from ems.model.effects import Setpoint
from ems.model.events import PlugHealth, PlugPower, PlugState, Trouble
from ems.model.settings import Settings
from ems.model.settings.mqtt import Mqtt
from ems.words import Words
from simulators.plugs import FlakyNetwork


def setpoint(device, on, *, revert=False, hold=False):
    return Setpoint(device, float(on), float(not on) if revert else None, hold)


class RecordingHub:
    def __init__(self, plugs, appliance="dishwasher"):
        devices = {name: {"appliance": appliance, "plug": plug} for name, plug in plugs.items()}
        self.settings = Settings.model_validate({"home": {"timezone": "UTC"}, "devices": devices})
        self.events, self.notes, self.clock = [], {}, lambda: None
        self.recall, self.remember = self.notes.get, self.notes.__setitem__

    @property
    def now(self):
        return self.clock()

    def post(self, event):
        self.events.append(event)

    def take(self, kind):
        taken = [event for event in self.events if isinstance(event, kind)]
        self.events = [event for event in self.events if not isinstance(event, kind)]
        return taken

    def states(self):
        """Those since the last call, as words."""
        return [
            ("on" if state.on else "off")
            + (" by hand" if state.by_hand else "")
            + (f" by {state.tripped}" if state.tripped else "")
            for state in self.take(PlugState)
        ]

    def watts(self):
        return [reading.watts for reading in self.take(PlugPower)]

    def problems(self):
        return [Words().say(event.problem) or None for event in self.take(PlugHealth | Trouble)]


class MemoryBus:
    """A broker and all its clients in one. Messages wait for `deliver`."""

    def __init__(self):
        self.connected = True
        self.sent, self.retained = [], {}
        self.routes, self.greeters, self._queue = [], [], deque()

    def subscribe(self, topics, handler, *, qos=0):
        assert qos == 0
        self.routes.append((topics, handler))

    def publish(self, topic, payload, *, retain=False):
        if self.connected:
            payload = payload if isinstance(payload, bytes) else payload.encode()
            self.sent.append((topic, payload))
            self._queue.append(Message(topic, payload))
            if retain:
                self.retained[topic] = payload

    def on_connect(self, callback):
        self.greeters.append(callback)

    def connect(self):
        self.connected = True
        self._queue = deque(Message(*kept, retained=True) for kept in self.retained.items())
        for greet in self.greeters:
            greet()
        self.deliver()

    def deliver(self):
        for _ in range(10_000):
            if not self._queue:
                return
            message = self._queue.popleft()
            for topics, handler in self.routes:
                if topic_matches_sub(topics, message.topic):
                    handler(message)
        raise AssertionError("the conversation never ends")


class Desk:
    """In memory. Without a simulated plug, the test speaks for it."""

    def __init__(self, plug, *, appliance="dishwasher", retained=(), best_case=False, **options):
        self.bus, self.now, self.plug = MemoryBus(), 0.0, None
        self.bus.retained = {topic: payload.encode() for topic, payload in dict(retained).items()}
        if isinstance(plug, type):
            self.network = FlakyNetwork(self.bus)
            self.plug = plug(self.network, "kitchen", best_case=best_case)
            self.plug.connect()
            plug = self.plug.settings() | options
        self.hub = RecordingHub({"it": plug}, appliance)
        self.hub.clock = lambda: self.now
        self._build()

    def _build(self):
        self._routes = len(self.bus.routes)
        self.adapter = Plugs(self.hub, self.bus, lambda: self.now)
        if self.bus.connected:
            self.bus.connect()

    def reload(self):
        """A new adapter takes the old one's place."""
        del self.bus.routes[self._routes :]
        self.bus.greeters.clear()
        self._build()

    def switch(self, on, **how):
        self.adapter.handle(setpoint("it", on, **how))
        self.bus.deliver()

    def say(self, topic, *payloads):
        for payload in payloads:
            self.bus.publish(topic, payload)
            self.bus.deliver()

    def wait(self, seconds, step=1):
        for _ in range(round(seconds / step)):
            self.now += step
            if self.plug:
                self.plug.advance(step)
            self.bus.deliver()
            self.adapter.step()
            self.bus.deliver()

    def sent(self, topic):
        return [payload.decode() for to, payload in self.bus.sent if to == topic]


class Tap:
    """A real connection that counts what is sent, and can tell when it has caught up."""

    def __init__(self, bus, name):
        self._bus, self._topic, self._pong = bus, f"bench/{name}", asyncio.Event()
        self.subscribe, self.on_connect = bus.subscribe, bus.on_connect
        self.connected, self.sent = True, []
        bus.subscribe(self._topic, lambda _: self._pong.set())

    def publish(self, topic, payload, *, retain=False):
        if self.connected:
            self.sent.append((topic, payload, retain))
            self._bus.publish(topic, payload, retain=retain)

    async def catch_up(self):
        self._pong.clear()
        self._bus.publish(self._topic, "ping")
        await self._pong.wait()


class Bench:
    """Through Mosquitto."""

    def __init__(self, ours, theirs, firmware, relays, best_case):
        self.ours, self.theirs = Tap(ours, "ours"), Tap(theirs, "theirs")
        self.network = FlakyNetwork(self.theirs)
        self.plug = firmware(self.network, "kitchen", relays=relays, best_case=best_case)
        self.relay = self.plug.relays[0]
        self._settled = None

    async def start(self):
        self.plug.connect()
        await self.settle()
        self.hub = RecordingHub(
            {str(r.number): self.plug.settings(r.number) for r in self.plug.relays}
        )
        self.hub.clock = lambda: self.plug.now
        self.adapter = Plugs(self.hub, self.ours, lambda: self.plug.now)
        self._settled = None
        await self.settle()

    async def settle(self):
        while self._settled != (sent := len(self.ours.sent) + len(self.theirs.sent)):
            self._settled = sent
            for tap in (self.ours, self.theirs, self.ours):
                await tap.catch_up()

    async def switch(self, on, relay=0, **how):
        self.adapter.handle(setpoint(str(relay), on, **how))
        await self.settle()

    async def do(self, action, *arguments, **keywords):
        action(*arguments, **keywords)
        await self.settle()

    async def wait(self, seconds):
        step = 1 if seconds <= 120 else 30
        for _ in range(seconds // step):
            await self.do(self.plug.advance, step)
            await self.do(self.adapter.step)


@asynccontextmanager
async def open_bench(broker, firmware, relays=1, best_case=False):
    mqtt = Mqtt(url=broker.url)
    async with open_bus(mqtt) as ours, open_bus(mqtt) as theirs:
        bench = Bench(ours, theirs, firmware, relays, best_case)
        await bench.start()
        yield bench
