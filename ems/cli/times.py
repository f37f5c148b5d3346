"""Times as people type them: "7:00", "7am", "tomorrow 7:00", "sat 6:30 pm", or ISO 8601."""

import re
from datetime import date, time, timedelta
from zoneinfo import ZoneInfo

from ems.model.errors import InputError, quoted
from ems.model.time import local, next_time, on_day, parse_time, parse_time_of_day

_DAYS_AHEAD = {"today": 0, "tomorrow": 1}
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_TWELVE_HOURS = re.compile(r"(0?[1-9]|1[0-2])(?:[:.]([0-5][0-9]))? ?([ap])\.?m\.?")


def moment(flag: str, text: str, present: float, zone: ZoneInfo, *, past: bool = False) -> float:
    """A time of day or a weekday is its next occurrence. Only with `past` may "today" be over."""
    if (said := _spoken(text)) is None:
        try:
            return parse_time(text, zone)
        except InputError:
            examples = '7:00, 7am, "tomorrow 7:00" or 2026-03-01T07:00'
            raise InputError(
                f"{flag}: {quoted(text)} is not a time: write it like {examples}"
            ) from None
    day, clock = said
    if day is None:
        return next_time(clock, present, zone)
    today = local(present, zone).date()
    spill = timedelta(days=1 if "24:00" in text else 0)  # the end of that day
    occurrences = [on_day(each + spill, clock, zone) for each in _dates(day, today)]
    if (at := next((at for at in occurrences if at > present or past), None)) is None:
        raise InputError(
            f'{flag}: {quoted(text)} has passed: did you mean "tomorrow {clock:%H:%M}"?'
        )
    return at


def is_relative(text: str) -> bool:
    """Whether its meaning depends on the present."""
    return _spoken(text) is not None


def time_of_day(text: str) -> time | None:
    """The clock, if the text names no day."""
    said = _spoken(text)
    return said[1] if said and said[0] is None else None


def _spoken(text: str) -> tuple[str | None, time] | None:
    words = [word for word in text.lower().replace(",", " ").split() if word != "at"]
    days = [word for word in words if word in _DAYS_AHEAD or _weekday(word) is not None]
    clock = _clock(" ".join(word for word in words if word not in days))
    return None if clock is None or len(days) > 1 else (days[0] if days else None, clock)


def _weekday(word: str) -> int | None:
    found = (n for n, name in enumerate(_WEEKDAYS) if len(word) >= 3 and name.startswith(word))
    return next(found, None)


def _clock(text: str) -> time | None:
    if found := _TWELVE_HOURS.fullmatch(text):
        return time(int(found[1]) % 12 + (12 if found[3] == "p" else 0), int(found[2] or 0))
    try:
        return parse_time_of_day(text)
    except InputError:
        return time(12) if text == "noon" else None


def _dates(day: str, today: date) -> list[date]:
    if (weekday := _weekday(day)) is None:
        return [today + timedelta(days=_DAYS_AHEAD[day])]
    first = today + timedelta(days=(weekday - today.weekday()) % 7)
    return [first, first + timedelta(days=7)]
