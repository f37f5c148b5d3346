"""From the cells that tell the time to each row's start and end."""

import logging
import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import datetime, time, timedelta, timezone, tzinfo
from itertools import accumulate, pairwise
from zoneinfo import ZoneInfo

from adapters.files import dates
from adapters.files.clocks import end_moment, moments, without_summer_time, words, zone_named
from adapters.files.table import Table
from adapters.prices.options import Options
from adapters.prices.spans import Span, steps
from adapters.prices.tables.layouts import Layout
from adapters.prices.tables.numbered import numbered_starts
from adapters.prices.tables.times import TimeColumns, is_end, is_start, past_midnight
from ems.model.errors import InputError
from ems.model.time import DAY, MINUTE

log = logging.getLogger(__name__)


def read_spans(
    table: Table,
    times: TimeColumns,
    lines: Sequence[int],
    cells: dict[int, list[str]],
    prices: list[float | None],
    layout: Layout,
    options: Options,
) -> list[Span]:
    heading = " ".join(table.header[n] for n in times.start + times.number[:1])
    zone = zone_named(heading) or (ZoneInfo(layout.zone) if layout.zone else None)
    zone = zone or _title_zone(table.title)
    if zone is None or without_summer_time(zone, options.timezone):
        zone = options.timezone
    stamps = options.stamps or layout.stamps or ("end" if is_end(words(heading)) else times.stamps)
    if len(times.used) > 1 + len(times.end):  # merged cells show each day's date only once
        cells[times.start[0]] = list(accumulate(cells[times.start[0]], _or_above))
    texts = _joined(cells, times.start)
    order = options.date_order or layout.date_order
    if not order and not all(text[:4].isdigit() for text in texts):
        order = dates.date_order(texts, lines, unbroken=True)
    starts, ends = dates.read_stamps(texts, lines, order or "dmy")
    if starts and not starts[0].tzinfo:
        _doubt_offset(starts, zone, options.timezone)
    if times.number:
        numbers = [cells[column] for column in times.number]
        names = [words(table.header[column]) for column in times.number]
        stamps = stamps or ("start" if is_start(words(heading)) else None)
        # Programs write a bare date as midnight in UTC, whatever zone its hours are counted in.
        starts = [day.replace(tzinfo=None) if _is_bare(day) else day for day in starts]
        starts, step = numbered_starts(starts, numbers, names, lines, zone, stamps)
        rows = zip(moments(starts, zone, lines, prices), step, prices, strict=True)
        return [(at, at + length, price) for at, length, price in rows if at is not None]
    end_zone = zone
    if times.end:
        ends = _ends(times, lines, cells, starts, order or "dmy")
        end_zone = zone_named(" ".join(table.header[n] for n in times.end)) or zone
        if end_zone and zone and without_summer_time(end_zone, zone):
            end_zone = zone
    elif not any(ends) and (stamps == "end" or (not stamps and _counts_to_24(texts))):
        return _spans_before(starts, zone, lines, prices)
    elif not any(ends):
        if not stamps and not is_start(words(heading)):
            _doubt_starts(starts)
        rows_at = zip(moments(starts, zone, lines, prices), prices, strict=True)
        logged = ((_on_the_minute(at), price) for at, price in rows_at if at is not None)
        return _until_next(logged) if layout.changes else [(at, None, p) for at, p in logged]
    return [
        (at, end_moment(at, start, end, end_zone) if end else None, price)
        for at, start, end, price in zip(
            moments(starts, zone, lines, prices), starts, ends, prices, strict=True
        )
        if at is not None
    ]


def _is_bare(day: datetime) -> bool:
    return day.utcoffset() == timedelta() and not day.hour


def _doubt_offset(stamps: list[datetime], stated: tzinfo | None, given: tzinfo | None) -> None:
    """Some publishers head a column "GMT+1" and fill it with the clock's time, in summer too."""
    if not (given and isinstance(stated, timezone) and (offset := stated.utcoffset(None))):
        return
    if any(given.utcoffset(stamp) == offset + timedelta(hours=1) for stamp in stamps):
        log.warning(
            "the times are read as %s in summer too, as the file says: "
            "if they follow the clocks of %s, remove that from its heading",
            stated,
            given,
        )


def _doubt_starts(stamps: list[datetime]) -> None:
    """Days that run from 00:05 to midnight are stamped with their ends, or cut in another zone."""
    if len(stamps) < 23 or any(stamp.tzinfo for stamp in stamps):
        return
    first, last = min(stamps), max(stamps)
    step = min(stamp for stamp in stamps if stamp > first or stamp == last) - first
    if step and (first - step).time() == last.time() == time():
        log.warning(
            "the times run from %s to midnight, and are read as starts: "
            "if they are ends, give --stamps end",
            f"{first:%H:%M}",
        )


def _on_the_minute(moment: float) -> float:
    """A logger writes its row a moment after the price begins."""
    minute = round(moment / MINUTE) * MINUTE
    return minute if 0 < abs(moment - minute) <= 15 else moment


def _until_next(changes: Iterable[tuple[float, float | None]]) -> list[Span]:
    """Each price holds until the next row, unless that is over a day away."""
    prices = dict(changes)
    starts = sorted(prices)
    return [
        (start, end if end - start <= DAY else None, prices[start])
        for start, end in pairwise([*starts, math.inf])
    ]


def _or_above(above: str, cell: str) -> str:
    return cell or above


def _title_zone(title: str) -> tzinfo | None:
    """A zone that a title states for the rows, and not for the time of its own making."""
    made = r"\d:\d\d(?::\d\d)? ?\(?[A-Za-z]{3,4}\b\S*"
    return zone_named(re.sub(rf"{made}|\b[Cc]et (?=[^\W\d])(?!time)", "", title))  # French "this"


def _joined(cells: dict[int, list[str]], columns: tuple[int, ...]) -> list[str]:
    if len(columns) == 1:
        return cells[columns[0]]
    midnight = re.compile(r"[ T](?:0?0:00(?::00)?|12:00(?::00)? AM)$")
    return [
        f"{midnight.sub('', day)} {clock or '?'}"
        for day, clock in zip(cells[columns[0]], cells[columns[1]], strict=True)
    ]


def _ends(
    times: TimeColumns,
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
        ends[row] = dates.next_occurrence(starts[row], end) if undated else end
    return ends


def _counts_to_24(texts: list[str]) -> bool:
    """A day that runs from 01:00 to 24:00 is stamped with its hours' ends."""
    return any(" 24:00" in text or "T24:00" in text for text in texts) and all(
        map(past_midnight, texts[:400])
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
