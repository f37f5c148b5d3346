import pytest

from adapters.mqtt.sensors import Sensors
from ems.model.events import GridPower, SolarPower, Temperature
from tests.adapters.mqtt.fakes import FakeBus, FakeHub, settings

HOME = """
[meter]
topic = "house"
path = "grid.w"
[solar]
topic = "house"
path = "pv"
unit = "kW"
invert = true
[devices.tank]
kind = "flexible"
power_kw = 2
plug = { kind = "mqtt", command_topic = "tank/set", state_topic = "tank/state" }
temperature = { topic = "tank/degrees", min = 45, max = 60 }
"""


@pytest.fixture
def home():
    hub, bus = FakeHub(settings(HOME)), FakeBus()
    Sensors(hub, bus)
    return hub, bus


def test_readings_become_events_in_kilowatts_and_degrees(home):
    hub, bus = home
    bus.receive("house", b'{"grid": {"w": -1500}, "pv": -2.5}')
    bus.receive("tank/degrees", b"51.5")
    assert hub.events == [GridPower(-1.5), SolarPower(2.5), Temperature("tank", 51.5)]


def test_a_retained_reading_is_not_fresh(home):
    hub, bus = home
    bus.receive("tank/degrees", b"51.5", retained=True)
    assert hub.events == []


def test_an_unreadable_sensor_is_logged_once_and_may_recover(home, caplog):
    hub, bus = home
    for payload in (b"unknown", b"50", b"unknown"):
        bus.receive("tank/degrees", payload)
    assert hub.events == [Temperature("tank", 50)]
    assert caplog.text.count("devices.tank.temperature") == 1
