"""The part of a check that is about wallboxes."""

import asyncio
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

from adapters.chargers.driver import ChargerDriver, Reader
from adapters.chargers.kinds import driver_for
from adapters.check.finding import Finding
from adapters.mqtt.client import open_bus
from adapters.waiting import wait_at_most
from ems.daemon.ports import Message
from ems.model.errors import InputError
from ems.model.reasons import Reason
from ems.model.settings import Settings
from ems.model.settings.chargers import AnyCharger, MqttCharger, OcppCharger

TIMEOUT = 35.0  # seconds; an OpenEVSE reports every 30


async def check_chargers(settings: Settings) -> list[Finding]:
    plugs = {name: d.plug for name, d in settings.devices.items() if isinstance(d.plug, AnyCharger)}
    drivers = {name: driver_for(p) for name, p in plugs.items() if isinstance(p, MqttCharger)}
    findings = list(_port(settings)) if len(drivers) < len(plugs) else []
    if drivers:
        try:
            await _listen(settings, list(drivers.values()))
        except ConnectionError:
            return findings  # the broker's own line says so
    for name, plug in plugs.items():
        limits = _limits(settings, plug)
        if isinstance(plug, OcppCharger):
            url = f"ws://{_host(settings)}:{settings.ocpp.address[1]}/{plug.id}"
            findings.append(Finding("note", name, Reason("check.box_dials", url=url) + limits))
        elif (driver := drivers[name]).fault:
            findings.append(Finding("FAIL", name, Reason("check.box_fault", fault=driver.fault)))
        elif driver.status is None or not driver.online:
            findings.append(Finding("FAIL", name, Reason("check.box_silent", address=plug.address)))
        else:
            code = "check.box_empty" if driver.status == "empty" else "check.box_has_car"
            findings.append(Finding("ok", name, Reason(code, address=plug.address) + limits))
    return findings


def _port(settings: Settings) -> Iterator[Finding]:
    ocpp = settings.ocpp
    if ocpp.loopback:
        why = Reason("check.ocpp_loopback", listen=ocpp.listen, port=str(ocpp.address[1]))
        yield Finding("note", "ocpp", why)
    elif ocpp.password is None:
        yield Finding("note", "ocpp", Reason("check.ocpp_open", listen=ocpp.listen))
    else:
        yield Finding("ok", "ocpp", Reason("check.ocpp_guarded", listen=ocpp.listen))
    if ocpp.tags is None:
        yield Finding("note", "cards", Reason("check.any_card"))


def _host(settings: Settings) -> str:
    host = settings.ocpp.address[0]
    return "THIS-MACHINE" if host in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host


def _limits(settings: Settings, plug: AnyCharger) -> Reason:
    safe = plug.safe_amps or (plug.min_amps if settings.home.max_power_kw else plug.max_amps)
    least, most = (round(plug.kw(amps), 1) for amps in (plug.min_amps, plug.max_amps))
    return Reason("check.box_limits", least=least, most=most, safe=safe)


async def _listen(settings: Settings, drivers: list[ChargerDriver]) -> None:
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
        await wait_at_most(TIMEOUT, all_heard)
