"""Whatever Home Assistant sends is read or refused. It is played here with no socket."""

import asyncio
import json
import math
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters.forecast.hass import EnergyForecast
from adapters.hass import session
from adapters.hass.client import Client, open_client
from adapters.hass.discovery import discover
from adapters.hass.prices import HassPrices
from adapters.hass.states import WATTS
from adapters.prices.fetcher import FetchError
from ems.model.errors import InputError
from tests.adapters.mqtt.fakes import FakeHub
from tests.support.damage import damaged
from tests.support.home import settings_of

NOW = 1_767_571_200.0
LOGIN = '[homeassistant]\nurl = "http://127.0.0.1:1"\ntoken = "t"\n'
SETTINGS = settings_of({}, LOGIN + '[prices]\nsource = "homeassistant"\nentity = "sensor.price"')
HOURS = [f"2026-01-05T0{hour}:00:00+00:00" for hour in range(3)]
ROWS = [{"start": a, "end": b, "value": 0.1} for a, b in (HOURS[:2], HOURS[1:])]
ENTITIES = {
    "switch.washer": {"s": "on", "a": {"friendly_name": "Washer"}},
    "sensor.power": {"s": "5", "a": {"device_class": "power", "unit_of_measurement": "W"}},
    "number.current": {"s": "6", "a": {"unit_of_measurement": "A", "min": 6, "max": 16}},
    "sensor.price": {"s": "1", "a": {"unit_of_measurement": "EUR/kWh", "raw_today": ROWS}},
}
ENTRY = {"id": "1", "device_id": "d", "platform": "zha", "unique_id": "u", "translation_key": "k"}
GRID = {"type": "grid", "flow_from": [{"stat_energy_from": "sensor.power"}]}
RESULTS = {
    "get_config": {"time_zone": "UTC", "currency": "EUR", "unit_system": {"temperature": "°C"}},
    "get_states": [
        {"entity_id": id, "state": state["s"], "attributes": state["a"]}
        for id, state in ENTITIES.items()
    ],
    "config/entity_registry/list": [ENTRY | {"entity_id": id} for id in list(ENTITIES)[:3]],
    "config/entity_registry/get_entries": {"sensor.power": ENTRY | {"entity_id": "sensor.power"}},
    "config/device_registry/list": [{"id": "d", "name": "Plug", "manufacturer": "Maker"}],
    "config_entries/get": [{"domain": "tibber", "entry_id": "e"}],
    "energy/get_prefs": {"energy_sources": [GRID]},
    "energy/solar_forecast": {"roof": {"wh_hours": dict.fromkeys(HOURS, 500)}},
    "subscribe_events": None,
    "subscribe_entities": None,
    "unsubscribe_events": None,
}
SURVEYED = [kind for kind in RESULTS if "subscribe" not in kind and "forecast" not in kind]
CHANGE = {"+": {"s": "7", "a": {"unit_of_measurement": "kW"}}, "-": {"a": ["device_class"]}}


def replies(states, events=None):
    told = {"subscribe_entities": [{"a": states}]} | (events or {})
    return {
        kind: [{"type": "result", "result": result}]
        + [{"type": "event", "event": event} for event in told.get(kind, ())]
        for kind, result in RESULTS.items()
    }


def one_damaged(script, kinds):
    """Of the messages that answer these commands."""

    def with_(kind):
        messages = damaged(script[kind]).filter(lambda messages: isinstance(messages, list))
        return messages.map(lambda messages: script | {kind: messages})

    return st.one_of(map(with_, kinds))


class Link:
    """It hangs up on a command that the script has left without a result."""

    def __init__(self, script):
        self.script, self.inbox = script, asyncio.Queue()
        self.greetings = iter(['{"type": "auth_required"}', '{"type": "auth_ok"}'])

    async def recv(self):
        return next(self.greetings)

    async def send(self, text):
        if number := (command := json.loads(text)).get("id"):
            messages = self.script[command["type"]]
            for message in messages:
                numbered = message | {"id": number} if isinstance(message, dict) else message
                self.inbox.put_nowait(json.dumps(numbered))
            if not any(isinstance(m, dict) and m.get("type") != "event" for m in messages):
                await self.close()

    async def close(self):
        self.inbox.put_nowait(None)

    async def __aiter__(self):
        while text := await self.inbox.get():
            yield text


def play(script, work):
    async def connect(*_, **__):
        return link

    link = Link(script)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(session, "connect", connect)
        patch.setattr(session, "TIMEOUT", 0.5)
        return asyncio.run(work(link))


def is_sound(intervals):
    return all(0 < i.start < i.end < 5e9 and math.isfinite(i.value) for i in intervals)


def test_the_undamaged_script_is_understood():
    survey = play(replies(ENTITIES), lambda link: discover(SETTINGS.homeassistant))
    assert survey.plugs and survey.meter and len(survey.prices) == 2
    assert len(play(replies({"sensor.price": ENTITIES["sensor.price"]}), prices)) == 2
    assert len(play(replies(ENTITIES), forecast)) == 12


@given(one_damaged(replies(ENTITIES), SURVEYED))
def test_the_survey(script):
    with suppress(OSError):
        play(script, lambda link: discover(SETTINGS.homeassistant))


EVENTS = {
    "subscribe_entities": [
        {"a": {"sensor.power": ENTITIES["sensor.power"]}},
        {"c": {"sensor.power": CHANGE}},
        {"r": ["sensor.power"]},
    ],
    "subscribe_events": [{"data": {"entity_id": "sensor.new", "old_entity_id": "sensor.old"}}],
}


@given(one_damaged(replies({}, EVENTS), [*EVENTS, "config/entity_registry/get_entries"]))
def test_a_watched_entity(script):
    async def watch(link):
        client = Client(SETTINGS.homeassistant)
        asyncio.get_running_loop().call_later(0.005, link.inbox.put_nowait, None)
        with client.watch("sensor.power", states.append), pytest.raises(OSError):
            await client.run_once()

    states = []
    play(script, watch)
    for state in states:
        with suppress(InputError):
            assert math.isfinite(state.measure(WATTS, "W") or 0)


async def prices(link):
    async with open_client(SETTINGS.homeassistant) as client:
        source = SETTINGS.prices.model_copy(update={"timeout": 0.01})
        return await HassPrices(source, SETTINGS.home, client).fetch(NOW, NOW)


@given(damaged(ENTITIES["sensor.price"]))
def test_a_price_entity(state):
    with suppress(FetchError):
        assert is_sound(play(replies({"sensor.price": state}), prices))


async def forecast(link):
    async with open_client(SETTINGS.homeassistant) as client:
        return await EnergyForecast(FakeHub(SETTINGS), client).fetch(NOW)


@given(one_damaged(replies({}), ["energy/solar_forecast"]))
def test_a_solar_forecast(script):
    with suppress(ConnectionError):
        assert is_sound(play(script, forecast))
