"""`ems check`: what works, and what does not."""

import asyncio
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Literal, NamedTuple

import typer

from adapters import control_socket, prices
from adapters.mqtt.client import open_bus
from adapters.mqtt.topics import ONLINE, status_topic
from adapters.plugs import retained
from adapters.plugs.inspection import Inspection, inspect
from adapters.plugs.kinds import DRIVERS
from ems.cli.check_chargers import check_chargers
from ems.cli.config import DEFAULT_CONFIG, ConfigOption, load_settings
from ems.daemon.clock import synchronised
from ems.daemon.ports import Message
from ems.model.errors import InputError
from ems.model.messages import COMMANDS
from ems.model.settings import Settings
from ems.model.settings.devices import Device
from ems.model.settings.doubts import price_doubts
from ems.model.time import local
from ems.words import Words

FIRST_YEAR = 2025  # a board with no battery boots long before it


class Finding(NamedTuple):
    verdict: Literal["ok", "note", "FAIL"]
    subject: str
    text: str


def check(config: ConfigOption = DEFAULT_CONFIG) -> None:
    """Test the settings, the broker, each plug, the prices and the clock. Switches nothing."""
    settings = load_settings(config)
    typer.echo("Asking the broker, the plugs and the price source...", err=True)
    count = len(settings.devices)
    loaded = f"{config} is valid, with {count} device{'s' * (count != 1)}."
    findings = [Finding("ok" if count else "note", "settings", loaded)]
    findings += [Finding("note", "prices", doubt) for doubt in price_doubts(settings)]
    findings += [*_running_settings(config, settings), *_cars(settings)]
    findings += [*asyncio.run(_ask_around(settings)), _clock(settings)]
    width = max(len(finding.subject) for finding in findings)
    for verdict, subject, text in findings:
        print(f"{verdict:<4}  {subject:<{width}}  {text}")
    if any(finding.verdict == "FAIL" for finding in findings):
        raise typer.Exit(1)


def _running_settings(config: Path, settings: Settings) -> Iterator[Finding]:
    """What a daemon on this machine makes of the file."""
    try:
        answer = control_socket.ask(config, "compare") or {}
    except OSError as error:
        answer = {"error": str(error)}
    if not settings.needs_broker:  # or the broker tells, also of a daemon on another machine
        yield _daemon(running=bool(answer))
    if "error" in answer:
        yield Finding("note", "daemon", f"It cannot say which settings it runs: {answer['error']}")
    if answer.get("outdated"):
        yield Finding("note", "daemon", "It runs older settings: `ems reload` applies this file.")
    if keys := " and ".join(answer.get("restart", ())):
        yield Finding("note", "daemon", f"It runs older settings for {keys}, until a restart.")


def _cars(settings: Settings) -> Iterator[Finding]:
    for name, device in settings.devices.items():
        plug = device.plug.capabilities
        if device.learns_departures and not plug.meter:
            text = "Its plug measures no power, so every stay is taken to need energy_kwh."
            yield Finding("note", name, text)
        elif device.flexible and device.ready_by and not device.learns_departures:
            risk = "If you leave before its ready_by, the car may have had no charge at all."
            learn = 'ready_by = "learned"' if plug.car_present else "a plug that detects the car"
            cure = f"minimum_kwh charges some at once, and with {learn} ems learns when you leave."
            yield Finding("note", name, f"{risk} {cure}")


def _daemon(*, running: bool) -> Finding:
    if running:
        return Finding("ok", "daemon", "It is running.")
    return Finding("note", "daemon", "It is not running: `ems run` starts it.")


async def _ask_around(settings: Settings) -> list[Finding]:
    over_mqtt, chargers, source = await asyncio.gather(
        _over_mqtt(settings), check_chargers(settings), _prices(settings)
    )
    return [*over_mqtt, *map(Finding._make, chargers), source]


async def _over_mqtt(settings: Settings) -> list[Finding]:
    if not settings.needs_broker:
        return [Finding("ok", "broker", "Nothing in this home needs one.")]
    prefix, ours = settings.mqtt.prefix, retained.RetainedCommands()
    status: list[Message] = []
    try:
        async with open_bus(settings.mqtt) as bus:
            bus.subscribe(status_topic(prefix), status.append)
            for command in COMMANDS:
                bus.subscribe(f"{prefix}/{command}", ours.see)
            relays = {n: d.plug for n, d in settings.devices.items() if d.plug.kind in DRIVERS}
            plugs = await inspect(relays, bus)
    except ConnectionError as error:
        return [Finding("FAIL", "broker", f"{error}. So no plug was tested.")]
    running = bool(status) and status[-1].payload == ONLINE
    return [
        Finding("ok", "broker", f"Connected to {settings.mqtt.address}."),
        _daemon(running=running),
        *(_plug(name, settings.devices[name], plug) for name, plug in plugs.items()),
        *_shared_relays(plugs),
        *_retained(plugs, ours.topics),
    ]


