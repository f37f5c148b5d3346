"""The meter, the solar inverter, a battery and thermometers, where they are entities."""

import asyncio
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from functools import partial

from adapters.hass.client import Client
from adapters.hass.liveness import Liveness, last_report
from adapters.hass.readings import EntityReading
from adapters.hass.states import PERCENT, WATTS, State
from adapters.hass.troubles import Troubles
from adapters.waiting import seconds_to_beat
from ems.daemon.ports import Hub
from ems.model.battery import BatteryLevel, BatteryPower
from ems.model.effects import Effect
from ems.model.errors import InputError, quoted
from ems.model.events import Event, GridPower, SolarPower, Temperature
from ems.model.settings import Settings
from ems.model.settings.devices import Thermostat
from ems.model.settings.home import PowerSensor

STEP = 1.0  # seconds
REPEAT = 30.0
LIVENESS_EVERY = 60.0

_CELSIUS: dict[str, Callable[[float], float]] = {
    "°C": lambda degrees: degrees,
    "°F": lambda degrees: (degrees - 32) / 1.8,
    "K": lambda degrees: degrees - 273.15,
}


def kilowatts(state: State, sensor: PowerSensor, client: Client) -> float | None:
    watts = state.measure(WATTS, sensor.unit, sensor.attribute)
    if sensor.export and watts is not None:
        exported = client.state(sensor.export).measure(WATTS, sensor.unit)
        watts = None if exported is None else watts - exported
    return None if watts is None else (-watts if sensor.invert else watts) / 1000


def degrees(state: State, bounds: Thermostat, client: Client) -> float | None:
    """In the unit of the bounds."""
    attribute, unit = bounds.attribute, state.unit or f"°{bounds.unit}"
    if str(bounds.entity).startswith(("climate.", "water_heater.")):  # these name no unit
        attribute = attribute or "current_temperature"
        unit = client.config.get("unit_system", {}).get("temperature", unit)
    if (value := state.number(attribute)) is None:
        return None
    if unit not in _CELSIUS:
        raise InputError(f"it counts in {quoted(unit)}, and not in degrees")
    celsius, middle = _CELSIUS[unit](value), (bounds.min + bounds.max) / 2
    in_doubt = unit == "°F" and "unit" not in bounds.model_fields_set
    if in_doubt and abs(value - middle) < abs(celsius - middle):
        raise InputError('it is in °F: say what min and max are in, with unit = "F" or "C"')
    return round(celsius if bounds.unit == "C" else celsius * 1.8 + 32, 3)


def readings(
    settings: Settings, client: Client, post: Callable[[Event], None]
) -> Iterator[EntityReading[float]]:
    def posting(event: Callable[[float], Event]) -> Callable[[float], None]:
        return lambda value: post(event(value))

    powers = (("meter", settings.meter, GridPower), ("solar", settings.solar, SolarPower))
    for key, sensor, event in powers:
        if sensor and sensor.entity:
            read = partial(kilowatts, sensor=sensor, client=client)
            yield EntityReading(
                f"{key}.entity", sensor.entity, read, posting(event), REPEAT, sensor.export
            )
    if battery := settings.battery:
        if entity := battery.level.entity:
            level = partial(
                State.measure, units=PERCENT, usual="%", attribute=battery.level.attribute
            )
            yield EntityReading(
                "battery.level.entity", entity, level, posting(BatteryLevel), REPEAT
            )
        if entity := battery.power.entity:
            read = partial(kilowatts, sensor=battery.power, client=client)
            yield EntityReading(
                "battery.power.entity",
                entity,
                read,
                posting(BatteryPower),
                REPEAT,
                battery.power.export,
            )
    for name, device in settings.devices.items():
        if (bounds := device.temperature) and bounds.entity:
            yield EntityReading(
                f"devices.{name}.temperature.entity",
                bounds.entity,
                partial(degrees, bounds=bounds, client=client),
                posting(partial(Temperature, name)),
                min(REPEAT, bounds.timeout / 2),
            )


class EntitySensors:
    def __init__(
        self, hub: Hub, client: Client, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._client, self._clock, self._troubles = client, clock, Troubles(hub)
        self._readings = list(readings(hub.settings, client, hub.post))
        # An inverter sleeps at night, so neither its silence nor its absence is a fault.
        self._liveness = {r: Liveness() for r in self._readings if r.key != "solar.entity"}

    def handle(self, effect: Effect) -> None:
        """Sensors take no orders."""

    async def run(self) -> None:
        with ExitStack() as cleanup:
            for reading in self._readings:
                for entity in filter(None, (reading.entity, reading.second)):
                    cleanup.enter_context(self._client.watch(entity, partial(self._hear, reading)))
            cleanup.callback(asyncio.create_task(self._keep_checking_liveness()).cancel)
            while True:
                await asyncio.sleep(seconds_to_beat(STEP))
                self.step()

    def step(self) -> None:
        now = self._clock()
        for reading in self._readings:
            reading.step(now)
            matters = reading.unreadable or reading in self._liveness
            self._troubles.set(reading.key, reading.problem(self._client) if matters else None, now)

    async def check_liveness(self) -> None:
        for reading, liveness in self._liveness.items():
            with suppress(OSError):
                if reading.value is not None and (
                    report := await last_report(self._client, reading.entity)
                ):
                    reading.is_alive = liveness.is_alive(report)

    async def _keep_checking_liveness(self) -> None:
        while True:
            await asyncio.sleep(LIVENESS_EVERY)
            await self.check_liveness()

    def _hear(self, reading: EntityReading[float], _: State) -> None:
        reading.hear(self._client.state(reading.entity), self._clock())
