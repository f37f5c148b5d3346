"""One driver for each `kind` of plug."""

from collections.abc import Callable
from typing import Any

from adapters.plugs.driver import PlugDriver
from adapters.plugs.kinds.esphome import Esphome
from adapters.plugs.kinds.generic import Generic
from adapters.plugs.kinds.shelly import Shelly
from adapters.plugs.kinds.shelly_gen1 import ShellyGen1
from adapters.plugs.kinds.tasmota import Tasmota
from adapters.plugs.kinds.zigbee2mqtt import Zigbee2Mqtt
from ems.model.settings.plugs import Plug

DRIVERS: dict[str, Callable[[Any], PlugDriver]] = {
    "mqtt": Generic,
    "tasmota": Tasmota,
    "shelly-gen1": ShellyGen1,
    "shelly": Shelly,
    "zigbee2mqtt": Zigbee2Mqtt,
    "esphome": Esphome,
}


def driver_for(plug: Plug) -> PlugDriver:
    return DRIVERS[plug.kind](plug)
