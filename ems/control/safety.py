"""Rules of time that no learner can overrule: quiet hours, windows and deadlines."""

from collections.abc import Sequence
from zoneinfo import ZoneInfo

import numpy as np

from ems.learning.arrays import Flags, Floats
from ems.model.jobs import Job
from ems.model.time import DAY, DailySpan

SLACK = 1e-3  # seconds; times are sums of floats
PUNCTUAL = 5.0  # a decision on the system clock comes a moment after its time


def outside_quiet(quiet: DailySpan | None, starts: Floats, length: float, zone: ZoneInfo) -> Flags:
    """Whether a run of this length from each of these ascending starts stays out of quiet hours."""
    clear = np.ones(len(starts), dtype=bool)
    for begins, ends in quiet.between(starts[0], starts[-1] + length, zone) if quiet else ():
        clear &= (starts + length <= begins + SLACK) | (starts >= ends - SLACK)
    return clear


def first_start(quiet: DailySpan | None, at: float, length: float, zone: ZoneInfo) -> float:
    """The first start from `at` that keeps quiet hours; the best there is for a run too long."""
    spans = quiet.between(at, at + length, zone) if quiet else []
    if not spans or not quiet:
        return at
    ((_, just_ended), (following, _), *_) = quiet.between(at - DAY, at + 2 * DAY, zone)
    too_long = length > following - just_ended
    return at if too_long and 0 <= at - just_ended < DAY / 24 else spans[0][1]


def usable_time(quiet: DailySpan | None, start: float, end: float, zone: ZoneInfo) -> float:
    """Seconds of the period that are outside quiet hours."""
    if end <= start:
        return 0.0
    spans = quiet.between(start, end, zone) if quiet else ()
    return end - start - sum(min(ends, end) - max(begins, start) for begins, ends in spans)


def finish_by(queue: Sequence[Job], gap: float = 0.0) -> float:
    """When the first job must have finished, for it and all behind it to be on time."""
    due = queue[-1].due
    for job, behind in zip(queue[-2::-1], queue[:0:-1], strict=True):
        due = min(job.due, due - behind.duration - gap)
    return due
