"""Which columns say when a price holds."""

import re
from dataclasses import dataclass
from itertools import pairwise

from adapters.files import dates
from adapters.files.clocks import words, zone_named
from adapters.files.table import Table
from adapters.prices.tables.numbered import NUMBERED, is_period
from ems.model.errors import InputError, quoted

_END = re.compile(
    r"\b(?:end\w*|to|till?|until|bis|tot|eind\w*|fin|slut\w*|hasta|he)\b|intervalend", re.I
)
_START = re.compile(r"\b(?:start\w*|begin\w*|from|von|van|fra|från|début)\b", re.I)
_TIME = re.compile(r"time|date|datum|hour|zeit|tijd|tid|uur|hora|heure|klock|aika|period|mtu", re.I)
_ASIDE = re.compile(r"updat|creat|publi|retriev|modif|fetch|download|intraday|changed", re.I)
_PRICED = re.compile(r"pri[sc]|prei|prij|wh|watt", re.I)
_PART = re.compile(r"(?:delivery )?(?:interval|quarter|minute)", re.I)


@dataclass(frozen=True, slots=True)
class TimeColumns:
    start: tuple[int, ...]  # a stamp, or a date and a time of day
    end: tuple[int, ...]  # the same, or a time of day alone, or nothing
    number: tuple[int, ...]  # beside a date: the number of its hour, and of that hour's part
    every: frozenset[int]  # with those that repeat them, as in another zone
    stamps: str | None = None  # whether a lone stamp is a start or an end, if the table shows it

    @property
    def used(self) -> tuple[int, ...]:
        return self.start + self.end + self.number


def find_times(table: Table) -> TimeColumns:
    heading = [words(name) for name in table.header]
    every = range(len(heading))
    dated = [n for n in every if table.mostly(n, dates.is_dated)]
    dated = dated or [
        n
        for n in every
        if table.mostly(n, dates.is_serial)
        and any(p.search(heading[n]) for p in (_TIME, _START, _END))
    ]
    clocks = [n for n in every if n not in dated and _holds_clocks(table, n, heading[n])]
    numbers = [
        n
        for n in every
        if NUMBERED.search(heading[n])
        and not _PRICED.search(heading[n])
        and table.mostly(n, is_period)
    ]
    parts = [n for n in every if _PART.fullmatch(heading[n]) and table.mostly(n, str.isdecimal)]
    empty = [n for n in every if not table.sample[n] and _PART.fullmatch(heading[n])]
    found = frozenset(dated + clocks + numbers + parts + empty)

    # Of two columns for the same moments, the one that states its zone is the surer.
    dated = [n for n in dated if not _ASIDE.search(heading[n])] or dated
    dated.sort(key=lambda n: (not table.mostly(n, dates.has_zone), zone_named(heading[n]) is None))
    if not dated:
        raise InputError(f"no column holds dates, of {quoted(table.header, 200)}")
    if timed := [n for n in dated if any(map(past_midnight, table.sample[n]))]:
        timed += [n for n in dated if n not in timed and dates.time_of_day(table.sample[n][0])]
        start, end = _start_and_end(timed, heading)
        if end and zone_named(heading[end[0]]) and _is_vague(table, start[0], heading[start[0]]):
            start, end = end, ()
        return TimeColumns(start, end, (), found, _side_of_ranges(table, start[0], clocks))
    days, last_days = _start_and_end(dated, heading)
    if clocks:
        start, end = _start_and_end(clocks, heading)
        return TimeColumns(days + start, last_days + end if end else (), (), found)
    if numbers := numbers or _counting(table, days[0] + 1):
        first = min(numbers, key=lambda n: n in parts)
        finer = [n for n in parts + numbers if n != first and (n in parts or _is_finer(heading[n]))]
        return TimeColumns(days, (), (first, *finer[:1]), found | {first})
    if not any(map(dates.time_of_day, table.sample[days[0]])):
        raise InputError("the dates have no time of day: add a column headed `time` or `hour`")
    return TimeColumns(days, last_days, (), found)


def _holds_clocks(table: Table, column: int, heading: str) -> bool:
    if _TIME.search(heading) and table.mostly(column, re.compile(r"[012]\d[0-5][05]$").match):
        return any(cell[0] == "0" for cell in table.sample[column])  # 0730, and not a year
    if not table.mostly(column, dates.is_time_of_day):
        return False
    named = any(pattern.search(heading) for pattern in (_TIME, _START, _END))
    if not table.mostly(column, re.compile(r"[\d.]+$").match):
        return True
    dotted = table.mostly(column, re.compile(r"\d\d?\.[0-5][05](?:\.00)?$").match)  # 7.30, not 7.5
    return named and dotted and not (_PRICED.search(heading) or re.search(r" \d+ ", heading))


def _is_vague(table: Table, column: int, heading: str) -> bool:
    """Whether a stamp says neither its zone nor that it is a start: it may be the end once more."""
    return not (is_start(heading) or zone_named(heading) or table.mostly(column, dates.has_zone))


def _is_finer(heading: str) -> bool:
    return bool(re.fullmatch(r"(?:\w+ )?period\w?", heading, re.I))


def _counting(table: Table, column: int) -> list[int]:
    """This column, if it counts a day's rows under a heading in some other language."""
    cells = table.sample[column] if column < len(table.header) else []
    if len(cells) < 23 or not all(map(is_period, cells)):
        return []
    numbers = [int(cell) for cell in cells if cell.isdecimal()]
    return [column] if set(numbers) >= set(range(1, 24)) and _mostly_by_one(numbers) else []


def _mostly_by_one(numbers: list[int]) -> bool:
    return sum(abs(b - a) <= 1 for a, b in pairwise(numbers)) > 0.9 * len(numbers)


def _side_of_ranges(table: Table, stamp: int, clocks: list[int]) -> str | None:
    """A stamp of 00:15 beside the period "00:00 - 00:15" is an end."""

    def digits(clock: str) -> tuple[int, int]:
        hour, minute = [*map(int, re.findall(r"\d\d?", clock)), 0, 0][:2]
        return hour % 24, minute

    stamps = [digits(dates.time_of_day(cell)) for cell in table.sample[stamp]]
    sides = set()
    for column in clocks:
        ranges = list(map(dates.clock_range, table.sample[column]))
        for side, name in enumerate(("start", "end")):
            same = sum(
                bool(r and digits(r[side]) == at) for r, at in zip(ranges, stamps, strict=False)
            )
            if 2 * same > len(stamps):
                sides.add(name)
    return min(sides) if len(sides) == 1 else None


def past_midnight(cell: str) -> bool:
    clock = dates.time_of_day(cell)
    return not re.fullmatch(r"[0:.]*|12:00(?::00)? ?am|\d{5}", clock, re.I)


def is_start(heading: str) -> bool:
    return bool(_START.search(heading))


def is_end(heading: str) -> bool:
    return bool(_END.search(heading) and not _START.search(heading))


def _start_and_end(columns: list[int], heading: list[str]) -> tuple[tuple[int, ...], ...]:
    ends = [column for column in columns if is_end(heading[column])]
    starts = [column for column in columns if column not in ends]
    if len(columns) == 2 and not any(heading):
        return (min(columns),), (max(columns),)
    return ((starts[0],), tuple(ends[:1])) if starts else ((ends[0],), ())
