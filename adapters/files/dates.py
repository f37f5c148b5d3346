"""Dates and times in any country's spelling."""

import logging
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from itertools import pairwise
from zoneinfo import ZoneInfo

from ems.model.errors import InputError, quoted
from ems.model.time import DAY, FIRST_TIME, LAST_TIME

log = logging.getLogger(__name__)

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}

_MONTHS = (
    "jan jän ene gen",
    "feb fév fev",
    "mar mär mrz mrt maa",
    "apr avr abr",
    "may mai mei maj mag",
    "jun juin giu",
    "jul juil lug",
    "aug aoû aou ago",
    "sep set",
    "oct okt ott out",
    "nov",
    "dec dez déc des dic",
)
_MONTH = {name: month for month, names in enumerate(_MONTHS, 1) for name in names.split()}
_OFFSETS = {"Z": 0, "UTC": 0, "GMT": 0, "BST": 1, "CEST": 2, "MESZ": 2, "EEST": 3, "AEST": 10}
_OFFSETS |= {"AEDT": 11, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6}
_OFFSETS |= {"PST": -8, "PDT": -7}
# Publishers write "CET" all year for the local time of that zone.
_REGIONS = {"CET": "Europe/Berlin", "MEZ": "Europe/Berlin", "EET": "Europe/Helsinki"}

_NAME = rf"(?:{'|'.join(_MONTH)})[^\W\d]{{0,7}}\.?"
_DATE = (
    r"\d{4}[-/.] ?\d\d?[-/.] ?\d\d?\.?|\d\d?[-/.] ?\d\d?[-/.] ?(?:\d{4}\.?|\d\d(?!\d))|20\d{6}"
    rf"|\d\d?(?:st|nd|rd|th|\.)?[-/ ]?(?:de )?{_NAME}[-/, ]{{0,2}}(?:de )?(?:\d{{4}}|\d\d(?!\d))"
    rf"|{_NAME}[- ]\d\d?(?:st|nd|rd|th)?,?[- ]\d{{4}}|\d{{4}}[- ]{_NAME}[- ]\d\d?"
)
_CLOCK = (
    r"(?:\d{6}|\d{4}|\d\d?(?:(?:[ab]?:|[.h])\d\d?(?:[:.]\d\d?(?:[.,]\d{1,9})?)?)?)"
    r"(?: ?[ap]\.?m\.?| ?uhr| ?h|\*)?"
)
_ZONE = rf"(?:UTC|GMT)?[-+]\d\d?(?::?\d\d)?|{'|'.join([*_OFFSETS, *_REGIONS])}"
_THEN = r"(?:,? (?:- |at |kl\.? |klo |um )?|[T_,]|(?<=\d{8}))"
_TIME = rf"({_CLOCK})(?: ?\(?({_ZONE})\)?(?:\[[\w/]+\])?)?"
_TO = " ?(?:[-–—/]|to|bis) ?"
_STAMP = re.compile(
    r"(?:[^\W\d]{2,10}\.?,? )??"  # the day of the week
    rf"({_DATE})(?:{_THEN}{_TIME}(?:{_TO}(?:({_DATE}){_THEN})?{_TIME})?)?",
    re.I,
)
_TIME_OF_DAY = re.compile(rf"{_TIME}(?:{_TO}{_TIME})?", re.I)
_UNIX = re.compile(r"(\d{9,10})(?:[.,]\d+)?|(\d{9,10})\d{3}(?:\.0)?|(\d{10})(?:\d{6}|\d{9})")
_SERIAL = re.compile(r"(?:3[7-9]|[4-6]\d)\d{3}(?:[.,]\d+)?")  # a spreadsheet's days since 1900

Stamps = tuple[list[datetime], list[datetime | None]]


def is_dated(cell: str) -> bool:
    return len(cell) < 100 and bool(_STAMP.fullmatch(_spaced(cell)) or _unix(cell))


def is_serial(cell: str) -> bool:
    return bool(_SERIAL.fullmatch(cell))


