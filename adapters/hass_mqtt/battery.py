"""What Home Assistant shows of a battery that ems steers. It has the level and power already."""

from adapters.hass_mqtt.entities import Component, pause_switch, savings_sensor
from ems.model.battery import MODES
from ems.model.settings.home import Home

_BATTERY = "value_json.battery"


def for_battery(home: Home) -> tuple[Component, ...]:
    return (
        Component(
            key="mode",
            platform="sensor",
            name="Mode",
            source="home",
            value=f"{_BATTERY}.mode",
            attributes=f"{{'plan': {_BATTERY}.plan}}",
            details={"device_class": "enum", "options": MODES},
        ),
        Component(
            key="reason",
            platform="sensor",
            name="Reason",
            source="home",
            value=f"{_BATTERY}.reason[:255]",
            details={"icon": "mdi:text"},
        ),
        savings_sensor("home", home.currency, f"{_BATTERY}.saved"),
        pause_switch("home", f"{_BATTERY}.paused", '"device": $name, '),
    )
