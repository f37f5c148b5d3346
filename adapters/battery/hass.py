"""A battery's modes as scripts or entities in Home Assistant."""

import asyncio
import time
from collections.abc import Callable
from contextlib import ExitStack

from adapters.hass.client import Client
from adapters.hass.session import Refused
from adapters.hass.troubles import Troubles
from adapters.waiting import seconds_to_beat
from ems.daemon.ports import Hub
from ems.model.battery import BatteryMode, Mode
from ems.model.effects import Effect
from ems.model.reasons import Reason
from ems.model.settings.battery import HomeAssistantControl

STEP = 1.0  # seconds
RETRY = 60.0


class EntityBattery:
    """Writes on a change, and again when an entity has been away: a call to it was then lost."""

    def __init__(
        self, hub: Hub, client: Client, clock: Callable[[], float] = time.monotonic
    ) -> None:
        battery = hub.settings.battery
        assert battery and isinstance(battery.control, HomeAssistantControl)
        self._control, self._client, self._clock = battery.control, client, clock
        self._entities = {entity for mode in battery.modes for entity in self._control.steps(mode)}
        self._troubles = Troubles(hub)
        self._mode: Mode = "normal"
        self._sent: object = None  # the mode, the connection, and its entities that were there
        self._steered = False  # the inverter may be in another mode than "normal"
        self._again_at: float | None = None
        self._turn = asyncio.Lock()  # the calls of two modes must not mix

    def handle(self, effect: Effect) -> None:
        if isinstance(effect, BatteryMode):
            self._mode = effect.mode
            self.step()

    async def run(self) -> None:
        with ExitStack() as cleanup:
            for entity in self._entities:
                cleanup.enter_context(self._client.watch(entity))
            cleanup.callback(self._release)
            while True:
                self.step()
                await asyncio.sleep(seconds_to_beat(STEP))

    def step(self) -> None:
        client, now, mode = self._client, self._clock(), self._mode
        missing = sorted(entity for entity in self._entities if not client.state(entity).available)
        lacking = bool(missing) and client.connected
        why = Reason("battery.no_entity", entity=missing[0]) if lacking else None
        self._troubles.set("battery entity", why, now)
        there = self._control.steps(mode).keys() - missing
        news, due = (mode, client.connections, there), self._again_at
        if not there:
            self._sent = None
        elif news != self._sent or (due is not None and now >= due):
            repeat = self._control.repeat if mode != "normal" else None
            self._sent, self._again_at = news, repeat and now + repeat
            self._steered = mode != "normal"
            client.soon(self._set(mode))

    def _release(self) -> None:
        """A reload may have taken the battery out of the settings."""
        if self._steered:
            self._client.soon(self._set("normal"))

    async def _set(self, mode: Mode) -> None:
        refusal = None
        async with self._turn:
            for entity, service, data in self._control.calls(mode):
                try:
                    await self._client.call(f"{entity.partition('.')[0]}.{service}", entity, data)
                except Refused as error:
                    refusal = Reason("battery.refused", entity=entity, cause=str(error))
                except OSError:
                    self._again_at = self._clock() + RETRY
        self._troubles.set("battery control", refusal, 0, grace=0)
