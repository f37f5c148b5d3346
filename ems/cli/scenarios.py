"""Builds a simulated household's scenario from a command's flags and files."""

import math
import tomllib
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ems.model.battery import BATTERY
from ems.model.errors import InputError
from ems.model.series import Interval
from ems.model.settings import Settings
from ems.model.settings.presets import PRESETS
from ems.model.settings.tariff import Tariff
from ems.model.time import DAY, parse_time
from ems.model.usage import Use

if TYPE_CHECKING:
    from simulators.household.scenario import Scenario

SeedOption = Annotated[int, typer.Option(min=0, help="Another seed is another household.")]
UsageOption = Annotated[
    Path | None,
    typer.Option(help="Recorded runs: device,start,minutes,kwh or device,start,end,kwh."),
]
BatteryOption = Annotated[
    bool, typer.Option("--battery", help="Give it a roof of 8 kWp and a battery of 10 kWh.")
]
RealTimeOption = Annotated[
    bool, typer.Option("--real-time", help="Prices are known only as they begin, not a day ahead.")
]
ExchangeRateOption = Annotated[
    float | None, typer.Option(metavar="RATE", help="The home's money for one unit of the file's.")
]

_GENERATED_FROM = "2025-01-06"


def with_home(settings: Settings, **keys: object) -> Settings:
    """The same settings, but for these keys of `[home]`."""
    return settings.model_copy(update={"home": settings.home.model_copy(update=keys)})


def check_rate(rate: float | None, ours: str | None) -> None:
    if rate is not None and not 0 < rate <= 1e4:
        raise InputError(
            f"--exchange-rate {rate:g} is out of range: "
            f"give the {ours} that one unit of the prices' money costs"
        )


def with_battery(settings: Settings) -> Settings:
    """With the simulated roof, battery and tariff, as far as the home has none of its own."""
    from simulators.household.house import TABLES

    if BATTERY in settings.devices:
        raise InputError(f'--battery needs the name "{BATTERY}": rename that device')
    tables = tomllib.loads(TABLES)
    variant = Settings.model_validate(tables | {"home": settings.home})
    fees = {key: 100 * settings.home.cent * fee for key, fee in tables["tariff"].items()}
    variant = variant.model_copy(update={"tariff": Tariff.model_validate(fees)})
    lacking = tables.keys() - settings.model_fields_set
    return settings.model_copy(update={key: getattr(variant, key) for key in lacking})


def prices_of(
    path: Path,
    ours: str | None,
    theirs: str | None,
    rate: float | None,
    layout: dict[str, str | None],
) -> list[Interval]:
    """A file's prices, in the home's currency if it has one: the tariff's fees are in that."""
    from adapters.prices.files import read_prices
    from adapters.prices.options import CurrencyError

    hint = f"give --exchange-rate, the {ours} that one unit of the file's money costs"
    check_rate(rate, ours)
    if not rate and ours and theirs and theirs.strip().upper() != ours:
        raise InputError(f"--currency is not the home's {ours}: {hint}")
    try:
        prices = read_prices(path, currency=theirs if rate or not ours else ours, **layout)
    except CurrencyError as error:
        if ours and not rate:
            raise CurrencyError(f"{error}: {hint}") from None
        raise
    return [price._replace(value=price.value * rate) for price in prices] if rate else prices


def days_without_prices(scenario: "Scenario") -> float:
    start, end = scenario.start, scenario.end
    known = sum(max(0.0, min(p.end, end) - max(p.start, start)) for p in scenario.prices)
    return (end - start - known) / DAY


def devices_for(uses: list[Use]) -> str:
    """TOML tables for the devices in a usage file."""
    from simulators.household.scenario import devices_toml

    devices = {}
    for use in uses:
        keys = 'kind = "cycle"\nduration = "90m"'
        if use.leaves is not None:
            keys = 'appliance = "car"\npower_kw = 7.2'
        elif PRESETS.get(use.device, {}).get("kind") == "cycle":
            keys = f'appliance = "{use.device}"\nwindow = "12h"'
        devices[use.device] = keys
    return devices_toml(devices.items())


def scenario_of(
    settings: Settings,
    prices: list[Interval] | None,
    uses: list[Use] | None,
    *,
    days: float,
    seed: int,
    real_time: bool,
) -> "Scenario":
    """Up to so many days, or as many as the prices last. What no file gives is generated."""
    from simulators.household import habits
    from simulators.household.scenario import generated

    tick = settings.home.tick
    settings = with_home(settings, clock="external")
    if not settings.devices and not settings.battery:
        raise InputError("there is no device to simulate: add a [devices.NAME] table")
    start = parse_time(_GENERATED_FROM, settings.home.timezone)
    if prices is not None:
        start = math.ceil(prices[0].start / tick) * tick
        known = (prices[-1].end - start) / DAY
        if known > 3:
            known -= 1  # the last day's prices are for the jobs of the night before it
        days = max(min(days, known), 1)
    scenario = generated(settings, start, days, seed)
    if uses is not None:
        scenario = replace(
            scenario, wishes=habits.recorded(uses, settings, start, scenario.end, seed)
        )
        if not scenario.wishes:
            raise InputError(
                "no run in the usage file is of a device in the settings, in this period"
            )
    return replace(
        scenario, prices=prices or scenario.prices, published_at=None if real_time else 13
    )
