"""Says why the jobs whose turn has not come are waiting, and whether that makes them late."""

from collections.abc import Callable, Iterator

from ems.control.devices.proposal import Announcement, Facts, Schedule
from ems.control.jobs.order import late_ones
from ems.model.jobs import Job
from ems.model.reasons import Reason


def explain_the_rest(
    facts: Facts, schedule: Schedule, stage_before: Callable[[Job], Job | None]
) -> Iterator[Announcement]:
    now, head = facts.moment.now, facts.queue.job
    if not (behind := [job for job in facts.queue.open if job is not head]):
        return
    free_at = max(schedule.spans[-1][1], now) if schedule.spans else now
    if before := stage_before(behind[0]):
        start = now if before.powered else before.planned_start or now
        free_at = max(free_at, start + before.time_left)
    for job, late in late_ones(behind, free_at, facts.device, facts.moment.zone):
        why = Reason("stage.unconfirmed" if job.needs_confirm else "plan.waits_its_turn")
        if before := stage_before(job):
            why = Reason("stage.follows", before=before.device)
        yield Announcement(job, None, why + (Reason("plan.will_be_late") if late else None), late)
