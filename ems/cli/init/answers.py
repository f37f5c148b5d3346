"""Turns an answer, typed or given as a flag, into a part of the draft. Bad ones raise."""

import asyncio
import math
from pathlib import Path
from zoneinfo import ZoneInfo

from adapters.mqtt.client import open_bus
from adapters.plugs.discovery import discover
from adapters.plugs.found import Found
from adapters.plugs.kinds import DRIVERS
from adapters.setup import devices, region
from ems.cli.init.draft import Draft, Keys
from ems.model.errors import InputError, did_you_mean, quoted
from ems.model.settings.base import parse_zone
from ems.model.settings.presets import PRESETS
from ems.model.settings.prices import SOURCES

LISTEN = 2.0  # seconds that plugs get to announce themselves
NO_PRICES = "none"


def set_zone(draft: Draft, name: str) -> None:
    draft.home["timezone"] = parse_zone(name).key


def set_broker(draft: Draft, url: str, username: str | None, password: str | None) -> None:
    """A bare host will do. A login in the URL moves to keys of its own."""
    draft.tables["mqtt"] = {"url": url if "://" in url else f"mqtt://{url}"}
    mqtt = draft.settings().mqtt
    login = {"username": username or mqtt.login[0], "password": password or mqtt.login[1]}
    given = {key: value for key, value in login.items() if value}
    own = {k: v for k, v in draft.kept.get("mqtt", {}).items() if k not in ("url", *login)}
    draft.tables["mqtt"] = {"url": mqtt.address} | given | own


def find_plugs(draft: Draft) -> list[Found]:
    """Those that no device has yet. Raises `ConnectionError`."""
    settings = draft.settings()

    async def look() -> list[Found]:
        async with open_bus(settings.mqtt) as bus:
            return await discover(bus, LISTEN)

    return [plug for plug in asyncio.run(look()) if not devices.owner(plug.keys, settings)]


def source_named(name: str) -> str:
    if (name := name.strip().lower()) not in (choices := [*SOURCES, NO_PRICES]):
        raise InputError(f"{quoted(name)} is not a price source: {did_you_mean(name, choices)}")
    return name


def set_prices(draft: Draft, source: str, keys: Keys, currency: str | None) -> None:
    local = draft.kept.get("home", {}).get("currency") or region.currency(zone_of(draft))
    offered = SOURCES[source].currencies if source in SOURCES else ()
    draft.home["currency"] = currency or (offered[0] if offered and local not in offered else local)
    prices: Keys = {"source": source, **keys}
    if "price" in keys:
        prices["price"] = number(keys["price"])
    if "path" in keys:  # the user means it from here, and the file would mean it from its folder
        prices["path"] = str(Path(keys["path"]).expanduser().absolute())
    draft.tables["prices"] = prices
    if source == NO_PRICES:
        del draft.tables["prices"]
    draft.settings()


def zone_of(draft: Draft) -> ZoneInfo:
    return parse_zone(draft.home.get("timezone") or draft.kept["home"]["timezone"])


def appliance_named(name: str) -> str:
    if (name := name.strip().lower().replace(" ", "-")) not in PRESETS:
        raise InputError(f"{quoted(name)} is not an appliance: {did_you_mean(name, list(PRESETS))}")
    return name


def plug_named(label: str, found: list[Found]) -> Keys:
    """One that was found, or `KIND:TOPIC` for one that is away."""
    matches = [f for f in found if label in (f.label, f"{f.keys['kind']}:{f.label}")]
    kind, _, topic = label.partition(":")
    if len(matches) == 1:
        return matches[0].keys
    if matches:
        example = f"{matches[0].keys['kind']}:{label}"
        raise InputError(f"several plugs are called {quoted(label)}: write {quoted(example)}")
    if kind in DRIVERS and topic:
        return {"kind": kind, "command_topic" if kind == "mqtt" else "topic": topic}
    hint = did_you_mean(label, [plug.label for plug in found])
    raise InputError(
        f"no plug {quoted(label)} was found: {hint.rstrip('?')}. `ems init --list` shows them; "
        "name one that is away as KIND:TOPIC, such as tasmota:kitchen"
    )


def add_device(draft: Draft, appliance: str, plug: Keys, name: str | None = None) -> Keys:
    settings = draft.settings()
    if devices.owner(plug, settings):
        raise InputError("two devices have the same plug: give each its own")
    if name in settings.devices:
        raise InputError(f"two devices are called {quoted(name)}: rename one")
    name = name or devices.free_id(appliance, [*settings.devices, *settings.clusters])
    device = {"appliance": appliance, "plug": plug} | devices.starting_keys(appliance)
    if "current" in plug:  # a charger's power follows from its amperes
        device.pop("power_kw", None)
    draft.devices[name] = device
    try:
        draft.settings()
    except InputError:  # such as a car on a dishwasher's start button
        del draft.devices[name]
        raise
    return device


def number(text: str) -> float:
    try:
        if math.isfinite(value := float(text.replace(",", "."))):
            return value
    except ValueError:
        pass
    raise InputError(f"{quoted(text)} is not a number: write it like 2.5")
