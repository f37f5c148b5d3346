"""Finds the switches that ESPHome and others announce to Home Assistant by MQTT discovery."""

import re
from collections.abc import Iterator

from adapters.plugs.found import Candidate, Keys, Seen, json_object, matching
from adapters.plugs.reading import table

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


def announced_switches(seen: Seen) -> Iterator[Candidate]:
    switches, sensors = (
        [_entity(payload) for _, payload in matching(seen, f"homeassistant/{kind}/(.+)/config")]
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
    entity = {_LONG_KEYS.get(key, key): value for key, value in json_object(payload).items()}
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
