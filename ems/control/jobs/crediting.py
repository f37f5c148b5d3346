"""Credits what a device was seen to draw to its job, also for the time of an outage."""

from ems.control.jobs.queue import DeviceJobs
from ems.control.observe.device import Observer
from ems.model.jobs import Job
from ems.model.progress import Usage
from ems.model.time import HOUR


def resume(jobs: DeviceJobs, observer: Observer, now: float) -> None:
    """Let a new process's observer count on from what was stored."""
    running = jobs.powered
    observer.begin(now, running.progress if running else None)
    if (job := _supplied(jobs)) and job.progress.counter_kwh is not None:
        observer.recall_counter(_last_had_power(job), job.progress.counter_kwh)


def credit(jobs: DeviceJobs, observer: Observer, now: float, unwatched_kw: float) -> None:
    """All that was seen since the last call. `unwatched_kw` is what it draws while ems is down."""
    usage, flexible = observer.take_usage(now), jobs.device.flexible
    if (job := _supplied(jobs)) is None:
        return
    if not job.powered:  # in an outage it falls back to having power, as only its counter tells
        usage = [part for part in usage if part.is_late and flexible]
    if flexible and not (job.powered and job.runs):
        usage = [_backdated(part, job, unwatched_kw) for part in usage]
    if usage:
        jobs.book.credit(job, usage)
    if not job.powered:
        jobs.book.note_counter(job, observer.counter_kwh)


def _supplied(jobs: DeviceJobs) -> Job | None:
    """The job that gets what the device draws, or would if it came on by itself."""
    job = jobs.powered or jobs.current
    return job if job and (job.powered or job.held or jobs.device.flexible) else None


def _last_had_power(job: Job) -> float:
    return job.runs[-1][1] if job.runs else job.requested_at


def _backdated(part: Usage, job: Job, kw: float) -> Usage:
    """Energy that went in unseen is priced as if it had just gone in, and not as planned."""
    start = max(part.end - (part.kwh or 0.0) / kw * HOUR, _last_had_power(job))
    unseen = part.is_late and part.working_seconds and start < part.end
    return part._replace(start=start) if unseen else part
