"""The shared mechanism, in memory."""

import logging

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ems.model.effects import Setpoint
from ems.model.events import PlugState
from simulators.plugs import FIRMWARES, Shelly, Tasmota, Zigbee2Mqtt
from tests.adapters.plugs.bench import Desk

PLAIN = {"kind": "mqtt", "command_topic": "set", "state_topic": "state"}
METERED = PLAIN | {"power_topic": "power"}
firmwares = st.sampled_from(list(FIRMWARES.values()))


@pytest.fixture
def desk():
    desk = Desk(PLAIN, retained={"state": "OFF"})
    assert desk.hub.states() == ["off"]
    return desk


def test_a_command_goes_out_inside_handle_even_if_it_is_a_repeat(desk):
    for _ in range(2):
        desk.adapter.handle(Setpoint("it", True))
    assert desk.bus.sent == [("set", b"ON")] * 2


def test_retries_back_off_and_never_stop(desk):
    desk.switch(True)
    counts = []
    for seconds in (1, 1, 4, 8, 16, 32, 600):
        desk.wait(seconds)
        counts.append(len(desk.sent("set")))
    assert counts == [1, 2, 3, 4, 5, 6, 16]


def test_only_the_latest_wish_outlasts_a_broker_outage(desk):
    desk.bus.connected = False
    for on in (True, False, True):
        desk.switch(on)
    desk.wait(300)
    desk.bus.connect()
    assert desk.sent("set") == ["ON"]
    assert desk.hub.states() == []


def test_a_hold_does_not_outlast_a_broker_outage(desk):
    desk.bus.connected = False
    desk.switch(False, hold=True)
    desk.wait(61)
    assert desk.hub.states() == ["on"]
    desk.bus.connect()
    assert desk.sent("set") == ["ON"]


def test_repeating_a_hold_does_not_extend_it(desk):
    desk.say("state", "ON")
    for _ in range(2):
        desk.switch(False, hold=True)
        desk.wait(30)
    assert desk.sent("set")[-1] == "ON"


def test_a_change_during_an_outage_is_reported_but_not_as_a_press(desk):
    desk.switch(True)
    desk.say("state", "ON")
    desk.bus.connect()  # the broker holds OFF
    desk.wait(60)
    assert (desk.hub.states(), desk.sent("set")) == (["on", "off"], ["ON"])


def test_a_retained_state_does_not_stop_a_lost_command_from_being_repeated():
    desk = Desk(PLAIN, retained={"state": "ON"})
    desk.switch(True)
    desk.wait(600)
    assert desk.sent("set") == ["ON"] * 3
    assert desk.hub.problems() == []


def test_a_retained_state_is_no_answer_from_a_plug_that_can_be_asked():
    desk = Desk(PLAIN | {"query_topic": "get"}, retained={"state": "ON"})
    desk.switch(True)
    desk.wait(20)
    assert "does not answer" in desk.hub.problems()[0]


def test_a_plug_that_echoes_only_changes_can_be_pressed_at_once(desk):
    desk.switch(False)
    desk.say("state", "ON")
    desk.wait(60)
    assert (desk.hub.states(), desk.sent("set")) == (["off", "on by hand"], ["OFF"])


def test_a_plug_with_no_state_topic_is_told_once_and_never_blamed():
    desk = Desk({"kind": "mqtt", "command_topic": "set"})
    desk.switch(False, hold=True, revert=True)
    desk.wait(3600, step=10)
    assert (desk.bus.sent, desk.hub.events) == ([("set", b"OFF")], [])


def test_an_old_echo_that_comes_again_is_checked_with_the_plug():
    desk = Desk(Tasmota)
    desk.switch(True)
    desk.switch(False)
    desk.say("stat/kitchen/POWER", "ON")
    desk.wait(5)
    assert desk.hub.states() == ["off", "on", "off"]


@pytest.mark.parametrize("firmware", [Tasmota, Shelly, Zigbee2Mqtt])
def test_a_press_that_crosses_a_renewal_still_wins(firmware):
    desk = Desk(firmware, timer=True)
    desk.switch(False, revert=True)
    desk.wait(59)
    desk.hub.states()
    desk.network.from_plug.fate = "late"
    desk.wait(1)  # the plug answers "off"
    desk.network.to_plug.fate = "late"
    desk.network.from_plug.recover()
    desk.bus.deliver()  # the renewal is on its way
    desk.plug.press()
    desk.bus.deliver()
    desk.network.to_plug.recover()
    desk.wait(10)
    assert (desk.plug.relays[0].on, desk.plug.relays[0].timers) == (True, {})
    assert set(desk.hub.states()) <= {"on by hand", "on"}


