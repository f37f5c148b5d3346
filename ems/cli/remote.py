"""Commands that ask the running daemon to do something."""

import asyncio
import time
from collections.abc import Callable, Iterable
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Annotated
from zoneinfo import ZoneInfo

import typer

from ems.cli import times
from ems.cli.config import DEFAULT_CONFIG, ConfigOption, load_settings
from ems.cli.connection import Json, Remote, open_remote
from ems.cli.status import print_answers
from ems.model import messages
from ems.model.errors import InputError
from ems.model.time import local, on_day

Device = Annotated[str, typer.Argument(help="Its name in the settings.", show_default=False)]
DeviceOrId = Annotated[str | None, typer.Argument(help="Its name; or give --id.")]
DeviceOrAll = Annotated[str | None, typer.Argument(help="Its name. Default: the whole home.")]
JobId = Annotated[str | None, typer.Option("--id", help="One job, as `ems status` lists it.")]
By = Annotated[
    str | None, typer.Option(metavar="TIME", help='Finish by then: 7am, "tomorrow 7:00", or ISO.')
]
After = Annotated[str | None, typer.Option(metavar="TIME", help="Start no sooner, such as 22:00.")]
Duration = Annotated[str | None, typer.Option(help="How long it runs, such as 90m.")]
Energy = Annotated[float | None, typer.Option(help="The energy that it needs.")]


def request(
    device: Device,
    by: By = None,
    after: After = None,
    urgent: Annotated[bool, typer.Option("--urgent", help="High priority.")] = False,
    duration: Duration = None,
    energy_kwh: Energy = None,
    config: ConfigOption = DEFAULT_CONFIG,
) -> None:
    """Ask for a job, and print its plan.

    Press Start on a machine first: its power is cut while the job waits.
    """
    body: Json = {"device": device, "priority": 2 if urgent else 1}
    body |= {"duration": duration, "energy_kwh": energy_kwh}
    _send(config, "request", body, (by, after), partial(job_times, by, after))


def change(
    device: DeviceOrId = None,
    job: JobId = None,
    by: By = None,
    after: After = None,
    urgent: Annotated[
        bool | None, typer.Option("--urgent/--normal", help="Its priority.", show_default=False)
    ] = None,
    duration: Duration = None,
    energy_kwh: Energy = None,
    config: ConfigOption = DEFAULT_CONFIG,
) -> None:
    """Give a device's oldest open job another time or amount, and print its new plan."""
    if all(given is None for given in (by, after, urgent, duration, energy_kwh)):
        raise InputError(
            "say what is to change: --by, --after, --energy-kwh, --duration or --urgent"
        )
    body = _which(device, job) | {"duration": duration, "energy_kwh": energy_kwh}
    body["priority"] = {True: 2, False: 1, None: None}[urgent]
    _send(config, "change", body, (by, after), partial(job_times, by, after))


def away(
    until: Annotated[
        list[str], typer.Argument(metavar="UNTIL", help="Such as: sunday 4pm, or 2026-08-16T16:00")
    ],
    config: ConfigOption = DEFAULT_CONFIG,
) -> None:
    """Say that nobody is home. Routines and heating rest, and the water is hot on your return."""
    text = " ".join(until).removeprefix("until ")

    def timed(present: float, zone: ZoneInfo) -> Json:
        return {"until": local(times.moment("until", text, present, zone), zone).isoformat()}

    _send(config, "away", {}, [text], timed)


def back(config: ConfigOption = DEFAULT_CONFIG) -> None:
    """Say that you are home again, sooner than you said."""
    _send(config, "away", {})


def off(device: Device, config: ConfigOption = DEFAULT_CONFIG) -> None:
    """Switch a device off, cancel its jobs and keep it off. A started programme is never cut."""
    _send(config, "keep-off", {"device": device, "off": True})


def on(device: Device, config: ConfigOption = DEFAULT_CONFIG) -> None:
    """Let a device that is kept off have power again. A machine that was started may then run."""
    _send(config, "keep-off", {"device": device, "off": False})


def now(
    device: DeviceOrId = None, job: JobId = None, config: ConfigOption = DEFAULT_CONFIG
) -> None:
    """Run a device's oldest open job at once."""
    _send(config, "run", _which(device, job))


def cancel(
    device: DeviceOrId = None, job: JobId = None, config: ConfigOption = DEFAULT_CONFIG
) -> None:
    """Cancel a device's oldest open job.

    A plug that rests on gets its power back, so a machine that was started then runs.
    `ems off` cancels and keeps it off.
    """
    _send(config, "cancel", _which(device, job))


