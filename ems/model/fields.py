"""The kinds of value in a message, and what is said of one that does not fit."""

import json
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import PlainValidator, ValidationError, ValidationInfo, WithJsonSchema
from pydantic_core import CoreSchema, core_schema

from ems.model.errors import InputError, quoted
from ems.model.time import DAY, parse_duration, parse_time

MAX_TEXT = 200
MAX_NUMBER = 1e6


@dataclass(frozen=True)
class Between:
    """Limits for an `int` or a `float`. A rejection names both, and the value."""

    low: float = -MAX_NUMBER
    high: float = MAX_NUMBER

    def __get_pydantic_core_schema__(self, kind: type, _handler: object) -> CoreSchema:
        schema = (
            core_schema.int_schema(ge=int(self.low), le=int(self.high))
            if kind is int
            else core_schema.float_schema(ge=self.low, le=self.high, allow_inf_nan=False)
        )
        return core_schema.no_info_wrap_validator_function(self._check, schema)

    def _check(self, value: object, validate: core_schema.ValidatorFunctionWrapHandler) -> Any:
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise InputError(f"{quoted(value)} is not a number")
        try:
            return validate(value)
        except ValidationError as error:
            low, high, cause = f"{self.low:g}", f"{self.high:g}", error.errors()[0]["type"]
        if cause == "finite_number":
            raise InputError(f"{json.dumps(value)} is not a finite number")
        if cause == "int_from_float":
            raise InputError(f"{value} is not a whole number from {low} to {high}")
        raise InputError(f"{quoted(value)} is not between {low} and {high}")


def _text(value: object) -> str:
    if isinstance(value, int) and not isinstance(value, bool):
        value = str(value)
    if not isinstance(value, str) or not 0 < len(value) <= MAX_TEXT or not value.isprintable():
        raise InputError(f"{quoted(value)} is not printable text of 1 to {MAX_TEXT} characters")
    return value


def _time(text: object, info: ValidationInfo) -> float:
    assert info.context, "a time without an offset is in the home's zone"
    return parse_time(text, info.context["zone"])


def _duration(text: object) -> float:
    if not 1 <= (seconds := parse_duration(text)) <= 7 * DAY:
        raise InputError(f"{quoted(text)} is not between one second and seven days")
    return seconds


def _string(**details: object) -> WithJsonSchema:
    return WithJsonSchema({"type": "string", **details})


Text = Annotated[str, PlainValidator(_text), _string(minLength=1, maxLength=MAX_TEXT)]
Time = Annotated[
    float,
    PlainValidator(_time),
    _string(description="ISO 8601; without an offset, local", examples=["2026-03-02T07:00+01:00"]),
]
Duration = Annotated[
    float,
    PlainValidator(_duration),
    _string(description="From one second to seven days", examples=["90m", "1h30m"]),
]
Number = Annotated[float, Between()]
Amount = Annotated[float, Between(0)]
Energy = Annotated[float, Between(0.0001, 1000)]
Priority = Annotated[int, Between(1, 2)]
Stars = Annotated[int, Between(1, 5)]
