"""What every table of `ems.toml` has in common."""

import os
import re
from datetime import time
from pathlib import Path
from typing import Annotated
from zoneinfo import ZoneInfo, available_timezones

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    PlainValidator,
    SecretStr,
    ValidationInfo,
)

from ems.model.errors import InputError, did_you_mean, quoted
from ems.model.text import decode
from ems.model.time import WEEKDAYS, DailySpan, parse_duration, parse_time_of_day


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        hide_input_in_errors=True,
        defer_build=True,
    )


def parse_zone(name: object) -> ZoneInfo:
    if isinstance(name, ZoneInfo):
        return name
    try:
        return ZoneInfo(str(name))
    except (KeyError, ValueError, OSError):
        hint = did_you_mean(str(name), sorted(available_timezones()))
        hint = hint if hint.startswith("did") else 'write it like "Europe/Berlin"'
        raise InputError(f"{quoted(name)} is not a time zone: {hint}") from None


def parse_weekdays(names: object) -> frozenset[int]:
    groups = {"weekdays": range(5), "weekends": range(5, 7), "daily": range(7)}
    groups |= {name: range(day, day + 1) for day, name in enumerate(WEEKDAYS)}
    days: set[int] = set()
    for name in names if isinstance(names, list) else [names]:
        word = str(name).lower()
        if not (group := groups.get(word) or groups.get(word[:3])):
            raise InputError(f"{quoted(name)} is not a day: {did_you_mean(word, list(groups))}")
        days.update(group)
    return frozenset(days)


def _beside_config(path: Path, info: ValidationInfo) -> Path:
    return Path((info.context or {}).get("folder", ".")) / path.expanduser()


def _secret(value: object, info: ValidationInfo) -> object:
    """The text itself, `{ env = "NAME" }` or `{ file = "path" }`."""
    match value:
        case {"env": str(name)}:
            if not os.environ.get(name):
                raise InputError(f"the environment variable {name} is not set")
            return os.environ[name].strip()
        case {"file": str(name)}:
            try:
                return decode(_beside_config(Path(name), info).read_bytes()).strip()
            except OSError as error:
                raise InputError(f"cannot read {name}: {error.strerror}") from None
        case str() | SecretStr():
            return value
    raise InputError('write it in quotes, or as { env = "NAME" } or { file = "path" }')


def _one_word(token: SecretStr) -> SecretStr:
    if not re.fullmatch("[!-~]{1,4000}", token.get_secret_value()):
        raise InputError("it is empty, or holds a space or a foreign letter: copy it again")
    return token


def not_a_share(percent: float) -> float:
    if 0 < percent < 1:
        raise InputError(f"it is a percentage: write {percent * 100:g}, not {percent:g}")
    return percent


def _topic(text: str) -> str:
    if not text or not text.isprintable() or "+" in text or "#" in text or len(text) > 500:
        raise InputError(f"{quoted(text)} is not one MQTT topic: write it out, with no + or #")
    return text


Duration = Annotated[float, BeforeValidator(parse_duration)]
TimeOfDay = Annotated[time, PlainValidator(parse_time_of_day)]
Hours = Annotated[DailySpan, PlainValidator(DailySpan.parse)]
Weekdays = Annotated[frozenset[int], PlainValidator(parse_weekdays)]  # Monday is 0
Zone = Annotated[ZoneInfo, PlainValidator(parse_zone)]
FilePath = Annotated[Path, AfterValidator(_beside_config)]  # relative to `ems.toml`
Secret = Annotated[SecretStr, BeforeValidator(_secret)]
Token = Annotated[Secret, AfterValidator(_one_word)]  # fit for an HTTP header
Topic = Annotated[str, AfterValidator(_topic)]

EVERY_DAY = frozenset(range(7))
