"""`ems status`, and the daemon's answers to a command, as they are printed."""

import asyncio
from datetime import datetime
from typing import Annotated

import typer
from pydantic_core import to_json
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ems.cli.config import DEFAULT_CONFIG, ConfigOption, load_settings
from ems.cli.connection import Json, Remote, open_remote
from ems.model.views import DeviceView

_UNFOLDED = 10_000  # columns: a job's id is there to be copied, so it stays on one line


def status(
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    config: ConfigOption = DEFAULT_CONFIG,
) -> None:
    """Show what each device is doing, and why."""

    async def look() -> Remote:
        async with open_remote(load_settings(config), config) as remote:
            await remote.look()
            return remote

    remote = asyncio.run(look())
    if as_json:
        print(to_json(remote.home | {"devices": remote.devices}, indent=2).decode())
        return
    _print_devices(remote.devices)
    if battery := remote.home.get("battery"):
        level = "" if battery["percent"] is None else f"{battery['percent']:.0f}%. "
        print(f"Battery: {level}{battery['reason']}")
    if until := remote.home.get("away_until"):
        print(f"Away until {datetime.fromisoformat(until):%a %d %b %H:%M}: `ems back` ends that.")
    if remote.home.get("paused"):
        print("The whole home is paused: `ems resume` ends that.")
    if (limit := remote.home.get("power_limit_kw")) is not None:
        print(f"Power is limited to {limit:g} kW.")
    for part in filter(None, map(remote.home.get, ("limit", "peak"))):
        print(part["reason"])
    of_devices = [f"{view.name}: {text}" for view in remote.devices for text in view.warnings]
    for warning in (*remote.home.get("warnings", ()), *of_devices):
        print(f"Warning: {warning}")


def print_answers(answers: list[Json], devices: list[DeviceView]) -> None:
    jobs = {job.id: job for view in devices for job in view.jobs}
    for answer in answers:
        line = f"{answer.get('device', 'The home')}: {answer['type']}"
        line += f" (job {answer['id']})" if "id" in answer else ""
        reason = answer.get("reason")
        is_change = (answer.get("why") or {}).get("code") == "command.changed"
        if (answer["type"] == "accepted" or is_change) and (job := jobs.get(answer.get("id", ""))):
            line, reason = f"{line}, due {_when(job.due)}", job.reason or reason
        print(f"{line}. {reason}" if reason else line)
    named = {answer.get("device") for answer in answers}
    told = {answer.get("reason") for answer in answers} | {job.reason for job in jobs.values()}
    for view in devices:  # "It runs now" alone would hide that its plug is offline
        for warning in view.warnings if view.name in named else ():
            if warning not in told:
                print(f"Warning: {view.name}: {warning}")


def _print_devices(devices: list[DeviceView]) -> None:
    """A line for each job, and the reasons beneath: they are too long for a column."""
    table = Table("Device", "State", "Start", "Due", "Job", box=None, pad_edge=False)
    for view in devices:
        jobs = [
            [_when(job.started_at or job.planned_start), _when(job.due), job.id]
            for job in view.jobs
        ]
        lead = [view.name, view.state]
        for job in jobs or [[]]:
            table.add_row(*map(Text, lead + job))  # as `Text`, a name is never read as markup
            lead = ["", ""]
    Console(width=_UNFOLDED).print(table, "")
    for view in devices:
        print(f"{view.name}: {view.reason}")


def _when(moment: datetime | None) -> str:
    return f"{moment:%a %H:%M}" if moment else ""
