"""From rows in any order, with or without their ends, to a clean series."""

import math
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from itertools import groupby, pairwise
from operator import itemgetter

from ems.model.errors import InputError
from ems.model.fields import MAX_NUMBER
from ems.model.series import Interval
from ems.model.time import FIRST_TIME, HOUR, LAST_TIME, MINUTE

Span = tuple[float, float | None, float | None]  # a start, perhaps an end, perhaps a price


def iso(moment: float) -> str:
    return datetime.fromtimestamp(moment, UTC).isoformat()[:19] + "Z"


def series(spans: Iterable[Span], divisor: float = 1, step: float | None = None) -> list[Interval]:
    """Intervals in order. A row with no price is a gap; `step` is the length of a lone row."""
    rows = sorted(spans, key=itemgetter(0))
    if rows and not FIRST_TIME <= rows[0][0] <= rows[-1][0] < LAST_TIME:
        raise InputError("a time is not between the years 2000 and 2099")
    open_ended = any(end is None for _, end, _ in rows)
    starts = [start for start, _ in groupby(row[0] for row in rows)] if open_ended else []
    lengths = zip(starts, steps(starts, step), strict=True)
    found: list[Interval] = []
    at = length = 0.0
    for start, end, price in rows:
        if open_ended and at != start:
            at, length = next(lengths)
        if price is None or not math.isfinite(price):
            continue
        new = Interval(
            start, start + length if end is None else _whole(start, end), price / divisor
        )
        if not start < new.end <= LAST_TIME:
            raise InputError(f"the row that starts at {iso(start)} does not end after that")
        if abs(new.value) > MAX_NUMBER:
            raise InputError(f"the price at {iso(start)} is too large to be true")
        if not found or found[-1].end <= start:
            found.append(new)
        elif found[-1] != new:
            raise InputError(_overlap(found[-1], new))
    return found


def steps(starts: Sequence[float], lone: float | None = None) -> list[float]:
    """How long each row lasts. A step holds until another repeats, so a gap stays a gap."""
    if len(starts) == 1 and lone is None:
        raise InputError("one row does not show how long its price lasts: add a column `end`")
    runs = [(gap, len(list(run))) for gap, run in groupby(b - a for a, b in pairwise(starts))]
    if not runs:
        return [lone or HOUR] * len(starts)
    shortest = min(gap for gap, _ in runs)
    longest = max(HOUR, lone or shortest)
    step = next(
        (gap for gap, count in runs if count > 1 and gap <= longest), min(shortest, longest)
    )
    lengths: list[float] = []
    for gap, count in runs:
        if gap < step or (count > 2 and gap <= longest):
            step = gap
        lengths += [step] * count
    return [*lengths, step]


def _whole(start: float, end: float) -> float:
    """Some publishers end an hour at 00:59 or 00:59:59."""
    short = -(end - start) % (5 * MINUTE)
    return round(end + short) if 0 < short <= 1 or (short == MINUTE and start % 300 == 0) else end


def _overlap(first: Interval, second: Interval) -> str:
    if first[:2] == second[:2]:
        return (
            f"two rows for {iso(first.start)} overlap, with different prices: if they are of "
            "several areas give --area, and if the clocks went back then, the right --timezone"
        )
    rows = " and ".join(f"{iso(row.start)} to {iso(row.end)}" for row in (first, second))
    return f"the rows {rows} overlap"
