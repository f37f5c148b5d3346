import re
import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters.setup.editing import edited, merged, nested

MINE = """\
# Our house
[home]
timezone = "Europe/Berlin"  # not UTC!

# The kitchen
[devices.dishwasher]
appliance = "dishwasher"
plug = { kind = "tasmota", topic = "kitchen" }  # behind the bin

# From the bill of March
[tariff]
grid_fee = 0.09  # net
export.price = 0.08

# The cellar
[devices."hot # water"]
appliance = "water-heater"
routines = [
  # for the showers
  { by = "06:00" },  # early
]

[devices."hot # water".plug]
kind = "shelly"  # the new one
topic = "cellar"

[devices.pump]
appliance = "pool-pump"

# In summer
[[devices.pump.routines]]
by = "20:00"

# The end
"""


def comments(text):
    return sorted(re.findall(r"(?m)(?:^|  )(# [^\"\n]*)$", text))


def test_a_value_changes_and_nothing_else():
    assert edited(MINE, {"tariff": {"grid_fee": 0.1}}) == MINE.replace("0.09", "0.1")
    patch = {"devices": {"dishwasher": {"plug": {"topic": "hall"}}}}
    assert edited(MINE, patch) == MINE.replace('"kitchen"', '"hall"')


def test_a_new_key_does_not_part_a_heading_from_its_comment():
    text = edited(MINE, {"home": {"currency": "EUR"}})
    assert text == MINE.replace("UTC!\n", 'UTC!\ncurrency = "EUR"\n')


def test_a_new_device_gets_a_heading_and_its_plug_one_line():
    keys = {"appliance": "car", "plug": {"kind": "ocpp", "id": "box"}}
    added = '\n[devices.car]\nappliance = "car"\nplug = { kind = "ocpp", id = "box" }\n'
    assert edited(MINE, {"devices": {"car": keys}}) == MINE + added


def test_a_removed_table_leaves_the_next_ones_comment():
    assert "\n\n# From the bill of March\n[tariff]" in edited(
        MINE, {"devices": {"dishwasher": None}}
    )


@pytest.mark.parametrize(
    "text",
    [
        'devices = { a = { kind = "cycle" } }',
        'devices.a.kind = "cycle"',
        '[devices]\na = { kind = "cycle" }',
        '[devices]\na.kind = "cycle"\n[home]\nnote = """\n# no comment\n"""',
    ],
)
def test_other_ways_to_write_toml_can_be_edited(text):
    patch = {"devices": {"a": {"name": "A"}, "b": {"plug": {"kind": "mqtt"}}}}
    assert tomllib.loads(edited(text, patch)) == merged(tomllib.loads(text), patch)


def keys_of(table, at=()):
    for name, value in table.items():
        yield from ((*at, name), (*at, "new"))
        if isinstance(value, dict):
            yield from keys_of(value, (*at, name))


SCALARS = st.text() | st.booleans() | st.integers(-9, 9) | st.floats(-9, 9)
TABLES = st.dictionaries(st.text(max_size=3), SCALARS, min_size=1, max_size=2)
KEYS = st.sampled_from(list(keys_of(tomllib.loads(MINE))))


@given(st.lists(st.tuples(KEYS, st.none() | SCALARS | TABLES | st.lists(TABLES, max_size=2))))
def test_any_changes_mean_what_they_say_and_lose_no_comment(changes):
    text = MINE
    for key, value in changes[:3]:
        text = edited(text, nested(key, value))
        found = tomllib.loads(text)
        for name in key:
            found = found.get(name) if isinstance(found, dict) else None
        assert found == value or (isinstance(value, dict) and found.items() >= value.items())
    assert set(comments(MINE)) <= set(comments(text))
