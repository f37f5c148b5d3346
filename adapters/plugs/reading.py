"""The pieces of payloads that drivers have in common."""

import json
from collections.abc import Iterator
from typing import Any

from adapters.mqtt.values import as_number, read_number, read_value
from adapters.plugs.driver import Energy, Online, Power, Reader, RelayState
from ems.model.errors import InputError, quoted
from ems.model.messages import load

UNITS = {"W": 1.0, "kW": 1000.0, "kWh": 1.0, "Wh": 1e-3, "Wmin": 1 / 60_000}
MAX_WATTS = 1e6
ON_WORDS, OFF_WORDS = ("on", "1", "true"), ("off", "0", "false")


def table(value: object) -> dict[str, Any]:
    """A JSON object; anything else counts as an empty one."""
    return value if isinstance(value, dict) else {}


def items(value: object) -> list[Any]:
    return value if isinstance(value, list) else []


def read_table(payload: bytes) -> dict[str, Any]:
    if not isinstance(body := load(payload), dict):
        raise InputError(f"expected a JSON object, not {quoted(body)}")
    return body


def choose(value: object, yes: tuple[str, ...] = ON_WORDS, no: tuple[str, ...] = OFF_WORDS) -> bool:
    """Which of two sets of words a value is in, whatever its case or JSON spelling."""
    word = _plain(value)
    for answer, words in ((True, yes), (False, no)):
        if any(word == _plain(read_value(known.encode())) for known in words):
            return answer
    raise InputError(f"{quoted(value)} is neither {quoted(yes[0])} nor {quoted(no[0])}")


def _plain(value: object) -> str:
    return (value if isinstance(value, str) else json.dumps(value, sort_keys=True)).lower()


def power(value: object, unit: str = "W") -> Power:
    if abs(watts := as_number(value) * UNITS[unit]) > MAX_WATTS:
        raise InputError(f"{watts:g} W is more than a plug can carry")
    return Power(max(watts, 0.0))  # an idle meter wanders around zero


def energy(value: object, unit: str = "kWh") -> Energy:
    if (kwh := as_number(value) * UNITS[unit]) < 0:
        raise InputError(f"{kwh:g} kWh is less than nothing")
    return Energy(kwh)


def state_reader(
    yes: tuple[str, ...] = ON_WORDS, no: tuple[str, ...] = OFF_WORDS, path: str | None = None
) -> Reader:
    return lambda payload: [RelayState(choose(read_value(payload, path), yes, no))]


def online_reader(yes: str, no: str, path: str | None = None) -> Reader:
    return lambda payload: [Online(choose(read_value(payload, path), (yes,), (no,)))]


def power_reader(unit: str = "W", path: str | None = None) -> Reader:
    return lambda payload: [power(read_number(payload, path), unit)]


def energy_reader(unit: str, path: str | None = None) -> Reader:
    return lambda payload: [energy(read_number(payload, path), unit)]


def readings(watts: object, total: object, total_unit: str = "kWh") -> Iterator[Energy | Power]:
    """Whichever of the two a message holds. The counter goes first, to travel with the power."""
    if total is not None:
        yield energy(total, total_unit)
    if watts is not None:
        yield power(watts)
