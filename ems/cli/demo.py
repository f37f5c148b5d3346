"""`ems demo`."""

import asyncio
import signal
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ems.cli.broker import free_port, local_broker
from ems.cli.config import parse_settings
from ems.cli.plural import counted
from ems.cli.progress import progress
from ems.cli.scenarios import BatteryOption, SeedOption
from ems.cli.simulate import home_toml
from ems.model.battery import BATTERY
from ems.model.effects import Effect
from ems.model.events import Answer, Event
from ems.model.settings import Settings
from ems.model.time import DAY, HOUR
from ems.model.views import DayTotal

if TYPE_CHECKING:
    from simulators.household.household import Household
    from simulators.wallbox.live import LiveWallbox

_BOX = "simulated"
_HISTORY = 42 * DAY
_EVENING = 18 * HOUR  # UTC; when there is most to see
_TARIFF = """
[tariff]  # about what a German household pays on top of the market price
markup = 0.015
tax = 0.065
grid_fee = 0.09
vat_percent = 19
"""


def demo(
    days: Annotated[
        int | None,
        typer.Option(min=1, max=3700, help="Run so many at full speed, and print the savings."),
    ] = None,
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="Of the web page, if it is free.")
    ] = 8080,
    speed: Annotated[float, typer.Option(min=2, help="Times real time.")] = 300,
    seed: SeedOption = 0,
    battery: BatteryOption = False,
) -> None:
    """Watch it run a simulated household: broker, daemon and web page, all on this machine."""
    from simulators.household.household import Household
    from simulators.household.scenario import RUN_OUT, generated
    from simulators.wallbox.live import LiveWallbox

    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the broker is stopped too
    with (
        suppress(KeyboardInterrupt),
        tempfile.TemporaryDirectory(prefix="ems-demo-") as folder,
        local_broker(Path(folder)) as (broker, url),
    ):
        web = f'\n[web]\nlisten = "127.0.0.1:{free_port(port)}"\n'
        tariff = "" if battery else _TARIFF  # the house with a battery brings its own
        text = home_toml(url, battery=battery, devices=_devices()) + web + tariff
        settings = parse_settings(text, Path(folder))
        now = time.time() // DAY * DAY + _EVENING
        start = now if days else now - _HISTORY
        scenario, visits = generated(settings, start, days or 400, seed).plugging_in("car", now)
        household = Household(scenario)
        wallbox = LiveWallbox("car", f"ws://{settings.ocpp.listen}/{_BOX}", now, visits)
        typer.echo(f"{broker} is on {url}.", err=True)
        if days:
            end = household.scenario.end + RUN_OUT / 3
            with progress("Simulating", end - now) as show:
                totals = asyncio.run(
                    _run(household, wallbox, now, end, None, lambda at: show(at - now))
                )
            asked = sum(run.asked_about for run in household.runs.values())
            typer.echo(f"Questions asked about a cheaper start: {asked}.")
            _print_savings(totals, days, settings)
        else:
            _live_the_past(household, now)
            typer.echo(f"Open {settings.web.url} to watch a simulated household. Ctrl-C stops it.")
            asyncio.run(
                _run(household, wallbox, now, household.scenario.end, speed, lambda _: None)
            )


def _devices() -> str:
    """The simulated household's, with its car at a wallbox."""
    from simulators.household.scenario import DEVICES, devices_toml

    on_plugs = devices_toml((name, keys) for name, keys in DEVICES.items() if name != "car")
    car = f'appliance = "car"\nplug = {{ kind = "ocpp", id = "{_BOX}" }}'
    return f'{on_plugs}\n[devices.car]\n{car}\n\n[ocpp]\nlisten = "127.0.0.1:{free_port(0)}"\n'


def _live_the_past(household: "Household", until: float) -> None:
    """Fill the database without the broker, which is quicker."""
    from adapters.web.live import DEMO
    from ems.control.questions import OPEN_FOR
    from ems.daemon.engine import Engine
    from simulators.replay.play import live

    typer.echo("Living through six weeks of history...", err=True)
    engine = Engine(household.scenario.settings)

    def handle(event: Event) -> list[Effect]:
        """The last week's questions are left for the visitor to answer."""
        is_open = isinstance(event, Answer) and until - (engine.controller.now or 0) < OPEN_FOR
        return [] if is_open else engine.controller.handle(event)

    live(household, handle, until)
    engine.process([], {DEMO: "yes"})
    engine.database.close()


async def _run(
    household: "Household",
    wallbox: "LiveWallbox",
    start: float,
    end: float,
    speed: float | None,
    show: Callable[[float], None],
) -> list[DayTotal]:
    from adapters.mqtt.client import open_bus
    from ems.cli.wiring import Wiring
    from ems.daemon.daemon import Daemon
    from simulators.household.live import LiveHousehold

    daemon = Daemon(household.scenario.settings)
    running = asyncio.create_task(daemon.run(Wiring()))
    dialling = asyncio.create_task(wallbox.run())
    if task := asyncio.current_task():
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, task.cancel)
    try:
        async with open_bus(daemon.settings.mqtt) as bus:
            live = LiveHousehold(household, bus, wallbox)
            await asyncio.wait_for(live.daemon_online.wait(), 30)
            await live.live(start, end, speed, show)
        return await daemon.totals()
    except asyncio.CancelledError:
        return []
    finally:
        daemon.stop()
        await running
        dialling.cancel()


def _print_savings(totals: list[DayTotal], days: int, settings: Settings) -> None:
    from rich.console import Console
    from rich.table import Table

    names = *settings.devices, *([BATTERY] if settings.battery else []), "in all"
    sums: dict[str, Counter[str]] = {name: Counter() for name in names}
    for total in totals:
        for name in (total.device, "in all"):
            sums[name].update(jobs=total.jobs, cost=total.cost_micro, saving=total.saving_micro)
    table = Table("Device", box=None)
    for title in ("Jobs", "Cost", "Saved"):
        table.add_column(title, justify="right")
    for name, row in sums.items():
        money = (f"{row[key] / 1e6:.2f} {settings.home.currency}" for key in ("cost", "saving"))
        table.add_row(name, str(row["jobs"]), *money)
    title = f"Savings in {counted(days, 'day')} of a simulated household, on generated prices:"
    baseline = "Against each job run when it was asked for, or at its target where it had one."
    if settings.battery:
        baseline += "\nThe battery is against its inverter left alone, after wear."
    Console(highlight=False).print(title, table, baseline, sep="\n")
