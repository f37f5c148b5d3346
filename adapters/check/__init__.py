"""What works and what does not, for `ems check` and the page's Health view. It switches nothing."""

import asyncio
import time
from collections.abc import Iterator, Sequence

from adapters import prices
from adapters.check.chargers import check_chargers
from adapters.check.finding import Finding
from adapters.check.mqtt import check_mqtt
from ems.daemon.clock import synchronised
from ems.model.errors import InputError, reason_for
from ems.model.reasons import Reason
from ems.model.settings import Settings
from ems.model.settings.doubts import price_doubts
from ems.model.time import local

FIRST_YEAR = 2025  # a board with no battery boots long before it


async def examine(settings: Settings) -> list[Finding]:
    over_mqtt, entities, chargers, source = await asyncio.gather(
        check_mqtt(settings), _entities(settings), check_chargers(settings), _prices(settings)
    )
    doubts = (Finding("note", "prices", doubt) for doubt in price_doubts(settings))
    return [*doubts, *_cars(settings), *over_mqtt, *entities, *chargers, source, _clock(settings)]


def older_settings(outdated: bool, restart: Sequence[str]) -> Iterator[Finding]:
    """How the daemon's settings differ from the file."""
    if outdated:
        yield Finding("note", "daemon", Reason("check.outdated"))
    if restart:
        yield Finding("note", "daemon", Reason("check.needs_restart", keys=", ".join(restart)))


def _cars(settings: Settings) -> Iterator[Finding]:
    for name, device in settings.devices.items():
        plug = device.plug.capabilities
        if device.learns_departures and not plug.meter:
            yield Finding("note", name, Reason("check.car_unmetered"))
        elif device.flexible and device.ready_by and not device.learns_departures:
            cure = "check.car_could_learn" if plug.car_present else "check.car_needs_detection"
            yield Finding("note", name, Reason("check.car_risk") + Reason(cure))


async def _entities(settings: Settings) -> list[Finding]:
    if not settings.needs_homeassistant:
        return []
    from adapters.check.hass import check_hass

    return await check_hass(settings)


async def _prices(settings: Settings) -> Finding:
    if settings.prices is None:
        topic = f"{settings.mqtt.prefix}/price"
        return Finding("note", "prices", Reason("check.no_source", topic=topic))
    try:
        return Finding("ok", "prices", await prices.probe(settings))
    except (InputError, OSError) as error:
        return Finding("FAIL", "prices", reason_for(error))


def _clock(settings: Settings) -> Finding:
    if settings.home.clock == "external":
        topic = f"{settings.mqtt.prefix}/clock"
        return Finding("note", "clock", Reason("check.clock_external", topic=topic))
    now = local(time.time(), settings.home.timezone)
    shows = {"now": f"{now:%Y-%m-%d %H:%M}", "zone": settings.home.timezone.key}
    if now.year < FIRST_YEAR:
        return Finding("FAIL", "clock", Reason("check.clock_wrong", **shows))
    if (known := synchronised()) is None:
        return Finding("note", "clock", Reason("check.clock_unknown", **shows))
    if not known:  # the daemon goes by it all the same
        return Finding("note", "clock", Reason("check.clock_adrift", **shows))
    return Finding("ok", "clock", Reason("check.clock_right", **shows))