def confirm(
    device: DeviceOrId = None, job: JobId = None, config: ConfigOption = DEFAULT_CONFIG
) -> None:
    """Say that the load was moved, so that the next stage may start."""
    _send(config, "confirm", _which(device, job))


def rate(
    words: Annotated[
        list[str], typer.Argument(metavar="[DEVICE] STARS", help="Such as: dishwasher 4")
    ],
    job: JobId = None,
    config: ConfigOption = DEFAULT_CONFIG,
) -> None:
    """Rate the timing of a device's last job, from 1 star (bad) to 5 (fine)."""
    *names, stars = words
    if len(names) > 1 or stars not in ("1", "2", "3", "4", "5"):
        raise InputError("give a device and 1 to 5 stars, as in `ems rate dishwasher 4`")
    _send(config, "evaluation", _which(names[0] if names else None, job) | {"rating": int(stars)})


def pause(device: DeviceOrAll = None, config: ConfigOption = DEFAULT_CONFIG) -> None:
    """Run one device or the whole home without ems. Waiting jobs start now."""
    _send(config, "pause", {"device": device, "paused": True})


def resume(device: DeviceOrAll = None, config: ConfigOption = DEFAULT_CONFIG) -> None:
    """End a pause."""
    _send(config, "pause", {"device": device, "paused": False})


def limit(
    kw: Annotated[float | None, typer.Argument(help="Without it, the limit is lifted.")] = None,
    devices: Annotated[
        list[str] | None, typer.Argument(help="The loads that share it. Default: the whole home.")
    ] = None,
    until: Annotated[str | None, typer.Option(metavar="TIME", help="Such as 7pm.")] = None,
    config: ConfigOption = DEFAULT_CONFIG,
) -> None:
    """Limit the power from the grid, as in `ems limit 4.2 car battery --until 19:00`."""

    def timed(present: float, zone: ZoneInfo) -> Json:
        if until is None:
            return {}
        return {"until": local(times.moment("--until", until, present, zone), zone).isoformat()}

    _send(config, "limit", {"kw": kw, "devices": devices or None}, [until], timed)


def gamma(
    value: Annotated[float, typer.Argument(help="In the home's currency; 0 means price only.")],
    config: ConfigOption = DEFAULT_CONFIG,
) -> None:
    """Set what you would pay to avoid one 1-star job."""
    _send(config, "gamma", {"gamma": value})


def reset(device: Device, config: ConfigOption = DEFAULT_CONFIG) -> None:
    """Forget what was learned about a device."""
    _send(config, "reset", {"device": device})


def job_times(by: str | None, after: str | None, present: float, zone: ZoneInfo) -> Json:
    """A time of day means the next one; but `after` means the last one before `by`."""
    found = {}
    if by is not None:
        found["target"] = found["deadline"] = times.moment("--by", by, present, zone)
    if after is not None:
        found["earliest"] = times.moment("--after", after, present, zone, past=True)
        if by is not None and (clock := times.time_of_day(after)):
            day = local(found["deadline"], zone).date()
            occurrences = (on_day(day - timedelta(days=back), clock, zone) for back in (0, 1))
            found["earliest"] = next(at for at in occurrences if at < found["deadline"])
    return {key: local(at, zone).isoformat() for key, at in found.items()}


async def _present(remote: Remote, texts: Iterable[str | None]) -> float:
    """The daemon's time, as far as these times depend on it."""
    relative = any(text and times.is_relative(text) for text in texts)
    if remote.settings.home.clock == "system" or not relative:
        return time.time()
    if (present := await remote.simulated_time()) is None:
        raise InputError("the external clock stands still: give a full time, as 2026-03-01T07:00")
    return present


def _which(device: str | None, job: str | None) -> Json:
    if (device is None) == (job is None):
        raise InputError("name either a device, or a job with --id")
    return {"device": device, "id": job}


def _send(
    config: Path,
    kind: str,
    body: Json,
    texts: Iterable[str | None] = (),
    timed: Callable[[float, ZoneInfo], Json] = lambda present, zone: {},
) -> None:
    """`timed` gives the keys that the typed `texts` stand for, at the daemon's present."""
    settings = load_settings(config)
    zone = settings.home.timezone
    # A slip needs no daemon to be named. At the day's start, no time of "today" has passed yet.
    morning = on_day(local(time.time(), zone).date(), datetime.min.time(), zone)
    messages.parse(kind, body | timed(morning, zone), zone)

    async def ask() -> None:
        async with open_remote(settings, config) as remote:
            keys = timed(await _present(remote, texts), zone)
            print_answers(await remote.command(kind, body | keys), remote.devices)

    asyncio.run(ask())
