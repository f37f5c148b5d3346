"""From a request to a job with its window."""

from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

from ems.control import hours
from ems.control.jobs.queue import DeviceJobs
from ems.control.moment import Moment
from ems.model.errors import InputError
from ems.model.events import Change, Request
from ems.model.jobs import Goal, Job, Origin
from ems.model.reasons import Reason
from ems.model.time import DAY, HOUR, MINUTE, local

MAX_OPEN_JOBS = 20
FURTHEST = 14 * DAY
_STALE = 12 * HOUR  # a request may have waited in the broker, but an older deadline is a slip
_CLOCKS_DIFFER = 5 * MINUTE  # a sender's may be so far ahead
_UNKNOWN_WORK = 4 * HOUR  # of a flexible load for which nobody has said how much it needs
_MOVING = HOUR / 2  # left for a person to move the load from one stage to the next


class Size(NamedTuple):
    duration: float
    energy_kwh: float
    goal: Goal


def check(moment: Moment, request: Request) -> None:
    """Refuse times that make no sense."""
    now = moment.now

    def when(at: float) -> str:
        return local(at, moment.zone).isoformat()

    for key in ("requested_at", "target", "earliest", "deadline"):
        at = getattr(request, key)
        if at is not None and abs(at - now) > FURTHEST and moment.trusted:
            raise InputError(
                f"{key} {when(at)} is more than 14 days from now, {when(now)}",
                Reason("refused.too_far"),
            )
    asked = request.requested_at
    if asked is None and (request.deadline or now) < now - _STALE and moment.trusted:
        raise InputError(
            f"deadline {when(request.deadline or 0)} has long passed", Reason("refused.time_passed")
        )
    if asked is not None and asked > now + _CLOCKS_DIFFER and moment.trusted:
        raise InputError(f"requested_at {when(asked)} is in the future: use earliest for that")
    for early, late in (
        ("earliest", "deadline"),
        ("requested_at", "deadline"),
        ("requested_at", "target"),
    ):
        first, second = getattr(request, early), getattr(request, late)
        if first is not None and second is not None and second < first:
            raise InputError(f"{late} {when(second)} is before {early} {when(first)}")


def size(jobs: DeviceJobs, duration: float | None = None, kwh: float | None = None) -> Size:
    """A job's length and energy: as asked, or else as measured, or else as configured."""
    device, profile = jobs.device, jobs.profile
    if not device.flexible:
        usual = profile.usual("duration", device.duration, percentile=75)
        assert usual is not None
        by_power = device.power_kw * usual / HOUR if device.power_kw else 1.0
        kwh = kwh or profile.usual("kwh", device.energy_kwh) or by_power
        return Size(duration or usual, kwh, "energy")
    power = profile.usual("peak_kw", device.power_kw)
    assert power is not None
    until_full = device.learns_departures and duration is None and kwh is None
    if duration is None and kwh is None:
        duration, kwh = device.duration, device.energy_kwh
        if device.ready_by and duration is None:  # a car: rather too much than too little
            kwh = profile.usual("kwh", kwh, percentile=90)
    length = duration or (round(kwh / power * HOUR, 3) if kwh else _UNKNOWN_WORK)
    if length > 7 * DAY:
        raise InputError(
            f"{kwh:g} kWh at {power:g} kW would take more than seven days",
            Reason("refused.too_much"),
        )
    least = max(length, device.min_on, 1.0)
    energy = (kwh or power * length / HOUR) * least / max(length, 1e-9)
    if until_full:
        return Size(least, energy, "full")
    return Size(least, energy, "energy" if kwh else "time")


def make_job(moment: Moment, jobs: DeviceJobs, request: Request, origin: Origin = "request") -> Job:
    device, now = jobs.device, moment.now
    duration, kwh, goal = size(jobs, request.duration, request.energy_kwh)
    asked = now if request.requested_at is None else min(request.requested_at, now)
    earliest = max(asked, request.earliest or 0.0)
    free = _first_free(jobs, now, earliest, duration)
    target = request.target
    if target is None:
        length = device.min_on if device.flexible else duration
        target = hours.first_start(device.quiet, free, length, moment.zone) + duration
    due = min(target + device.window, request.deadline or float("inf"))
    return Job(
        id=request.id or jobs.book.new_id(jobs.name),
        device=jobs.name,
        origin=origin,
        requested_at=asked,
        target=target,
        target_given=request.target is not None,
        priority=request.priority,
        earliest=_window_opens(jobs, earliest, target, due, duration),
        earliest_given=request.earliest,
        due=due,
        duration=duration,
        energy_kwh=kwh,
        goal=goal,
        unmanaged_start=free,
        teaches=moment.trusted,
    )


