"""The discovery message of the home, of each device and of each cluster."""

import hashlib
import json
import re
from importlib.metadata import version
from string import Template
from typing import Any

from adapters.hass_mqtt import entities
from adapters.hass_mqtt.entities import Component
from adapters.mqtt.topics import device_topic, event_topic, home_topic, status_topic
from ems.model.battery import BATTERY
from ems.model.settings import Settings

Config = dict[str, Any]


def identifier(prefix: str, name: str | None) -> str:
    """The home's for no name. The digest keeps alike names, and homes on one broker, apart."""
    slug = re.sub(r"[^a-z0-9]+", "_", "home" if name is None else name.lower()).strip("_")
    digest = hashlib.sha256(json.dumps([prefix, name]).encode()).hexdigest()[:12]
    return "_".join(filter(None, ("ems", slug, digest)))


def state_topic(prefix: str) -> str:
    return f"{prefix}/homeassistant/state"


def configs(settings: Settings) -> dict[str, Config]:
    """By topic, with the home first, since the others refer to it."""
    prefix, clusters = settings.mqtt.prefix, settings.clusters.values()
    confirmed = {name for cluster in clusters if cluster.confirm for name in cluster.devices[1:]}
    of_device = entities.for_device(settings.home)
    shown: list[tuple[str | None, str, tuple[Component, ...]]]
    shown = [(None, "Home energy manager", entities.for_home(settings.home))]
    for name, device in settings.devices.items():
        extra: tuple[Component, ...] = (entities.CONFIRM,) if name in confirmed else ()
        if not device.temperature:
            extra += (entities.DONE_BY, entities.ENERGY) if device.flexible else (entities.DONE_BY,)
        shown.append((name, device.appliance or device.kind, of_device + extra))
    shown += [(name, "cluster", entities.REQUESTING) for name in settings.clusters]
    if settings.battery and settings.battery.control:
        from adapters.hass_mqtt.battery import for_battery

        shown.append((BATTERY, "battery", for_battery(settings.home)))
    shared = {
        "origin": {"name": "ems", "sw_version": version("home-ems")},
        "availability_topic": status_topic(prefix),
    }
    root = f"{settings.homeassistant.discovery_prefix}/device"
    return {
        f"{root}/{identifier(prefix, name)}/config": {
            "device": _device(prefix, name, model),
            **shared,
            "components": {entity.key: _component(entity, prefix, name) for entity in group},
        }
        for name, model, group in shown
    }


def _device(prefix: str, name: str | None, model: str) -> Config:
    device = {"identifiers": [identifier(prefix, name)], "manufacturer": "ems", "model": model}
    if name is None:
        return device | {"name": "EMS" if prefix == "ems" else f"EMS {prefix}"}
    return device | {"name": name, "via_device": identifier(prefix, None)}


def _component(entity: Component, prefix: str, name: str | None) -> Config:
    owner = identifier(prefix, name)

    def fill(text: str) -> str:
        return Template(text).substitute(id=owner, name=_inert(name or ""))

    config: Config = {
        "platform": entity.platform,
        "unique_id": f"{owner}_{entity.key}",
        "name": entity.name,
    }
    if entity.source:
        config["state_topic"] = {
            "device": device_topic(prefix, name or ""),
            "home": home_topic(prefix),
            "event": event_topic(prefix),
            "adapter": state_topic(prefix),
        }[entity.source]
    if entity.value:
        config["value_template"] = f"{{{{ {fill(entity.value)} }}}}"
    if entity.attributes:
        config["json_attributes_topic"] = config["state_topic"]
        config["json_attributes_template"] = f"{{{{ {entity.attributes} | to_json }}}}"
    if entity.command:
        config["command_topic"] = f"{prefix}/{fill(entity.command)}"
    return config | {key: fill(text) for key, text in entity.payloads.items()} | {**entity.details}


def _inert(name: str) -> str:
    """A JSON string with no braces, in which a template therefore finds no code."""
    return json.dumps(name).replace("{", r"\u007b").replace("}", r"\u007d")
