"""Switches in Home Assistant as plugs, with their meters and what is known of a car."""

import asyncio
import time
from collections.abc import Callable
from contextlib import ExitStack
from math import inf
from typing import Any

from adapters.counter import CounterCheck
from adapters.hass.client import Client
from adapters.hass.current import Current
from adapters.hass.readings import REPEAT, EntityReading
from adapters.hass.states import KWH, PERCENT, WATTS, State
from adapters.hass.switch import Switch
from adapters.hass.troubles import GracePeriod, Troubles
from adapters.waiting import seconds_to_beat
from ems.daemon.ports import Hub
from ems.model.effects import Effect, Setpoint
from ems.model.errors import InputError, quoted
from ems.model.events import CarConnected, CarLevel, PlugHealth, PlugPower
from ems.model.reasons import Reason
from ems.model.settings.homeassistant import EntityPlug

STEP = 0.5  # seconds
CYCLE_REPEAT = 10.0  # a programme must be seen to begin in time to hold it

_PLUGGED_IN = {"on", "true", "connected", "plugged", "plugged_in", "charging", "preparing"}
_PLUGGED_IN |= {"awaiting_start", "ready_to_charge", "suspendedev", "suspendedevse", "suspended"}
_PLUGGED_IN |= {"paused", "stopped", "finishing", "complete", "completed", "home"}
_UNPLUGGED = {"off", "false", "disconnected", "unplugged", "not_connected", "available"}
_UNPLUGGED |= {"no_ev_connected", "not_home"}


def is_connected(state: State, plug: EntityPlug) -> bool | None:
    if not state.known:
        return None
    word = state.value.lower()
    if plug.connected_states:
        return word in plug.connected_states
    if (word := word.replace(" ", "_")) in _PLUGGED_IN | _UNPLUGGED:
        return word in _PLUGGED_IN
    raise InputError(f"{quoted(state.value)} may mean anything: set connected_states")


def watts(state: State) -> float | None:
    value = state.measure(WATTS, "W")
    return None if value is None else max(value, 0.0)  # an idle meter wanders around zero


def kilowatt_hours(state: State) -> float | None:
    return state.measure(KWH, "kWh")


def percent(state: State) -> float | None:
    if (value := state.measure(PERCENT, "%")) is not None and not 0 <= value <= 100:
        raise InputError(f"{value:g} is not a percentage")
    return value


class EntityPlugs:
    """Carries out `Setpoint`, and posts what the entities report."""

    def __init__(
        self, hub: Hub, client: Client, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._client, self._clock = client, clock
        self._plugs = {
            name: _Plug(hub, client, name, device.plug, REPEAT if device.flexible else CYCLE_REPEAT)
            for name, device in hub.settings.devices.items()
            if isinstance(device.plug, EntityPlug)
        }

    def handle(self, effect: Effect) -> None:
        if isinstance(effect, Setpoint) and (plug := self._plugs.get(effect.device)):
            plug.want(effect, self._clock())

    async def run(self) -> None:
        with ExitStack() as watching:
            for plug in self._plugs.values():
                for entity, hear in plug.listeners:
                    watching.enter_context(self._client.watch(entity, self._timed(hear)))
            while True:
                await asyncio.sleep(seconds_to_beat(STEP))
                self.step()

    def step(self) -> None:
        for plug in self._plugs.values():
            plug.step(self._clock())

    def _timed(self, hear: Callable[[State, float], None]) -> Callable[[State], None]:
        return lambda state: hear(state, self._clock())


class _Plug:
    def __init__(self, hub: Hub, client: Client, name: str, plug: EntityPlug, every: float) -> None:
        self._hub, self._client, self._name, self._plug = hub, client, name, plug
        self._switch = Switch(name, self._turn, hub.post)
        self._current = Current(plug, self._set_current) if plug.current else None
        self._counter = CounterCheck(name)
        self._troubles, self._away = Troubles(hub), GracePeriod()
        self._problem: Reason | None = None
        self._readings: dict[str, EntityReading[Any]] = {}
        self._add("energy", kilowatt_hours, lambda kwh: None, inf)  # it travels with the power
        self._add("power", watts, self._post_power, every)
        self._add("connected", lambda state: is_connected(state, plug), self._post_car, inf)
        self._add("level", percent, lambda level: hub.post(CarLevel(name, level)), REPEAT)
        self.listeners: list[tuple[str, Callable[[State, float], None]]] = [
            (plug.entity, self._hear_switch),
            *((reading.entity, reading.hear) for reading in self._readings.values()),
        ]
        if plug.current and self._current:
            self.listeners.insert(0, (plug.current, self._current.hear))

    def want(self, setpoint: Setpoint, now: float) -> None:
        if self._current:  # first, so that the car does not begin at the old current
            self._current.want(setpoint.kw, now)
        self._switch.want(setpoint, now)

    def step(self, now: float) -> None:
        if self._current:
            self._current.step(now)
            stuck = self._switch.on and self._current.has_failed(now)
            why = Reason("hass.current_stuck", entity=self._plug.current) if stuck else None
            self._troubles.set(f"current of {self._name}", why, now, grace=REPEAT)
        self._switch.step(now)
        self._check_health(now)
        for key, reading in self._readings.items():
            reading.step(now)
            # Many meters have no value while their relay is open, and a car none while it sleeps.
            matters = reading.unreadable or (key == "power" and self._switch.on)
            self._troubles.set(reading.key, reading.problem(self._client) if matters else None, now)

    def _add(
        self, key: str, read: Callable[[State], Any], post: Callable[[Any], None], every: float
    ) -> None:
        if entity := getattr(self._plug, key):
            self._readings[key] = EntityReading(
                f"devices.{self._name}.plug.{key}", entity, read, post, every
            )

    def _hear_switch(self, state: State, now: float) -> None:
        before = self._switch.on
        self._switch.hear(state, now)
        self._check_health(now)
        if (power := self._readings.get("power")) and self._switch.on != before:
            self._counter.interrupt()
            # A wattage that has outlasted an open relay is left over from before.
            power.repeat_at(now + REPEAT if before is False and power.value else now)

    def _turn(self, on: bool) -> None:
        action = f"{self._plug.entity.partition('.')[0]}.turn_{'on' if on else 'off'}"
        self._client.soon(self._client.call(action, self._plug.entity))

    def _set_current(self, value: float) -> None:
        number = str(self._plug.current)
        action = f"{number.partition('.')[0]}.set_value"
        self._client.soon(self._client.call(action, number, {"value": value}))

    def _post_power(self, value: float) -> None:
        if self._switch.on is None:
            return
        energy, trouble = self._readings.get("energy"), self._counter.trouble
        total = self._counter.read(self._hub.now, value, energy.value if energy else None)
        self._hub.post(PlugPower(self._name, value, total))
        if self._counter.trouble != trouble:
            self._hub.post(self._counter.trouble)

    def _post_car(self, connected: bool) -> None:
        self._hub.post(CarConnected(self._name, connected))

    def _check_health(self, now: float) -> None:
        entity, away = self._plug.entity, None
        if not self._client.connected:
            away = Reason("hass.plug_unreachable")
        elif not self._switch.available:
            away = Reason("hass.unavailable", entity=entity)
        ignored = self._switch.available and self._switch.is_ignored(now)
        away = self._away(away, now)
        self._set_problem(Reason("hass.disobeys", entity=entity) if ignored else away)

    def _set_problem(self, problem: Reason | None) -> None:
        if problem != self._problem:
            self._problem = problem
            self._hub.post(PlugHealth(self._name, problem))
