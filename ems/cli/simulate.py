"""`ems simulate`."""

import asyncio
import json
import time
from pathlib import Path
from typing import Annotated

import typer

from ems.cli.config import load_settings, parse_settings
from ems.cli.progress import progress
from ems.cli.scenarios import BatteryOption, SeedOption
from ems.model.settings import Settings
from ems.model.time import DAY


def home_toml(
    broker: str,
    *,
    prefix: str = "ems",
    external: bool = True,
    battery: bool = False,
    devices: str | None = None,
) -> str:
    """An `ems.toml` for the simulated household, or for one with these tables of devices."""
    from simulators.household.house import TABLES
    from simulators.household.scenario import devices_toml

    clock = "external" if external else "system"
    return (
        f'[home]\ntimezone = "Europe/Berlin"\nclock = "{clock}"\ndatabase = "simulated.db"\n\n'
        f"[mqtt]\nurl = {json.dumps(broker)}\nprefix = {json.dumps(prefix)}\n\n"
        f"{devices or devices_toml()}"
    ) + (TABLES if battery else "")


def simulate(
    broker: Annotated[str, typer.Option(help="The broker's URL.")] = "mqtt://127.0.0.1:1883",
    prefix: Annotated[str, typer.Option(help="The daemon's topic prefix.")] = "ems",
    config: Annotated[
        Path | None, typer.Option("--config", "-c", help="Take broker and devices from this file.")
    ] = None,
    speed: Annotated[
        float,
        typer.Option(min=0, help="Times real time; 0 is full speed. All but 1 send the clock."),
    ] = 1,
    days: Annotated[int, typer.Option(min=1, max=3700)] = 30,
    seed: SeedOption = 0,
    battery: BatteryOption = False,
    print_config: Annotated[
        bool, typer.Option("--print-config", help="Print an ems.toml for this household, and stop.")
    ] = False,
) -> None:
    """Publish a simulated household to a broker: prices, requests, ratings and plugs."""
    text = home_toml(broker, prefix=prefix, external=speed != 1, battery=battery)
    if print_config:
        print(text, end="")
        return
    settings = load_settings(config) if config else parse_settings(text, Path.cwd())
    asyncio.run(_publish(settings, speed, days, seed))


async def _publish(settings: Settings, speed: float, days: int, seed: int) -> None:
    from adapters.mqtt.client import open_bus
    from simulators.household.household import Household
    from simulators.household.live import LiveHousehold
    from simulators.household.scenario import generated

    start = time.time() if speed == 1 else time.time() // settings.home.tick * settings.home.tick
    scenario = generated(settings, start, days, seed)
    async with open_bus(settings.mqtt) as bus:
        household = LiveHousehold(Household(scenario), bus)
        await bus.flush()
        with progress("Simulating", days * DAY) as show:
            await household.live(start, scenario.end, speed or None, lambda now: show(now - start))
        await bus.flush()
