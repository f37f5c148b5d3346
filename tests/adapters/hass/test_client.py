import asyncio
import logging

import pytest
from websockets.asyncio.server import serve

from adapters.hass.client import open_client
from adapters.hass.session import LoginRefused, Refused
from adapters.hass.states import MISSING, State
from ems.model.settings.homeassistant import HomeAssistant
from tests.support.broker import free_port
from tests.support.hass import Hub, until


async def test_a_watcher_gets_the_whole_state_at_each_change(hass):
    seen = []
    async with open_client(hass.settings) as client:
        with client.watch("sensor.later", seen.append):
            await until(lambda: seen)
            await hass.set_state("sensor.later", "1", {"a": 1, "b": 2})
            await hass.set_state("sensor.later", "1", {"a": 1, "b": 2})
            await hass.set_state("sensor.later", "1", {"b": 3})
            await hass.set_state("sensor.later", "2", {"b": 3})
            await until(lambda: len(seen) == 4)
    assert seen == [
        MISSING,
        State("1", {"a": 1, "b": 2}),
        State("1", {"b": 3}),
        State("2", {"b": 3}),
    ]


async def test_reading_leaves_out_what_does_not_exist(hass):
    async with open_client(hass.settings) as client:
        assert list(await client.read(["switch.car", "switch.typo"])) == ["switch.car"]
        assert await client.read([]) == {}


async def test_a_call_to_a_missing_or_unavailable_entity_succeeds_and_does_nothing(hass):
    await hass.online("car", False)
    await hass.becomes("switch.car", "unavailable")
    async with open_client(hass.settings) as client:
        await client.call("switch.turn_on", "switch.typo")
        await client.call("switch.turn_on", "switch.car")
    assert await hass.state("input_boolean.car_relay") == "off"


async def test_an_error_has_its_code(hass):
    async with open_client(hass.settings) as client:
        for action, data, code in (
            ("number.set_value", {"value": 0}, "service_validation_error"),
            ("number.explode", {}, "not_found"),
        ):
            with pytest.raises(Refused) as refusal:
                await client.call(action, "number.car_current", data)
            assert refusal.value.code == code


async def test_a_wrong_token_is_named_and_not_shown(hass):
    with pytest.raises(LoginRefused, match="refused the token") as refusal:
        async with open_client(HomeAssistant(url=hass.core.url, token="a-wrong-secret")):
            pass
    assert "secret" not in str(refusal.value)


async def test_a_refused_token_warns_at_once_and_is_not_tried_again_soon(stand_in, caplog):
    caplog.set_level(logging.DEBUG, "adapters")
    async with Hub(stand_in.table.replace("a-token", "old")).running() as hub:
        await until(lambda: hub.client.failure)
        await asyncio.sleep(0.2)
        hub.wait(5)
        assert "refuses the token" in hub.problems[0]
    assert stand_in.core.logins == 2  # the test's own, and one
    assert "for-the-stand-in" not in caplog.text


@pytest.mark.parametrize("greeting", ["hello", "[]", '{"type": "other"}', "[" * 100_000], ids=len)
async def test_another_service_at_the_address_never_gets_the_token(greeting):
    heard, port = [], free_port()

    async def other(link):
        await link.send(greeting)
        heard.extend([message async for message in link])

    async with serve(other, "127.0.0.1", port):
        with pytest.raises(ConnectionError, match="not Home Assistant"):
            async with open_client(HomeAssistant(url=f"127.0.0.1:{port}", token="t")):
                pass
    assert not heard


async def test_nothing_at_the_address_is_said_plainly():
    with pytest.raises(ConnectionError, match="connection refused. Check the address"):  # noqa: RUF043
        async with open_client(HomeAssistant(url=f"127.0.0.1:{free_port()}", token="t")):
            pass


async def test_a_large_homes_states_fit(stand_in):
    await stand_in.set_state("sensor.big", "1", {"text": "x" * 3_000_000})
    async with open_client(stand_in.settings) as client:
        assert "sensor.big" in await client.read(["sensor.big"])
