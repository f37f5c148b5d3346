"""The meter, the solar inverter, a battery and thermometers: numbers on topics of their own."""

import asyncio
import logging
from collections.abc import Callable
from functools import partial

from adapters.mqtt.values import read_number
from ems.daemon.ports import Bus, Hub, Message
from ems.model.battery import BatteryLevel, BatteryPower
from ems.model.effects import Effect
from ems.model.errors import InputError
from ems.model.events import Event, GridPower, SolarPower, Temperature
from ems.model.settings.home import PowerSensor, Sensor

log = logging.getLogger(__name__)


class Sensors:
    def __init__(self, hub: Hub, bus: Bus) -> None:
        self._hub, self._bus = hub, bus
        self._unreadable: set[str] = set()
        if meter := hub.settings.meter:
            self._follow("meter", meter, lambda value: GridPower(_kilowatts(value, meter)))
        if solar := hub.settings.solar:
            self._follow("solar", solar, lambda value: SolarPower(_kilowatts(value, solar)))
        if battery := hub.settings.battery:
            power = battery.power
            self._follow("battery.level", battery.level, BatteryLevel)
            self._follow(
                "battery.power", power, lambda watts: BatteryPower(_kilowatts(watts, power))
            )
        for name, device in hub.settings.devices.items():
            if device.temperature:
                key = f"devices.{name}.temperature"
                self._follow(key, device.temperature, partial(Temperature, name))

    async def run(self) -> None:
        await asyncio.Future()  # all the work is done as messages arrive

    def handle(self, effect: Effect) -> None:
        """Sensors take no orders."""

    def _follow(self, key: str, sensor: Sensor, event: Callable[[float], Event]) -> None:
        def receive(message: Message) -> None:
            if message.retained:  # of unknown age
                return
            try:
                self._hub.post(event(read_number(message.payload, sensor.path)))
            except InputError as error:
                if key not in self._unreadable:
                    self._unreadable.add(key)
                    log.warning("%s: cannot read a message on %s: %s", key, sensor.topic, error)

        if sensor.topic:
            self._bus.subscribe(sensor.topic, receive)


def _kilowatts(value: float, sensor: PowerSensor) -> float:
    return (-value if sensor.invert else value) / (1000 if sensor.unit == "W" else 1)
