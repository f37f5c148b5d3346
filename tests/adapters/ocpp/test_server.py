"""The central system on a real socket."""

import asyncio
import base64
import json
import logging
import socket
from contextlib import asynccontextmanager, suppress

import hypothesis
import pytest
from hypothesis import given
from hypothesis import strategies as st
from websockets.asyncio.client import connect
from websockets.exceptions import ConnectionClosed, InvalidStatus

from adapters.ocpp import link, wallbox
from adapters.ocpp.frames import MAX_FRAME, Call, CallError, parse
from adapters.ocpp.server import CentralSystem
from ems.model.effects import Setpoint
from ems.model.events import CarConnected, PlugHealth, Trouble
from ems.words import Words
from simulators.wallbox.box import Car, SimulatedWallbox
from simulators.wallbox.client import WallboxClient
from simulators.wallbox.quirks import QUIRKY, WallboxQuirks
from tests.adapters.mqtt.fakes import settings, until
from tests.adapters.ocpp.bench import KW, START, Bench, Hub
from tests.support.broker import free_port, listening


@asynccontextmanager
async def running(coroutine):
    task = asyncio.create_task(coroutine)
    try:
        yield task
    finally:
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task


class Site:
    def __init__(self, keys=""):
        self.port = free_port()
        self.tables = f'[ocpp]\nlisten = "127.0.0.1:{self.port}"\n{keys}'
        self.hub = Hub(tables=self.tables)
        self.system = CentralSystem(self.hub)
        self.url = f"ws://127.0.0.1:{self.port}"

    @asynccontextmanager
    async def open(self):
        async with running(self.system.run()) as self.task:
            await until(lambda: listening(self.port))
            yield self

    def dial(self, path="/box", **how):
        return connect(self.url + path, **{"subprotocols": ["ocpp1.6"], "proxy": None} | how)

    def allow(self, amps):
        self.system.handle(Setpoint("car", amps * KW, 6 * KW))

    @asynccontextmanager
    async def box(self, quirks=None, amps=10):
        box = SimulatedWallbox(START, quirks=quirks)
        box.plug_in(Car(50))
        client = WallboxClient(box, f"{self.url}/box")
        self.allow(amps)
        async with running(client.run()):
            await until(lambda: box.amps == amps and self.hub.last(CarConnected))
            yield client


async def ask(websocket, text):
    await websocket.send(text)
    while (frame := json.loads(await websocket.recv()))[0] == 2:
        pass
    return frame


@pytest.mark.parametrize(
    "quirks",
    [WallboxQuirks(), QUIRKY["poor client"], QUIRKY["silent"], WallboxQuirks(answers_after=0.05)],
)
async def test_a_box_is_set_up_and_limited_again_after_it_redials(quirks, monkeypatch):
    monkeypatch.setattr(wallbox, "BOOTS_WITHIN", 0)
    async with Site().open() as site, site.box(quirks) as client:
        await until(lambda: client.box.keys["MeterValueSampleInterval"] == "10")
        assert client.box.profiles.stored[0]["stackLevel"] == 8
        client.drop()
        site.allow(0)
        await until(lambda: client.box.amps == 0)
        assert client.connections == 2 and site.hub.code(PlugHealth) is None


async def test_an_answer_that_takes_a_minute_still_counts(monkeypatch):
    loop = asyncio.get_running_loop()
    async with Site().open() as site, site.dial() as websocket:
        site.allow(10)
        await ask(websocket, '[2, "1", "BootNotification", {}]')
        _, name, action, _ = json.loads(await websocket.recv())
        assert action == "GetConfiguration"
        real_time = loop.time
        monkeypatch.setattr(loop, "time", lambda: real_time() + QUIRKY["slow"].answers_after)
        await asyncio.sleep(0.01)
        unit = {"key": "ChargingScheduleAllowedChargingRateUnit", "value": "Power"}
        await websocket.send(json.dumps([3, name, {"configurationKey": [unit]}]))
        assert '"chargingRateUnit": "W"' in await websocket.recv()


async def test_a_box_that_never_answers_is_named_and_still_heard(monkeypatch):
    assert QUIRKY["slow"].answers_after < link.ANSWERS_WITHIN
    monkeypatch.setattr(link, "ANSWERS_WITHIN", 0.05)
    async with Site().open() as site, site.dial() as websocket:
        site.allow(0)
        await ask(websocket, '[2,"1","BootNotification",{}]')
        await until(lambda: site.hub.code(PlugHealth) == "charger.no_answer")
        assert (await ask(websocket, '[2,"2","Heartbeat",{}]'))[2]["currentTime"].startswith("2026")


async def test_a_new_socket_replaces_the_old():
    async with Site().open() as site, site.dial() as old, site.box() as client:
        await old.wait_closed()
        site.allow(7)
        await until(lambda: client.box.amps == 7)


async def test_an_unknown_id_is_refused_and_named_to_whoever_misses_the_box(monkeypatch):
    monkeypatch.setattr(wallbox, "FIRST_DIALS_WITHIN", 0)
    async with Site().open() as site:
        with pytest.raises(InvalidStatus, match="404"):
            await site.dial("/ocpp/Box%201")
        site.allow(6)
        assert "calls itself Box 1" in Words().say(site.hub.last(PlugHealth).problem)
        with pytest.raises(InvalidStatus, match="400"):
            await site.dial(subprotocols=["ocpp2.0.1"])
        async with site.dial("/ocpp/box/", subprotocols=["ocpp2.0.1", "ocpp1.6"]) as websocket:
            assert websocket.subprotocol == "ocpp1.6"


