"""The order of a device's open jobs, and what that order means for each."""

from collections.abc import Iterator, Sequence
from zoneinfo import ZoneInfo

from ems.control import safety
from ems.model.jobs import Job
from ems.model.settings.devices import Device


def place_for(job: Job, line: Sequence[Job]) -> int:
    """Last, but ahead of waiting routines and of jobs that may not start until it is done."""
    place = len(line)
    while place and (before := line[place - 1]).status == "waiting" and not before.held:
        reserved = not before.forced and before.earliest >= job.earliest + job.duration
        if not reserved and (before.origin != "routine" or job.origin == "routine"):
            break
        place -= 1
    return place


def finish_by(line: Sequence[Job], device: Device, zone: ZoneInfo) -> float:
    """When the first job must have finished, for it and all behind it to be on time."""
    due = line[-1].due
    for job, behind in zip(line[-2::-1], line[:0:-1], strict=True):
        start = safety.last_start(
            device.quiet, due, behind.duration, zone, whole=not device.flexible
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
            start = safety.first_start(device.quiet, start, job.duration, zone)
        free_at = start + job.duration
        yield job, free_at > job.due + safety.PUNCTUAL
