"""The part of `ems check` that is about wallboxes."""

import asyncio
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Literal

from adapters.chargers.driver import Driver, Reader
from adapters.chargers.kinds import driver_for
from adapters.mqtt.client import open_bus
from ems.daemon.ports import Message
from ems.model.errors import InputError
from ems.model.settings import Settings
from ems.model.settings.chargers import AnyCharger, MqttCharger, OcppCharger

Line = tuple[Literal["ok", "note", "FAIL"], str, str]

LISTENS = 35.0  # seconds; an OpenEVSE reports every 30


async def check_chargers(settings: Settings) -> list[Line]:
    plugs = {name: d.plug for name, d in settings.devices.items() if isinstance(d.plug, AnyCharger)}
    drivers = {name: driver_for(p) for name, p in plugs.items() if isinstance(p, MqttCharger)}
    lines = list(_port(settings)) if len(drivers) < len(plugs) else []
    if drivers:
        try:
            await _listen(settings, list(drivers.values()))
        except ConnectionError:
            return lines  # the broker's own line says so
    for name, plug in plugs.items():
        limits = _limits(settings, plug)
        if isinstance(plug, OcppCharger):
            url = f"ws://{_host(settings)}:{settings.ocpp.address[1]}/{plug.id}"
            lines.append(("note", name, f"It must dial {url}; `ems status` says if not. {limits}"))
        elif (driver := drivers[name]).fault:
            lines.append(("FAIL", name, f"The wallbox reports a fault ({driver.fault})."))
        elif driver.status is None or not driver.online:
            advice = "Check its topic, and that MQTT is enabled on it"
            lines.append(("FAIL", name, f"Nothing is heard at {plug.address}. {advice}."))
        else:
            car = "no car" if driver.status == "empty" else "a car"
            lines.append(("ok", name, f"The wallbox at {plug.address} has {car}. {limits}"))
    return lines


def _port(settings: Settings) -> Iterator[Line]:
    ocpp = settings.ocpp
    if ocpp.loopback:
        fix = f'For a wallbox on your network, write listen = "0.0.0.0:{ocpp.address[1]}" in [ocpp]'
        yield "note", "ocpp", f"Only this machine can reach {ocpp.listen}. {fix}."
    elif ocpp.password is None:
        risk = "anyone on your network can pose as the wallbox. Add password to [ocpp]"
        yield "note", "ocpp", f"Warning: {ocpp.listen} is open with no password, so {risk}."
    else:
        yield "ok", "ocpp", f"{ocpp.listen} asks for a password."
    if ocpp.tags is None:
        yield "note", "cards", "Any car may charge, with any RFID card or none: see tags in [ocpp]."


def _host(settings: Settings) -> str:
    host = settings.ocpp.address[0]
    return "THIS-MACHINE" if host in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host


def _limits(settings: Settings, plug: AnyCharger) -> str:
    safe = plug.safe_amps or (plug.min_amps if settings.home.max_power_kw else plug.max_amps)
    span = f"{plug.kw(plug.min_amps):.1f} to {plug.kw(plug.max_amps):.1f} kW"
    return f"It gives {span}, and {safe} A if ems dies."


async def _listen(settings: Settings, drivers: list[Driver]) -> None:
    all_heard = asyncio.Event()

    def hear(reader: Reader, message: Message) -> None:
        with suppress(InputError):
            reader(message.payload)
        if all(driver.status or driver.fault or not driver.online for driver in drivers):
            all_heard.set()

    async with open_bus(settings.mqtt) as bus:
        for driver in drivers:
            for topic, reader in driver.readers().items():
                bus.subscribe(topic, partial(hear, reader))
        await bus.flush()
        with suppress(TimeoutError):
            await asyncio.wait_for(all_heard.wait(), LISTENS)
