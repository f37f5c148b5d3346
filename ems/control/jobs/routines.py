"""Jobs that recur without a request."""

from dataclasses import replace
from datetime import timedelta
from typing import NamedTuple

from ems.control.jobs import intake
from ems.control.jobs.queue import DeviceJobs
from ems.control.moment import Moment
from ems.model.events import Request
from ems.model.reasons import Reason
from ems.model.settings.devices import Routine
from ems.model.time import DAY, local, on_day


class Occurrence(NamedTuple):
    opens: float
    due: float
    routine: Routine


def make_due(moment: Moment, jobs: DeviceJobs) -> float:
    """Make the jobs whose time has come, each once. Returns when to look again."""
    now, record = moment.now, jobs.record
    occurrences = _occurrences(moment, jobs, days=3)
    made_until = min(record.routines_until, now + DAY)  # a clock that ran ahead stops nothing
    for opens, due, routine in occurrences:
        name = f"{jobs.name}@{local(due, moment.zone):%Y-%m-%dT%H:%M}"
        if not made_until < opens <= now < due or jobs.book.get(name):
            continue
        if jobs.is_suspended(moment) or rests_while_away(moment, jobs, due):
            continue
        request = Request(
            device=jobs.name,
            id=name,
            target=due,
            deadline=due,
            duration=routine.duration,
            energy_kwh=routine.energy_kwh,
        )
        job = intake.make_job(moment, jobs, request, "routine")
        if jobs.device.appliance != "car":  # without ems, a timer would run it just in time
            job = replace(job, unmanaged_start=job.on_time_start)
        record.routines_until = opens
        # Joining late, as on the first day, is no reason to run past the time that was set.
        timely = now + job.duration <= due or opens > now - moment.home.tick
        if timely and len(jobs.open) < intake.MAX_OPEN_JOBS:
            jobs.book.add(job, Reason("job.routine"))
    return min((opens for opens, _, _ in occurrences if opens > now), default=now + DAY)


def rests_while_away(moment: Moment, jobs: DeviceJobs, due: float) -> bool:
    """Only the last routine before the return runs, so that the water is hot by then."""
    back = moment.away_until
    if back is None or due > back:
        return False
    return any(due < other.due <= back for other in _occurrences(moment, jobs, days=10))


def _occurrences(moment: Moment, jobs: DeviceJobs, days: int) -> list[Occurrence]:
    today, zone, found = local(moment.now, moment.zone).date(), moment.zone, []
    for routine in jobs.device.routines:
        after = routine.after or routine.by
        for day in (today + timedelta(days=ahead) for ahead in range(days)):
            if day.weekday() in routine.days:
                opening_day = day if after < routine.by else day - timedelta(days=1)
                opens = on_day(opening_day, after, zone)
                found.append(Occurrence(opens, on_day(day, routine.by, zone), routine))
    return sorted(found, key=lambda occurrence: (occurrence.opens, occurrence.due))
