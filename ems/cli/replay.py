"""`ems replay`."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console

from ems.cli import file_options as flags
from ems.cli.config import load_settings
from ems.cli.plural import counted
from ems.cli.progress import on_every_core
from ems.cli.scenarios import (
    BatteryOption,
    ExchangeRateOption,
    RealTimeOption,
    SeedOption,
    UsageOption,
    days_without_prices,
    devices_for,
    prices_of,
    scenario_of,
    with_battery,
    with_home,
)
from ems.model.errors import InputError, did_you_mean
from ems.model.settings.base import parse_zone
from ems.model.time import DAY


def replay(
    prices: Annotated[Path | None, typer.Option(help="A price file. Default: generated.")] = None,
    usage: UsageOption = None,
    config: Annotated[
        Path | None, typer.Option("--config", "-c", help="Your home in place of the simulated one.")
    ] = None,
    days: Annotated[int, typer.Option(min=1, max=3700)] = 365,
    seed: SeedOption = 0,
    homes: Annotated[
        int, typer.Option(min=1, max=1000, help="Show the mean of so many seeds.")
    ] = 1,
    population: Annotated[
        bool, typer.Option("--population", help="Draw tastes for each home, and pool the scores.")
    ] = False,
    silent: Annotated[bool, typer.Option("--silent", help="Nobody answers questions.")] = False,
    policy: Annotated[list[str] | None, typer.Option(help="Only these. Default: all five.")] = None,
    gamma: Annotated[
        float | None, typer.Option(min=0, max=1e6, help="Default: 0.3, or the config's.")
    ] = None,
    real_time: RealTimeOption = False,
    battery: BatteryOption = False,
    as_json: Annotated[bool, typer.Option("--json", help="JSON in place of the table.")] = False,
    plot: Annotated[Path | None, typer.Option(help="Draw the comparison in this file.")] = None,
    exchange_rate: ExchangeRateOption = None,
    timezone: flags.TimezoneOption = None,
    area: flags.AreaOption = None,
    currency: flags.CurrencyOption = None,
    unit: flags.UnitOption = None,
    column: flags.ColumnOption = None,
    date_order: flags.DateOrderOption = None,
    decimal: flags.DecimalOption = None,
    stamps: flags.StampsOption = None,
) -> None:
    """Play a household through the controller, and compare policies."""
    from adapters.files.usage import read_usage
    from simulators.household.population import MACHINES, with_drawn_tastes
    from simulators.household.scenario import home
    from simulators.plotting import check_plottable
    from simulators.replay import population as pooling
    from simulators.replay import report
    from simulators.replay.play import POLICIES
    from simulators.replay.score import score

    if unknown := [name for name in policy or () if name not in POLICIES]:
        hint = did_you_mean(unknown[0], list(POLICIES))
        raise InputError(f"--policy {unknown[0]!r} is not known: {hint}")
    if exchange_rate is not None and not (prices and config):
        raise InputError("--exchange-rate needs --prices and --config, whose money it converts")
    if population and policy:
        raise InputError("--population chooses its own policies: leave out --policy")
    if plot:
        check_plottable(plot)
    settings = load_settings(config) if config else None
    zone = settings.home.timezone if settings else parse_zone(timezone or "Europe/Berlin")
    spelling = {"date_order": date_order, "decimal": decimal}
    uses = (
        read_usage(usage, zone, settings.devices if settings else None, **spelling)
        if usage
        else None
    )
    layout = {"area": area, "unit": unit, "column": column, "stamps": stamps, "timezone": timezone}
    ours = settings.home.currency if settings else None
    series = prices_of(prices, ours, currency, exchange_rate, layout | spelling) if prices else None
    tables = devices_for(uses) if uses else MACHINES if population else None
    settings = settings or home(tables, zone.key, currency=currency or "EUR")
    settings = with_battery(settings) if battery else settings
    if gamma is not None:
        settings = with_home(settings, gamma=gamma)
    scenarios = [
        scenario_of(settings, series, uses, days=days, seed=seed + n, real_time=real_time)
        for n in range(homes)
    ]
    if population:
        scenarios, policy = list(map(with_drawn_tastes, scenarios)), list(pooling.POLICIES)
    if silent:
        scenarios = [replace(scenario, answered=0.0) for scenario in scenarios]
    chosen = [name for name in POLICIES if name in (policy or POLICIES)]
    results = on_every_core("Replaying", score, [(s, name) for name in chosen for s in scenarios])
    by_policy = [results[n : n + homes] for n in range(0, len(results), homes)]
    scores = [report.mean_of(of_homes) for of_homes in by_policy]
    pooled = pooling.pooled(*by_policy) if population else {}

    lived = round((scenarios[0].end - scenarios[0].start) / DAY)
    inputs = {
        "prices": prices.name if prices else "generated",
        "usage": usage.name if usage else "simulated",
    }
    money = "as priced" if prices and not (currency or config) else settings.home.currency
    missing = round(days_without_prices(scenarios[0]), 1)
    gaps = f", {missing:g} of them without prices" if missing else ""
    title = (
        f"{counted(lived, 'day')}{gaps}. "
        f"Prices: {inputs['prices']}. Use: {inputs['usage']}. Taste: simulated."
    )
    if as_json:
        about = {"days": lived, "days_without_prices": missing, "homes": homes}
        compared = {"gamma": settings.home.gamma, "policies": report.as_json(scores)}
        print(json.dumps(about | inputs | compared | ({"population": pooled} if pooled else {})))
    else:
        console = Console(markup=False, highlight=False)
        console.print(title, report.as_table(scores, money))
        if shortfalls := report.shortfalls(scores):
            console.print(shortfalls)
        if pooled:
            console.print(f"\n`model-q` in {counted(homes, 'home')}:", pooling.as_table(pooled))
    if plot:
        report.plot(scores, money, title, plot)
