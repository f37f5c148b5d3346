"""Reads the contract's JSON messages into events, for MQTT and HTTP alike."""

import json
import math
import re
from collections.abc import Callable
from itertools import pairwise
from typing import Any
from zoneinfo import ZoneInfo

from ems.model import events
from ems.model.errors import InputError, did_you_mean, quoted
from ems.model.series import PRICE, Interval
from ems.model.time import DAY, local, parse_duration, parse_time

MAX_BYTES = 1024 * 1024
MAX_TEXT = 200
MAX_NUMBER = 1e6


class _Fields:
    """A JSON object whose values are checked as they are taken. A null is an absent key."""

    def __init__(self, body: object, zone: ZoneInfo) -> None:
        if not isinstance(body, dict):
            raise InputError(f"expected a JSON object, not {quoted(body)}")
        self.body, self.zone = body, zone
        self.known: list[str] = []

    def take(self, key: str, read: Callable[[Any], Any], *, required: bool = False) -> Any:
        self.known.append(key)
        if (value := self.body.get(key)) is None:
            if required:
                raise InputError(f"{key} is missing")
            return None
        try:
            return read(value)
        except InputError as error:
            raise InputError(f"{key}: {error}") from None

    def time(self, key: str, *, required: bool = False) -> Any:
        return self.take(key, lambda text: parse_time(text, self.zone), required=required)

    def job(self) -> dict[str, Any]:
        names = {key: self.take(key, _text) for key in ("id", "device")}
        if not any(names.values()):
            raise InputError("name an id or a device")
        return names

    def refuse_the_rest(self) -> None:
        """A misspelt `deadline` must not pass for a job without one."""
        for key in self.body:
            if key not in self.known:
                raise InputError(f"unknown key {quoted(key)}: {did_you_mean(key, self.known)}")


def _text(value: object) -> str:
    if isinstance(value, int) and not isinstance(value, bool):
        value = str(value)
    if not isinstance(value, str) or not 0 < len(value) <= MAX_TEXT or not value.isprintable():
        raise InputError(f"{quoted(value)} is not printable text of 1 to {MAX_TEXT} characters")
    return value


def _number(low: float = -MAX_NUMBER, high: float = MAX_NUMBER) -> Callable[[object], float]:
    def read(value: object) -> float:
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise InputError(f"{quoted(value)} is not a number")
        if isinstance(value, float) and not math.isfinite(value):
            raise InputError(f"{json.dumps(value)} is not a finite number")
        if not low <= value <= high:
            raise InputError(f"{quoted(value)} is not between {low:g} and {high:g}")
        return float(value)

    return read


def _whole(low: int, high: int) -> Callable[[object], int]:
    def read(value: object) -> int:
        if not (number := _number(low, high)(value)).is_integer():
            raise InputError(f"{number} is not a whole number from {low} to {high}")
        return int(number)

    return read


def _flag(value: object) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{quoted(value)} is not true or false")
    return value


def _duration(text: object) -> float:
    if not 1 <= (seconds := parse_duration(text)) <= 7 * DAY:
        raise InputError(f"{quoted(text)} is not between one second and seven days")
    return seconds


def _request(fields: _Fields) -> dict[str, Any]:
    times = {key: fields.time(key) for key in ("requested_at", "target", "earliest", "deadline")}
    return times | {
        "device": fields.take("device", _text, required=True),
        "id": fields.take("id", _text),
        "priority": fields.take("priority", _whole(1, 2)) or 1,
        "duration": fields.take("duration", _duration),
        "energy_kwh": fields.take("energy_kwh", _number(0.0001, 1000)),
    }


def _evaluation(fields: _Fields) -> dict[str, Any]:
    rating = fields.take("rating", _whole(1, 5))
    value = fields.take("dissatisfaction", _number(0))
    if (rating is None) == (value is None):
        raise InputError("give either a rating from 1 to 5 or a dissatisfaction from 0 up")
    return fields.job() | {"dissatisfaction": value if rating is None else (5 - rating) / 4}