async def test_a_password_is_demanded_and_never_logged(caplog):
    def login(text):
        return {"Authorization": "Basic " + base64.b64encode(text).decode()}

    caplog.set_level(logging.DEBUG)
    async with Site('password = "c0ffee"').open() as site:
        for wrong in ({}, login(b"box:tea"), login(b"other:c0ffee"), {"Authorization": "Basic ?"}):
            with pytest.raises(InvalidStatus, match="401"):
                await site.dial(additional_headers=wrong)
        for right in (b"box:c0ffee", b"box:\xc0\xff\xee"):
            async with site.dial(additional_headers=login(right)) as websocket:
                assert (await ask(websocket, '[2,"1","Heartbeat",{}]'))[0] == 3
    assert not [r for r in caplog.records if r.name.startswith("adapters") and "Basic" in r.message]


async def test_bad_frames_get_an_error_and_harm_nothing():
    bad = {
        "nonsense": "-1",
        b"\xff\x00": "-1",
        "{}": "-1",
        "[" * 50_000: "-1",
        '[2,"a","Heartbeat",{"x":}]': "a",
        '[2,"b","Heartbeat",7]': "b",
        '[2,"c","Reboot",{}]': "c",
        '[2,"d","StatusNotification",{"connectorId":1,"status":["Available"]}]': "d",
        f'[2,"e","DataTransfer",{{"data":"{"x" * MAX_FRAME}"}}]': "e",
    }
    async with Site().open() as site:
        async with site.dial() as websocket:
            for text, name in bad.items():
                assert (await ask(websocket, text))[:2] == [4, name]
            assert (await ask(websocket, '[2,"z","Heartbeat",{}]'))[:2] == [3, "z"]
            with pytest.raises(ConnectionClosed):
                await ask(websocket, "x" * 17 * MAX_FRAME)
        assert site.hub.last(CarConnected) is None
        async with site.box():
            pass


KEYS = "connectorId status errorCode meterValue sampledValue value measurand unit phase timestamp"
WORDS = [
    "Charging",
    "Available",
    "Power.Active.Import",
    "kW",
    "L1",
    "NaN",
    "0001-01-01T00:00+23:00",
]
VALUES = st.recursive(
    st.none() | st.integers(-1, 2) | st.floats() | st.sampled_from(WORDS) | st.text(max_size=3),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(KEYS.split()), inner)
    ),
    max_leaves=6,
)
ACTIONS = [
    "BootNotification",
    "StartTransaction",
    "StopTransaction",
    "StatusNotification",
    "MeterValues",
]


@hypothesis.settings(max_examples=25)
@given(st.sampled_from(ACTIONS), VALUES)
def test_whatever_a_call_holds_it_gets_an_answer_or_an_error(action, value):
    bench = Bench(checked=False)
    keys = [*KEYS.split(), "transactionId", "idTag", "meterStart", "meterStop"]
    body = dict.fromkeys(keys, value) | {"connectorId": 1}
    for payload in (body, body | {"meterValue": [body | {"sampledValue": [body]}]}):
        with suppress(CallError):
            json.dumps(bench.wallbox.answer(Call(action, payload)), allow_nan=False)
    bench.plug_in()
    bench.allow(0)
    assert bench.box.kw == 0


def test_stray_commas_are_forgiven_but_not_taken_out_of_text():
    assert parse('[3,"1",{"a":[,{"b":"x,]"},,],}]').payload == {"a": [{"b": "x,]"}]}


async def test_the_last_limit_lands_before_a_stop():
    async with Site().open() as site, site.box(WallboxQuirks(answers_after=0.05), amps=0) as client:
        site.allow(6)
        site.task.cancel()
        await asyncio.wait([site.task])
        assert client.box.amps == 6 and not listening(site.port)


async def test_a_reload_keeps_the_socket_and_the_hold_of_a_renamed_box():
    async with Site().open() as site, site.box(amps=0) as client:
        van = '[devices.van]\nplug = { kind = "ocpp", id = "box", max_amps = 10 }\n'
        site.hub.settings = settings(van + site.tables)
        site.system.reload()
        site.system.handle(Setpoint("car", 11.0))
        await until(lambda: site.hub.last(CarConnected).device == "van")
        assert (client.box.amps, client.connections) == (0, 1)
        site.system.handle(Setpoint("van", 11.0))
        await until(lambda: client.box.amps == 10)


@pytest.mark.parametrize("others", ["", '[devices.van]\nplug = { kind = "ocpp", id = "other" }\n'])
async def test_a_box_that_leaves_the_settings_is_left_to_itself(others):
    async with Site().open() as site, site.box(amps=0) as client:
        site.hub.settings = settings(others + site.tables)
        site.system.reload() if others else site.task.cancel()
        await until(lambda: not client.box.profiles.stored)


async def test_a_port_that_is_taken_is_named():
    site = Site()
    with socket.create_server(("127.0.0.1", site.port)):
        async with running(site.system.run()):
            await until(lambda: site.hub.code(Trouble))
    assert "already in use" in Words().say(site.hub.last(Trouble).problem)
