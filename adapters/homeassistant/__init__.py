"""Makes the devices appear in Home Assistant, by MQTT discovery."""

from adapters.homeassistant.adapter import Announcer

__all__ = ["Announcer"]
