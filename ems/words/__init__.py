"""Puts reasons and warnings into words. The page's `lib/words.js` reads the same files.

A placeholder says how its value is written: `{start:time}`, `{until:date}`, `{saving:money}`,
`{low:price}`, `{kwh:number}`, `{length:duration}` or `{washer:device}`. Any other value stands as
it is, and a reason inside a reason is put into words. With a value named `count`, the code's plural
form is taken if there is one: `code.one`, `code.other` and so on.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self
from zoneinfo import ZoneInfo

from ems.model.reasons import Reason
from ems.model.settings import Settings
from ems.model.time import DAY, local
from ems.words.conventions import conventions
from ems.words.languages import ENGLISH, catalogue, choose

__all__ = ["PLACEHOLDER", "Words", "catalogue"]

PLACEHOLDER = re.compile(r"\{(\w+)(?::(\w+))?\}")
_NEEDS_WEEKDAY = 0.75 * DAY  # a time so far from now is ambiguous without one
_NEEDS_DATE = 6 * DAY


@dataclass(frozen=True, slots=True)
class Words:
    zone: ZoneInfo = field(default_factory=lambda: ZoneInfo("UTC"))
    currency: str = ""
    names: Mapping[str, str] = field(default_factory=dict)  # what people call each device
    language: str = ENGLISH

    @classmethod
    def of(cls, settings: Settings) -> Self:
        """English, for topics, the API and the log."""
        names = {key: device.name for key, device in settings.devices.items() if device.name}
        return cls(settings.home.timezone, settings.home.currency, names)

    @classmethod
    def for_household(cls, settings: Settings) -> Self:
        """In `home.language`, for notifications. An id such as "dishwasher" is translated too."""
        words, language = cls.of(settings), choose([settings.home.language])
        known = {} if language == ENGLISH else catalogue(language)
        usual = {
            id: name for id in settings.devices if (name := known.get(f"setup.appliance.{id}"))
        }
        return replace(words, language=language, names={**usual, **words.names})

    def say(self, reason: Reason | None, now: float = 0.0) -> str:
        """The reason as it reads at `now`."""
        if reason is None:
            return ""
        return PLACEHOLDER.sub(
            lambda found: self._write(reason.values.get(found[1]), found[2], now),
            self._sentence(reason),
        )

    def _sentence(self, reason: Reason) -> str:
        known, code = catalogue(self.language), reason.code
        forms = [code]
        if isinstance(count := reason.values.get("count"), int | float):
            forms = [f"{code}.{conventions(self.language).plural(count)}", f"{code}.other", code]
        return next((known[form] for form in forms if form in known), code)

    def _write(self, value: Reason | str | float | None, style: str | None, now: float) -> str:
        if value is None or isinstance(value, Reason):
            return self.say(value, now)
        if isinstance(value, str):
            return self.names.get(value, value) if style == "device" else value
        written = conventions(self.language)
        match style:
            case "time":
                return self._time(value, now)
            case "date":
                return written.date(local(value, self.zone))
            case "money":
                return written.money(value, self.currency)
            case "price":
                return f"{written.number(value, 4)} {self.currency}/kWh"
            case "duration":
                return written.duration(value)
        return written.number(value)

    def _time(self, at: float, now: float) -> str:
        written, moment = conventions(self.language), local(at, self.zone)
        clock, distance = written.clock(moment), abs(at - now)
        if distance < _NEEDS_WEEKDAY:
            return clock
        day = written.date(moment) if now and distance >= _NEEDS_DATE else written.weekday(moment)
        return self.say(Reason("language.time_on_day", clock=clock, day=day))
