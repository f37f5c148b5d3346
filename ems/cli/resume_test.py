"""`ems resume-test`: does this machine carry on after a power cut?"""

import asyncio
from collections.abc import AsyncIterator
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from ems.cli.config import DEFAULT_CONFIG, ConfigOption, load_settings
from ems.cli.connection import Json, open_remote
from ems.model.errors import InputError, did_you_mean, quoted
from ems.model.settings import Settings
from ems.model.time import HOUR, MINUTE, format_duration

TIMEOUT = 2 * HOUR  # on top of the cut: to load the machine, and for it to show that it resumed
VERDICTS = ("resume-passed", "resume-failed")

_GUIDE = """\
This tests whether {name} carries on by itself after a power cut.

  1. Start a programme on it within half an hour, as you always do.
  2. Its power is cut as the programme begins, for {cut}.
  3. When the power is back, do not touch the machine.

A short test does not prove a night's hold: some machines forget their programme after a few
hours. To be sure, test again with --minutes 480. Ctrl-C stops the waiting, but not the test.
"""


def resume_test(
    device: Annotated[str, typer.Argument(help="Its name in the settings.", show_default=False)],
    minutes: Annotated[float, typer.Option(help="How long its power is cut.")] = 1,
    config: ConfigOption = DEFAULT_CONFIG,
) -> None:
    """Test whether a machine resumes after a cut. Once it passes, its programmes may be held."""
    settings = load_settings(config)
    _require_testable(settings, device)
    if not 0.1 <= minutes <= 24 * 60:
        raise InputError("--minutes must be between 0.1 and 1440")
    verdict = asyncio.run(_guide(settings, config, device, minutes * MINUTE))
    passed = verdict["type"] == "resume-passed"
    print(f"{device}: {'passed' if passed else 'failed'}. {verdict.get('reason', '')}".strip())
    if not passed:
        raise typer.Exit(1)


def _require_testable(settings: Settings, name: str) -> None:
    if not (device := settings.devices.get(name)):
        hint = did_you_mean(name, list(settings.devices))
        raise InputError(f"{quoted(name)} is not a device: {hint}")
    if device.flexible:
        raise InputError(
            f"{name} is a flexible load, which may pause at any time: it needs no test"
        )
    if device.plug.capabilities.start_button:
        raise InputError(f"{name} has a remote start, so its power is never cut: it needs no test")
    if not device.plug.meters:
        raise InputError(f"the plug of {name} reports no power, so a programme cannot be seen")
    if device.hold == "never" or device.rest == "off":
        key = 'hold = "never"' if device.hold == "never" else 'rest = "off"'
        raise InputError(f"{name} has {key}, so it is never held: remove that key first")


async def _guide(settings: Settings, config: Path, device: str, seconds: float) -> Json:
    async with open_remote(settings, config) as remote, remote.events() as events:
        cut = format_duration(seconds)
        await remote.command("resume-test", {"device": device, "duration": cut})
        typer.echo(_GUIDE.format(name=device, cut=cut), err=True)
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds + TIMEOUT):
                return await _verdict(events, device)
    raise TimeoutError(
        f"no programme was seen on {device}: `ems check` shows what its plug reports"
    )


def progress(event: Json) -> str | None:
    """What to tell someone at the machine. Answers to other people's commands are not for them."""
    match event:
        case {"type": "accepted", "reason": _}:  # a request is accepted with no reason
            return "The programme has begun, and its power is cut."
        case {"type": "started"}:
            return "The power is back. Do not touch the machine: it has ten minutes to carry on."
        case {"type": "warning", "id": _}:  # the job's end and the verdict say the same
            return None
        case {"type": "warning" | "cancelled", "reason": str(reason)}:
            return reason
    return None


async def _verdict(events: AsyncIterator[Json], device: str) -> Json:
    async for event in events:
        if event.get("device") != device:
            continue
        if event.get("type") in VERDICTS:
            return event
        if line := progress(event):
            typer.echo(line, err=True)
    raise ConnectionError("the daemon has stopped: see that the machine has power")
