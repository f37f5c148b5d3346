"""The simulated household on a broker, with plugs that answer."""

import asyncio
import json
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import astuple
from datetime import datetime
from functools import partial

from ems.daemon.ports import Bus, Message
from ems.model.battery import MODES
from ems.model.events import CarConnected, PlugPower
from ems.model.settings.home import PowerSensor
from ems.model.time import MINUTE, local
from simulators.household.household import Household
from simulators.wallbox.live import LiveWallbox

_ANSWER_WITHIN = 10.0
_JUST_BEFORE = 2 * MINUTE


class LiveHousehold:
    def __init__(self, household: Household, bus: Bus, wallbox: LiveWallbox | None = None) -> None:
        self._household, self._bus, self._wallbox = household, bus, wallbox
        self._settings = settings = household.scenario.settings
        self._prefix, self._now, self._seq = settings.mqtt.prefix, 0.0, 0
        self.daemon_online = asyncio.Event()
        self._done = asyncio.Event()
        bus.subscribe(f"{self._prefix}/status", self._on_status, qos=1)
        bus.subscribe(f"{self._prefix}/event", self._on_event, qos=1)
        bus.subscribe(f"{self._prefix}/clock/done", self._on_done, qos=1)
        for name, device in settings.devices.items():
            if device.plug.kind == "mqtt":
                bus.subscribe(device.plug.command_topic, partial(self._on_command, name), qos=1)
        control = settings.battery and settings.battery.control
        if control and control.kind == "mqtt" and control.command_topic:
            bus.subscribe(control.command_topic, self._on_mode, qos=1)

    async def live(
        self, start: float, end: float, speed: float | None, progress: Callable[[float], None]
    ) -> None:
        """At `speed` 1 by the wall clock; else by `clock` messages, at full speed if it is None."""
        tick, began = self._settings.home.tick, time.monotonic()
        self._now = start
        for car in self._household.cars.values():
            car.repeat_readings()
        if self._wallbox:
            await self._clock(speed)
            await self._wallbox.wait_for_limit()
        while self._now < end:
            if self._wallbox:
                self._wallbox.advance(self._now)
            self._send_all(self._household.news(self._now))
            await self._clock(speed)
            doings = self._household.doings(self._now)
            if self._report_cars() or doings or self._household.house:
                self._report()
                self._send_all(doings)
                await self._clock(speed)
                self._report_cars()
            if self._wallbox:
                await self._visit(self._wallbox, speed)
            self._report()
            self._household.live_a_tick(self._now)
            progress(self._now)
            following = (self._now // tick + 1) * tick
            await asyncio.sleep(
                began + (following - start) / speed - time.monotonic() if speed else 0
            )
            if self._wallbox and self._wallbox.box.kw:  # a car that fills up says so between ticks
                self._now = following - _JUST_BEFORE
                self._wallbox.advance(self._now)
                await self._clock(speed)
                await self._wallbox.report()
            self._now = following

    async def _visit(self, wallbox: LiveWallbox, speed: float | None) -> None:
        """The daemon hears of the car, decides, and sees the wallbox obey, all within the tick."""
        await wallbox.report()
        await self._clock(speed)
        await wallbox.report()
        self._household.measured = {wallbox.device: wallbox.box.kw}

    def _send_all(self, messages: list[tuple[str, dict[str, object]]]) -> None:
        for kind, body in messages:
            self._bus.publish(f"{self._prefix}/{kind}", json.dumps(body))

    def _report(self) -> None:
        if (battery := self._settings.battery) is None:
            return
        sensors = battery.level, battery.power, self._settings.solar, self._settings.meter
        for sensor, reading in zip(sensors, self._household.readings(self._now), strict=True):
            (value,) = astuple(reading)
            if isinstance(sensor, PowerSensor):
                value *= (1000 if sensor.unit == "W" else 1) * (-1 if sensor.invert else 1)
            if sensor and sensor.topic:
                self._bus.publish(sensor.topic, f"{value:.3f}")

    def _on_mode(self, message: Message) -> None:
        for mode in MODES:
            if message.payload == mode.encode() and self._household.house:
                self._household.house.inverter.mode = mode

    def _report_cars(self) -> bool:
        """Say whether there was anything to report."""
        readings = self._household.car_readings(self._now)
        for reading in readings:
            plug = self._settings.devices[reading.device].plug
            if plug.kind != "mqtt":
                continue
            if isinstance(reading, PlugPower) and plug.power_topic:
                self._bus.publish(plug.power_topic, f"{reading.watts:.0f}")
            elif isinstance(reading, CarConnected) and plug.connected_topic:
                word = "ON" if reading.connected else "OFF"
                self._bus.publish(plug.connected_topic, word, retain=True)
        return bool(readings)

    async def _clock(self, speed: float | None) -> None:
        if not self._bus.connected:
            raise ConnectionError("the connection to the broker was lost")
        if speed == 1:
            return
        self._seq += 1
        self._done.clear()
        now = local(self._now, self._settings.home.timezone).isoformat()
        self._send_all([("clock", {"now": now, "seq": self._seq})])
        if not self.daemon_online.is_set():
            await asyncio.sleep(0.001)  # nobody sets the pace, so let the broker keep up
            return
        with suppress(TimeoutError):
            async with asyncio.timeout(_ANSWER_WITHIN):
                await self._done.wait()
        if not self._done.is_set() and self.daemon_online.is_set():
            raise ConnectionError(
                'the daemon does not follow: set clock = "external" in its [home]'
            )

    def _on_status(self, message: Message) -> None:
        if message.payload == b"online":
            self.daemon_online.set()
        else:
            self.daemon_online.clear()

    def _on_done(self, message: Message) -> None:
        if json.loads(message.payload).get("seq") == self._seq:
            self._done.set()

    def _on_event(self, message: Message) -> None:
        event = json.loads(message.payload)
        self._household.hear(event["type"], event.get("device"), event.get("id"), self._now)
        if event["type"] == "question":
            start = datetime.fromisoformat(event["start"]).timestamp()
            self._household.hear_question(event["id"], start)

    def _on_command(self, name: str, message: Message) -> None:
        plug = self._settings.devices[name].plug
        self._household.switch(name, message.payload == b"ON", self._now)
        if plug.kind == "mqtt" and plug.state_topic:
            self._bus.publish(plug.state_topic, message.payload, retain=True)
        if name in self._household.cars:
            self._report_cars()
