"""`ems estimate`: would it pay for me?"""

import json
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console
from rich.table import Table

from ems.cli import file_options as flags
from ems.cli import newcomer
from ems.cli.config import DEFAULT_CONFIG, ConfigOption, load_settings
from ems.cli.estimate_notes import caveats, coverage, guesses
from ems.cli.progress import on_every_core
from ems.cli.scenarios import (
    BatteryOption,
    ExchangeRateOption,
    RealTimeOption,
    UsageOption,
    check_rate,
    days_without_prices,
    prices_of,
    scenario_of,
    with_battery,
)
from ems.model.battery import BATTERY
from ems.model.errors import InputError
from ems.model.settings import Settings
from ems.model.settings.devices import Routine
from ems.model.settings.doubts import price_doubts
from ems.model.time import DAY, HOUR
from ems.words import Words

_A_PLUG = 1500  # cents; a device that saves less in a year hardly pays for its plug
_CREDITS = {"energy-charts": "Energy-Charts.info (Fraunhofer ISE)"}


def estimate(
    prices: Annotated[
        Path | None, typer.Argument(help="A downloaded year of prices. Default: fetch one.")
    ] = None,
    appliance: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Such as car or dishwasher, in place of ems.toml."),
    ] = None,
    yearly_kwh: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=KWH", help="What a device really uses, such as car=2500."),
    ] = None,
    past_days: Annotated[
        int, typer.Option("--days", min=2, max=365, help="How many days of prices to use.")
    ] = 365,
    url: Annotated[str | None, typer.Option(help="A mirror of the area's price service.")] = None,
    config: ConfigOption = DEFAULT_CONFIG,
    usage: UsageOption = None,
    real_time: RealTimeOption = False,
    battery: BatteryOption = False,
    as_json: Annotated[bool, typer.Option("--json", help="JSON in place of the table.")] = False,
    exchange_rate: ExchangeRateOption = None,
    timezone: flags.TimezoneOption = None,
    area: Annotated[str | None, typer.Option(help="Your price area, such as NL or SE3.")] = None,
    currency: flags.CurrencyOption = None,
    unit: flags.UnitOption = None,
    column: flags.ColumnOption = None,
    date_order: flags.DateOrderOption = None,
    decimal: flags.DecimalOption = None,
    stamps: flags.StampsOption = None,
) -> None:
    """Would it pay for me? A year's saving for each of your devices, on your tariff."""
    from adapters.files.usage import read_usage
    from simulators.replay.score import score

    if appliance:
        settings = newcomer.settings_for(appliance, area, timezone, currency)
    elif config == DEFAULT_CONFIG and not config.exists():
        raise InputError(f"there is no {config}, so name your appliances: {newcomer.EXAMPLE}")
    else:
        settings = load_settings(config)
    settings = with_battery(settings) if battery else settings
    energies = newcomer.yearly_energies(yearly_kwh or [], settings.devices)
    check_rate(exchange_rate, settings.home.currency)
    spelling = {"date_order": date_order, "decimal": decimal}
    layout = {"area": area, "unit": unit, "column": column, "stamps": stamps, "timezone": timezone}
    zone = settings.home.timezone
    uses = read_usage(usage, zone, settings.devices, **spelling) if usage else None
    if prices:
        origin, theirs = str(prices), None if appliance else currency
        series = prices_of(prices, settings.home.currency, theirs, exchange_rate, layout | spelling)
    else:
        source = newcomer.source_for(settings, area, url)
        origin, series = source.source, newcomer.fetched(source, settings, past_days, exchange_rate)
    if sum(price.end - price.start for price in series) < 23 * HOUR:
        raise InputError(f"{origin}: it holds less than a day of prices: download a year")
    scenario = scenario_of(
        _without_sensors(settings), series, uses, days=past_days, seed=0, real_time=real_time
    )
    before, after = on_every_core(
        "Replaying", score, [(scenario, "at-once"), (scenario, "model-q")]
    )

    days = lived = (scenario.end - scenario.start) / DAY
    if uses:  # a month of recorded runs is not all that a year holds
        asked = [wish.asked for wish in scenario.wishes]
        lived = min(days, (max(asked) - min(asked)) // DAY + 1)
    missing = days_without_prices(scenario)
    rows = {
        name: [
            before.kwh_by_device.get(name, 0.0) * 365 / lived,
            (bill := before.bill_by_device.get(name, 0.0)) * 365 / lived,
            (bill - after.bill_by_device.get(name, 0.0)) * 365 / lived,
        ]
        for name in (*settings.devices, *([BATTERY] if settings.battery else []))
    }
    for name, kwh in energies.items():
        if guessed := rows[name][0]:
            rows[name] = [amount * kwh / guessed for amount in rows[name]]
    total = [sum(column) for column in zip(*rows.values(), strict=True)]
    if as_json:
        keys = ("energy_kwh", "bill_at_once", "saving")
        devices = {
            name: {k: round(v, 2) + 0.0 for k, v in zip(keys, row, strict=True)}
            for name, row in rows.items()
        }
        about = {"days_of_prices": round(days - missing), "currency": settings.home.currency}
        print(json.dumps(about | {"devices": devices, "saving": round(total[2], 2) + 0.0}))
        return
    table = Table("A year of", box=None)
    for title in ("kWh", "Bill if run at once", "Saving", ""):
        table.add_column(title, justify="right" if title else "left")
    for name, (kwh, bill, saving) in (*rows.items(), ("in all", total)):
        if kwh:
            remark = "small" if saving < _A_PLUG * settings.home.cent else ""
        else:
            remark = "" if settings.battery and name in (BATTERY, "in all") else "never ran"
        money = (
            f"{round(amount, 2) + 0.0:.2f} {settings.home.currency}" for amount in (bill, saving)
        )
        table.add_row(name, f"{kwh:.0f}", *money, remark)
    any_small = any(row[0] and row[2] < _A_PLUG * settings.home.cent for row in rows.values())
    notes = [
        *caveats(settings, uses, any_small=any_small),
        *guesses({name: row[0] for name, row in rows.items() if name not in energies}, uses),
        *coverage(days, lived=lived, missing=missing),
        *([] if prices else [f"The prices are from {_CREDITS.get(origin, origin)}."]),
        *map(Words.of(settings).say, price_doubts(settings)),
    ]
    Console(markup=False, highlight=False).print(table, *notes, sep="\n", soft_wrap=True)


def _without_sensors(settings: Settings) -> Settings:
    """With no temperature to follow, a thermostat's work is taken as two routines a day."""
    halves = (("18:00", "06:00"), ("06:00", "18:00"))
    routines = tuple(
        Routine.model_validate({"after": a, "by": b, "duration": "90m"}) for a, b in halves
    )
    devices = {
        name: device.model_copy(update={"temperature": None, "routines": routines})
        if device.temperature
        else device
        for name, device in settings.devices.items()
    }
    meter = settings.meter if settings.battery else None  # only then is the house simulated
    return settings.model_copy(update={"devices": devices, "meter": meter})
