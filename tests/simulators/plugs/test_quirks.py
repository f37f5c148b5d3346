"""The simulated plugs have the quirks that the conformance suite relies on."""

import json

import pytest

from simulators.plugs import FIRMWARES, Esphome, Shelly, ShellyGen1, Tasmota, Zigbee2Mqtt
from tests.adapters.plugs.bench import MemoryBus


def online(firmware):
    bus = MemoryBus()
    plug = firmware(bus, "p")
    plug.connect()

    def tell(topic, payload):
        """Returns the plug's answers."""
        bus.publish(topic, payload)
        bus.sent.clear()
        bus.deliver()
        return bus.sent

    return plug, bus, tell


@pytest.mark.parametrize("firmware", FIRMWARES.values())
def test_a_load_draws_only_while_the_relay_is_on(firmware):
    plug, _, _ = online(firmware)
    plug.set_load(2000)
    plug.advance(3600)
    plug.press()
    plug.advance(1800)
    assert plug.relays[0].kwh == pytest.approx(1)


def test_tasmotas_timer_outlasts_a_command_but_not_a_reboot():
    plug, _, tell = online(Tasmota)
    tell("cmnd/p/TimedPower1", "5000,ON")
    assert len(tell("cmnd/p/POWER", "ON")) == 2
    plug.advance(5)
    tell("cmnd/p/TimedPower1", "5000,ON")
    plug.reboot()
    plug.advance(5)
    assert plug.relays[0].flips == [True, False, True]


def test_tasmota_takes_a_timer_of_zero_as_a_pulse():
    plug, _, tell = online(Tasmota)
    tell("cmnd/p/TimedPower1", "0")
    plug.advance(1)
    assert plug.relays[0].flips == [True, False]


def test_old_tasmota_does_not_know_the_timer():
    plug, _, tell = online(Tasmota)
    plug.version = (12, 5, 0)
    assert tell("cmnd/p/TimedPower1", "5000") == [("stat/p/RESULT", b'{"Command": "Unknown"}')]


def test_the_first_shellys_count_watt_minutes():
    plug, bus, _ = online(ShellyGen1)
    plug.set_load(1200)
    plug.press()
    plug.advance(30)
    assert int(dict(bus.sent)["shellies/p/relay/0/energy"]) == pytest.approx(600, abs=1)


def test_a_dead_shelly_still_looks_online():
    plug, bus, _ = online(Shelly)
    plug.disconnect()
    assert bus.retained["p/online"] == b"true"


def test_zigbee_switches_off_with_its_old_wattage():
    plug, _, tell = online(Zigbee2Mqtt)
    plug.set_load(900)
    plug.press()
    first, second = (json.loads(p) for _, p in tell("zigbee2mqtt/p/set", '{"state":"OFF"}'))
    assert (first["state"], first["power"], second["power"]) == ("OFF", 900, 0)


def test_esphome_does_not_echo_what_changes_nothing():
    _, _, tell = online(Esphome)
    assert tell("p/switch/relay/command", "OFF") == []
    assert tell("p/switch/relay/command", "ON") == [("p/switch/relay/state", b"ON")]
