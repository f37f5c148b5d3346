from datetime import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ems.model.errors import InputError
from ems.model.time import (
    DailySpan,
    format_duration,
    local,
    next_time,
    parse_duration,
    parse_time,
    parse_time_of_day,
)
from tests.support.home import BERLIN


@pytest.mark.parametrize("text", ["90m", "1h30m", "1.5h", " 1H 30min ", "5400s"])
def test_spellings_of_a_duration(text):
    assert parse_duration(text) == 5400


@given(st.integers(0, 10**8))
def test_a_duration_reads_back(seconds):
    assert parse_duration(format_duration(seconds)) == seconds


@given(
    st.text("0123456789:-.hms TZ+²", max_size=12),
    st.sampled_from([parse_duration, parse_time_of_day, DailySpan.parse]),
)
def test_any_text_is_read_or_refused_by_name(text, parse):
    try:
        assert parse(text) is not None
    except InputError as error:
        assert "write it like" in str(error)


def test_the_missing_half_past_two_comes_once():
    first = next_time(time(2, 30), parse_time("2026-03-28T22:00", BERLIN), BERLIN)
    second = next_time(time(2, 30), first, BERLIN)
    assert [f"{local(at, BERLIN):%d %H:%M}" for at in (first, second)] == ["29 03:30", "30 02:30"]


def test_quiet_hours_follow_the_wall_clock():
    start = parse_time("2026-10-24T12:00", BERLIN)
    ((begins, ends),) = DailySpan.parse("22:00-07:00").between(start, start + 86400, BERLIN)
    assert ends - begins == 10 * 3600
