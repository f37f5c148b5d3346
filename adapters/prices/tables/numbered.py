"""Days whose hours or periods are numbered: 0 to 23, 1 to 24, 1 to 48, 1 to 96."""

import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, tzinfo

from ems.model.errors import InputError, quoted
from ems.model.time import DAY, HOUR, MINUTE

_HOURS = r"hour|stunde|uur|hora|\bora\b|heure|godz|hodina|timme|tunti|^h[er]?$|^time$|^tid$"
NUMBERED = re.compile(rf"{_HOURS}|period|interval|slot|\bmtu\b|\bqh\b", re.I)
_NUMBER = re.compile(r"(?:h|he)?(\d{1,3})[abx*]?(?:q([1-4]))?", re.I)
_STEPS = (HOUR, 30 * MINUTE, 15 * MINUTE, 5 * MINUTE)


def is_period(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def numbered_starts(
    days: list[datetime],
    columns: list[list[str]],
    headings: list[str],
    lines: Sequence[int],
    zone: tzinfo | None,
    stamps: str | None,
) -> tuple[list[datetime], list[float]]:
    """Each row's start and length. A second column numbers the parts of an hour."""
    if columns[1:] and "minute" not in headings[1].lower():
        kept = _telling(days, columns[0], _whole_numbers(columns[1], lines))
        columns, headings = columns[kept], headings[kept]
    numbers = _whole_numbers(columns[0], lines)
    first = _first_number(numbers, headings[0], stamps)
    by_day: dict[datetime, set[int]] = defaultdict(set)
    for day, number in zip(days, numbers, strict=True):
        by_day[day].add(number - first)
    step = _steps(by_day, headings[0], zone)
    counted = {day for day in by_day if _counts_on(day, by_day[day], step[day], zone)}
    offsets, part = _parts(columns[1], headings[1], lines) if columns[1:] else (None, None)
    starts = []
    for row, (day, number) in enumerate(zip(days, numbers, strict=True)):
        elapsed = (number - first) * step[day] + (offsets[row] if offsets else 0)
        if not 0 <= elapsed < (_length(day, zone) if day in counted else DAY):
            raise InputError(
                f"line {lines[row]}: {day:%Y-%m-%d} has no {headings[0]} {number}: "
                "check --timezone and --stamps"
            )
        midnight = day.replace(tzinfo=zone).astimezone(UTC) if day in counted else day
        starts.append(midnight + timedelta(seconds=elapsed))
    return starts, [part or step[day] for day in days]


def _telling(days: list[datetime], hours: list[str], parts: list[int]) -> slice:
    """Which of two columns tell the time. The second may count through the day, or the year."""
    if max(parts, default=0) > 12:
        return slice(1, 2)
    whole = len(set(zip(days, hours, strict=True)))
    divided = len(set(zip(days, hours, parts, strict=True))) > whole
    return slice(2 if divided or whole < 3 else 1)


def _whole_numbers(cells: list[str], lines: Sequence[int]) -> list[int]:
    numbers = []
    for cell, line in zip(cells, lines, strict=True):
        if not (found := _NUMBER.fullmatch(cell)):
            raise InputError(f"line {line}: {quoted(cell)} is not the number of an hour or period")
        numbers.append(4 * (int(found[1]) - 1) + int(found[2]) if found[2] else int(found[1]))
    return numbers


def _first_number(numbers: list[int], heading: str, stamps: str | None) -> int:
    if stamps:
        return int(stamps == "end")
    if 0 in numbers or max(numbers, default=0) >= 24:
        return int(0 not in numbers)
    raise InputError(
        f"it is unclear whether {heading!r} counts from 0 or from 1: "
        "give --stamps start if 1 begins at 01:00, or --stamps end if it ends then"
    )


def _length(day: datetime, zone: tzinfo | None) -> float:
    midnight = day.replace(tzinfo=zone or UTC)
    return (midnight + timedelta(days=1)).timestamp() - midnight.timestamp()


def _counts_on(day: datetime, numbers: set[int], step: float, zone: tzinfo | None) -> bool:
    """Whether a day with a clock change counts on to 23 or 25, and not by the clock."""
    length = _length(day, zone)
    if length < DAY:
        return (max(numbers) + 1) * step <= length and len(numbers) > max(numbers)
    return length > DAY and (max(numbers) + 1) * step > DAY


def _steps(
    by_day: dict[datetime, set[int]], heading: str, zone: tzinfo | None
) -> dict[datetime, float]:
    """The length of each day's periods. A day that is cut short goes by the whole ones."""
    if re.search(_HOURS, heading, re.I) and all(max(ns) < 25 for ns in by_day.values()):
        return dict.fromkeys(by_day, HOUR)
    whole = {
        day: step
        for day, numbers in by_day.items()
        for step in _STEPS
        if (max(numbers) + 1) * step in (DAY, _length(day, zone))
    }
    if not whole:
        raise InputError(f"no day is whole, so the length of a {heading!r} is unclear: add a day")
    last = min(whole.values())
    return {day: whole.get(day, last) for day in by_day}


def _parts(cells: list[str], heading: str, lines: Sequence[int]) -> tuple[list[float], float]:
    """How far into its hour each row begins, and how long it lasts."""
    numbers = _whole_numbers(cells, lines)
    if "minute" in heading.lower():
        return [n * MINUTE for n in numbers], min(set(numbers) - {0}, default=60) * MINUTE
    first = int(0 not in numbers)
    seen = max(numbers, default=0) + 1 - first
    count = 12 if seen > 4 else 2 if seen == 2 < len(numbers) else 4
    return [(n - first) * HOUR / count for n in numbers], HOUR / count
