"""`ready_by`: a time, "learned", or either for each day of the week."""

from dataclasses import dataclass
from datetime import time, timedelta
from typing import Annotated, Self
from zoneinfo import ZoneInfo

from pydantic import PlainValidator

from ems.model.errors import InputError, quoted
from ems.model.settings.base import parse_weekdays
from ems.model.time import local, on_day, parse_time_of_day

LEARNED = "learned"


@dataclass(frozen=True, slots=True)
class ReadyTimes:
    times: tuple[time | None, ...]  # from Monday on; None where it is learned

    @classmethod
    def parse(cls, value: object) -> Self:
        """In a table, a day outranks a group of days, and a day that is left out is learned."""
        if isinstance(value, cls):
            return value
        if not isinstance(value, dict):
            return cls((_time_or_learned(value),) * 7)
        given: dict[frozenset[int], time | None] = {}
        for name, text in value.items():
            if (days := parse_weekdays(name)) in given:
                raise InputError(f"{quoted(name)} has two times: give it one")
            given[days] = _time_or_learned(text)
        by_day = {day: given[days] for days in sorted(given, key=len, reverse=True) for day in days}
        return cls(tuple(map(by_day.get, range(7))))

    @property
    def learns(self) -> bool:
        return None in self.times

    def next(self, after: float, zone: ZoneInfo) -> float | None:
        """The first of its times past `after`. None if every day is learned."""
        today = local(after, zone).date()
        days = (today + timedelta(days=n) for n in range(8))
        moments = (on_day(day, at, zone) for day in days if (at := self.times[day.weekday()]))
        return next((moment for moment in moments if moment > after), None)

    def stays_from(self, ready_at: float, zone: ZoneInfo) -> float:
        """From when the car is taken to stay until this time: not on a learned day before it."""
        day = local(ready_at, zone).date()
        eve = day - timedelta(days=1)
        at = self.times[eve.weekday()]
        return on_day(eve, at, zone) if at else on_day(day, time(), zone)


def _time_or_learned(value: object) -> time | None:
    if isinstance(value, str) and value.strip().lower() == LEARNED:
        return None
    try:
        return parse_time_of_day(value)
    except InputError as error:
        raise InputError(f'{error}, or "{LEARNED}"') from None


ReadyBy = Annotated[ReadyTimes, PlainValidator(ReadyTimes.parse)]
