"""Reads a value from a device's payload: bare, or at a dotted path in JSON."""

import math
from contextlib import suppress

from ems.model.errors import InputError, quoted
from ems.model.messages import load

MAX_NUMBER = 1e12


def read_value(payload: bytes, path: str | None = None) -> object:
    """The value at `path`; without one, the payload as JSON or else as text."""
    if path:
        return at_path(load(payload), path)
    if len(payload) > 1000:
        return load(payload)
    try:
        return load(payload)
    except InputError:
        return payload.decode(errors="replace").strip()


def read_number(payload: bytes, path: str | None = None) -> float:
    """The finite number in a payload, or an `InputError` that says what is there instead."""
    value = read_value(payload, path)
    if isinstance(value, dict) and not path:
        raise InputError(f"it is a JSON object: set `path` to one of {quoted(list(value))}")
    return as_number(value)


def at_path(body: object, path: str) -> object:
    """Follows `ENERGY.Power` or `meters.0.power`. A key may itself hold dots, as `1.8.0` does."""
    steps = path.split(".")
    while steps:
        if isinstance(body, list) and steps[0] in map(str, range(len(body))):
            body = body[int(steps.pop(0))]
            continue
        keys = (".".join(steps[:count]) for count in range(len(steps), 0, -1))
        key = next((key for key in keys if isinstance(body, dict) and key in body), None)
        if key is None or not isinstance(body, dict):
            raise InputError(f"there is nothing at the path {quoted(path)}")
        body, steps = body[key], steps[key.count(".") + 1 :]
    return body


def as_number(value: object) -> float:
    """Many devices send their numbers as text."""
    if isinstance(value, int | float | str) and not isinstance(value, bool):
        with suppress(ValueError, OverflowError):
            if math.isfinite(number := float(value)) and abs(number) <= MAX_NUMBER:
                return number
    raise InputError(f"{quoted(value)} is not a usable number")
