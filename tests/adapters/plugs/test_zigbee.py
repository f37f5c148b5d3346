"""Zigbee models that differ from the best case."""

import json

import pytest

from adapters.plugs.discovery import plugs_in
from ems.model.effects import LEASE
from ems.model.events import PlugPower
from simulators.plugs import Zigbee2Mqtt
from tests.adapters.plugs.bench import Desk


def model(**traits):
    return type("Model", (Zigbee2Mqtt,), traits)


WRAPS, MEANS_ON = model(countdown_wraps_at=256), model(countdown_means_on=True)
UNASKABLE, IGNORES_QUESTIONS = model(access=3), model(answers=False)


@pytest.mark.parametrize("firmware", [Zigbee2Mqtt, WRAPS, MEANS_ON])
@pytest.mark.parametrize("on", [True, False])
def test_no_timer_is_set_unless_it_is_asked_for(firmware, on):
    desk = Desk(firmware)
    desk.switch(on, revert=True)
    desk.wait(2 * LEASE, step=60)
    assert {tuple(json.loads(body)) for body in desk.sent("zigbee2mqtt/kitchen/set")} == {
        ("state",)
    }


@pytest.mark.parametrize(("firmware", "on"), [(WRAPS, True), (WRAPS, False), (MEANS_ON, False)])
def test_a_timer_that_misfires_is_undone_given_up_and_blamed_on_nobody(firmware, on):
    desk = Desk(firmware, timer=True)
    desk.switch(not on)
    desk.hub.states()
    desk.switch(on, revert=True, hold=not on)
    desk.wait(30)
    flips = list(desk.plug.relays[0].flips)
    desk.wait(2 * LEASE, step=30)
    assert desk.plug.relays[0].flips == flips
    assert flips[-3:] == [on, not on, on]
    assert set(desk.hub.states()) == {"on" if on else "off"}
    [warning] = desk.hub.problems()
    assert "timer is no longer used" in warning


def test_a_timer_that_has_held_is_not_blamed_for_a_press():
    desk = Desk(Zigbee2Mqtt, timer=True)
    desk.switch(True, revert=True)
    desk.wait(70)
    desk.plug.press()
    desk.wait(6)
    assert (desk.hub.states()[-1], desk.hub.problems()) == ("off by hand", [])


@pytest.mark.parametrize("access", [7, 3])
@pytest.mark.parametrize("delay", [0, 1, 4])
def test_a_power_blip_is_no_press(access, delay):
    desk = Desk(model(access=access, announces_after=delay))
    desk.switch(True)
    desk.wait(60)
    desk.plug.reboot()
    desk.wait(20)
    assert desk.hub.states()[-1] == "off"
    desk.switch(True)
    desk.plug.press()
    desk.wait(6)
    assert desk.hub.states() == ["on", "off by hand"]


def test_a_plug_that_announces_itself_and_says_no_more_is_told_again():
    desk = Desk(UNASKABLE)
    desk.switch(True)
    desk.plug.relays[0].on = False
    desk.say(
        "zigbee2mqtt/bridge/event", '{"type":"device_announce","data":{"friendly_name":"kitchen"}}'
    )
    assert desk.plug.relays[0].on


def test_a_repeated_command_does_not_undo_a_press_that_is_still_in_doubt():
    desk = Desk(Zigbee2Mqtt)
    desk.switch(False)
    desk.plug.press()
    desk.wait(2)
    desk.switch(False)
    desk.wait(10)
    assert (desk.plug.relays[0].flips, desk.hub.states()[-1]) == ([True], "on by hand")


@pytest.mark.parametrize("firmware", [UNASKABLE, IGNORES_QUESTIONS])
def test_a_model_that_cannot_be_asked_is_not_blamed_and_keeps_its_timer(firmware):
    desk = Desk(firmware, timer=True)
    desk.bus.sent.clear()
    desk.switch(True, revert=True)
    desk.wait(3 * LEASE, step=10)
    assert (desk.plug.relays[0].flips, desk.hub.problems()) == ([True], [])
    assert desk.plug.relays[0].timers
    assert bool(desk.sent("zigbee2mqtt/kitchen/get")) == (firmware is IGNORES_QUESTIONS)


def test_a_dead_plug_is_missed_though_the_bridge_tracks_no_availability():
    desk = Desk(Zigbee2Mqtt)
    desk.switch(True)
    desk.plug.disconnect()
    desk.wait(370, step=5)
    assert "does not answer" in desk.hub.problems()[0]


def listing(*exposes, **device):
    switch = {"type": "switch", "features": [{"property": "state", "access": 7}]}
    definition = {"exposes": [switch, *exposes]}
    return json.dumps([{"friendly_name": "z", "definition": definition, **device}])


def found(*exposes, **device):
    [plug] = plugs_in({"zigbee2mqtt/bridge/devices": listing(*exposes, **device).encode()})
    return plug


@pytest.mark.parametrize("kind", ["composite", "cover", "light"])
def test_a_state_inside_something_else_does_not_hide_the_switch(kind):
    other = {"type": kind, "property": "inching", "features": [{"property": "state", "access": 3}]}
    assert (found(other).keys, found(other).caveats) == ({"kind": "zigbee2mqtt", "topic": "z"}, ())


@pytest.mark.parametrize("tuya", [{"model_id": "TS0601"}, {"manufacturer": "_TZE21C_abcdefgh"}])
def test_what_is_no_plain_plug_is_told_apart(tuya):
    plug = found({"type": "climate"}, **tuya)
    assert [why.code for why in plug.caveats] == ["plug.is_thermostat", "plug.cannot_be_asked"]


@pytest.mark.parametrize(
    ("values", "unit", "watts"),
    [
        ({"power_a": 1, "power_b": 2, "power_c": 4}, "W", [7]),
        ({"power": 1, "power_phase_b": 2, "power_phase_c": 4}, "W", [7]),
        ({"power": 1, "total_active_power": 7}, "kW", [7000]),
        ({"power": 1}, None, []),
    ],
)
def test_power_is_read_as_the_model_defines_it(values, unit, watts):
    exposes = [{"type": "numeric", "property": key, "unit": unit} for key in values]
    desk = Desk(
        {"kind": "zigbee2mqtt", "topic": "z"},
        retained={"zigbee2mqtt/bridge/devices": listing(*exposes)},
    )
    for now in (dict.fromkeys(values, 0), values):
        desk.say("zigbee2mqtt/z", json.dumps({"state": "ON"} | now))
    assert [reading.watts for reading in desk.hub.take(PlugPower) if reading.watts] == watts


@pytest.mark.parametrize(
    ("alarm", "state"),
    [
        ({"faults": ["over_current"]}, "off by overload"),
        ({"event": "high_temp_trip"}, "off by overheating"),
        ({"last_event": "trip_voltage_1"}, "off by voltage"),
        ({"fault": "leakagecurr_alarm"}, "off by other"),
        ({"overload_protection": "Alarm Active"}, "off by overload"),
        ({"event": "over_current_alarm"}, "off by hand"),
        ({"fault": "clear"}, "off by hand"),
    ],
)
def test_a_breaker_says_why_it_opened(alarm, state):
    desk = Desk({"kind": "zigbee2mqtt", "topic": "z"})
    desk.say("zigbee2mqtt/z", '{"state":"ON"}', json.dumps({"state": "OFF"} | alarm))
    desk.wait(6)
    assert desk.hub.states() == ["on", state]
