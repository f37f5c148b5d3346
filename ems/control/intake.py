"""From a request to a job with its window."""

from ems.control import safety
from ems.control.context import Context
from ems.control.units.unit import Unit
from ems.model.errors import InputError
from ems.model.events import Request
from ems.model.jobs import Job, Origin
from ems.model.time import DAY, HOUR, MINUTE, local

MAX_OPEN_JOBS = 20
FURTHEST = 14 * DAY
_STALE = 12 * HOUR  # a request may have waited in the broker, but an older deadline is a slip
UNKNOWN_WORK = 4 * HOUR  # of a flexible load for which nobody has said how much it needs


def check(home: Context, request: Request) -> None:
    """Refuse times that make no sense."""

    def when(at: float) -> str:
        return local(at, home.zone).isoformat()

    for key in ("requested_at", "target", "earliest", "deadline"):
        at = getattr(request, key)
        if at is not None and abs(at - home.now) > FURTHEST and home.trusted:
            raise InputError(f"{key} {when(at)} is more than 14 days from now, {when(home.now)}")
    asked = request.requested_at
    if asked is None and (request.deadline or home.now) < home.now - _STALE and home.trusted:
        raise InputError(f"deadline {when(request.deadline or 0)} has long passed")
    if asked is not None and asked > home.now + 5 * MINUTE and home.trusted:
        raise InputError(f"requested_at {when(asked)} is in the future: use earliest for that")
    for early, late in (
        ("earliest", "deadline"),
        ("requested_at", "deadline"),
        ("requested_at", "target"),
    ):
        first, second = getattr(request, early), getattr(request, late)
        if first is not None and second is not None and second < first:
            raise InputError(f"{late} {when(second)} is before {early} {when(first)}")


def size(unit: Unit, duration: float | None, kwh: float | None) -> tuple[float, float]:
    """A job's length and energy: as asked, or else as measured, or else as configured."""
    device, profile = unit.device, unit.profile
    if not device.flexible:
        usual = profile.typical("duration", 75) or device.duration
        assert usual is not None
        by_power = (device.power_kw or 1) * usual / HOUR if device.power_kw else 1.0
        return duration or usual, kwh or profile.typical("kwh") or device.energy_kwh or by_power
    power = profile.typical("peak_kw") or device.power_kw
    assert power is not None
    if duration is None and kwh is None:
        duration, kwh = device.duration, device.energy_kwh
        if device.ready_by and duration is None:
            kwh = profile.typical("kwh", 90) or kwh
    length = duration or (round(kwh / power * HOUR, 3) if kwh else UNKNOWN_WORK)
    if length > 7 * DAY:
        raise InputError(f"{kwh:g} kWh at {power:g} kW would take more than seven days")
    least = max(length, device.min_on, 1.0)
    return least, (kwh or power * length / HOUR) * least / max(length, 1e-9)


def make_job(home: Context, unit: Unit, request: Request, origin: Origin = "request") -> Job:
    device = unit.device
    duration, kwh = size(unit, request.duration, request.energy_kwh)
    asked = home.now if request.requested_at is None else min(request.requested_at, home.now)
    earliest = max(asked, request.earliest or 0.0)
    target = request.target
    if target is None:
        free = max(home.now, earliest)
        for job in unit.queue:  # but not those that it goes ahead of, or replaces
            passed = job.status == "waiting" and (
                job.origin == "routine" or job.earliest >= free + duration
            )
            free += 0 if passed or job.origin == "detected" else job.remaining(home.now)
        free = free if free > max(home.now, earliest) else earliest
        length = device.min_on if device.flexible else duration
        target = safety.first_start(device.quiet, max(earliest, free), length, home.zone) + duration
    due = target + device.window
    if request.deadline is not None:
        due = min(due, request.deadline)
    if not device.flexible:
        earliest = max(earliest, min(target - device.window, due) - duration)
    return Job(
        id=request.id or home.new_id(unit.name),
        device=unit.name,
        origin=origin,
        requested_at=asked,
        target=target,
        target_given=request.target is not None,
        priority=request.priority,
        earliest=earliest,
        due=due,
        duration=duration,
        energy_kwh=kwh,
    )


def take_over(unit: Unit, noticed: Job, job: Job) -> None:
    """A request that follows a start by hand is about that same load."""
    began, recording = noticed.on_since, unit.recording
    job.held, job.interrupted, noticed.teaches = noticed.held, noticed.interrupted, False
    if not unit.flexible:
        noticed.on_since = None  # its run so far becomes the new job's
    unit.end(noticed, "cancelled", f"Replaced by the request {job.id}.")
    if began is not None and not unit.flexible and not unit.may_cut(job):
        unit.power(job, "Left to run: it is too far into its programme to be held.")
        job.on_since, job.requested_at, unit.recording = began, began, recording
        job.target, job.target_given, job.teaches = began + job.duration, False, False