def is_time_of_day(cell: str) -> bool:
    """Whether it is "7:00", "7 pm" or "07 - 08". A bare number is not."""
    plain = cell.isdecimal() or len(cell) > 50
    return not plain and bool(_TIME_OF_DAY.fullmatch(_spaced(cell)))


def is_zone_name(cell: str) -> bool:
    """Whether it is "CEST" or "+02:00". A bare "-2" is sooner a price."""
    return bool(re.fullmatch(_ZONE, cell, re.I)) and not cell[1:].isdecimal()


def time_of_day(cell: str) -> str:
    """The time in a cell that holds a date, or ""."""
    found = _STAMP.fullmatch(_spaced(cell))
    return (found[2] or "") if found else cell


def clock_range(cell: str) -> tuple[str, str] | None:
    """The two times of "07:00 - 07:15"."""
    found = _TIME_OF_DAY.fullmatch(_spaced(cell[:50]))
    return (found[1], found[3]) if found and found[3] else None


def has_zone(cell: str) -> bool:
    found = _STAMP.fullmatch(_spaced(cell))
    return bool(found[3] if found else _unix(cell))


def read_stamps(
    cells: Sequence[str], lines: Sequence[int], order: str | None, *, unbroken: bool = False
) -> Stamps:
    """Each cell's time, and its end if it is a range. An `unbroken` series has every day."""
    if quick := _read_iso(cells):
        return quick, [None] * len(cells)
    order = order or date_order(cells, lines, unbroken=unbroken)
    ranges = _dash_is_range(cells)
    starts, ends = [], []
    for cell, line in zip(cells, lines, strict=True):
        try:
            start, end = _read(" - ".join(cell.rsplit("-", 1)) if ranges else cell, order)
        except (ValueError, OverflowError):
            raise InputError(
                f"line {line}: {quoted(cell)} is not a time between the years 2000 and 2099: "
                "write it like 2026-03-01 07:00"
            ) from None
        starts.append(start)
        ends.append(end)
    return starts, ends


def date_order(cells: Sequence[str], lines: Sequence[int], *, unbroken: bool) -> str:
    """The one order of day, month and year in which all these dates make sense."""
    days = {
        found[1]: line
        for cell, line in zip(cells, lines, strict=True)
        if (found := re.search(r"(?<![\d./-])(\d\d?[-/]\d\d?[-/]\d{2,4})", cell[:50]))
    }
    if not days:
        return "dmy"  # the others name their month, begin with their year, or have dots
    readings: dict[str, list[datetime]] = {}
    short = all(re.fullmatch(r"\d\d-\d\d-\d\d", day) for day in days)
    for order in ("dmy", "mdy", "ymd") if short else ("dmy", "mdy"):
        with suppress(ValueError):
            readings[order] = sorted({_day(day, order) for day in days})
    if len({tuple(dates) for dates in readings.values()}) < 2:
        return next(iter(readings), None) or max(ORDERS, key=lambda o: _count_valid(days, o))
    whole = [o for o, ds in readings.items() if all((b - a).days == 1 for a, b in pairwise(ds))]
    if unbroken and len(whole) == 1:
        log.warning("dates read %s, as only so do the days follow one another", ORDERS[whole[0]])
        return whole[0]
    day = next(day for day in days if len({_day(day, order) for order in readings}) > 1)
    choices = " or ".join(f"--date-order {o} for {_day(day, o):%d %B %Y}" for o in readings)
    raise InputError(
        f"line {days[day]}: the order of day and month in {day} is unclear: give {choices}"
    )


def _count_valid(days: dict[str, int], order: str) -> int:
    """So that the message names the one bad date, and not the first of the good ones."""
    count = 0
    for day in days:
        with suppress(ValueError):
            count += bool(_day(day, order))
    return count


def _read_iso(cells: Sequence[str]) -> list[datetime] | None:
    if not all(cell[4:5] == "-" == cell[7:8] and cell[13:14] == ":" for cell in cells):
        return None
    try:
        times = list(map(datetime.fromisoformat, cells))
    except ValueError:
        return None
    usable = all(2000 <= time.year < 2100 for time in times) and not _dash_is_range(cells)
    return times if usable else None


