"""Simulated plugs, one for each firmware, with the quirks that its documents describe."""

from simulators.plugs.base import SimulatedPlug
from simulators.plugs.esphome import Esphome
from simulators.plugs.generic import Generic
from simulators.plugs.network import FlakyNetwork
from simulators.plugs.shelly import Shelly
from simulators.plugs.shelly_gen1 import ShellyGen1
from simulators.plugs.tasmota import Tasmota
from simulators.plugs.zigbee2mqtt import Zigbee2Mqtt

FIRMWARES: dict[str, type[SimulatedPlug]] = {
    plug.kind: plug for plug in (Generic, Tasmota, ShellyGen1, Shelly, Zigbee2Mqtt, Esphome)
}

__all__ = [
    "FIRMWARES",
    "Esphome",
    "FlakyNetwork",
    "Generic",
    "Shelly",
    "ShellyGen1",
    "SimulatedPlug",
    "Tasmota",
    "Zigbee2Mqtt",
]
