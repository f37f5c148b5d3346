import pytest

from adapters.hass.heartbeat import Heartbeat
from adapters.hass.plugs import EntityPlugs
from ems.model.effects import Setpoint
from ems.model.events import CarConnected, CarLevel, PlugHealth, PlugPower, PlugState
from tests.support.hass import Hub, until

DISHWASHER = """
[devices.dishwasher]
appliance = "dishwasher"
plug = { kind = "homeassistant", entity = "switch.dishwasher", power = "sensor.dishwasher_power" }
"""
CAR = """
[devices.car.plug]
kind = "homeassistant"
entity = "switch.car"
power = "sensor.car_power"
current = "number.car_current"
connected = "sensor.cable"
level = "sensor.charge"
"""
ON, OFF = PlugState("dishwasher", True), PlugState("dishwasher", False)


async def told(hub, *states):
    await until(lambda: len(hub.of(PlugState)) >= len(states))
    assert hub.of(PlugState) == list(states)


@pytest.fixture
async def hub(hass):
    async with Hub(hass.table + DISHWASHER).running(EntityPlugs) as hub:
        await told(hub, OFF)
        yield hub


async def test_a_command_is_confirmed_and_a_person_is_noticed(hass, hub):
    hub.handle(Setpoint("dishwasher", 2.0))
    await told(hub, OFF, ON)
    await hass.relay("dishwasher", False)
    await told(hub, OFF, ON, PlugState("dishwasher", False, by_hand=True))
    hub.wait(600)
    assert await hass.state("switch.dishwasher") == "off"


async def test_a_steady_power_is_repeated_until_its_sensor_is_gone(hass, hub):
    await hass.number("dishwasher_load", 1800)
    hub.handle(Setpoint("dishwasher", 2.0))
    await until(lambda: PlugPower("dishwasher", 1800) in hub.events)
    hub.wait(60)
    hub.events.clear()
    hub.wait(600)
    assert hub.events == [PlugPower("dishwasher", 1800)] * 60
    await hass.online("dishwasher", False)
    await until(lambda: not hub.client.state("sensor.dishwasher_power").available)
    hub.events.clear()
    hub.wait(600)
    assert not hub.of(PlugPower | PlugState)  # never 0 W, and never off


async def test_an_unavailable_switch_gets_its_command_when_it_returns(hass, hub):
    await hass.online("dishwasher", False)
    await until(lambda: not hub.client.state("switch.dishwasher").available)
    hub.handle(Setpoint("dishwasher", 2.0))
    hub.wait(120)
    assert not hub.problems
    hub.wait(120)
    assert "switch.dishwasher is unavailable" in hub.problems[0]
    await hass.online("dishwasher", True)
    await told(hub, OFF, ON)
    assert not hub.problems


async def test_a_call_that_succeeds_proves_nothing(hass):
    await hass.set_state("switch.stuck", "off")
    text = hass.table + DISHWASHER.replace("switch.dishwasher", "switch.stuck")
    async with Hub(text).running(EntityPlugs) as hub:
        await told(hub, OFF)
        hub.handle(Setpoint("dishwasher", 2.0))
        hub.wait(65)
        await until(lambda: len(hass.called("switch.turn_on")) == 4)
        assert hub.of(PlugState) == [OFF]
        assert "it does not switch" in hub.problems[0]


async def test_coming_back_on_is_no_switch_by_hand(hass, hub):
    await hass.online("dishwasher", False)
    await hass.becomes("switch.dishwasher", "unavailable")
    await hass.relay("dishwasher", True)
    await hass.online("dishwasher", True)
    await told(hub, OFF, ON)


async def test_a_restart_of_home_assistant_warns_of_nothing_and_loses_no_command(hass, hub):
    await hass.stop()
    await until(lambda: not hub.client.connected)
    hub.handle(Setpoint("dishwasher", 2.0))
    hub.wait(120)
    await hass.start()
    await told(hub, OFF, ON)
    hub.wait(600)
    assert not hub.of(PlugHealth) and not hub.problems


