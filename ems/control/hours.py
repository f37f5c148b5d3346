"""The arithmetic of quiet hours."""

from zoneinfo import ZoneInfo

import numpy as np

from ems.learning.arrays import Flags, Floats
from ems.model.time import DAY, HOUR, DailySpan

SLACK = 1e-3  # seconds; times are sums of floats
PUNCTUAL = 5.0  # a decision on the system clock comes a moment after its time
GRACE = 60.0  # a job that ends no later than this is on time: plugs take seconds to confirm
_LONGEST_JOB = 14 * DAY  # with its pauses for quiet hours


def outside_quiet(quiet: DailySpan | None, starts: Floats, length: float, zone: ZoneInfo) -> Flags:
    """Whether a run of this length from each of these ascending starts stays out of quiet hours."""
    clear = np.ones(len(starts), dtype=bool)
    for begins, ends in quiet.between(starts[0], starts[-1] + length, zone) if quiet else ():
        clear &= (starts + length <= begins + SLACK) | (starts >= ends - SLACK)
    return clear


def first_start(quiet: DailySpan | None, at: float, length: float, zone: ZoneInfo) -> float:
    """The first start from `at` that keeps quiet hours; the best there is for a run too long."""
    if quiet is None or not (in_the_way := quiet.between(at, at + length, zone)):
        return at
    ((_, last_ended), (next_begins, _), *_) = quiet.between(at - DAY, at + 2 * DAY, zone)
    never_fits = length > next_begins - last_ended
    has_just_ended = 0 <= at - last_ended < HOUR
    return at if never_fits and has_just_ended else in_the_way[0][1]


def usable_time(quiet: DailySpan | None, start: float, end: float, zone: ZoneInfo) -> float:
    """Seconds of the period that are outside quiet hours."""
    if end <= start:
        return 0.0
    spans = quiet.between(start, end, zone) if quiet else ()
    return end - start - sum(min(ends, end) - max(begins, start) for begins, ends in spans)


def last_start(
    quiet: DailySpan | None, due: float, length: float, zone: ZoneInfo, *, whole: bool
) -> float:
    """The last start that gets the work done by `due`; if `whole`, in one piece."""
    start = due - length
    for begins, ends in quiet.between(start - _LONGEST_JOB, due, zone)[::-1] if quiet else ():
        if ends <= start + SLACK:
            break
        start = begins - length if whole else start - (min(ends, due) - begins)
    return start


def spells(
    quiet: DailySpan | None, start: float, length: float, zone: ZoneInfo
) -> list[tuple[float, float]]:
    """When a load that pauses for quiet hours only would have power."""
    found = []
    for begins, ends in quiet.between(start, start + length + _LONGEST_JOB, zone) if quiet else ():
        if begins >= start + length:
            break
        if begins > start:
            found.append((start, begins))
            length -= begins - start
        start = ends
    return [*found, (start, start + length)]
