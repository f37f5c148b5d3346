"""Makes the devices appear in Home Assistant, by MQTT discovery."""

from adapters.hass_mqtt.adapter import Announcer

__all__ = ["Announcer"]
