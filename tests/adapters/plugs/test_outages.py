"""A lost broker, a reload, a trip and a counter that lies, for every kind of plug."""

import pytest

from ems.model.events import PlugHealth, PlugPower
from ems.model.reasons import Reason
from simulators.plugs import FIRMWARES, Esphome, Shelly, ShellyGen1, Tasmota, Zigbee2Mqtt
from tests.adapters.plugs.bench import Desk

NO_BROKER, WELL = PlugHealth("it", Reason("plug.no_broker")), PlugHealth("it", None)
PLAIN = {"kind": "mqtt", "command_topic": "set", "state_topic": "state"}
every_firmware = pytest.mark.parametrize("firmware", FIRMWARES.values())


def lose_broker(desk):
    desk.bus.connected = False
    desk.wait(1)
    assert desk.hub.take(PlugHealth) == [NO_BROKER]


@every_firmware
def test_a_plug_is_out_of_reach_while_the_broker_is(firmware):
    desk = Desk(firmware)
    lose_broker(desk)
    desk.bus.connect()
    assert desk.hub.take(PlugHealth) == [WELL]


@pytest.mark.parametrize("firmware", [Tasmota, Shelly, ShellyGen1, Zigbee2Mqtt])
def test_a_broker_that_is_back_does_not_vouch_for_its_plugs(firmware):
    desk = Desk(firmware)
    lose_broker(desk)
    desk.network.from_plug.fate = "lost"
    desk.bus.connect()
    desk.say("zigbee2mqtt/bridge/event", '{"type":"device_joined","data":{}}')
    desk.wait(600, step=5)
    assert [health.problem.code for health in desk.hub.take(PlugHealth)] == ["plug.no_answer"]
    desk.network.from_plug.recover()
    desk.wait(60)
    assert desk.hub.take(PlugHealth) == [WELL]


@pytest.mark.parametrize(("keys", "seconds"), [({"state_topic": None}, 0), ({}, 60)])
def test_a_plug_that_cannot_be_made_to_speak_is_not_given_up(keys, seconds):
    desk = Desk(PLAIN | keys)
    lose_broker(desk)
    desk.bus.connect()
    if seconds:
        assert desk.hub.take(PlugHealth) == []
        desk.wait(seconds)
    assert desk.hub.take(PlugHealth) == [WELL]


def test_a_broker_gets_a_moment_to_answer_at_the_start():
    desk = Desk(PLAIN)
    desk.bus.connected = False
    desk.reload()
    desk.wait(3)
    assert desk.hub.events == []
    desk.wait(3)
    assert desk.hub.events == [NO_BROKER]


def held(firmware):
    desk = Desk(firmware, best_case=firmware is Zigbee2Mqtt)
    desk.switch(True)
    desk.switch(False, hold=True, revert=True)
    desk.wait(90)
    desk.hub.states()
    return desk


@every_firmware
@pytest.mark.parametrize("rebuilt", [True, False])
@pytest.mark.parametrize("outage", [True, False])
def test_a_reload_releases_nothing_and_sees_no_press(firmware, rebuilt, outage):
    desk = held(firmware)
    desk.bus.connected = not outage
    if rebuilt:
        desk.reload()
    desk.switch(False, hold=True, revert=True)
    desk.wait(120)
    desk.bus.connect()
    desk.wait(2500, step=20)
    assert desk.plug.relays[0].flips == [True, False]
    assert set(desk.hub.states()) == {"off"}
    desk.plug.press()
    desk.wait(10)
    assert desk.hub.states() == ["on by hand"]


@every_firmware
def test_a_hold_that_is_said_again_does_not_cut_a_programme_that_began_unseen(firmware):
    desk = held(firmware)
    desk.plug.disconnect()
    desk.plug.press()
    desk.reload()
    desk.switch(False, hold=True, revert=True)
    desk.wait(20)
    desk.plug.connect()
    desk.wait(400, step=5)
    assert desk.plug.relays[0].flips == [True, False, True]
    assert desk.hub.states()[-1].startswith("on")


@pytest.mark.parametrize("firmware", [Shelly, ShellyGen1, Tasmota, Zigbee2Mqtt])
@pytest.mark.parametrize("after", [0, 60, 100])
def test_a_trip_is_reported_once_and_never_undone(firmware, after):
    desk = Desk(firmware)
    desk.plug.max_watts = 3500
    desk.switch(True, revert=True)
    desk.wait(after)
    desk.plug.set_load(5000)
    desk.wait(2400, step=5)
    states = desk.hub.states()
    assert desk.plug.relays[0].flips == [True, False]
    assert states[:3] == ["off", "on", "off by overload"]
    assert (set(states[3:]) <= {"off"}, desk.hub.problems()) == (True, [])
    desk.plug.set_load(100)
    desk.plug.press()
    desk.wait(10)
    desk.plug.press()
    desk.wait(10)
    assert desk.hub.states() == ["on by hand", "off by hand"]


def test_an_old_shelly_that_overheats_says_so_after_it_has_switched():
    desk = Desk(ShellyGen1)
    desk.switch(True)
    desk.wait(20)
    desk.plug.overheat()
    desk.wait(5)
    assert desk.hub.states() == ["off", "on", "off by overheating"]


def test_tasmotas_own_retry_after_a_trip_is_no_press():
    desk = Desk({"kind": "tasmota", "topic": "t"})
    desk.say("stat/t/POWER", "ON")
    desk.say("stat/t/WARNING", '{"MaxPowerReached":3900}')
    desk.say("stat/t/RESULT", '{"POWER":"OFF"}', '{"PowerMonitor":"ON"}', '{"POWER":"ON"}')
    assert desk.hub.states() == ["on", "off by overload", "on"]


def test_a_counter_in_wh_is_left_out_and_warned_of():
    desk = Desk(Esphome, energy_unit="kWh")
    desk.switch(True)
    desk.plug.set_load(2000)
    desk.wait(1800, step=30)
    assert max(reading.total_kwh or 0 for reading in desk.hub.take(PlugPower)[1:]) < 1
    assert desk.hub.take(PlugHealth) == []
    [warning] = desk.hub.problems()
    assert "counter of it disagrees" in warning
