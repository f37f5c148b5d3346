"""Home Assistant for a test: the stand-in, or the real core.

For the real one, install it as ../shared/peers/home_assistant_server.py says, and run

    EMS_HASS_PYTHON=ha/bin/python pytest tests/adapters/hass
"""

import asyncio
import json
import os
import subprocess
import time
import tomllib
from contextlib import AsyncExitStack, asynccontextmanager, suppress

import httpx

from adapters.hass.link import HassLink
from adapters.hass.session import open_session
from ems.model.events import PlugHealth, Trouble
from ems.model.settings import Settings
from ems.model.settings.homeassistant import HomeAssistant
from ems.words import Words, catalogue
from tests.support.broker import free_port
from tests.support.hass_stand_in import UNITS

REAL = os.environ.get("EMS_HASS_PYTHON")


async def until(holds, what="the condition", seconds=40):
    limit = time.monotonic() + seconds
    while not (result := holds()):
        assert time.monotonic() < limit, f"gave up waiting for {what}"
        await asyncio.sleep(0.01)
    return result


class RealCore:
    def __init__(self, script, folder, *wrapper):
        self._command = [REAL, *wrapper, script, str(free_port()), folder]
        self.folder, self.process, self.posted = folder, None, set()

    async def start(self):
        if self.process is None:
            self.process = await asyncio.to_thread(
                subprocess.Popen, self._command, stdout=subprocess.PIPE
            )
            vars(self).update(json.loads(await asyncio.to_thread(self.process.stdout.readline)))

    async def stop(self):
        await asyncio.to_thread(self.end)

    def end(self):
        if self.process:
            self.process.terminate()
            self.process.communicate()
        self.process = None

    async def set_state(self, entity, state, attributes=None):
        self.posted.add(entity)
        body = {"state": state, "attributes": attributes or {}}
        (await self._ask("POST", entity, json=body)).raise_for_status()

    async def clear(self):
        while self.posted:
            await self._ask("DELETE", self.posted.pop())

    async def _ask(self, method, entity, **more):
        headers = {"Authorization": f"Bearer {self.token}"}
        async with httpx.AsyncClient(trust_env=False, verify=False, headers=headers) as http:
            return await http.request(method, f"{self.url}/api/states/{entity}", **more)


class Hass:
    """The household's hand on it, through a connection of its own."""

    def __init__(self, core):
        self.core, self.set_state = core, core.set_state
        self.calls, self.beats, self._renamed = [], [], []
        self._stack = AsyncExitStack()

    @property
    def settings(self):
        return HomeAssistant(url=self.core.url, token=self.core.token)

    @property
    def table(self):
        return f'[homeassistant]\nurl = "{self.core.url}"\ntoken = "{self.core.token}"\n'

    async def start(self):
        await self.core.start()
        self.session = await self._stack.enter_async_context(open_session(self.settings))
        for kind, seen in (("call_service", self.calls), ("ems_heartbeat", self.beats)):
            await self.session.subscribe(
                "subscribe_events", lambda e, seen=seen: seen.append(e["data"]), event_type=kind
            )

    async def stop(self):
        await self._stack.aclose()
        await self.core.stop()

    async def reset(self):
        """Leave the real core as the next test expects it."""
        for old, new in reversed(self._renamed[:]):
            await self.rename(new, old)
        for name in UNITS:
            await self.online(name, True)
            await self.relay(name, False)
            await self.number(f"{name}_load", 0)
        await self.number("car_current", 6)
        await self.number("tank_temperature", 50)
        await self.core.clear()
        await self._stack.aclose()

    async def call(self, action, entity, **data):
        domain, service = action.split(".")
        fields = {"target": {"entity_id": entity}, "service_data": data}
        await self.session.send("call_service", domain=domain, service=service, **fields)

    async def relay(self, name, on):
        await self._flag(f"{name}_relay", on)

    async def online(self, name, on):
        await self._flag(f"{name}_online", on)

    async def number(self, name, value):
        await self.call("input_number.set_value", f"input_number.{name}", value=value)

    async def rename(self, old, new):
        self._renamed.append((old, new))
        await self.session.send("config/entity_registry/update", entity_id=old, new_entity_id=new)

    async def state(self, entity):
        event = await self.session.first_event("subscribe_entities", entity_ids=[entity])
        return event["a"].get(entity, {}).get("s")

    async def becomes(self, entity, state):
        with suppress(TimeoutError):
            async with asyncio.timeout(40):
                while await self.state(entity) != state:  # noqa: ASYNC110
                    await asyncio.sleep(0.02)
        assert await self.state(entity) == state

    def called(self, action):
        return [c["service_data"] for c in self.calls if f"{c['domain']}.{c['service']}" == action]

    async def _flag(self, name, on):
        await self.call(f"input_boolean.turn_{'on' if on else 'off'}", f"input_boolean.{name}")


class Hub:
    """Takes what adapters post. Their clock is `seconds`, which the test moves."""

    def __init__(self, text, notes=None):
        tables = {"home": {"timezone": "Europe/Berlin"}} | tomllib.loads(text)
        self.settings, self.notes = Settings.model_validate(tables), notes or {}
        self.events, self.seconds, self.adapters = [], 0.0, []
        self.recall, self.remember, self.post = self.notes.get, self.notes.__setitem__, self._post

    @property
    def now(self):
        return 1.8e9 + self.seconds

    def of(self, kind):
        return [event for event in self.events if isinstance(event, kind)]

    @property
    def problems(self):
        """Those that stand, in English."""
        last = {
            getattr(event, "source", None) or event.device: event.problem
            for event in self.of(Trouble | PlugHealth)
        }
        return [Words().say(problem) for problem in last.values() if problem]

    def handle(self, effect):
        for adapter in self.adapters:
            adapter.handle(effect)

    def wait(self, seconds):
        for _ in range(seconds // 5):
            self.seconds += 5
            self.link.step(self.seconds)
            for adapter in self.adapters:
                adapter.step()

    @asynccontextmanager
    async def running(self, *kinds):
        self.link = HassLink(self, lambda: self.seconds)
        self.client = self.link.client
        self.adapters = [kind(self, self.client, lambda: self.seconds) for kind in kinds]
        tasks = [asyncio.create_task(each.run()) for each in (self.link, *self.adapters)]
        try:
            yield self
        finally:
            for task in tasks:
                task.cancel()
            for result in await asyncio.gather(*tasks, return_exceptions=True):
                assert isinstance(result, asyncio.CancelledError), result

    def _post(self, event):
        if problem := getattr(event, "problem", None):
            assert problem.code in catalogue("en")
        self.events.append(event)