def _device(fields: _Fields) -> dict[str, Any]:
    return {"device": fields.take("device", _text, required=True)}


_COMMANDS: dict[str, tuple[type[events.Command], Callable[[_Fields], dict[str, Any]]]] = {
    "request": (events.Request, _request),
    "cancel": (events.Cancel, _Fields.job),
    "run": (events.RunNow, _Fields.job),
    "confirm": (events.Confirm, _Fields.job),
    "evaluation": (events.Evaluation, _evaluation),
    "reset": (events.Reset, _device),
    "pause": (
        events.Pause,
        lambda f: {
            "device": f.take("device", _text),
            "paused": f.take("paused", _flag) in (None, 1),
        },
    ),
    "gamma": (events.SetGamma, lambda f: {"gamma": f.take("gamma", _number(0), required=True)}),
    "resume-test": (
        events.ResumeTest,
        lambda f: _device(f) | {"duration": f.take("duration", _duration) or 60.0},
    ),
    "limit": (
        events.PowerLimit,
        lambda f: {"kw": f.take("kw", _number(0)), "until": f.time("until")},
    ),
}
COMMANDS = tuple(_COMMANDS)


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
    if kind == PRICE:
        return _signal(PRICE, "price", body, zone)
    if kind.startswith("signal/"):
        name = kind.removeprefix("signal/")
        if name == PRICE or not re.fullmatch(r"[\w.-]{1,64}", name):
            raise InputError(
                "a signal's name is up to 64 letters, digits or -_. and is not 'price'"
            )
        return _signal(name, "value", body, zone)
    fields = _Fields(body, zone)
    if kind == "clock":
        return _clock(fields)
    if kind not in _COMMANDS:
        raise InputError(f"unknown message {quoted(kind)}: {did_you_mean(kind, list(COMMANDS))}")
    event, arguments = _COMMANDS[kind]
    command = event(ref=fields.take("ref", _text), **arguments(fields))
    fields.refuse_the_rest()
    return command


def _clock(fields: _Fields) -> events.Tick:
    now, text = fields.time("now", required=True), fields.body["now"]
    has_offset = re.search(r"\d[T ].*(Z|[+-]\d\d(:?\d\d)?)$", text)
    echo = {"now": text if has_offset else local(now, fields.zone).isoformat()}
    if (seq := fields.body.get("seq")) is not None:
        echo["seq"] = seq
        fields.take("seq", _text if isinstance(seq, str) else _number(-1e30, 1e30))
    return events.Tick(now, echo=json.dumps(echo))


def _signal(name: str, key: str, body: object, zone: ZoneInfo) -> events.Event:
    if not isinstance(body, dict | list):
        return events.SignalNow(name, _number()(body))
    rows = body.get("prices", body.get("values")) if isinstance(body, dict) else None
    if not isinstance(rows, list):
        raise InputError(f'expected a number or {{"{key}s": [{{"start", "end", "{key}"}}, ...]}}')
    intervals = sorted(_interval(row, number, key, zone) for number, row in enumerate(rows, 1))
    for first, second in pairwise(intervals):
        if second.start < first.end:
            starts = " and ".join(local(i.start, zone).isoformat() for i in (first, second))
            raise InputError(f"the rows that start at {starts} overlap")
    return events.Signal(name, tuple(intervals))


def _interval(row: object, number: int, key: str, zone: ZoneInfo) -> Interval:
    try:
        fields = _Fields(row, zone)
        start, end = fields.time("start", required=True), fields.time("end", required=True)
        if end <= start:
            raise InputError("its end is not after its start")
        value = fields.take(key, _number(), required=True)
        return Interval(start, end, value, bool(fields.take("estimated", _flag)))
    except InputError as error:
        raise InputError(f"row {number}: {error}") from None
