"""The rest of a simulated house: its own load, a solar roof, and a battery behind the meter."""

from dataclasses import dataclass
from datetime import timedelta
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ems.learning.arrays import Floats, is_weekend, wall_clock
from ems.model.battery import BatteryLevel, BatteryPower, Mode
from ems.model.events import GridPower, Reading, SolarPower
from ems.model.settings import Settings
from ems.model.settings.battery import Battery
from ems.model.time import DAY, HOUR, MINUTE, local

if TYPE_CHECKING:
    from simulators.household.scenario import Scenario

_SLOT = 15 * MINUTE
_KWP = 8.0
_SOUTHERN = ("Australia", "Pacific/Auckland", "Africa/Johannesburg", "America/Sao_Paulo")

TABLES = """
[meter]
topic = "grid/power"

[solar]
topic = "solar/power"

[tariff]
grid_fee = 0.15
export = 0.08

[battery]
capacity_kwh = 10
power_kw = 5
modes = ["normal", "hold", "charge"]
control = { kind = "mqtt", command_topic = "battery/mode" }
level = { topic = "battery/level" }
power = { topic = "battery/power" }
"""


@dataclass
class Inverter:
    """In "normal" it keeps the meter at zero, as far as its power and its charge allow."""

    battery: Battery
    percent: float
    mode: Mode = "normal"

    def power(self, house_kw: float, hours: float) -> float:
        """The mean kW that it takes in over so many hours."""
        battery, most = self.battery, self.battery.power_kw
        wish = {"normal": -house_kw, "hold": max(-house_kw, 0.0), "charge": most, "export": -most}
        one_way, per_percent = battery.efficiency**0.5, battery.capacity_kwh / 100 / hours
        can_take = (100 - self.percent) * per_percent / one_way
        can_give = max(self.percent - battery.reserve_percent, 0.0) * per_percent * one_way
        return max(min(wish[self.mode], most, can_take), -most, -can_give)

    def run(self, house_kw: float, hours: float) -> float:
        kw, one_way = self.power(house_kw, hours), self.battery.efficiency**0.5
        self.percent += 100 * min(kw * one_way, kw / one_way) * hours / self.battery.capacity_kwh
        return kw


class LivedTick(NamedTuple):
    """A tick as it was lived, in kW."""

    start: float
    net: float  # the house's own load, less the sun
    devices: dict[str, float]
    battery: float


class House:
    def __init__(self, scenario: "Scenario", until: float) -> None:
        settings = scenario.settings
        assert settings.battery
        self._start, self._hours = scenario.start // _SLOT * _SLOT, settings.home.tick / HOUR
        middles = np.arange(self._start, until + DAY, _SLOT) + _SLOT / 2
        rng = np.random.default_rng([scenario.seed, 2])
        self._load = _own_load(middles, settings, rng).tolist()
        self._sun = _sunshine(middles, settings, rng).tolist()
        self.inverter = Inverter(settings.battery, settings.battery.reserve_percent)
        self.spells: list[LivedTick] = []

    def readings(self, now: float, devices: dict[str, float]) -> list[Reading]:
        load, sun = self.load_and_sun(now)
        house = load - sun + sum(devices.values())
        kw = self.inverter.power(house, self._hours)
        level = BatteryLevel(self.inverter.percent)
        return [level, BatteryPower(kw), SolarPower(sun), GridPower(house + kw)]

    def live_a_tick(self, now: float, devices: dict[str, float]) -> None:
        load, sun = self.load_and_sun(now)
        kw = self.inverter.run(load - sun + sum(devices.values()), self._hours)
        self.spells.append(LivedTick(now, load - sun, devices, kw))

    def load_and_sun(self, now: float) -> tuple[float, float]:
        slot = int((now - self._start) // _SLOT)
        return self._load[slot], self._sun[slot]


def roof_kwp(settings: Settings) -> float:
    forecast = settings.solar_forecast
    if forecast and forecast.roofs:
        return sum(roof.kwp for roof in forecast.roofs)
    return _KWP if settings.solar or forecast else 0.0


def _own_load(times: Floats, settings: Settings, rng: np.random.Generator) -> Floats:
    """About 3,500 kWh a year: a base, breakfast, the evening, and lunch at weekends."""
    days = np.array_split(times, -(-len(times) // 96))
    wall = np.concatenate([wall_clock(day, settings.home.timezone) for day in days])

    def peak(at: float, width: float) -> Floats:
        return np.exp(-(((wall % DAY / HOUR - at) / width) ** 2))

    usual = 0.2 + 0.4 * peak(7.5, 1) + 0.8 * peak(19, 2.5) + 0.6 * peak(12.5, 2) * is_weekend(wall)
    load: Floats = usual * rng.lognormal(-0.08, 0.4, len(times))
    return load


def _sunshine(times: Floats, settings: Settings, rng: np.random.Generator) -> Floats:
    """The sun's height on a roof that faces the equator, under clouds that last for days."""
    zone, forecast = settings.home.timezone, settings.solar_forecast
    start = local(float(times[0]), zone)
    ahead = (start.utcoffset() or timedelta()) - (start.dst() or timedelta())
    latitude = -33.0 if zone.key.startswith(_SOUTHERN) else 50.0
    longitude = ahead.total_seconds() / DAY * 360
    if forecast and forecast.latitude is not None and forecast.longitude is not None:
        latitude, longitude = forecast.latitude, forecast.longitude
    season = np.radians(-23.4) * np.cos(2 * np.pi * (times / DAY + 10) / 365.25)
    hour = 2 * np.pi * (times % DAY / DAY + longitude / 360 - 0.5)

    def height(degrees: float) -> Floats:
        angle = np.radians(degrees)
        sine = np.sin(angle) * np.sin(season) + np.cos(angle) * np.cos(season) * np.cos(hour)
        above: Floats = np.maximum(sine, 0)
        return above

    clear = height(latitude - 25 * np.sign(latitude)) * np.minimum(2.5 * height(latitude), 1)
    kernel = np.hanning(200)
    noise = rng.normal(size=len(times) + len(kernel) - 1)
    weather = np.convolve(noise, kernel / np.linalg.norm(kernel), "valid")
    sky = np.clip(0.52 + 0.35 * weather + 0.08 * rng.normal(size=len(times)), 0.08, 1)
    sun: Floats = 0.85 * roof_kwp(settings) * clear * sky
    return sun