def make_stages(
    moment: Moment, stages: list[DeviceJobs], request: Request, *, confirm: bool
) -> list[Job]:
    """A job for each device of a cluster. The last has the request's id and its target."""
    if request.duration or request.energy_kwh:
        raise InputError("a cluster's request takes no duration or energy_kwh: its devices do")
    lengths = [size(stage).duration for stage in stages]
    name = request.id or stages[0].book.new_id(request.device)
    first = make_job(moment, stages[0], replace(request, id=name, target=None))
    target = request.target or first.target + sum(lengths[1:])
    due = min(target + stages[-1].device.window, request.deadline or float("inf"))
    jobs = []
    for place, stage in enumerate(stages):
        behind = sum(lengths[place + 1 :])
        moving = _MOVING * (len(stages) - place - 1) if confirm else 0.0
        own = replace(
            request,
            id=f"{name}:{stage.name}" if behind else name,
            target=target - behind,
            deadline=due - behind - moving,
        )
        job = replace(
            make_job(moment, stage, own),
            target_given=request.target is not None,
            unmanaged_start=(first.unmanaged_start or 0.0) + sum(lengths[:place]),
        )
        jobs.append(job)
    for place, (before, after) in enumerate(pairwise(list(jobs))):
        jobs[place] = replace(jobs[place], leads=after.id)
        jobs[place + 1] = replace(after, follows=before.id, needs_confirm=confirm)
    return jobs


def changed_terms(jobs: DeviceJobs, job: Job, change: Change) -> dict[str, Any]:
    """The fields that a change gives a job. A target and a deadline that were one move as one."""
    window = jobs.device.window
    work = Size(job.duration, job.energy_kwh, job.goal)
    if change.duration or change.energy_kwh:
        work = size(jobs, change.duration, change.energy_kwh)
    if not jobs.device.flexible:  # its length and its energy do not follow from each other
        work = size(jobs, change.duration or job.duration, change.energy_kwh or job.energy_kwh)
    target, deadline = change.target or job.target, change.deadline
    if change.target is None and not job.target_given:
        target += work.duration - job.duration
    if deadline is None and job.due < job.target + window:
        deadline = target if job.due == job.target else max(job.due, change.target or 0.0)
    elif deadline and change.target is None and (job.due == job.target or deadline < target):
        target = deadline
    due = min(target + window, deadline or float("inf"))
    given = change.earliest or job.earliest_given
    if given and given > due:
        raise InputError(
            "earliest is after the job's deadline: change that too",
            Reason("refused.before_earliest"),
        )
    earliest = max(job.requested_at, given or 0.0)
    return work._asdict() | {
        "target": target,
        "target_given": job.target_given or target == (change.target or change.deadline),
        "due": due,
        "earliest": _window_opens(jobs, earliest, target, due, work.duration),
        "earliest_given": given,
        "priority": change.priority or job.priority,
        "lateness": "on time",
    }


def _first_free(jobs: DeviceJobs, now: float, earliest: float, duration: float) -> float:
    """When it could start, after the open jobs that it neither passes nor replaces."""
    start = free = max(now, earliest)
    for job in jobs.open:
        passed = job.status == "waiting" and (
            job.origin == "routine" or job.earliest >= free + duration
        )
        if not passed and job.origin != "detected":
            free += job.work_left if jobs.device.flexible else job.time_left
    return free if free > start else earliest


def _window_opens(
    jobs: DeviceJobs, earliest: float, target: float, due: float, duration: float
) -> float:
    """A cycle must not finish before its window. A flexible job may draw from its request on."""
    if jobs.device.flexible:
        return earliest
    return max(earliest, min(target - jobs.device.window, due) - duration)