def _plug(name: str, device: Device, plug: Inspection) -> Finding:
    where = f"The {device.plug.kind} plug at {plug.driver.address}"
    if problem := _problem(plug, retains=device.plug.kind == "esphome"):
        return Finding("FAIL", name, f"{where} {problem}.")
    if not plug.driver.quirks.reports_state:
        return Finding("note", name, f"{where} has no state_topic, so nothing is confirmed.")
    if plug.on is None:
        return Finding("note", name, f"{where} cannot be asked, and has not reported its state.")
    state = f"{where} {'is' if plug.live else 'last said it was'} {'on' if plug.on else 'off'}"
    if plug.watts is not None:
        state += f", at {plug.watts:.0f} W."
    else:
        state += ", with no power reading." if device.plug.meters else "."
    guarded = plug.has_timer(device.rest == "off")
    timer = "Its own timer guards" if guarded else "No timer in the plug guards"
    state += f" {timer} against a dead daemon."
    if plug.unreadable:
        return Finding("note", name, f"{state} Unreadable: {plug.unreadable}.")
    return Finding("ok", name, state)


def _problem(plug: Inspection, *, retains: bool) -> str | None:
    if plug.offline:
        return "is offline. Check its power and its wireless link"
    if plug.refusal:
        return f"refuses: {plug.refusal}"
    if plug.tripped:
        return f"has tripped ({plug.tripped}). Check it and the appliance before you switch it on"
    if plug.on is None and plug.unreadable:
        return f"cannot be understood: {plug.unreadable}"
    if plug.silent or (retains and plug.on is None):
        return "does not answer. Check its topic and relay, and that MQTT is enabled on it"
    return None


def _shared_relays(plugs: dict[str, Inspection]) -> Iterator[Finding]:
    owners: dict[object, str] = {}
    for name, plug in plugs.items():
        if (owner := owners.setdefault(tuple(plug.driver.switch(True)), name)) != name:
            yield Finding("FAIL", name, f"It has the same relay as {owner}: give each its own.")


def _retained(plugs: dict[str, Inspection], ours: list[str]) -> Iterator[Finding]:
    theirs = sorted({topic for plug in plugs.values() for topic in plug.retained.topics})
    for topic in theirs:
        yield Finding("FAIL", "retained", Words().say(retained.warning([topic])))
    for topic in ours:
        advice = "Clear it with an empty retained message, and send commands without retain."
        yield Finding("note", "retained", f"The retained command on {topic} is ignored. {advice}")
    if not theirs and not ours:
        yield Finding("ok", "retained", "No command is retained on the broker.")


async def _prices(settings: Settings) -> Finding:
    if settings.prices is None:
        topic = f"{settings.mqtt.prefix}/price"
        return Finding(
            "note", "prices", f"There is no [prices] table, so they must come on {topic}."
        )
    try:
        return Finding("ok", "prices", await prices.probe(settings))
    except (InputError, OSError) as error:
        return Finding("FAIL", "prices", str(error))


def _clock(settings: Settings) -> Finding:
    if settings.home.clock == "external":
        return Finding("note", "clock", f"External: time comes on {settings.mqtt.prefix}/clock.")
    now = local(time.time(), settings.home.timezone)
    shows = f"It shows {now:%Y-%m-%d %H:%M} in {settings.home.timezone.key}"
    fix = "`timedatectl set-ntp true` has it set from the network"
    if now.year < FIRST_YEAR:
        return Finding("FAIL", "clock", f"{shows}, which is wrong: {fix}.")
    if (known := synchronised()) is None:
        return Finding("note", "clock", f"{shows}. The system does not tell if it is synchronised.")
    if not known:  # the daemon goes by it all the same
        return Finding("note", "clock", f"{shows}, and is not synchronised: {fix}.")
    return Finding("ok", "clock", f"{shows}, and is synchronised.")
