import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ems.model import events, messages
from ems.model.effects import Notice
from tests.support.home import BERLIN, CAR, DISHWASHER, Home


def row(start, end, price=0.1):
    return {"start": f"2026-01-05T{start}", "end": f"2026-01-05T{end}", "price": price}


@pytest.mark.parametrize(
    ("kind", "payload", "cause"),
    [
        ("request", b"dishwasher", "not JSON"),
        ("request", b"\xff\xfe\x00", "not JSON"),
        ("request", b"[" * 100_000, "nested too deeply"),
        ("request", b" " * (2**20 + 1), "1 MiB"),
        ("request", b'{"device": "a", "energy_kwh": NaN}', "energy_kwh: NaN is not a finite"),
        ("request", b'{"device": "a", "energy_kwh": 1' + b"0" * 400 + b"}", "not between"),
        ("request", b'{"device": "\\ud800"}', "not printable"),
        ("request", {"device": "a", "dedline": "2026-01-05"}, "did you mean 'deadline'"),
        ("request", {"device": "a", "target": "tomorrow"}, "target: 'tomorrow' is not a time"),
        ("request", {"device": "a", "target": "0001-01-01T00:00+14:00"}, "between the years"),
        ("request", {"device": "a", "duration": "-1h"}, "not a duration"),
        ("request", {"device": "a", "priority": True}, "not a number"),
        ("request", {"device": None}, "device is missing"),
        ("request", [], "expected a JSON object"),
        ("cancel", {}, "name an id or a device"),
        ("change", {"id": "a"}, "give what is to change"),
        ("change", {"id": "a", "priority": 3}, "priority: 3 is not between 1 and 2"),
        ("answer", {"id": "a"}, "rating is missing"),
        ("away", {"until": "Sunday"}, "until: 'Sunday' is not a time"),
        ("pause", {"paused": "no"}, "paused: 'no' is not true or false"),
        ("clock", {"now": "2026-01-05", "seq": []}, "seq: [] is not a number"),
        ("price", {"prices": [row("01:00", "02:00"), 7]}, "row 2: expected a JSON object"),
        ("price", {"prices": [row("01:00", "02:00", "1")]}, "row 1: price: '1' is not a number"),
        ("evaluation", {"id": "a", "rating": 4.5}, "whole number"),
        ("evaluation", {"id": "a", "rating": 4, "dissatisfaction": 0}, "either"),
        ("price", b"Infinity", "not a finite"),
        ("price", {"prices": [row("01:00", "02:00"), row("01:15", "02:15")]}, "overlap"),
        ("price", {"prices": [row("01:00", "01:00")]}, "row 1: its end is not after"),
        ("price", {"prices": [row("01:00", "02:00", None)]}, "price is missing"),
        ("limit", {"kw": 4, "devices": "car"}, "devices: give a list of 1 to 32 names"),
        ("limit", {"kw": 4, "devices": []}, "devices: give a list of 1 to 32 names"),
        ("limit", {"kw": 4, "devices": ["car", ""]}, "limit: devices: '' is not printable"),
        ("signal/price", b"1", "not 'price'"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_what_cannot_be_read_names_its_cause(kind, payload, cause):
    payload = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
    assert cause in messages.read(kind, payload, BERLIN).reason


def test_a_time_with_no_offset_is_the_homes_and_is_answered_with_one():
    tick = messages.parse("clock", {"now": "2026-07-01T12:00", "seq": 7}, BERLIN)
    assert (tick.now, json.loads(tick.echo)) == (
        1782900000,
        {"now": "2026-07-01T12:00:00+02:00", "seq": 7},
    )


@pytest.mark.parametrize(("rating", "felt"), [(5, 0), (3, 0.5), (1, 1)])
def test_stars_are_dissatisfaction(rating, felt):
    event = messages.parse("evaluation", {"id": 7, "rating": rating}, BERLIN)
    assert event == events.Evaluation(id="7", dissatisfaction=felt)


@pytest.mark.parametrize(
    ("kind", "body", "event"),
    [
        ("change", {"device": "a", "duration": "1h"}, events.Change(device="a", duration=3600)),
        ("answer", {"id": "a", "rating": 2.0}, events.Answer(id="a", dissatisfaction=0.75)),
        ("away", {"until": "2026-07-01T12:00"}, events.Away(until=1782900000)),
        ("away", {"until": None}, events.Away()),
        ("resume-test", {"device": "a"}, events.ResumeTest(device="a", duration=60)),
    ],
)
def test_a_message_becomes_its_event(kind, body, event):
    assert messages.parse(kind, body, BERLIN) == event


TIMES = st.sampled_from(
    ["2026-01-05T17:59", "2026-01-05T18:07:03", "2026-01-06", "2026-01-19", "2099-12-31"]
)
ANYTHING = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5) | TIMES
VALUES = {
    "device": st.sampled_from(["dw", "car"]),
    "duration": st.sampled_from(["1s", "7d", "100m", "0s"]),
    "energy_kwh": st.floats(0, 1000),
    "prices": st.lists(
        st.fixed_dictionaries({"start": TIMES, "end": TIMES, "price": st.floats()}), max_size=2
    ),
} | dict.fromkeys(("target", "deadline", "earliest", "requested_at", "until"), TIMES)
KEYS = st.sampled_from(
    [*VALUES, "id", "priority", "rating", "dissatisfaction", "gamma", "kw", "ref"]
)
BODIES = (
    ANYTHING
    | st.dictionaries(KEYS, ANYTHING, max_size=2)
    | st.lists(KEYS, max_size=3).flatmap(
        lambda keys: st.fixed_dictionaries(
            {key: VALUES.get(key, st.integers(0, 5)) for key in ["device", *keys]}
        )
    )
)
KINDS = st.sampled_from([*messages.COMMANDS, *["request"] * 8, "price", "price", "signal/solar"])


@settings(max_examples=300)
@given(st.lists(st.tuples(KINDS, BODIES), max_size=6))
def test_no_message_upsets_the_controller(inbox):
    home = Home({"dw": DISHWASHER, "car": CAR})
    home.prices([0.3, 0.1] * 12)
    for kind, body in inbox:
        if kind == "price" and isinstance(body, dict):
            body.pop("device", None)
        event = messages.read(kind, json.dumps(body).encode(), BERLIN)
        answers = [effect for effect in home.feed(event) if isinstance(effect, Notice)]
        assert isinstance(event, events.Unusable) <= (
            bool(answers) and answers[0].type == "rejected"
        )
        home.wait("30m")
    assert not any("learner failed" in notice.reason for notice in home.said("warning"))
    home.restart()
