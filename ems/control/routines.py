"""Jobs that recur without a request."""

from datetime import timedelta

from ems.control import intake
from ems.control.units.unit import Unit
from ems.model.events import Request
from ems.model.time import DAY, local, on_day


def make_due(unit: Unit) -> float:
    """Make the jobs whose time has come, each once. Returns when to look again."""
    home, now = unit.home, unit.home.now
    today, occurrences = local(now, home.zone).date(), []
    for routine in unit.device.routines:
        after = routine.after or routine.by
        for day in (today + timedelta(days=ahead) for ahead in range(3)):
            if day.weekday() in routine.days:
                opens = on_day(day - timedelta(days=after >= routine.by), after, home.zone)
                occurrences.append((opens, on_day(day, routine.by, home.zone), routine))
    made_until = min(unit.state.routines_until, now + DAY)  # a clock that ran ahead stops nothing
    for opens, due, routine in sorted(occurrences, key=lambda occurrence: occurrence[:2]):
        name = f"{unit.name}@{local(due, home.zone):%Y-%m-%dT%H:%M}"
        if not made_until < opens <= now < due or name in home.jobs or unit.paused:
            continue
        request = Request(
            device=unit.name,
            id=name,
            target=due,
            deadline=due,
            duration=routine.duration,
            energy_kwh=routine.energy_kwh,
        )
        job = intake.make_job(home, unit, request, "routine")
        unit.state.routines_until = opens
        home.memory.touch(unit.state)
        # Joining late, as on the first day, is no reason to run past the time that was set.
        timely = now + job.duration <= due or opens > now - home.tick
        if timely and len(unit.queue) < intake.MAX_OPEN_JOBS:
            unit.enqueue(job)
            home.tell("accepted", job, "A routine.")
    return min((opens for opens, _, _ in occurrences if opens > now), default=now + DAY)
