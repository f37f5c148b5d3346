"""Reads the contract's JSON messages into events, for MQTT and HTTP alike."""

import json
import re
from itertools import pairwise
from typing import Annotated, Any
from zoneinfo import ZoneInfo

from pydantic import TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from ems.model import bodies, events
from ems.model.errors import InputError, did_you_mean, quoted
from ems.model.fields import MAX_TEXT, Between, Number, Text
from ems.model.series import PRICE, Interval
from ems.model.time import local

MAX_BYTES = 1024 * 1024
COMMANDS = tuple(bodies.COMMANDS)

_NUMBER, _TEXT = TypeAdapter[float](Number), TypeAdapter[str](Text)
_SEQUENCE_NUMBER = TypeAdapter[float](Annotated[float, Between(-1e30, 1e30)])


def load(payload: bytes) -> Any:
    """The JSON value in a payload of acceptable size and depth."""
    if len(payload) > MAX_BYTES:
        raise InputError(f"the payload is too large: {len(payload)} bytes, over the 1 MiB limit")
    try:
        return json.loads(payload)
    except RecursionError:
        raise InputError("the JSON is nested too deeply") from None
    except ValueError as error:
        raise InputError(f"the payload is not JSON: {str(error)[:100]}") from None


def read(kind: str, payload: bytes, zone: ZoneInfo) -> events.Event:
    """The event for a topic under the prefix; `Unusable` if the message cannot be read."""
    body = None
    try:
        body = load(payload)
        return parse(kind, body, zone)
    except InputError as error:
        ref = body.get("ref") if isinstance(body, dict) else None
        usable = isinstance(ref, str) and len(ref) <= MAX_TEXT and ref.isprintable()
        return events.Unusable(reason=f"{kind[:MAX_TEXT]}: {error}", ref=ref if usable else None)


def parse(kind: str, body: object, zone: ZoneInfo) -> events.Event:
    """The event for a JSON value, or an `InputError`."""
    try:
        if kind == PRICE:
            return _signal(PRICE, body, zone)
        if kind.startswith("signal/"):
            return _signal(_signal_name(kind), body, zone)
        if kind == "clock":
            return _clock(body, zone)
        if kind in COMMANDS:
            return bodies.COMMANDS[kind].model_validate(body, context={"zone": zone}).event()
    except ValidationError as error:
        raise InputError(_explain(error.errors()[0])) from None
    raise InputError(f"unknown message {quoted(kind)}: {did_you_mean(kind, list(COMMANDS))}")


def _explain(error: ErrorDetails) -> str:
    """One of pydantic's findings, as "row 3: start: ..."."""
    place = [str(key) for key in error["loc"]]
    match error["loc"]:
        case ("prices" | "values", int(index), *_):
            place[:2] = [f"row {index + 1}"]
        case (key, int()):  # the message quotes the item
            place = [str(key)]
    if error["type"] == "missing":
        return f"{': '.join(place)} is missing"
    if error["type"] == "bool_type":
        return ": ".join([*place, f"{quoted(error['input'])} is not true or false"])
    return ": ".join([*place, str(error.get("ctx", {}).get("error", error["msg"]))])


def _clock(body: Any, zone: ZoneInfo) -> events.Tick:
    now = bodies.Clock.model_validate(body, context={"zone": zone}).now
    has_offset = re.search(r"\d[T ].*(Z|[+-]\d\d(:?\d\d)?)$", body["now"])
    echo = {"now": body["now"] if has_offset else local(now, zone).isoformat()}
    if (seq := body.get("seq")) is not None:
        echo["seq"] = seq  # exactly as it came
        try:
            (_TEXT if isinstance(seq, str) else _SEQUENCE_NUMBER).validate_python(seq)
        except ValidationError as error:
            raise InputError(f"seq: {_explain(error.errors()[0])}") from None
    return events.Tick(now, echo=json.dumps(echo))


def _signal_name(kind: str) -> str:
    name = kind.removeprefix("signal/")
    if name == PRICE or not re.fullmatch(r"[\w.-]{1,64}", name):
        raise InputError("a signal's name is up to 64 letters, digits or -_. and is not 'price'")
    return name


def _signal(name: str, body: object, zone: ZoneInfo) -> events.Event:
    if not isinstance(body, dict | list):
        return events.SignalNow(name, _NUMBER.validate_python(body))
    if not isinstance(body, dict) or not isinstance(body.get("prices", body.get("values")), list):
        key = "price" if name == PRICE else "value"
        raise InputError(f'expected a number or {{"{key}s": [{{"start", "end", "{key}"}}, ...]}}')
    model = bodies.Prices if name == PRICE else bodies.Signal
    rows = model.model_validate(body, context={"zone": zone}).rows
    intervals = sorted(Interval(row.start, row.end, row.value, row.estimated) for row in rows)
    for first, second in pairwise(intervals):
        if second.start < first.end:
            starts = " and ".join(local(i.start, zone).isoformat() for i in (first, second))
            raise InputError(f"the rows that start at {starts} overlap")
    return events.Signal(name, tuple(intervals))
