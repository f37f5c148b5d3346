import pytest

from adapters.hass.machines import Machines
from adapters.hass.phases import phase_of
from adapters.hass.states import MISSING, State
from ems.model.effects import Setpoint
from ems.model.events import MachineState
from ems.model.settings.homeassistant import RemoteStart
from tests.support.hass import Hub, until

DEVICE = """
[devices.it]
appliance = "dishwasher"
[devices.it.plug]
kind = "remote-start"
entity = "sensor.state"
allowed = "binary_sensor.allowed"
door = "sensor.door"
"""
BUTTON = DEVICE + 'start = "input_button.start"'
BOSCH = DEVICE + 'start = "home_connect"\nprogramme = "select.chosen"'
START = Setpoint("it", 2.0, start=True)
IDS = {"state": "sensor.state", "allowed": "binary_sensor.allowed", "door": "sensor.door"}


async def show(hass, hub, **states):
    """Returns the phase that is reported then."""
    for key, state in states.items():
        entity = IDS.get(key, f"select.{key}")
        await hass.set_state(entity, state)
        await until(lambda entity=entity, state=state: hub.client.state(entity).value == state)
    hub.wait(5)
    return hub.of(MachineState)[-1].phase


async def presses(hass, hub):
    await hub.client.finish(30)
    await hass.state("input_button.start")  # what was sent before has been heard of by then
    return len(hass.called("input_button.press"))


async def test_only_a_remote_start_that_was_switched_on_means_a_load(hass):
    async with Hub(hass.table + BUTTON).running(Machines) as hub:
        assert await show(hass, hub, state="ready", allowed="on", door="closed") == "ready"
        assert await show(hass, hub, door="open", allowed="off") == "idle"
        assert await show(hass, hub, allowed="on", door="closed") == "ready"
        assert await show(hass, hub, allowed="off") == "idle"
    await hass.set_state("binary_sensor.allowed", "on")
    async with Hub(hass.table + BUTTON, hub.notes).running(Machines) as hub:
        assert await show(hass, hub, allowed="on") == "loaded"
        assert await show(hass, hub, state="run") == "running"
        assert await show(hass, hub, state="ready") == "ready"


async def test_start_is_pressed_once_and_only_on_a_machine_that_is_ready(hass):
    async with Hub(hass.table + BUTTON).running(Machines) as hub:
        await show(hass, hub, state="run", allowed="on", door="closed")
        hub.handle(START)
        await show(hass, hub, state="ready")
        hub.handle(Setpoint("it", 2.0))
        assert await presses(hass, hub) == 0
        hub.handle(START)
        hub.wait(600)
        assert await presses(hass, hub) == 1


@pytest.mark.parametrize(("seconds", "count"), [(30, 1), (300, 0)])
async def test_a_start_outlasts_only_a_short_outage(hass, seconds, count):
    async with Hub(hass.table + BUTTON).running(Machines) as hub:
        assert await show(hass, hub, state="unavailable", allowed="on", door="closed") is None
        hub.handle(START)
        hub.wait(seconds)
        assert not hub.problems  # it may just be switched off
        await show(hass, hub, state="ready")
        assert await presses(hass, hub) == count


async def test_an_unknown_word_is_named(hass):
    async with Hub(hass.table + BUTTON).running(Machines) as hub:
        assert await show(hass, hub, state="spinning") is None
        assert "'spinning' may mean anything" in hub.problems[0]


@pytest.mark.parametrize("action", ["home_connect.start_selected_program", "select.select_option"])
async def test_home_connect_is_started_by_its_action_or_else_by_its_select(stand_in, action):
    stand_in.core.actions[action] = lambda data: None
    stand_in.core.more_entities += [
        {"id": "1", "entity_id": "sensor.state", "device_id": "bosch"},
        {"entity_id": "select.active", "device_id": "bosch", "translation_key": "active_program"},
    ]
    async with Hub(stand_in.table + BOSCH).running(Machines) as hub:
        states = {"state": "ready", "allowed": "on", "door": "closed", "chosen": "unknown"}
        assert await show(stand_in, hub, **states) == "idle"
        await show(stand_in, hub, chosen="eco_50")
        hub.handle(START)
        assert await until(lambda: stand_in.called(action)) == [
            {"option": "eco_50", "entity_id": "select.active"}
            if action.startswith("select")
            else {"device_id": "bosch"}
        ]


@pytest.mark.parametrize(
    ("entity", "word", "button", "keys", "phase"),
    [
        ("sensor.miele", "programmed", "unknown", {}, "loaded"),
        ("sensor.miele", "programmed", "unavailable", {}, "idle"),
        ("sensor.miele", "waiting_to_start", "unavailable", {}, "scheduled"),
        ("sensor.miele", "on", "unknown", {}, "idle"),
        ("sensor.miele", "rinse_hold", "unavailable", {}, "running"),
        ("sensor.miele", "program_interrupted", "unavailable", {}, "failed"),
        ("sensor.bosch", "delayedstart", "unknown", {}, "scheduled"),
        ("binary_sensor.runs", "on", "unknown", {}, "running"),
        ("binary_sensor.runs", "off", "unknown", {}, "ready"),
        ("sensor.own", "Spinning", "unknown", {"running_states": "spinning"}, "running"),
        ("sensor.own", "asleep", "unknown", {"running_states": "spinning"}, "idle"),
        ("sensor.own", "stop", "unknown", {"ready_states": "stop"}, "ready"),
        ("sensor.own", "ready", "unknown", {"ready_states": "stop"}, "idle"),
    ],
)
def test_each_makers_words(entity, word, button, keys, phase):
    plug = RemoteStart(kind="remote-start", entity=entity, start="button.start", **keys)
    states = {entity: State(word), "button.start": State(button)}
    assert phase_of(plug, lambda name: states.get(name, MISSING)) == phase
