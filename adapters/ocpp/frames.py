"""OCPP-J's frames and values, read as leniently as real boxes need."""

import json
import math
import re
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any, NamedTuple

Payload = dict[str, Any]

CALL, RESULT, ERROR = 2, 3, 4
MAX_FRAME = 64 * 1024  # characters; a box's whole configuration is far shorter
_UNKNOWN_ID = "-1"
_BEGINNING = re.compile(r'\s*\[\s*([234])\s*,\s*"([\w.:-]{1,64})"', re.ASCII)
_STRAY_COMMA = re.compile(r'("(?:[^"\\]|\\.)*+"?)|,(?=\s*+[,\]}])|(?<=[\[{])\s*+,')


class Call(NamedTuple):
    action: str
    payload: Payload


class Frame(NamedTuple):
    kind: int
    id: str | int
    action: str = ""
    payload: Payload | None = None


class CallError(Exception):
    """A call that is answered with one of OCPP's error codes."""

    def __init__(self, code: str, text: str) -> None:
        super().__init__(text)
        self.code = code


def parse(text: str) -> Frame:
    """Raises `CallError`."""
    if len(text) > MAX_FRAME:
        raise CallError("FormationViolation", f"a frame may have {MAX_FRAME} characters at most")
    match _json(text):
        case [2, str() | int() as name, str(action), *rest] if len(str(name)) <= 64:
            payload = rest[0] if rest and rest[0] not in (None, []) else {}
            if isinstance(payload, dict):
                return Frame(CALL, name, action, payload)
        case [3, str() | int() as name, *rest]:
            return Frame(RESULT, name, payload=table(rest[0] if rest else None))
        case [4, str() | int() as name, *_]:
            return Frame(ERROR, name, payload={})
    raise CallError("FormationViolation", "this is not an OCPP call, result or error")


def salvage(text: str) -> Frame:
    """The kind and id of a frame that cannot be read, so that neither side waits for it."""
    found = _BEGINNING.match(text[:200])
    return Frame(int(found[1]), found[2], payload={}) if found else Frame(CALL, _UNKNOWN_ID)


def _json(text: str) -> object:
    with suppress(ValueError, RecursionError):
        return json.loads(text, strict=False)
    with suppress(ValueError, RecursionError):
        return json.loads(_STRAY_COMMA.sub(lambda found: found[1] or "", text), strict=False)
    raise CallError("FormationViolation", "this is not JSON")


def table(value: object) -> Payload:
    return value if isinstance(value, dict) else {}


def tables(value: object) -> list[Payload]:
    return [item for item in value if isinstance(item, dict)] if isinstance(value, list) else []


def word(value: object) -> str:
    """A box's text, fit to be kept and shown."""
    return "".join(filter(str.isprintable, value[:60])).strip() if isinstance(value, str) else ""


def number(value: object) -> float | None:
    if isinstance(value, int | float | str) and not isinstance(value, bool):
        with suppress(ValueError, OverflowError):
            if math.isfinite(found := float(value)) and abs(found) < 1e12:
                return found
    return None


def whole(value: object) -> int | None:
    return None if (found := number(value)) is None else int(found)


def read_time(value: object) -> float | None:
    with suppress(ValueError, OverflowError):
        moment = datetime.fromisoformat(word(value))
        return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
    return None


def write_time(at: float) -> str:
    return f"{datetime.fromtimestamp(int(at), UTC):%Y-%m-%dT%H:%M:%SZ}"
