"""Finds the plugs on a broker from what they announce. It only ever asks, and switches nothing."""

import asyncio
import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from pydantic import TypeAdapter, ValidationError

from adapters.plugs.kinds import zigbee_models
from adapters.plugs.kinds.shelly import REPLIES
from adapters.plugs.reading import items, read_table, table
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
_LONG_KEYS = {
    "command_topic": "cmd_t",
    "state_topic": "stat_t",
    "availability_topic": "avty_t",
    "value_template": "val_tpl",
    "command_template": "cmd_tpl",
    "payload_on": "pl_on",
    "payload_off": "pl_off",
    "device": "dev",
    "device_class": "dev_cla",
    "entity_category": "ent_cat",
    "unit_of_measurement": "unit_of_meas",
}

Seen = dict[str, bytes]  # the last payload of each topic
Keys = dict[str, Any]


class Candidate(NamedTuple):
    keys: Keys  # a `plug` table
    title: object
    meters: bool
    caveats: tuple[Reason, ...] = ()


@dataclass(frozen=True, slots=True)
class Found:
    keys: Keys  # the `plug` table, with no key that is at its default
    title: str  # what it calls itself
    meters: bool
    caveats: tuple[Reason, ...] = ()  # what sets it apart from a plain plug
    appliance: str | None = None  # what seems to be behind it

    @property
    def label(self) -> str:
        """What to call it on the command line."""
        topic = self.keys.get("topic") or self.keys.get("entity") or self.keys["command_topic"]
        return f"{topic}#{self.keys['relay']}" if "relay" in self.keys else str(topic)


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
    for finder in (_tasmotas, _shellies, _zigbees, _announced_switches):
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
        about = _object(message.payload)
        prefix = about.get("id") if "gen" in about else None
    elif named := re.fullmatch(r"(.+)/(online|events/rpc)", message.topic):
        prefix = named[1]
    usable = isinstance(prefix, str) and prefix.isprintable()
    return str(prefix) if usable and re.fullmatch("[^+#]{1,300}", str(prefix)) else None


def _object(payload: bytes) -> Keys:
    try:
        return read_table(payload)
    except InputError:
        return {}


def _matching(seen: Seen, pattern: str) -> Iterator[tuple[str, bytes]]:
    """The pattern's one group, with the payload."""
    for topic, payload in seen.items():
        if match := re.fullmatch(pattern, topic):
            yield match[1], payload


def _tasmotas(seen: Seen) -> Iterator[Candidate]:
    described = []
    for mac, payload in _matching(seen, "tasmota/discovery/(.+)/config"):
        config, sensors = (
            _object(payload),
            _object(seen.get(f"tasmota/discovery/{mac}/sensors", b"")),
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
    for topic, _ in _matching(seen, "tele/(.+)/LWT"):
        if topic not in described:  # its discovery is switched off
            yield Candidate({"kind": "tasmota", "topic": topic}, "", False)


def _shellies(seen: Seen) -> Iterator[Candidate]:
    for name, payload in _matching(seen, "shellies/(.+)/info"):
        info = _object(payload)
        relays = len(items(info.get("relays")))
        # A Shelly 1 has no meter, but lists one, with a wattage that its owner may type in.
        meters = sum(table(m).keys() != {"power", "is_valid"} for m in items(info.get("meters")))
        for relay in range(relays):
            keys = {"kind": "shelly-gen1", "topic": name, "relay": relay}
            yield Candidate(keys | {"meter": meters >= relays}, "", True)
    for prefix, payload in _matching(seen, f"{_ASKER}/(.+)/rpc"):
        for component, status in table(_object(payload).get("result")).items():
            if number := re.fullmatch("switch:([0-9]{1,3})", component):
                keys = {"kind": "shelly", "topic": prefix, "relay": int(number[1])}
                yield Candidate(keys, "", "apower" in table(status))


def _zigbees(seen: Seen) -> Iterator[Candidate]:
    for base, payload in _matching(seen, "(.+)/bridge/devices"):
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


def _announced_switches(seen: Seen) -> Iterator[Candidate]:
    """What ESPHome, and others such as OpenBeken, tell Home Assistant."""
    switches, sensors = (
        [_entity(payload) for _, payload in _matching(seen, f"homeassistant/{kind}/(.+)/config")]
        for kind in ("switch", "sensor")
    )
    # Those with a template, such as Zigbee2MQTT's and our own, are not plain relays.
    switches = [s for s in switches if not s.keys() & {"ent_cat", "val_tpl", "cmd_tpl"}]
    for switch in switches:
        siblings = [other for other in switches if other["id"] == switch["id"]]
        meters = {
            quantity: _own_sensor(switch, siblings, sensors, quantity)
            for quantity in ("power", "energy")
        }
        meters = {quantity: sensor for quantity, sensor in meters.items() if sensor}
        title = table(switch.get("dev")).get("name") or switch.get("name")
        keys = _esphome(switch, meters) or _generic(switch, meters)
        yield Candidate(keys, title, "power" in meters)


def _entity(payload: bytes) -> Keys:
    entity = {_LONG_KEYS.get(key, key): value for key, value in _object(payload).items()}
    for key in ("cmd_t", "stat_t", "avty_t"):
        if isinstance(topic := entity.get(key), str):
            entity[key] = re.sub("^~|~$", lambda _: str(entity.get("~", "~")), topic)
    device = table(entity.get("dev"))
    return entity | {"id": device.get("ids") or device.get("identifiers") or entity.get("cmd_t")}


def _own_sensor(switch: Keys, siblings: list[Keys], sensors: list[Keys], quantity: str) -> Keys:
    """The device's sensor; of several relays, the one whose name ends in the same number."""

    def number(entity: Keys) -> list[str]:
        return re.findall(r"(\d+)/state$", str(entity.get("stat_t"))[-30:])

    for sensor in sensors:
        suits = sensor["id"] == switch["id"] and sensor.get("dev_cla") == quantity
        if (
            suits
            and "val_tpl" not in sensor
            and (not siblings[1:] or number(sensor) == number(switch))
        ):
            return sensor
    return {}


def _esphome(switch: Keys, meters: dict[str, Keys]) -> Keys:
    named = re.fullmatch("(.+)/switch/([^/]+)/command", str(switch.get("cmd_t"))[:600])
    if not named or switch.get("stat_t") != f"{named[1]}/switch/{named[2]}/state":
        return {}
    keys = {"kind": "esphome", "topic": named[1], "relay": named[2], "meter": False}
    for quantity, sensor in meters.items():
        pattern = f"{re.escape(named[1])}/sensor/([^/]+)/state"
        if entity := re.fullmatch(pattern, str(sensor.get("stat_t"))):
            keys |= {quantity: entity[1], f"{quantity}_unit": sensor.get("unit_of_meas")}
    return keys | {"meter": "power" in keys}


def _generic(switch: Keys, meters: dict[str, Keys]) -> Keys:
    keys = {"kind": "mqtt", "command_topic": switch.get("cmd_t")}
    keys |= {"state_topic": switch.get("stat_t"), "availability_topic": switch.get("avty_t")}
    keys["payload_on"] = str(switch.get("pl_on", "ON"))
    keys["payload_off"] = str(switch.get("pl_off", "OFF"))
    for quantity, sensor in meters.items() if "power" in meters else ():
        keys[f"{quantity}_topic"] = sensor.get("stat_t")
        keys[f"{quantity}_unit"] = sensor.get("unit_of_meas")
    return keys
