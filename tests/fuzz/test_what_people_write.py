"""Messages, times, settings and the page's changes are taken or refused."""

import json
import logging
import tomllib
from contextlib import suppress
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from starlette.applications import Starlette
from starlette.testclient import TestClient

from adapters.setup.file import SettingsFile
from adapters.web.setup import SetupRoutes
from ems.cli import times
from ems.control.controller import Controller
from ems.model import events, messages
from ems.model.battery import BatteryLevel, BatteryPower
from ems.model.effects import Notice
from ems.model.errors import InputError
from ems.model.series import Interval
from ems.model.settings.reading import settings_from
from ems.model.time import DAY, HOUR
from tests.support.damage import ODDITIES, damaged
from tests.support.home import BERLIN

NOW = 1_767_632_400.0  # Monday 18:00
LATER = "2026-01-06T07:00"
TEXT = """
[home]
timezone = "Europe/Berlin"
max_power_kw = 11
[meter]
topic = "grid"
[devices.car]
appliance = "car"
name = "Car"
ready_by = { weekdays = "07:00" }
shortfall_price = 0.3
minimum_kwh = 1
plug = { kind = "ocpp", id = "box", phases = 3, min_amps = 6, max_amps = 16, volts = 230 }
[devices.pump]
appliance = "sg-ready"
plug = { kind = "shelly", topic = "boost" }
[tariff.peak]
period = "15m"
highest = 3
floor_kw = 1
expected_kw = 2
hours = "07:00-19:00"
days = "weekdays"
months = "nov-mar"
steps = [{ from_kw = 0, price = 10 }, { from_kw = 5, price = 30 }]
[battery]
capacity_kwh = 10
power_kw = 5
efficiency = 0.9
reserve_percent = 10
wear = 0.03
max_changes = 48
timeout = "20m"
modes = ["normal", "hold"]
never_feeds = ["car"]
control = { kind = "mqtt", command_topic = "mode", repeat = "30s" }
level = { topic = "level" }
power = { topic = "power" }
[solar_forecast]
latitude = 47.7
longitude = 9.2
inverter_kw = 8
roofs = [{ kwp = 5, tilt = 30, azimuth = 90 }]
"""
TABLES = tomllib.loads(TEXT)
ELSEWHERE = {
    "ocpp": {"listen": "127.0.0.1:1", "password": "secret", "tags": ["card"]},
    "homeassistant": {"url": "http://127.0.0.1:1", "token": "t"},
}
IN_TOML = [value for value in ODDITIES if "None" not in repr(value) and value != "\ud800"]
BODIES = {
    "change": {"device": "car", "target": LATER, "deadline": LATER, "earliest": "2026-01-05T20:00"}
    | {"energy_kwh": 9, "priority": 2},
    "away": {"until": LATER},
    "answer": {"id": "a", "rating": 3},
    "limit": {"kw": 4.2, "until": LATER, "devices": ["car", "battery"]},
}


class Complaints(logging.Handler):
    """A part of the controller that raises is only logged."""

    def emit(self, record):
        raise AssertionError(self.format(record))


@pytest.fixture(scope="module", autouse=True)
def no_part_fails():
    logging.getLogger("ems").addHandler(handler := Complaints(logging.ERROR))
    yield
    logging.getLogger("ems").removeHandler(handler)


def live(settings, *commands):
    """A car is plugged in, and two decisions are made. Returns the answers to the commands."""
    controller = Controller(settings)
    prices = tuple(Interval(NOW + n * HOUR, NOW + (n + 1) * HOUR, n % 5 / 9) for n in range(14))
    readings = BatteryLevel(50), BatteryPower(0), events.GridPower(0.5)
    asked = events.Request(device="car", id="a", deadline=NOW + 9 * HOUR)
    for event in (events.Tick(NOW), events.Signal("price", prices), *readings, asked):
        controller.handle(event)
    answers = [effect for command in commands for effect in controller.handle(command)]
    for now in (NOW, NOW + 60):
        controller.handle(events.Tick(now))
    controller.overview()
    Controller(settings, controller.snapshot())
    return [answer for answer in answers if isinstance(answer, Notice)]


@given(st.one_of(st.tuples(st.just(kind), damaged(body)) for kind, body in BODIES.items()))
def test_a_message_is_answered(tmp_path_factory, message):
    event = messages.read(message[0], json.dumps(message[1]).encode(), BERLIN)
    answers = live(settings_from(TABLES, tmp_path_factory.getbasetemp()), event)
    assert answers[0].type in ("updated", "rejected") and answers[0].reason.encode()


@given(damaged(TABLES | ELSEWHERE, IN_TOML).filter(lambda tables: isinstance(tables, dict)))
def test_settings_that_are_accepted_can_be_run(tmp_path_factory, tables):
    try:
        settings = settings_from(tables, tmp_path_factory.getbasetemp())
    except InputError:
        return
    live(settings)


WORDS = """today tomorrow sat sunday at noon 7 0 12 24 99 : . , am pm 7:00 24:00 02:30 ٣ ² T Z + -
2026-03-29 9999-12-31 0001-01-01 +23:59 \0 \ud800"""


@given(st.lists(st.sampled_from([*WORDS.split(), " ", " ", " "]), max_size=5).map("".join))
def test_a_time_on_the_command_line(text):
    with suppress(InputError):
        at = times.moment("--by", text, NOW, BERLIN)
        assert NOW < at <= NOW + 8 * DAY if times.is_relative(text) else 0 <= at < 5e9


def test_a_body_for_the_set_up(tmp_path):
    """No patch names a broker, a price service or any other address, so nothing is dialled."""

    async def reload():
        host.settings = file.settings(file.read().tables)

    file = SettingsFile(tmp_path / "ems.toml")
    host = SimpleNamespace(reload=reload, post=lambda event: None)
    login = SimpleNamespace(require=lambda request: None, is_right=lambda *_: False)
    app = Starlette(routes=SetupRoutes(host, file, login).routes())
    patch = {key: TABLES[key] for key in ("devices", "tariff", "meter")}
    body = {"version": "as read", "patch": patch, "code": "1234", "password": "long enough"}

    @given(st.sampled_from(["save", "save", "save", "claim", "go-back"]), damaged(body))
    def post(route, body):
        file.path.write_text(TEXT)
        host.settings = settings_from(TABLES, tmp_path)
        text = json.dumps(body).replace("as read", file.read().version)
        response = http.post(f"/setup/{route}", content=text)
        assert response.status_code in (200, 400, 409), response.text
        assert response.status_code == 200 or file.path.read_text() == TEXT
        file.settings(file.read().tables)

    headers = {"Content-Type": "application/json"}
    with TestClient(app, client=("127.0.0.1", 1), headers=headers) as http:
        post()
