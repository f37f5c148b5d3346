"""Machines with a remote start: reports their phase, and presses Start when told to."""

import asyncio
import time
from collections.abc import Callable
from contextlib import ExitStack
from math import inf

from adapters.hass.client import Client
from adapters.hass.phases import is_withheld, phase_of
from adapters.hass.session import Refused
from adapters.hass.troubles import GracePeriod
from adapters.waiting import seconds_to_beat
from ems.daemon.ports import Hub
from ems.model.effects import Effect, Setpoint
from ems.model.errors import InputError
from ems.model.events import MachineState, Phase, PlugHealth
from ems.model.reasons import Reason
from ems.model.settings.homeassistant import HOME_CONNECT, RemoteStart, entities_in

STEP = 0.5  # seconds. A machine's entities change one by one, so they are read together
START_WITHIN = 120.0  # or not at all: by then the controller is about to give the job up


class Machines:
    def __init__(
        self, hub: Hub, client: Client, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._client, self._clock = client, clock
        self._machines = {
            name: _Machine(hub, client, name, device.plug)
            for name, device in hub.settings.devices.items()
            if isinstance(device.plug, RemoteStart)
        }

    def handle(self, effect: Effect) -> None:
        if isinstance(effect, Setpoint) and effect.start and effect.device in self._machines:
            self._machines[effect.device].start(self._clock())

    async def run(self) -> None:
        with ExitStack() as watching:
            for machine in self._machines.values():
                for _, entity in entities_in(machine.plug):
                    watching.enter_context(self._client.watch(entity))
            while True:
                await asyncio.sleep(seconds_to_beat(STEP))
                self.step()

    def step(self) -> None:
        for machine in self._machines.values():
            machine.step(self._clock())


class _Machine:
    def __init__(self, hub: Hub, client: Client, name: str, plug: RemoteStart) -> None:
        self._hub, self._client, self._name, self.plug = hub, client, name, plug
        self._posted: dict[type, object] = {}
        self._away = GracePeriod()
        self._start_by = -inf
        self._note = f"hass.withheld.{plug.allowed}"

    def start(self, now: float) -> None:
        self._start_by = now + START_WITHIN
        self.step(now)

    def step(self, now: float) -> None:
        """A machine that is switched off is unavailable, so that is no problem."""
        away = None if self._client.connected else Reason("hass.plug_unreachable")
        phase, problem = None, self._away(away, now)
        try:
            phase = self._phase()
        except InputError as error:
            key, entity = f"devices.{self._name}.plug.entity", self.plug.entity
            problem = Reason("hass.unreadable", key=key, entity=entity, cause=str(error))
        for event in (PlugHealth(self._name, problem), MachineState(self._name, phase)):
            if self._posted.get(type(event)) != event:
                self._posted[type(event)] = event
                self._hub.post(event)
        if phase is not None and now < self._start_by:
            self._start_by = -inf  # whatever comes of the call: a second could run a second wash
            if phase in ("ready", "loaded"):
                self._forget_the_load()
                self._client.soon(self._press_start())

    def _phase(self) -> Phase | None:
        """A remote start can be left on for good. Only one that was switched on means a load."""
        phase = phase_of(self.plug, self._client.state)
        if phase == "running":
            self._forget_the_load()
        elif is_withheld(self.plug, self._client.state):
            self._hub.remember(self._note, "since its last programme")
        return "loaded" if phase == "ready" and self._hub.recall(self._note) else phase

    def _forget_the_load(self) -> None:
        if self._hub.recall(self._note):
            self._hub.remember(self._note, "")

    async def _press_start(self) -> None:
        client, start = self._client, self.plug.start
        if start != HOME_CONNECT:
            domain = start.partition(".")[0]
            await client.call(f"{domain}.{'turn_on' if domain == 'script' else 'press'}", start)
            return
        device = client.renames.devices.get(self.plug.entity)
        try:
            await client.call("home_connect.start_selected_program", data={"device_id": device})
        except Refused as error:
            if error.code != "not_found":  # only then is it sure that nothing was started
                raise
            await self._activate_programme(device)

    async def _activate_programme(self, device: str | None) -> None:
        """For a core that lacks that action."""
        chosen = self._client.state(str(self.plug.programme)).value
        for entry in await self._client.send("config/entity_registry/list"):
            if (entry["device_id"], entry["translation_key"]) == (device, "active_program"):
                await self._client.call(
                    "select.select_option", entry["entity_id"], {"option": chosen}
                )
                return
        raise OSError(f"{self._name} has no entity for its active programme, so it was not started")
