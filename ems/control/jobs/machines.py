"""The jobs of a machine with a remote start. Its own state opens and ends them."""

from dataclasses import replace
from math import inf

from ems.control.jobs import intake
from ems.control.jobs.tracker import Tracker
from ems.control.moment import Moment
from ems.control.observe.device import Observation
from ems.model.events import Request
from ems.model.jobs import Job
from ems.model.reasons import Reason
from ems.model.time import HOUR, MINUTE

_STARTS_WITHIN = 10 * MINUTE  # a maker's cloud may be this slow to tell
_HANDS_OFF = 2 * MINUTE  # whoever has allowed a remote start may still be at the machine
_OVERRUN = 8 * HOUR  # past its expected end, "running" is more likely stuck than true
_SILENCE = HOUR  # past that end, a machine that says nothing has switched itself off


class MachineTracker(Tracker):
    def follow(self, moment: Moment, seen: Observation, *, overloaded: bool) -> None:
        record, phase = self.jobs.record, seen.phase
        record.holding, record.test_duration = "untested", None  # left from a time on a plug
        if job := self.jobs.powered:
            self._end_if_over(moment.now, seen, job)
        still_there = seen.startable if record.claimed == "load" else phase == "running"
        if phase is not None and not still_there:
            record.claimed = None
        if phase == "running" and record.claimed != "run":
            record.claimed = "run"
            if not self.jobs.powered:
                self._started_by_hand(moment)
        elif phase == "loaded" and not record.claimed:
            self._loaded(moment)
        while (job := self.jobs.current) and (why := self._expiry(moment, seen, job)):
            self.book.end(job, "expired", why, teaches=job.teaches and seen.startable)
        if job and not (job.powered or seen.startable) and (job.planned_start or inf) <= moment.now:
            self.book.update(job, teaches=False)  # the delay is not the learner's doing

    def next_look(self, moment: Moment, seen: Observation) -> float:
        job = self.jobs.current
        return moment.now + MINUTE if job and (job.powered or not seen.startable) else inf

    def take_request(self, moment: Moment, seen: Observation, job: Job) -> None:
        """A request is about the load that waits in the machine."""
        noticed = [j for j in self.jobs.open if j.origin == "detected" and not j.powered]
        self.book.add(job)
        for other in () if job.follows else noticed:
            self.book.end(other, "cancelled", Reason("job.replaced", by=job.id), teaches=False)

    def _loaded(self, moment: Moment) -> None:
        """One load gets one job, so that one which was cancelled stays so."""
        record = self.jobs.record
        if not self.jobs.open:
            if self.jobs.is_suspended(moment):
                return
            job = intake.make_job(moment, self.jobs, Request(device=self.jobs.name), "detected")
            earliest = max(job.earliest, moment.now + _HANDS_OFF)
            due = max(job.due, earliest + job.duration)
            self.book.add(replace(job, earliest=earliest, due=due), Reason("machine.loaded"))
        record.claimed = "load"

    def _started_by_hand(self, moment: Moment) -> None:
        free = (job for job in self.jobs.open if not self.book.stage_before(job))
        if (job := next(free, None)) is None:
            job = intake.make_job(moment, self.jobs, Request(device=self.jobs.name), "detected")
            job = self.book.add(replace(job, forced_at=moment.now), Reason("job.started_by_hand"))
        job = self.book.revise(job, needs_confirm=False)
        self.book.power(job, Reason("job.running_by_hand"), teaches=False)

    def _end_if_over(self, now: float, seen: Observation, job: Job) -> None:
        began, phase = job.on_since or now, seen.phase
        end, has_run = began + job.duration, bool(job.runs) or self.jobs.record.claimed == "run"
        if phase == "failed":
            self._end_badly(job, Reason("machine.failed"))
        elif phase is None or phase == "running":
            # After a restart it may only be slow to answer.
            patience = _OVERRUN if phase else _SILENCE
            if now > max(end + patience, seen.phase_since + _STARTS_WITHIN):
                self._complete(job, has_run=has_run)
        elif has_run or phase == "finished":
            self._complete(job, has_run=has_run)
        elif phase != "loaded" and seen.phase_since > end:  # nobody watched while it was to run
            self._complete(job, has_run=False)
        elif now >= max(began, seen.phase_since) + _STARTS_WITHIN and phase != "scheduled":
            self._end_badly(job, Reason("machine.did_not_start"))

    def _complete(self, job: Job, *, has_run: bool) -> None:
        if has_run:
            end = job.runs[-1][1] if job.runs else None
            self.book.end(job, "completed", Reason("job.finished"), end)
        else:
            self._end_unseen(job, Reason("machine.ran_unseen"))

    def _end_badly(self, job: Job, why: Reason) -> None:
        job = self.book.end(job, "cancelled" if job.runs else "expired", why, teaches=False)
        self.book.notify("warning", job, why)

    def _expiry(self, moment: Moment, seen: Observation, job: Job) -> Reason | None:
        """A request waits for its load. What nobody asked for does not wait for the next one."""
        if job.powered or job.forced:
            return None
        if job.origin != "request" and seen.phase and not seen.startable and moment.now > job.due:
            return Reason("machine.never_ready")
        return Reason("job.expired") if self._expires(moment, job) else None
