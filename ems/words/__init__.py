"""Puts reasons and warnings into words.

A language is one file in `locales/`, which maps codes to sentences. A placeholder says how its
value is written: `{start:time}`, `{saving:money}`, `{kwh:number}`, `{length:duration}` or
`{washer:device}`. Any other value stands as it is, and a reason inside a reason is put into words.
"""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from typing import Self
from zoneinfo import ZoneInfo

from ems.model.reasons import Reason
from ems.model.settings import Settings
from ems.model.time import DAY, WEEKDAYS, format_duration, local

_PLACEHOLDER = re.compile(r"\{(\w+)(?::(\w+))?\}")
_NEEDS_WEEKDAY = 0.75 * DAY  # a time so far from now is ambiguous without one


@cache
def catalogue(language: str) -> dict[str, str]:
    sentences: dict[str, str] = json.loads(
        files(__name__).joinpath(f"locales/{language}.json").read_bytes()
    )
    return sentences


@dataclass(frozen=True, slots=True)
class Words:
    zone: ZoneInfo = field(default_factory=lambda: ZoneInfo("UTC"))
    currency: str = ""
    names: Mapping[str, str] = field(default_factory=dict)  # what people call each device

    @classmethod
    def of(cls, settings: Settings) -> Self:
        names = {key: device.name for key, device in settings.devices.items() if device.name}
        return cls(settings.home.timezone, settings.home.currency, names)

    def say(self, reason: Reason | None, now: float = 0.0) -> str:
        """The reason in English, as it reads at `now`."""
        if reason is None:
            return ""
        return _PLACEHOLDER.sub(
            lambda found: self._write(reason.values.get(found[1]), found[2], now),
            catalogue("en").get(reason.code, reason.code),
        )

    def _write(self, value: Reason | str | float | None, style: str | None, now: float) -> str:
        if value is None or isinstance(value, Reason):
            return self.say(value, now)
        if isinstance(value, str):
            return self.names.get(value, value) if style == "device" else value
        match style:
            case "time":
                moment = local(value, self.zone)
                far = abs(value - now) >= _NEEDS_WEEKDAY
                weekday = f"{WEEKDAYS[moment.weekday()].title()} " if far else ""
                return f"{weekday}{moment.hour:02}:{moment.minute:02}"
            case "money":
                return f"{value:.2f} {self.currency}"
            case "duration":
                return format_duration(value)
        return f"{round(value, 2):.10g}"