def test_a_quiet_plug_is_not_an_offline_one():
    desk = Desk(Zigbee2Mqtt, best_case=True)
    desk.switch(True)
    desk.wait(7200, step=60)
    assert desk.hub.problems() == []
    desk.plug.disconnect()
    desk.wait(1)
    assert "offline" in desk.hub.problems()[0]


def test_a_polled_plug_that_falls_silent_is_reported():
    desk = Desk(Shelly)
    desk.network.to_plug.fate = desk.network.from_plug.fate = "lost"
    desk.wait(130)
    assert "does not answer" in desk.hub.problems()[0]


@pytest.mark.parametrize(("appliance", "polls"), [("dishwasher", 60), ("car", 10)])
def test_only_cycles_are_polled_often(appliance, polls):
    desk = Desk(Tasmota, appliance=appliance)
    desk.switch(True)
    desk.bus.sent.clear()
    desk.wait(600)
    assert desk.sent("cmnd/kitchen/STATUS") == ["10"] * polls


def test_stale_wattage_is_neither_energy_nor_a_resume():
    desk = Desk(METERED, retained={"state": "OFF", "power": "1800"})
    desk.say("power", "2000")
    desk.say("state", "ON")
    desk.say("power", "2000", "1990", "2000")
    assert desk.hub.watts() == [1990, 2000]


def test_an_unreadable_message_is_logged_once_and_skipped(caplog):
    desk = Desk(METERED)
    with caplog.at_level(logging.WARNING):
        desk.say("power", "nan", "oops", "1e9", b"\xff", "[" * 100_000, "7" * 2_000_000, "12")
    assert desk.hub.watts() == [12]
    [line] = caplog.messages
    assert "power" in line


@pytest.mark.parametrize("cleared_while_away", [False, True])
def test_a_foreign_retained_command_is_warned_of_until_it_is_cleared(cleared_while_away):
    desk = Desk(PLAIN, retained={"set": "OFF"})
    desk.switch(False)
    desk.bus.connect()
    desk.wait(10)
    [warning] = desk.hub.problems()
    assert "retained command on 'set'" in warning
    if cleared_while_away:
        desk.bus.retained.clear()
        desk.bus.connect()
        desk.wait(10)
    else:
        desk.say("set", "")
    assert desk.hub.problems() == [None]


fates = st.sampled_from(["delivered", "lost", "late", "doubled"])
weather = st.lists(
    st.tuples(st.booleans(), st.booleans(), fates, fates, st.sampled_from([0, 0, 1, 3])),
    min_size=1,
    max_size=8,
)


@given(firmwares, st.booleans(), weather)
def test_whatever_the_network_does_the_last_command_stands_and_nobody_pressed(
    firmware, best, rounds
):
    desk = Desk(firmware, best_case=best)
    lanes = (desk.network.to_plug, desk.network.from_plug)
    for on, revert, *their_fates, seconds in rounds:
        for lane, fate in zip(lanes, their_fates, strict=True):
            if fate != "late":
                lane.recover()
            lane.fate = fate
            desk.bus.deliver()
        desk.hub.take(PlugState)
        desk.switch(on, revert=revert)
        desk.wait(seconds)
        assert set(desk.hub.take(PlugState)) <= {PlugState("it", on)}
    for lane in lanes:
        lane.recover()
        desk.bus.deliver()
    desk.wait(120)
    assert desk.plug.relays[0].on is on
    assert set(desk.hub.take(PlugState)) <= {PlugState("it", on)}


@given(
    firmwares, st.lists(st.sampled_from(["on", "off", "press", "reboot"]), max_size=8), st.data()
)
def test_presses_and_nothing_else_are_by_hand(firmware, actions, data):
    desk = Desk(firmware)
    [relay], [told] = desk.plug.relays, desk.hub.take(PlugState)
    # ESPHome does not echo a command that changes nothing, so that echo is awaited for a while.
    pauses = [40, 70, 700] if firmware.__name__ == "Esphome" else [4, 10, 70, 700]
    if firmware is Zigbee2Mqtt:  # a reboot may be announced late, and then explains a press too
        pauses = [14, 70, 700]
    for action in actions:
        if action in ("on", "off"):
            desk.switch(action == "on", revert=data.draw(st.booleans()))
        else:
            getattr(desk.plug, action)()
        expected = relay.on
        desk.wait(data.draw(st.sampled_from(pauses)), step=2)
        told, *confirmed = desk.hub.take(PlugState)  # a press just after a renewal is sent again
        assert set(confirmed) <= {PlugState("it", expected)}
        assert (told.on, relay.on, told.by_hand) == (expected, expected, action == "press")
