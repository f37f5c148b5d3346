"""`[homeassistant]`."""

from ems.model.settings.base import Section


class HomeAssistant(Section):
    pass
