"""Times are Unix seconds and durations are seconds; zones matter only at the edges."""

import re
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from ems.model.errors import InputError, quoted

MINUTE, HOUR, DAY = 60.0, 3600.0, 86400.0
FIRST_TIME, LAST_TIME = 946_684_800.0, 4_102_444_800.0  # the years 2000 to 2099
WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")

_UNITS = {"d": DAY, "h": HOUR, "m": MINUTE, "s": 1.0}
_PART = r"(\d{1,9}(?:\.\d{1,9})?)\s*(d|h|m(?:in)?|s)\s*"


def parse_duration(text: object) -> float:
    """Seconds in text such as "90m" or "1h30m"."""
    if not isinstance(text, str) or not re.fullmatch(f"(?:{_PART}){{1,4}}", text.strip().lower()):
        raise InputError(f'{quoted(text)} is not a duration: write it like "90m", "12h" or "1h30m"')
    return sum(float(n) * _UNITS[unit[0]] for n, unit in re.findall(_PART, text.lower()))


def format_duration(seconds: float) -> str:
    """The shortest text that `parse_duration` reads back, to the second."""
    hours, rest = divmod(round(seconds), 3600)
    parts = zip((hours, *divmod(rest, 60)), "hms", strict=True)
    return "".join(f"{count}{unit}" for count, unit in parts if count) or "0s"


def parse_time(text: object, zone: ZoneInfo) -> float:
    """An ISO 8601 time; one with no offset is in `zone`."""
    try:
        moment = datetime.fromisoformat(text.strip() if isinstance(text, str) else "")
    except ValueError:
        raise InputError(
            f'{quoted(text)} is not a time: write it like "2026-03-01T07:00:00+01:00"'
        ) from None
    if not 2000 <= moment.year < 2100:
        raise InputError(f"{quoted(text)} is not a time between the years 2000 and 2099")
    return (moment if moment.tzinfo else moment.replace(tzinfo=zone)).timestamp()


def parse_time_of_day(text: object) -> time:
    """A wall-clock time such as "7:00". "24:00" is midnight."""
    if isinstance(text, time):
        return text
    found = re.fullmatch(
        r"(\d\d?):([0-5]\d)(?::00)?", text.strip() if isinstance(text, str) else ""
    )
    if not found or int(found[1]) * 60 + int(found[2]) > 24 * 60:
        raise InputError(f'{quoted(text)} is not a time of day: write it like "07:00"')
    return time(int(found[1]) % 24, int(found[2]))


def local(at: float, zone: ZoneInfo) -> datetime:
    return datetime.fromtimestamp(round(at, 3), zone)


def on_day(day: date, clock: time, zone: ZoneInfo) -> float:
    """When the clock shows this time: its first showing, or an hour on if the day skips it."""
    return datetime.combine(day, clock, zone).timestamp()


def next_time(clock: time, after: float, zone: ZoneInfo) -> float:
    """The first moment past `after` at which the clock shows this time."""
    today = local(after, zone).date()
    moment = on_day(today, clock, zone)
    return moment if moment > after else on_day(today + timedelta(days=1), clock, zone)


@dataclass(frozen=True, slots=True)
class DailySpan:
    """The same wall-clock hours of every day, such as 22:00-07:00."""

    start: time
    end: time

    @classmethod
    def parse(cls, text: object) -> "DailySpan":
        ends = re.split("[-–]", text) if isinstance(text, str) else []
        if len(ends) != 2:
            raise InputError(f'{quoted(text)} is not a span of hours: write it like "22:00-07:00"')
        return cls(*map(parse_time_of_day, ends))

    def __contains__(self, clock: time) -> bool:
        if self.start < self.end:
            return self.start <= clock < self.end
        return clock >= self.start or clock < self.end

    def between(self, start: float, end: float, zone: ZoneInfo) -> list[tuple[float, float]]:
        """Each occurrence that touches the period, in order."""
        day, spans = local(start, zone).date() - timedelta(days=1), []
        while (begins := on_day(day, self.start, zone)) < end:
            last_day = day if self.start < self.end else day + timedelta(days=1)
            ends = on_day(last_day, self.end, zone)
            if ends > start:
                spans.append((begins, ends))
            day += timedelta(days=1)
        return spans
