"""Tells Home Assistant that we are alive, and what to put right should we fall silent.

An action has no expiry, and a plug's own timer is out of reach. The blueprint
deploy/homeassistant/failsafe-blueprint.yaml listens to this event in their place.
"""

import asyncio
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial

from adapters.hass.client import Client
from adapters.hass.current import number_for
from adapters.hass.session import Refused
from adapters.hass.states import Json, State
from adapters.hass.troubles import Troubles
from adapters.waiting import seconds_to_beat
from ems.daemon.ports import Hub
from ems.model.battery import BatteryMode
from ems.model.effects import Effect, Setpoint
from ems.model.reasons import Reason
from ems.model.settings.battery import HomeAssistantControl
from ems.model.settings.homeassistant import EntityPlug
from ems.model.time import MINUTE

EVENT = "ems_heartbeat"
EVERY = 5 * MINUTE
STEP = 1.0  # seconds


class Heartbeat:
    def __init__(
        self, hub: Hub, client: Client, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._clock = clock
        self._hub, self._client, self._troubles = hub, client, Troubles(hub)
        plugs = {name: device.plug for name, device in hub.settings.devices.items()}
        self._plugs = {name: plug for name, plug in plugs.items() if isinstance(plug, EntityPlug)}
        self._setpoints: dict[str, Setpoint] = {}
        self._switches: dict[str, str] = {}  # each one's last state
        self._sent: object = None
        control = hub.settings.battery and hub.settings.battery.control
        self._battery = control if isinstance(control, HomeAssistantControl) else None
        self._battery_steered = False

    def handle(self, effect: Effect) -> None:
        if isinstance(effect, Setpoint) and effect.device in self._plugs:
            self._setpoints[effect.device] = effect
            self.step()
        elif isinstance(effect, BatteryMode):
            self._battery_steered = effect.mode != "normal"
            self.step()

    async def run(self) -> None:
        with ExitStack() as watching:
            for name, plug in self._plugs.items():
                watching.enter_context(self._client.watch(plug.entity, partial(self._hear, name)))
            while True:
                self.step()
                await asyncio.sleep(seconds_to_beat(STEP))

    def _hear(self, name: str, state: State) -> None:
        """A switch that a person has moved is theirs."""
        before, self._switches[name] = self._switches.get(name), state.value
        if setpoint := self._setpoints.get(name):
            ours, theirs = ("on", "off") if setpoint.on else ("off", "on")
            if (before, state.value) == (ours, theirs):
                del self._setpoints[name]

    def step(self) -> None:
        """Beat when the orders change, after each connection, and every so often."""
        if not (self._plugs or self._battery) or not self._client.connected:
            return
        orders = self._orders()
        if (news := (orders, self._client.connections, self._clock() // EVERY)) != self._sent:
            self._sent = news
            self._client.soon(self._fire(orders))

    def _orders(self) -> Json:
        orders: Json = {"turn_on": [], "turn_off": [], "numbers": []}
        present = self._client.renames.present
        for name, setpoint in self._setpoints.items():
            plug, fallback = self._plugs[name], setpoint.fallback_kw
            if setpoint.revert:
                orders["turn_off" if setpoint.on else "turn_on"].append(present(plug.entity))
            if plug.current and fallback:
                value = number_for(fallback, plug, self._client.state(plug.current))
                orders["numbers"].append({"entity": present(plug.current), "value": value})
        steps = self._battery.calls("normal") if self._battery and self._battery_steered else []
        for entity, service, data in steps:
            if service == "set_value":
                orders["numbers"].append({"entity": present(entity), **data})
            elif service == "select_option":
                orders.setdefault("options", []).append({"entity": present(entity), **data})
            else:
                orders.setdefault(service, []).append(present(entity))
        return orders

    async def _fire(self, orders: Json) -> None:
        problem = None
        with suppress(ConnectionError, TimeoutError):
            try:
                await self._client.send("fire_event", event_type=EVENT, event_data=orders)
            except Refused:
                problem = Reason("hass.no_heartbeat")
            self._troubles.set("heartbeat", problem, 0, grace=0)
