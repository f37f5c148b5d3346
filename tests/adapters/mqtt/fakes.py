"""A hub whose storing the test controls, and a bus that records."""

import asyncio
from contextlib import suppress
from pathlib import Path

from adapters.mqtt.routes import Routes
from ems.cli.config import parse_settings
from ems.daemon.ports import Message


def settings(text="", folder=Path()):
    return parse_settings(f'[home]\ntimezone = "Europe/Berlin"\n{text}', folder)


async def until(holds, seconds=30):
    async with asyncio.timeout(seconds):
        while not holds():  # noqa: ASYNC110
            await asyncio.sleep(0.005)


class FakeHub:
    def __init__(self, settings, notes=()):
        self.settings = settings
        self.events, self.notes, self.unacknowledged = [], dict(notes), []
        self.backlog, self.storing = 0, True

    def post(self, event):
        self.events.append(event)
        self.backlog += 1
        with suppress(RuntimeError):  # a test with no loop
            asyncio.get_running_loop().call_soon(self._work)

    def _work(self):
        self.backlog -= 1

    def after_stored(self, callback):
        if self.storing:
            asyncio.get_running_loop().call_soon(callback)
        else:
            self.unacknowledged.append(callback)

    def recall(self, key):
        return self.notes.get(key)

    def remember(self, key, text):
        self.notes[key] = text

    def posted(self, kind):
        return [event for event in self.events if isinstance(event, kind)]


class FakeBus:
    def __init__(self):
        self.connected, self.sent = True, []
        self._routes, self._greeters = Routes(), []

    def subscribe(self, topics, handler, *, qos=0):
        self._routes.add(topics, handler, qos)

    def publish(self, topic, payload, *, retain=False):
        if self.connected:
            self.sent.append(Message(topic, payload, retain))

    def on_connect(self, callback):
        self._greeters.append(callback)

    def connect(self):
        self.connected = True
        for greet in self._greeters:
            greet()

    def receive(self, topic, payload, retained=False):
        self._routes.deliver(Message(topic, payload, retained))
