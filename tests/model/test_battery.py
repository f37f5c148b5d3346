import pytest

from ems.model.errors import InputError
from tests.adapters.mqtt.fakes import settings

SIZE = "[battery]\ncapacity_kwh = 10\npower_kw = 5\n"
SEEN = SIZE + 'level = { topic = "level" }\npower = { topic = "power" }\n'
IN_HASS = '[homeassistant]\nurl = "http://127.0.0.1:1"\ntoken = "secret-enough"\n' + SEEN
DEVICE = '[devices.battery]\nappliance = "dryer"\nplug = { kind = "tasmota", topic = "a" }\n'


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (SIZE, "battery.level"),
        (SEEN + "efficiency = 90", "write 0.9"),
        (SEEN + "reserve_percent = 0.1", "write 10"),
        (SEEN + 'modes = ["boost"]', "modes"),
        (SEEN + 'control = { kind = "mqtt" }', "add command_topic"),
        (SEEN + 'control = { kind = "evcc" }\nmodes = ["export"]', "evcc has no such mode"),
        (SEEN + 'control = { kind = "evcc" }\nnever_feeds = ["car"]', "not a device"),
        (SEEN + 'control = { kind = "homeassistant", normal = "script.a" }', "add hold ="),
        (IN_HASS + 'control = { kind = "homeassistant", normal = "number.a" }', "needs a number"),
        (IN_HASS + 'control = { kind = "homeassistant", normal = "light.a" }', "use a script"),
        (DEVICE + SEEN, "rename that device"),
        ("[solar_forecast]\nlatitude = 50", "latitude and longitude"),
        ("[solar_forecast]\nlatitude = 50\nlongitude = 9", "add roofs"),
        ("[solar_forecast]\nroofs = [{ kwp = 5, azimuth = -90 }]", "azimuth"),
        ('[solar_forecast]\nsource = "homeassistant"', "needs Home Assistant"),
    ],
)
def test_a_mistake_is_named(text, cause):
    with pytest.raises(InputError, match=cause):
        settings(text)


def test_a_device_may_be_called_battery_in_a_home_without_one():
    assert settings(DEVICE).battery is None


def test_evcc_brings_its_own_sensors():
    battery = settings(SIZE + 'control = { kind = "evcc", topic = "e" }').battery
    assert (battery.level.topic, battery.power.invert) == ("e/site/battery/soc", True)
