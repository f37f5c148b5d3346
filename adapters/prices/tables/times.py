"""Which columns say when a price holds, and what they mean."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo
from itertools import accumulate, pairwise
from zoneinfo import ZoneInfo

from adapters.files import dates
from adapters.files.clocks import end_moment, moments, words, zone_named
from adapters.files.table import Table
from adapters.prices.options import Options
from adapters.prices.spans import Span, steps
from adapters.prices.tables.layouts import Layout
from adapters.prices.tables.numbered import NUMBERED, is_period, numbered_starts
from ems.model.errors import InputError, quoted

_END = re.compile(
    r"\b(?:end\w*|to|till?|until|bis|tot|eind\w*|fin|slut\w*|hasta|he)\b|intervalend", re.I
)
_START = re.compile(r"\b(?:start\w*|begin\w*|from|von|van|fra|från|début)\b", re.I)
_TIME = re.compile(r"time|date|datum|hour|zeit|tijd|tid|uur|hora|heure|klock|aika|period|mtu", re.I)
_ASIDE = re.compile(r"updat|creat|publi|retriev|modif|fetch|download|intraday|changed", re.I)
_PART = re.compile(r"(?:delivery )?(?:interval|quarter|minute)", re.I)


@dataclass(frozen=True, slots=True)
class Times:
    start: tuple[int, ...]  # a stamp, or a date and a time of day
    end: tuple[int, ...]  # the same, or a time of day alone, or nothing
    number: tuple[int, ...]  # beside a date: the number of its hour, and of that hour's part
    every: frozenset[int]  # with those that repeat them, as in another zone

    @property
    def used(self) -> tuple[int, ...]:
        return self.start + self.end + self.number


def find_times(table: Table) -> Times:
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
    numbers = [n for n in every if NUMBERED.search(heading[n]) and table.mostly(n, is_period)]
    parts = [n for n in every if _PART.fullmatch(heading[n]) and table.mostly(n, str.isdecimal)]
    empty = [n for n in every if not table.sample[n] and _PART.fullmatch(heading[n])]
    found = frozenset(dated + clocks + numbers + parts + empty)

    # Of two columns for the same moments, the one that states its zone is the surer.
    dated = [n for n in dated if not _ASIDE.search(heading[n])] or dated
    dated.sort(key=lambda n: (not table.mostly(n, dates.has_zone), zone_named(heading[n]) is None))
    if not dated:
        raise InputError(f"no column holds dates, of {quoted(table.header, 200)}")
    if timed := [n for n in dated if any(map(_past_midnight, table.sample[n]))]:
        timed += [n for n in dated if n not in timed and dates.time_of_day(table.sample[n][0])]
        start, end = _start_and_end(timed, heading)
        return Times(start, end, (), found)
    days, last_days = _start_and_end(dated, heading)
    if clocks:
        start, end = _start_and_end(clocks, heading)
        return Times(days + start, last_days + end if end else (), (), found)
    if numbers:
        numbers.sort(key=lambda n: n in parts)
        return Times(days, (), (numbers[0], *[n for n in parts if n != numbers[0]][:1]), found)
    if not any(map(dates.time_of_day, table.sample[days[0]])):
        raise InputError("the dates have no time of day: add a column headed `time` or `hour`")
    return Times(days, last_days, (), found)


def _holds_clocks(table: Table, column: int, heading: str) -> bool:
    if _TIME.search(heading) and table.mostly(column, re.compile(r"[012]\d[0-5][05]$").match):
        return any(cell[0] == "0" for cell in table.sample[column])  # 0730, and not a year
    if not table.mostly(column, dates.is_time_of_day):
        return False
    named = any(pattern.search(heading) for pattern in (_TIME, _START, _END))
    priced = re.search(r"pri[sc]|prei|prij|wh", heading, re.I)
    return (named and not priced) or not table.mostly(column, re.compile(r"[\d.]+$").match)


def _past_midnight(cell: str) -> bool:
    clock = dates.time_of_day(cell)
    return not re.fullmatch(r"[0:.]*|12:00(?::00)? ?am|\d{5}", clock, re.I)


def _is_end(heading: str) -> bool:
    return bool(_END.search(heading) and not _START.search(heading))


def _start_and_end(columns: list[int], heading: list[str]) -> tuple[tuple[int, ...], ...]:
    ends = [column for column in columns if _is_end(heading[column])]
    starts = [column for column in columns if column not in ends]
    if len(columns) == 2 and not any(heading):
        return (min(columns),), (max(columns),)
    return ((starts[0],), tuple(ends[:1])) if starts else ((ends[0],), ())


def read_spans(
    table: Table,
    times: Times,
    lines: Sequence[int],
    cells: dict[int, list[str]],
    prices: list[float | None],
    layout: Layout,
    options: Options,
) -> list[Span]:
    heading = " ".join(table.header[n] for n in times.start + times.number[:1])
    zone = zone_named(heading) or (ZoneInfo(layout.zone) if layout.zone else None)
    zone = zone or _title_zone(table.title) or options.timezone
    stamps = options.stamps or layout.stamps or ("end" if _is_end(words(heading)) else None)
    if len(times.used) > 1 + len(times.end):  # merged cells show each day's date only once
        cells[times.start[0]] = list(accumulate(cells[times.start[0]], _or_above))
    texts = _joined(cells, times.start)
    order = options.date_order or layout.date_order
    if not order and not all(text[:4].isdigit() for text in texts):
        order = dates.date_order(texts, lines, unbroken=True)
    starts, ends = dates.read_stamps(texts, lines, order or "dmy")
    if times.number:
        numbers = [cells[column] for column in times.number]
        names = [words(table.header[column]) for column in times.number]
        stamps = stamps or ("start" if _START.search(words(heading)) else None)
        starts, step = numbered_starts(starts, numbers, names, lines, zone, stamps)
        rows = zip(moments(starts, zone, lines, prices), step, prices, strict=True)
        return [(at, at + length, price) for at, length, price in rows if at is not None]
    end_zone = zone
    if times.end:
        ends = _ends(times, lines, cells, starts, order or "dmy")
        end_zone = zone_named(" ".join(table.header[n] for n in times.end)) or zone
    elif not any(ends) and (stamps == "end" or (not stamps and _counts_to_24(texts))):
        return _spans_before(starts, zone, lines, prices)
    return [
        (at, end_moment(at, start, end, end_zone) if end else None, price)
        for at, start, end, price in zip(
            moments(starts, zone, lines, prices), starts, ends, prices, strict=True
        )
        if at is not None
    ]


def _or_above(above: str, cell: str) -> str:
    return cell or above


def _title_zone(title: str) -> tzinfo | None:
    """A zone that a title states for the rows, and not for the time of its own making."""
    return zone_named(re.sub(r"\d:\d\d(?::\d\d)? ?\(?[A-Za-z]{3,4}\b\S*", "", title))


def _joined(cells: dict[int, list[str]], columns: tuple[int, ...]) -> list[str]:
    if len(columns) == 1:
        return cells[columns[0]]
    midnight = re.compile(r"[ T](?:0?0:00(?::00)?|12:00(?::00)? AM)$")
    return [
        f"{midnight.sub('', day)} {clock or '?'}"
        for day, clock in zip(cells[columns[0]], cells[columns[1]], strict=True)
    ]


def _ends(
    times: Times,
    lines: Sequence[int],
    cells: dict[int, list[str]],
    starts: list[datetime],
    order: str,
) -> list[datetime | None]:
    undated = len(times.end) < len(times.start)
    texts = _joined(cells, times.start[:1] + times.end if undated else times.end)
    rows = [row for row, text in enumerate(cells[times.end[-1]]) if text]
    read, _ = dates.read_stamps([texts[r] for r in rows], [lines[r] for r in rows], order)
    ends: list[datetime | None] = [None] * len(texts)
    for row, end in zip(rows, read, strict=True):
        ends[row] = dates.next_showing(starts[row], end) if undated else end
    return ends


def _counts_to_24(texts: list[str]) -> bool:
    """A day that runs from 01:00 to 24:00 is stamped with its hours' ends."""
    return any(" 24:00" in text or "T24:00" in text for text in texts) and all(
        map(_past_midnight, texts[:400])
    )


def _spans_before(
    stamps: list[datetime], zone: tzinfo | None, lines: Sequence[int], prices: list[float | None]
) -> list[Span]:
    """Rows that are stamped with their ends."""
    with suppress(InputError):
        ends = moments(stamps, zone, lines, prices)
        back = sorted({-end for end in ends if end is not None})
        if len(back) == len(ends) or stamps[0].tzinfo:
            length = dict(zip(back, steps(back), strict=True))
            return [(e - length[-e], e, p) for e, p in zip(ends, prices, strict=True) if e]
    # The clocks changed, and each hour was named by its start plus one, as American markets do.
    walls = sorted({stamp.replace(tzinfo=None) for stamp in stamps})
    step = min((b - a for a, b in pairwise(walls)), default=timedelta(hours=1))
    starts = moments([stamp - step for stamp in stamps], zone, lines, prices)
    return [(s, s + step.total_seconds(), p) for s, p in zip(starts, prices, strict=True) if s]
