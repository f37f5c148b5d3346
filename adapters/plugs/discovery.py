"""Finds the plugs on a broker from what they announce. It only ever asks, and switches nothing."""

import asyncio
import json
import re
from collections.abc import Iterator
from contextlib import suppress

from pydantic import TypeAdapter, ValidationError

from adapters.plugs.announced import announced_switches
from adapters.plugs.found import Candidate, Found, Keys, Seen, json_object, matching
from adapters.plugs.kinds import zigbee_models
from adapters.plugs.kinds.shelly import REPLIES
from adapters.plugs.reading import items, table
from ems.daemon.ports import Bus, Message
from ems.model.errors import InputError
from ems.model.reasons import Reason
from ems.model.settings.plugs import Plug

MAX_TOPICS = 20_000
_ASKER = f"{REPLIES}/find"
_DEEP = ("+", "+/+", "+/+/+")  # a custom prefix may hold slashes
_TOPICS = (
    "tasmota/discovery/+/+",
    "tele/+/LWT",
    "shellies/announce",
    "shellies/+/info",
    "homeassistant/+/+/config",
    "homeassistant/+/+/+/config",
    f"{_ASKER}/#",
    *(f"{stem}/{leaf}" for stem in _DEEP for leaf in ("online", "events/rpc", "bridge/devices")),
)


async def discover(bus: Bus, seconds: float) -> list[Found]:
    """Needs a bus that can subscribe while it is connected."""
    seen = listen(bus)
    await asyncio.sleep(seconds)
    return plugs_in(seen)


def listen(bus: Bus) -> Seen:
    """What plugs announce. It goes on filling for as long as the bus is connected."""
    seen: Seen = {}
    asked: set[str] = set()

    def receive(message: Message) -> None:
        if message.payload and len(seen) < MAX_TOPICS:
            seen[message.topic] = message.payload
            if (prefix := _maybe_shelly(message)) and prefix not in asked:
                asked.add(prefix)
                call = {"id": 1, "src": f"{_ASKER}/{prefix}", "method": "Shelly.GetStatus"}
                bus.publish(f"{prefix}/rpc", json.dumps(call))

    for topics in _TOPICS:
        bus.subscribe(topics, receive)
    bus.publish("shellies/command", "announce")
    return seen


def plugs_in(seen: Seen) -> list[Found]:
    plugs: TypeAdapter[Plug] = TypeAdapter(Plug)
    found: dict[str, Found] = {}
    for finder in (_tasmotas, _shellies, _zigbees, announced_switches):
        for keys, title, meters, caveats in finder(seen):
            with suppress(ValidationError):
                plug = plugs.validate_python(keys)
                short = plug.model_dump(mode="json", exclude_defaults=True)
                name = title if isinstance(title, str) and title.isprintable() else ""
                one = Found({"kind": plug.kind} | short, name[:60], meters and plug.meters, caveats)
                found.setdefault(f"{plug.kind} {one.label}", one)
    return [found[key] for key in sorted(found)]


def _maybe_shelly(message: Message) -> str | None:
    """Newer Shellys keep no descriptor on the broker, so whatever might be one is asked."""
    prefix: object = None
    if message.topic == "shellies/announce":
        about = json_object(message.payload)
        prefix = about.get("id") if "gen" in about else None
    elif named := re.fullmatch(r"(.+)/(online|events/rpc)", message.topic):
        prefix = named[1]
    usable = isinstance(prefix, str) and prefix.isprintable()
    return str(prefix) if usable and re.fullmatch("[^+#]{1,300}", str(prefix)) else None


def _tasmotas(seen: Seen) -> Iterator[Candidate]:
    described = []
    for mac, payload in matching(seen, "tasmota/discovery/(.+)/config"):
        config, sensors = (
            json_object(payload),
            json_object(seen.get(f"tasmota/discovery/{mac}/sensors", b"")),
        )
        described.append(config.get("t"))
        watts = table(table(sensors.get("sn")).get("ENERGY")).get("Power")
        layout = str(config.get("ft")).replace("%hostname%", str(config.get("hn")))
        keys = {"kind": "tasmota", "topic": config.get("t"), "prefixes": config.get("tp")}
        keys["full_topic"] = layout.replace("%id%", mac[-6:])
        keys |= zip(("state_off", "state_on"), items(config.get("state")), strict=False)
        relays = [number for number, use in enumerate(items(config.get("rl")), 1) if use == 1]
        names = dict(enumerate(items(config.get("fn")), 1))
        shared = len(relays) > 1 and watts is not None and len(items(watts)) < len(relays)
        for relay in relays:
            title = names.get(relay) or config.get("dn")
            yield Candidate(keys | {"relay": relay, "meter": not shared}, title, watts is not None)
    for topic, _ in matching(seen, "tele/(.+)/LWT"):
        if topic not in described:  # its discovery is switched off
            yield Candidate({"kind": "tasmota", "topic": topic}, "", False)


def _shellies(seen: Seen) -> Iterator[Candidate]:
    for name, payload in matching(seen, "shellies/(.+)/info"):
        info = json_object(payload)
        relays = len(items(info.get("relays")))
        # A Shelly 1 has no meter, but lists one, with a wattage that its owner may type in.
        meters = sum(table(m).keys() != {"power", "is_valid"} for m in items(info.get("meters")))
        for relay in range(relays):
            keys = {"kind": "shelly-gen1", "topic": name, "relay": relay}
            yield Candidate(keys | {"meter": meters >= relays}, "", True)
    for prefix, payload in matching(seen, f"{_ASKER}/(.+)/rpc"):
        for component, status in table(json_object(payload).get("result")).items():
            if number := re.fullmatch("switch:([0-9]{1,3})", component):
                keys = {"kind": "shelly", "topic": prefix, "relay": int(number[1])}
                yield Candidate(keys, "", "apower" in table(status))


def _zigbees(seen: Seen) -> Iterator[Candidate]:
    for base, payload in matching(seen, "(.+)/bridge/devices"):
        with suppress(InputError):
            for device in zigbee_models.device_list(payload):
                if not device.get("disabled"):
                    yield from _zigbee_relays(base, device)


def _zigbee_relays(base: str, device: Keys) -> Iterator[Candidate]:
    thermostat = any(expose.get("type") == "climate" for expose in zigbee_models.exposes(device))
    for suffix, relay in zigbee_models.relays(device).items():
        keys = {"kind": "zigbee2mqtt", "base_topic": base, "topic": device.get("friendly_name")}
        keys |= {"relay": suffix[1:] or None, "meter": not relay.shares_meter}
        caveats = (
            Reason("plug.is_thermostat") if thermostat else None,
            Reason("plug.cannot_be_asked") if not relay.askable else None,
            Reason("plug.shares_meter") if relay.shares_meter else None,
        )
        model = table(device.get("definition")).get("model")
        yield Candidate(keys, model, bool(relay.power), tuple(filter(None, caveats)))
