import json
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters.mqtt.values import read_number, read_value
from ems.model.errors import InputError

JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text("a0.", max_size=3), inner),
    max_leaves=8,
)


@pytest.mark.parametrize(
    ("payload", "path", "number"),
    [
        (b"21.5", None, 21.5),
        (b" +021.50\r\n", None, 21.5),
        (b'"-3"', None, -3),
        (b'{"ENERGY": {"Power": 12}}', "ENERGY.Power", 12),
        (b'{"meters": [{"w": 1}, {"w": "2"}]}', "meters.1.w", 2),
        (b'{"SML": {"16.7.0": 480}}', "SML.16.7.0", 480),
    ],
)
def test_numbers_as_devices_send_them(payload, path, number):
    assert read_number(payload, path) == number


@pytest.mark.parametrize(
    ("payload", "path", "cause"),
    [
        (b"unavailable", None, "'unavailable' is not"),
        (b"NaN", None, "not a usable number"),
        (b"true", None, "not a usable number"),
        (b"9" * 400, None, "not a usable number"),
        (b'{"power": 1}', None, "set `path` to one of"),
        (b'{"a": [1]}', "a.1", "nothing at the path"),
        (b"[" * 100_000, "a", "nested too deeply"),
        (b"1" * 2_000_000, None, "too large"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_is_no_number_is_named(payload, path, cause):
    with pytest.raises(InputError, match=cause):
        read_number(payload, path)


def test_a_bare_word_is_text():
    assert read_value(b"ON\n") == "ON"


@given(st.binary() | JSON.map(lambda v: json.dumps(v).encode()), st.none() | st.text("a0.²-"))
def test_any_payload_is_a_finite_number_or_an_input_error(payload, path):
    try:
        number = read_number(payload, path)
    except InputError:
        return
    assert math.isfinite(number)
