import json
from collections import Counter
from dataclasses import fields, replace
from types import SimpleNamespace
from urllib.parse import unquote
from zoneinfo import ZoneInfo

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from adapters.mqtt import rate_limit
from adapters.mqtt.topics import MAX_KEPT_NOTICES, Topics, device_topic
from adapters.payloads import notice_json
from ems.daemon.ports import Message
from ems.model.effects import Notice, TickDone
from ems.model.events import Request, SignalNow, Tick, Unusable
from ems.model.messages import COMMANDS
from ems.model.reasons import Reason
from ems.model.views import DeviceView
from tests.adapters.mqtt.fakes import FakeBus, FakeHub, settings

NOON = 1782900000.0  # 2026-07-01 in Berlin
CLOCK = b'{"now": "2026-07-01T12:00:00+02:00", "seq": 7}'
PUMP = DeviceView(**dict.fromkeys(field.name for field in fields(DeviceView)) | {"name": "a/b"})
HOME = """
[mqtt]
prefix = "my/home"
[devices."a/b"]
kind = "cycle"
duration = "1h"
plug = { kind = "mqtt", command_topic = "set", state_topic = "state" }
"""


def home(clock="external"):
    hub, bus = FakeHub(settings(f'clock = "{clock}"\n{HOME}')), FakeBus()
    return hub, bus, Topics(hub, bus)


def test_messages_become_events():
    hub, bus, _ = home()
    bus.receive("my/home/request", b'{"device": "a/b"}')
    bus.receive("my/home/price", b"-0.02", retained=True)
    bus.receive("my/home/signal/carbon", b"300", retained=True)
    assert hub.events == [
        Request(device="a/b"),
        SignalNow("price", -0.02),
        SignalNow("carbon", 300),
    ]


@pytest.mark.parametrize("kind", [*COMMANDS, "clock"])
def test_a_retained_command_is_only_logged(kind, caplog):
    hub, bus, _ = home()
    bus.receive(f"my/home/{kind}", b'{"device": "a/b"}', retained=True)
    assert hub.events == []
    assert f"retained message on my/home/{kind}" in caplog.text


@pytest.mark.parametrize(("clock", "event"), [("external", Tick), ("system", Unusable)])
def test_only_an_external_clock_takes_clock_messages(clock, event):
    hub, bus, _ = home(clock)
    bus.receive("my/home/clock", CLOCK)
    assert [type(posted) for posted in hub.events] == [event]


def test_a_flood_is_refused_until_it_ebbs_and_uses_up_nobody_elses_rate_limit(monkeypatch):
    monkeypatch.setattr(rate_limit, "time", SimpleNamespace(monotonic=lambda: 0))
    hub, bus, _ = home("system")
    for number in range(rate_limit.BURST + 50):
        bus.receive("my/home/price", b"0.3")
        bus.receive("my/home/request", b'{"device": "typo %d"}' % number)
    assert Counter(map(type, hub.events)) == {
        SignalNow: rate_limit.BURST,
        Request: rate_limit.BURST,
        Unusable: rate_limit.PER_SECOND,
    }
    assert all("too many messages" in event.reason for event in hub.posted(Unusable))
    bus.receive("my/home/request", b'{"device": "a/b"}')
    rate_limit.time.monotonic = lambda: 1
    bus.receive("my/home/price", b"0.4")
    assert hub.events[-2:] == [Request(device="a/b"), SignalNow("price", 0.4)]


def test_a_simulation_may_be_as_fast_as_it_likes():
    hub, bus, _ = home()
    for _ in range(2 * rate_limit.BURST):
        bus.receive("my/home/clock", CLOCK)
    assert len(hub.posted(Tick)) == 2 * rate_limit.BURST


def test_effects_go_out_in_order_and_absent_keys_are_left_out():
    _, bus, topics = home()
    topics.handle(Notice("started", NOON, device="a/b"))
    topics.handle(TickDone(CLOCK.decode()))
    event, done = bus.sent
    assert (event.topic, event.retained) == ("my/home/event", False)
    assert json.loads(event.payload) == {
        "type": "started",
        "time": "2026-07-01T12:00:00+02:00",
        "device": "a/b",
    }
    assert done == Message("my/home/clock/done", CLOCK.decode())


def test_a_device_is_sent_on_change_and_on_each_connection():
    _, bus, topics = home()
    for view in (PUMP, PUMP, replace(PUMP, state="running")):
        topics.handle(view)
    bus.connect()
    assert [json.loads(m.payload)["state"] for m in bus.sent] == [None, "running", "running"]
    assert {(m.topic, m.retained) for m in bus.sent} == {("my/home/device/a%2Fb", True)}


def test_only_a_removed_devices_topic_is_cleared():
    _, bus, _ = home()
    bus.receive("my/home/device/a%2Fb", b"{}", retained=True)
    bus.receive("my/home/device/gone", b"{}", retained=True)
    bus.receive("my/home/device/gone", b"")
    assert bus.sent == [Message("my/home/device/gone", b"", True)]


def test_the_latest_notices_wait_for_the_broker():
    _, bus, topics = home()
    bus.connected = False
    ids = [str(number) for number in range(MAX_KEPT_NOTICES + 5)]
    for job in ids:
        topics.handle(Notice("completed", NOON, id=job))
    bus.connect()
    bus.connect()
    assert [json.loads(message.payload)["id"] for message in bus.sent] == ids[5:]


@given(st.text("a /+#%2Fé<", min_size=1))
@example("a%2Fb")
@example("%/")
def test_any_name_is_one_level_that_reads_back(name):
    level = device_topic("ems", name).removeprefix("ems/device/")
    assert not set(level) & set("/+#")
    assert unquote(level) == name


def test_a_name_that_fits_a_level_is_left_alone():
    assert device_topic("ems", "Küche 100% <b>") == "ems/device/Küche 100% <b>"


def test_a_question_names_its_start_in_local_time_and_its_reason_as_data():
    why = Reason("car.minimum", kwh=2)
    question = Notice("question", 1782900000, "dw", "a", "Words", why=why, start=1782903600)
    assert json.loads(notice_json(question, ZoneInfo("Europe/Berlin"))) == {
        "type": "question",
        "time": "2026-07-01T12:00:00+02:00",
        "start": "2026-07-01T13:00:00+02:00",
        "device": "dw",
        "id": "a",
        "reason": "Words",
        "why": {"code": "car.minimum", "values": {"kwh": 2}},
    }