def _dash_is_range(cells: Sequence[str]) -> bool:
    """Whether "00:00-01:00" is an hour. A zone's offset takes two values at most."""
    tails = (re.search(r"[ ]\d\d?(?::\d\d)?-(\d\d?(?::\d\d)?)$", cell[-30:]) for cell in cells[:50])
    return len({tail[1] for tail in tails if tail}) > 2


def _spaced(cell: str) -> str:
    return " ".join(cell.split())


def _unix(cell: str) -> datetime | None:
    found = _UNIX.fullmatch(cell)
    if found and FIRST_TIME <= (seconds := int(found[1] or found[2] or found[3])) < LAST_TIME:
        return datetime.fromtimestamp(seconds, UTC)
    return None


def _read(cell: str, order: str) -> tuple[datetime, datetime | None]:
    # Ten digits such as 2024033001 are a date and an hour sooner than a Unix time in 2034.
    if len(cell) > 100 or not (found := _STAMP.fullmatch(_spaced(cell))):
        return _unix(cell) or _serial(cell), None
    day, clock, zone, last_day, last_clock, last_zone = found.groups()
    start = _at(_day(day, order), clock, zone or last_zone)
    if not last_clock:
        return start, None
    end = _at(_day(last_day or day, order), last_clock, last_zone or zone)
    return start, end if last_day else next_occurrence(start, end)


def next_occurrence(start: datetime, end: datetime) -> datetime:
    """An end that was given without a date. It may lie an hour back when the clocks change."""
    back = start.replace(tzinfo=None) - end.replace(tzinfo=None)
    return end + timedelta(days=1) if back >= timedelta(hours=1) else end


def _serial(cell: str) -> datetime:
    if not is_serial(cell):
        raise ValueError(cell)
    minutes = round(float(cell.replace(",", ".")) * DAY / 60)
    return datetime.fromisoformat("1899-12-30") + timedelta(minutes=minutes)


def _at(day: datetime, clock: str | None, zone: str | None) -> datetime:
    time = day + _clock(clock) if clock else day
    return time.replace(tzinfo=parse_zone_name(zone), fold=1) if zone else time


@lru_cache(maxsize=256)
def _day(text: str, order: str) -> datetime:
    numbers = re.findall(r"\d+", text)
    if name := re.search(_NAME, text, re.I):
        word = name[0].lower()
        month = _MONTH.get(word[:4]) or _MONTH.get(word[:3], 0)
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        numbers, order = [day, str(month), year], "dmy"
    elif len(numbers) == 1:
        numbers = [text[:4], text[4:6], text[6:]]
    parts = dict(zip("ymd" if len(numbers[0]) == 4 else order, numbers, strict=True))
    year = int(parts["y"]) + (2000 if len(parts["y"]) == 2 else 0)
    if not 2000 <= year < 2100:
        raise ValueError(text)
    return datetime(year, int(parts["m"]), int(parts["d"]))  # noqa: DTZ001 - the zone comes later


@lru_cache(maxsize=2048)
def _clock(text: str) -> timedelta:
    hours, minutes, seconds = [*map(int, re.findall(r"\d\d?", text)), 0, 0][:3]
    if half := re.search(r"([ap])\.?m", text.lower()):
        if hours > 12:
            raise ValueError(text)
        hours = hours % 12 + 12 * (half[1] == "p")
    if minutes > 59 or seconds > 59 or (hours, minutes, seconds) > (24, 0, 0):
        raise ValueError(text)
    return timedelta(hours=hours, minutes=minutes, seconds=seconds)


@lru_cache(maxsize=64)
def parse_zone_name(text: str) -> tzinfo:
    """The zone of "CEST", "+02:00" or "GMT+1"."""
    name = text.upper()
    if name in _REGIONS:
        return ZoneInfo(_REGIONS[name])
    if found := re.search(r"([-+])(\d\d?):?(\d\d)?$", name):
        offset = timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
        return timezone(-offset if found[1] == "-" else offset)
    if name not in _OFFSETS:
        raise ValueError(text)
    return timezone(timedelta(hours=_OFFSETS[name]))
