import json
from contextlib import suppress
from datetime import time
from itertools import pairwise
from zoneinfo import ZoneInfo

from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from adapters.notify import faults
from adapters.notify.channels import Ntfy, read_rating
from adapters.notify.evenings import Evenings
from ems.model.settings.notify import Notify
from ems.model.time import DAY, HOUR, MINUTE
from ems.words import Words
from tests.adapters.notify.support import at

JSON = st.recursive(
    st.none() | st.integers() | st.sampled_from(["ticket", "ticket 9", "ticket 55"]),
    lambda inner: st.lists(inner) | st.dictionaries(st.just("message"), inner),
)
NOISE = st.lists(st.binary() | JSON.map(lambda value: json.dumps(value).encode()))


@given(NOISE, NOISE)
def test_only_a_true_answer_counts_whatever_else_is_on_the_topic(before, after):
    deep = b'["ticket",' + b"[" * 5000
    assert read_rating(b"\n".join([*before, deep]), "ticket") is None
    assert read_rating(b"\n".join([*before, b'{"message": "ticket 3"}', *after]), "ticket") == 3


@given(st.sampled_from(["", "http://", "https://a.example/", "http://["]), st.text())
def test_any_address_is_refused_or_understood(start, rest):
    with suppress(ValidationError):
        assert Ntfy(Notify(url=start + rest))._topic


@given(
    st.lists(st.tuples(st.integers(0, 4000), st.text(max_size=3), st.integers(0, 900)), min_size=50)
)
def test_no_run_of_warnings_becomes_a_nuisance(warnings):
    state, now, sent = faults.Faults(), 0.0, []
    for seconds, text, length in warnings:
        now += seconds
        state.add(text or None, text * length, now)
        if kinds := state.due(now):
            assert len(state.text(kinds, Words()).encode()) < 4096
            state.mark_sent(kinds, now)
            sent.append((now, set(kinds)))
    assert all(b - a >= HOUR for (a, _), (b, _) in pairwise(sent))
    assert all(b - a >= DAY for (a, _), (b, _) in zip(sent, sent[4:], strict=False))
    assert not any(x & y for a, x in sent for b, y in sent if 0 < b - a < DAY)


def test_a_flood_of_warnings_takes_bounded_room():
    state = faults.Faults()
    for number in range(5000):
        state.add(f"device {number}", "is offline", 0.0)
    assert state.text(state.due(MINUTE), Words()).endswith("\nand 95 more")


@given(st.times(), st.sampled_from(["03-26T00:00", "10-22T00:00"]))
def test_every_day_has_one_evening_when_the_clocks_change(clock, start):
    evenings, days = Evenings(), []
    for step in range(6 * 48):
        now = at(start) + step * 30 * MINUTE
        if day := evenings.due(time(clock.hour, clock.minute), now, ZoneInfo("Europe/Berlin")):
            evenings.last = day
            days.append(day)
    assert len(days) >= 5
    assert days == list(range(days[0], days[-1] + 1))
