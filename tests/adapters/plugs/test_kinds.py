"""What is special about each firmware, in messages written from its documents."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters.plugs.kinds import driver_for
from adapters.plugs.lease import LEASE
from ems.model.errors import InputError
from ems.model.events import CarConnected, PlugPower
from simulators.plugs import FIRMWARES, Tasmota, Zigbee2Mqtt
from tests.adapters.plugs.bench import Desk, MemoryBus, RecordingHub
from tests.adapters.plugs.strategies import payloads

TASMOTA = {"kind": "tasmota", "topic": "t"}
ZIGBEE = {"kind": "zigbee2mqtt", "topic": "hall/plug"}
GENERIC = {"kind": "mqtt", "command_topic": "set", "state_topic": "s"}


@pytest.mark.parametrize(
    ("plug", "topic", "payload", "state"),
    [
        (TASMOTA, "stat/t/POWER1", "ON", "on"),
        (TASMOTA, "stat/t/POWER", '{"POWER":"OFF"}', "off"),
        (TASMOTA, "tele/t/STATE", '{"UptimeSec":9,"POWER1":"ON","POWER2":"OFF"}', "on"),
        (TASMOTA | {"state_on": "AN"}, "stat/t/RESULT", '{"POWER":"AN"}', "on"),
        (TASMOTA | {"full_topic": "a/%topic%/%prefix%"}, "a/t/stat/POWER", "ON", "on"),
        (TASMOTA | {"prefixes": ["c", "s", "x"], "relay": 2}, "s/t/POWER2", "ON", "on"),
        ({"kind": "shelly-gen1", "topic": "shellies/s"}, "shellies/s/relay/0", "on", "on"),
        (ZIGBEE | {"base_topic": "z"}, "z/hall/plug", '{"state":"ON","power":null}', "on"),
        (GENERIC, "s", "true", "on"),
        (GENERIC | {"state_path": "r.0.ison"}, "s", '{"r":[{"ison":false}]}', "off"),
        (GENERIC | {"payload_on": "0", "payload_off": "1"}, "s", "0", "on"),
        (GENERIC | {"payload_on": "0", "payload_off": "1"}, "s", "1", "off"),
        (GENERIC | {"state_off": "1"}, "s", "1", "off"),
        (GENERIC | {"payload_on": '{"go": 1}'}, "s", '{"go":1}', "on"),
    ],
)
def test_states(plug, topic, payload, state):
    desk = Desk(plug)
    desk.say(topic, payload)
    assert desk.hub.states() == [state]


@pytest.mark.parametrize(
    ("plug", "messages", "watts", "kwh"),
    [
        (TASMOTA, {"tele/t/SENSOR": '{"ENERGY":{"Total":3.5,"Power":45}}'}, 45, 3.5),
        (TASMOTA, {"tele/t/SENSOR": '{"ENERGY":{"Total":3.5,"Power":[12,7]}}'}, 12, None),
        (
            {"kind": "shelly-gen1", "topic": "s"},
            {"shellies/s/relay/energy": "90000", "shellies/s/relay/power": "-0.2"},
            0,
            1.5,
        ),
        (
            {"kind": "esphome", "topic": "e", "power_unit": "kW", "energy_unit": "Wh"},
            {"e/sensor/energy/state": "250", "e/sensor/power/state": "1.5"},
            1500,
            0.25,
        ),
        (
            GENERIC
            | {"power_topic": "m", "power_path": "w", "energy_topic": "m"}
            | {"energy_path": "e.wh", "energy_unit": "Wh"},
            {"m": '{"w":"17","e":{"wh":500}}'},
            17,
            0.5,
        ),
    ],
)
def test_units(plug, messages, watts, kwh):
    desk = Desk(plug)
    for topic, payload in messages.items():
        desk.say(topic, payload)
    assert desk.hub.take(PlugPower) == [PlugPower("it", watts, kwh)]


@pytest.mark.parametrize("firmware", sorted(FIRMWARES.keys() - {"mqtt"}))
def test_meter_and_timer_can_be_turned_off(firmware):
    desk = Desk(FIRMWARES[firmware], meter=False, timer=False)
    desk.plug.set_load(100)
    desk.switch(True, revert=True)
    desk.wait(600, step=10)
    assert (desk.hub.watts(), desk.plug.relays[0].timers) == ([], {})
    assert desk.plug.relays[0].on


@pytest.mark.parametrize(
    ("keys", "there", "gone"),
    [
        ({}, "ON", "OFF"),
        ({"connected_path": "car.in"}, '{"car":{"in":true}}', '{"car":{"in":false}}'),
        ({"payload_connected": ["B", "C"], "payload_disconnected": "A"}, "C", "A"),
        ({"payload_connected": "0", "payload_disconnected": "1"}, "0", "1"),
    ],
)
def test_a_car_is_seen_to_come_and_go_even_if_retained(keys, there, gone):
    desk = Desk(GENERIC | {"connected_topic": "car"} | keys, retained={"car": there})
    desk.say("car", "unavailable", gone)
    assert desk.hub.take(CarConnected) == [CarConnected("it", True), CarConnected("it", False)]


class OldTasmota(Tasmota):
    version = (12, 5, 0)


def test_old_tasmota_switches_though_it_has_no_timer():
    desk = Desk(OldTasmota)
    desk.switch(True, revert=True)
    desk.wait(2 * LEASE, step=60)
    desk.plug.press()
    desk.wait(1)
    assert desk.hub.states() == ["off", "on", "off by hand"]
    assert desk.sent("cmnd/kitchen/TimedPower1") == []


def test_tasmota_of_unknown_age_gets_a_plain_command_too():
    desk = Desk(TASMOTA)
    desk.switch(False, revert=True)
    desk.say("stat/t/RESULT", '{"Command":"Unknown"}', '{"POWER":"OFF"}')
    assert desk.sent("cmnd/t/POWER") == ["OFF"]
    assert desk.sent("cmnd/t/TimedPower1") == ["", "1800000,OFF"]
    assert (desk.hub.states(), desk.hub.problems()) == (["off"], [])


def test_tasmota_is_told_again_to_stop_its_timer():
    desk = Desk(Tasmota)
    desk.switch(True, revert=True)
    desk.network.to_plug.fate = "lost"
    desk.plug.press()
    desk.wait(15)
    desk.network.to_plug.recover()
    assert desk.plug.relays[0].timers
    desk.wait(60)
    assert not desk.plug.relays[0].timers


def test_tasmota_shows_an_unannounced_reboot_in_its_uptime():
    desk = Desk(TASMOTA)
    desk.say("tele/t/STATE", '{"UptimeSec":900,"POWER":"ON"}', '{"UptimeSec":8,"POWER":"OFF"}')
    assert desk.hub.states() == ["on", "off"]


def test_a_lone_tasmota_relay_carries_all_three_phases():
    sensor = '{"ENERGY":{"Total":3.5,"Power":[1000,1100,900]}}'
    for state, reading in (
        ('{"POWER":"ON"}', (3000, 3.5)),
        ('{"POWER1":"ON","POWER2":"ON","POWER3":"ON"}', (1000, None)),
    ):
        desk = Desk(TASMOTA)
        desk.say("tele/t/STATE", state)
        desk.say("tele/t/SENSOR", sensor)
        assert desk.hub.take(PlugPower) == [PlugPower("it", *reading)]


def test_a_shelly_add_on_is_switched():
    desk = Desk({"kind": "shelly", "topic": "shellies/s", "relay": 100})
    desk.switch(True)
    desk.say("shellies/s/events/rpc", '{"params":{"switch:100":{"output":true}}}')
    assert json.loads(desk.sent("shellies/s/rpc")[-1])["params"] == {"id": 100, "on": True}
    assert desk.hub.states() == ["on"]


def test_a_shelly_without_that_relay_says_so():
    desk = Desk(FIRMWARES["shelly"], relay=3)
    assert "not found" in desk.hub.problems()[0]


def test_a_restarting_bridge_replays_neither_a_press_nor_power():
    desk = Desk(Zigbee2Mqtt)
    desk.switch(True)
    desk.plug.set_load(900)
    desk.wait(20)
    desk.hub.events.clear()
    desk.plug.relays[0].on = False  # while the bridge was down
    desk.plug.restart_bridge()
    desk.wait(20)
    assert (desk.hub.states(), desk.hub.watts()) == (["on", "off"], [])


def test_an_old_bridge_says_offline_in_a_bare_word():
    desk = Desk(ZIGBEE, retained={"zigbee2mqtt/bridge/state": "offline"})
    desk.say("zigbee2mqtt/hall/plug/availability", '{"state":"online"}')
    [problem] = desk.hub.problems()
    assert "offline" in problem


class StandardZigbee(Zigbee2Mqtt):
    countdown = False


@pytest.mark.parametrize("on_time", [False, True])
def test_on_time_is_used_only_when_asked_for(on_time):
    desk = Desk(StandardZigbee, on_time=on_time)
    desk.switch(True, revert=True)
    assert bool(desk.plug.relays[0].timers) is on_time
    desk.switch(False, revert=True)
    assert json.loads(desk.sent("zigbee2mqtt/kitchen/set")[-1]) == {"state": "OFF"}


def test_an_on_time_that_cannot_be_stopped_is_not_a_person():
    desk = Desk(StandardZigbee, on_time=True)
    desk.switch(True, revert=True)
    desk.switch(True)
    desk.wait(LEASE + 60, step=10)
    assert desk.hub.states() == ["off", "on", "on", "off"]


@pytest.mark.parametrize(
    ("plug", "cause"),
    [
        (GENERIC | {"payload_on": "T", "payload_off": "T"}, "toggle"),
        (GENERIC | {"state_topic": "set"}, "topic of its own"),
        (GENERIC | {"power_path": "w"}, "needs power_topic"),
        (TASMOTA | {"relay": 0}, "greater than or equal to 1"),  # POWER0 is every relay
        (TASMOTA | {"full_topic": "%prefix%/%id%/"}, "no other variable"),
        (TASMOTA | {"topic": "#"}, "not one MQTT topic"),
    ],
)
def test_unsafe_settings_are_refused(plug, cause):
    with pytest.raises(ValueError, match=cause):
        RecordingHub({"it": plug})


@pytest.mark.parametrize("firmware", FIRMWARES.values())
@given(st.lists(payloads, max_size=3))
def test_readers_raise_only_input_errors(firmware, messages):
    hub = RecordingHub({"it": firmware(MemoryBus(), "kitchen").settings()})
    for _, reader in driver_for(hub.settings.devices["it"].plug).readers():
        for payload in messages:
            try:
                reports = list(reader(payload))
            except InputError as error:
                assert len(str(error)) < 300
            else:
                assert all(0 <= getattr(report, "watts", 0) <= 1e6 for report in reports)
