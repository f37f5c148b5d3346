"""The order of a device's open jobs, and what that order means for each."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from zoneinfo import ZoneInfo

from ems.control import hours
from ems.model.jobs import Job
from ems.model.settings.devices import Device


def in_order(jobs: Sequence[Job], *, flexible: bool) -> list[Job]:
    """From the order in which they were made. A restart finds the same order."""
    if len(jobs) < 2:
        return list(jobs)
    queue: list[Job] = []
    for job in jobs:
        queue.insert(_place_for(job, queue), job)
    if flexible:  # one may be paused for the job that someone wants now
        return sorted(queue, key=lambda job: (-(job.forced_at or 0), job.status != "running"))
    return sorted(queue, key=lambda job: (job.status != "running", not job.forced))


def _place_for(job: Job, queue: Sequence[Job]) -> int:
    """Last, but ahead of waiting routines and of jobs that may not start until it is done."""
    place = len(queue)
    while place and (before := queue[place - 1]).state == "waiting":
        is_for_later = before.earliest >= job.earliest + job.duration
        if not is_for_later and (before.origin != "routine" or job.origin == "routine"):
            break
        place -= 1
    return place


def finish_by(queue: Sequence[Job], device: Device, zone: ZoneInfo) -> float:
    """When the first job must have finished, for it and all behind it to be on time."""
    due = queue[-1].due
    if len(queue) == 1:
        return due
    for behind, job in pairwise(reversed(queue)):
        start = hours.last_start(
            device.quiet, due, behind.work_left, zone, whole=not device.flexible
        )
        due = min(job.due, start)
    return due


def late_ones(
    behind: Sequence[Job], free_at: float, device: Device, zone: ZoneInfo
) -> Iterator[tuple[Job, bool]]:
    """Each job, and whether it will be late even if it starts as soon as the one before it ends."""
    for job in behind:
        start = max(free_at, job.earliest)
        if not device.flexible and not job.forced:
            start = hours.first_start(device.quiet, start, job.duration, zone)
        free_at = start + job.work_left
        yield job, free_at > job.due + hours.GRACE
