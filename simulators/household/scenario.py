"""Everything about a simulated stretch of a household's life that no policy can change."""

import json
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from ems.model.series import Interval
from ems.model.settings import Settings
from ems.model.time import DAY
from simulators.household.driver import Visit
from simulators.household.habits import Wish, habitual
from simulators.household.prices import generate_prices
from simulators.household.taste import EASYGOING, TASTES, Taste

RUN_OUT = 3 * DAY  # after the last request, for open jobs to end

_LEARNED = 'ready_by = "learned"'
DEVICES = {
    "dishwasher": 'appliance = "dishwasher"\nduration = "2h"',
    "washer": 'appliance = "washer"\nduration = "1h30m"',
    "dryer": 'appliance = "dryer"\nduration = "1h30m"',
    "car": 'kind = "flexible"\nappliance = "car"\npower_kw = 7.2\nenergy_kwh = 16\n' + _LEARNED,
    "water-heater": 'appliance = "water-heater"\nroutines = []',
}


@dataclass(frozen=True, kw_only=True)
class Scenario:
    settings: Settings
    start: float
    end: float  # of its requests
    prices: list[Interval]
    wishes: list[Wish]
    published_at: int | None = 13  # the hour at which tomorrow's prices come; None is real time
    signals: Mapping[str, list[Interval]] = field(default_factory=dict)  # known a day ahead
    tastes: Mapping[str, Taste] = field(default_factory=dict)
    rated: float = 0.5  # the share of jobs that get a rating
    answered: float = 0.7  # the share of questions that get an answer
    candour: float = 0.85  # the share of a nuisance that people foresee when they imagine it
    overrides: float = 0.3  # the chance that someone who minds a plan says "run now"
    seed: int = 0

    def taste(self, device: str) -> Taste:
        cluster = self.settings.clusters.get(device)
        appliance = self.settings.devices[cluster.devices[-1] if cluster else device].appliance
        return self.tastes.get(device) or TASTES.get(appliance or "", EASYGOING)

    def plugging_in(self, car: str, since: float) -> tuple["Scenario", list[Visit]]:
        """From then on the driver asks for nothing, and the car just comes and goes."""
        asked, visits = [], []
        for wish in self.wishes:
            if wish.device == car and wish.kwh and wish.due and wish.due > since:
                kwh = wish.kwh - 1  # a wish is for whole ticks, and a real car fills up within one
                visits.append(Visit(wish.asked, wish.due, max(kwh, 1)))
            else:
                asked.append(wish)
        return replace(self, wishes=asked), visits


def generated(settings: Settings, start: float, days: float, seed: int = 0) -> Scenario:
    end, zone = start + days * DAY, settings.home.timezone
    return Scenario(
        settings=settings,
        start=start,
        end=end,
        prices=generate_prices(start, end + 2 * RUN_OUT, zone, seed),
        wishes=habitual(settings, start, end, seed),
        seed=seed,
    )


def devices_toml(devices: Iterable[tuple[str, str]] = DEVICES.items()) -> str:
    """The tables of devices with these names and keys, on the simulated household's plugs."""
    tables = []
    for name, keys in devices:
        level = "".join(letter if letter.isalnum() else "-" for letter in name)
        topics = f'command_topic = "plug/{level}/set", state_topic = "plug/{level}/state"'
        if _LEARNED in keys:
            topics += f', power_topic = "plug/{level}/power"'
            topics += f', connected_topic = "plug/{level}/connected"'
        plug = f'plug = {{ kind = "mqtt", {topics} }}'
        tables.append(
            f'[devices.{json.dumps(name, ensure_ascii=False)}]\n{keys}\nrest = "off"\n{plug}\n'
        )
    return "\n".join(tables)


def home(tables: str | None = None, timezone: str = "Europe/Berlin", **keys: object) -> Settings:
    """The simulated five-device home, or one with these TOML tables; `keys` are for `[home]`."""
    parsed = tomllib.loads(devices_toml() if tables is None else tables)
    return Settings.model_validate(
        parsed | {"home": {"timezone": timezone, "clock": "external", **keys}}
    )