async def test_a_long_outage_is_told(stand_in):
    async with Hub(stand_in.table + DISHWASHER).running(EntityPlugs) as hub:
        await told(hub, OFF)
        await stand_in.stop()
        await until(lambda: hub.client.failure)
        hub.wait(200)
        assert len(hub.problems) == 2 and hub.of(PlugHealth)[-1].problem
        await stand_in.start()
        await told(hub, OFF, OFF)
        hub.wait(5)
        assert not hub.problems


async def test_a_rename_is_followed_live_and_after_a_restart(hass, hub):
    await hass.rename("switch.dishwasher", "switch.spueler")
    await until(lambda: hub.client.renames.renamed)
    hub.handle(Setpoint("dishwasher", 2.0))
    await until(lambda: ON in hub.events)
    hub.wait(600)
    assert [text[:46] for text in hub.problems] == [
        "switch.dishwasher is now called switch.spueler"
    ]
    assert not any(state.by_hand for state in hub.of(PlugState))
    async with Hub(hass.table + DISHWASHER, hub.notes).running(EntityPlugs) as later:
        await told(later, ON)


async def test_a_new_plug_may_take_the_old_ones_name(hass, hub):
    await hass.rename("switch.dishwasher", "switch.broken")
    await until(lambda: hub.client.renames.renamed)
    await hass.rename("switch.tank", "switch.dishwasher")
    await until(lambda: not hub.client.renames.renamed)
    hub.handle(Setpoint("dishwasher", 2.0))
    await hass.becomes("input_boolean.tank_relay", "on")
    assert await hass.state("input_boolean.dishwasher_relay") == "off"


async def test_a_charger_gets_whole_amperes_and_is_paused_by_its_switch(hass):
    await hass.number("car_load", 6900)
    await hass.set_state("sensor.cable", "Charging")
    await hass.set_state("sensor.charge", "41", {"unit_of_measurement": "%"})
    async with Hub(hass.table + CAR).running(EntityPlugs) as hub:
        hub.handle(Setpoint("car", 7.4))
        await until(lambda: PlugPower("car", 6900) in hub.events)
        await hass.becomes("number.car_current", "10.0")
        assert {CarConnected("car", True), CarLevel("car", 41)} <= set(hub.events)
        await until(lambda: hub.client.state("number.car_current").value == "10.0")
        await hass.number("car_current", 16)  # by somebody else
        await until(lambda: len(hass.called("number.set_value")) == 2)
        hub.handle(Setpoint("car", 0.0))
        await hass.becomes("switch.car", "off")
        assert [call["value"] for call in hass.called("number.set_value")] == [10, 10]
        await hass.set_state("sensor.cable", "Getrennt")
        await until(lambda: hub.client.state("sensor.cable").value == "Getrennt")
        hub.wait(200)
        assert "set connected_states" in hub.problems[0]


async def test_the_heartbeat_says_what_to_put_right(hass):
    async with Hub(hass.table + DISHWASHER + CAR).running(EntityPlugs, Heartbeat) as hub:
        await until(lambda: len(hub.of(PlugState)) == 2)
        hub.handle(Setpoint("dishwasher", 0.0, 2.0, hold=True))
        hub.handle(Setpoint("car", 0.0, 5.52))
        numbers = [{"entity": "number.car_current", "value": 8}]
        await until(lambda: hass.beats and hass.beats[-1]["numbers"] == numbers)
        assert hass.beats[-1]["turn_on"] == ["switch.dishwasher", "switch.car"]
        await hass.relay("dishwasher", True)  # now it is that person's
        await until(lambda: hub.of(PlugState)[-1].by_hand)
        hub.wait(5)
        await until(lambda: hass.beats[-1]["turn_on"] == ["switch.car"])
        count = len(hass.beats)
        hub.wait(900)
        await until(lambda: len(hass.beats) == count + 3)


async def test_a_token_that_cannot_send_the_heartbeat_warns(stand_in):
    stand_in.core.admin = False
    async with Hub(stand_in.table + DISHWASHER).running(Heartbeat) as hub:
        assert "administrator" in (await until(lambda: hub.problems))[0]
