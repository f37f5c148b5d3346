"""A price or other signal over time."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from operator import attrgetter
from typing import NamedTuple

from ems.model.time import LAST_TIME

PRICE = "price"
FOREVER = LAST_TIME  # the end of a value that stands "from now on"

_START, _END = attrgetter("start"), attrgetter("end")


class Interval(NamedTuple):
    start: float
    end: float
    value: float
    estimated: bool = False  # the publisher's own forecast, which may still change


class Series:
    """Intervals in time order that never overlap. Gaps stay gaps."""

    def __init__(self, intervals: Iterable[Interval] = ()) -> None:
        self.intervals = sorted(intervals)

    def between(self, start: float, end: float) -> list[Interval]:
        """The intervals that touch the period."""
        return self.intervals[self._touching(start, end)]

    def at(self, moment: float) -> float | None:
        found = self.between(moment, moment + 1e-3)
        return found[0].value if found else None

    def mean(self, start: float, end: float) -> float | None:
        """The time-weighted mean, or None unless the whole period is known."""
        total = covered = 0.0
        for interval in self.between(start, end):
            span = min(end, interval.end) - max(start, interval.start)
            total, covered = total + span * interval.value, covered + span
        return total / covered if covered and covered > end - start - 1e-3 else None

    def merge(self, intervals: Sequence[Interval]) -> list[Interval]:
        """Lay these over what is known, and return those that changed something."""
        changed, next_row = [], 0
        for new in intervals:
            row = self.intervals[next_row] if next_row < len(self.intervals) else None
            if row and row.start == new.start and row.end == new.end:  # a table that comes again
                if row != new:
                    self.intervals[next_row] = new
                    changed.append(new)
                next_row += 1
                continue
            place = self._touching(new.start, new.end)
            next_row = place.start + 1
            old = self.intervals[place]
            if old == [new]:
                continue
            before = [old[0]._replace(end=new.start)] if old and old[0].start < new.start else []
            # A value that stood "from now on" does not come back after a newer one.
            outlasts = old and new.end < old[-1].end < FOREVER
            after = [old[-1]._replace(start=new.end)] if outlasts else []
            self.intervals[place] = [*before, new, *after]
            changed.append(new)
        return changed

    def forget(self, before: float) -> None:
        del self.intervals[: bisect_right(self.intervals, before, key=_END)]

    def _touching(self, start: float, end: float) -> slice:
        first = bisect_right(self.intervals, start, key=_END)
        return slice(first, bisect_left(self.intervals, end, first, key=_START))
