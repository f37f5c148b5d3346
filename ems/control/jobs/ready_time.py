"""By when a car is to be full: at a time that somebody set for this job, or at its `ready_by`."""

from ems.control.hours import SLACK
from ems.control.jobs.queue import DeviceJobs
from ems.control.moment import Moment
from ems.model.jobs import Job
from ems.model.settings.devices import Device


def wanted_by(job: Job, device: Device) -> float | None:
    """By when it is wanted. None if it only has its window."""
    if job.target_given:
        return min(job.target, job.due)
    return job.due if job.due < job.target + device.window - SLACK else None


def own_time(job: Job, jobs: DeviceJobs) -> float | None:
    """The time that was set for this job alone."""
    at = wanted_by(job, jobs.device)
    return None if at == jobs.record.ready_by_at else at


def keep_to_ready_by(moment: Moment, jobs: DeviceJobs, job: Job) -> None:
    """A job with no time of its own is due at the next `ready_by`, also after that was edited."""
    device, present = jobs.device, wanted_by(job, jobs.device)
    has_passed = present is not None and present <= moment.now
    if has_passed or own_time(job, jobs) is not None or not moment.trusted:
        return
    after = max(moment.now, job.earliest)
    due = device.ready_by.next(after, moment.zone) if device.ready_by else None
    if due and device.learns_departures and due > job.earliest + device.window:
        due = None
    if due == present:
        return
    jobs.record.ready_by_at = due
    target = due or job.earliest + job.duration
    jobs.book.revise(
        job, target=target, target_given=due is not None, due=due or target + device.window
    )
