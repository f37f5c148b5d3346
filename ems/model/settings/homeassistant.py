"""`[homeassistant]`."""

from ems.model.settings.base import Section, Topic


class HomeAssistant(Section):
    enabled: bool = True
    discovery_prefix: Topic = "homeassistant"
