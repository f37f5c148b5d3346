"""A cycle's jobs. Notices a programme that was started by hand, and sees it resume and end."""

from dataclasses import replace
from math import inf
from typing import Any

from ems.control.hours import PUNCTUAL, SLACK
from ems.control.jobs import intake
from ems.control.jobs.profile import Measured
from ems.control.jobs.tracker import Tracker
from ems.control.moment import Moment
from ems.control.observe.detector import PROGRAMME_KWH, DetectedRun
from ems.control.observe.device import Observation
from ems.control.observe.programme import Expected
from ems.model.events import Request
from ems.model.jobs import Job
from ems.model.progress import Progress, Usage
from ems.model.reasons import Reason
from ems.model.time import HOUR, MINUTE

_RESUMES_WITHIN = 10 * MINUTE
_TEST_WAITS = 30 * MINUTE
_SAME_LOAD = 5 * MINUTE  # a request so soon after Start was pressed is about that load
_OVERRUN = 8 * HOUR  # past its expected end, a steady reading is more likely stuck than true
_WATCHES_EVERY = 5.0  # seconds, while a programme may be beginning


class ProgrammeTracker(Tracker):
    def follow(self, moment: Moment, seen: Observation, *, overloaded: bool) -> None:
        now, record = moment.now, self.jobs.record
        if (job := self.jobs.current) and job.state == "paused":  # it was flexible until now
            self.book.power(job, Reason("job.now_a_cycle"))
        if (job := self.jobs.powered) and job.state == "resuming" and seen.powered:
            self._check_resumed(now, seen, job)
        testing, run = bool(record.test_duration), seen.programme.run
        if job := self.jobs.powered:
            self._end_if_over(now, seen, job)
        elif run and (testing or not seen.programme.awaits_proof):
            self._notice(moment, seen, run)
        elif testing and not self.jobs.open and now > record.test_armed_at + _TEST_WAITS:
            self._conclude_test(Reason("resume.no_start"))
        while (job := self.jobs.current) and self._expires(moment, job):
            self.book.end(job, "expired", Reason("job.expired"))

    def next_look(self, moment: Moment, seen: Observation) -> float:
        if (job := self.jobs.powered) is None:
            if seen.programme.stirring:
                return moment.now + _WATCHES_EVERY
            return moment.next_tick if self.jobs.record.test_duration else inf
        soon = moment.now + MINUTE if seen.programme.goes_on else inf
        return min(soon, moment.now + job.time_left) if seen.powered and job.time_left else soon

    def expected(self) -> Expected:
        if job := self.jobs.powered:
            return Expected(job.id, job.state == "resuming", _has_worked(job))
        return Expected(test_start=bool(self.jobs.record.test_duration and not self.jobs.open))

    def take_request(self, moment: Moment, seen: Observation, job: Job) -> None:
        """A request that follows a start by hand takes over that load, if it is about it."""
        noticed = next((other for other in self.jobs.open if other.origin == "detected"), None)
        self.book.add(job)
        if noticed is None or job.follows:
            return
        cold = noticed.held or (seen.programme.stirring and seen.programme.cold_if_vouched_for)
        if not _is_for(job, noticed.requested_at if cold else -inf, moment.now):
            return
        why = Reason("job.replaced", by=job.id)
        if noticed.powered and not cold:  # its run so far becomes the new job's
            self.book.end(noticed, "cancelled", why, teaches=False, progress=Progress())
            began = noticed.started_at or moment.now
            self.book.power(job, Reason("job.too_far_in"), teaches=False)
            self.book.revise(
                job,
                **_as_started_at(job, began),
                state=noticed.state,
                on_since=noticed.on_since,
                progress=noticed.progress,
                unmanaged_start=noticed.unmanaged_start,
            )
        else:
            self.book.end(noticed, "cancelled", why, teaches=False)
            if noticed.held:
                self.book.hold(job, programme=noticed.state == "interrupted")

    def _notice(self, moment: Moment, seen: Observation, run: DetectedRun) -> None:
        """Someone has pressed Start: it is for a job that waits, or a new one."""
        programme, now = seen.programme, moment.now
        free = (job for job in self.jobs.open if not self.book.stage_before(job))
        if job := next((job for job in free if _is_for(job, run.start, now) or job.held), None):
            if job.needs_confirm:
                job = self.book.revise(job, needs_confirm=False)
            if not job.held and not self._can_hold(moment, seen, job):
                self._let_run(job, Reason("job.too_warm"), run, seen, now)
        elif programme.is_new:
            self._open_job(moment, seen, run)

    def _can_hold(self, moment: Moment, seen: Observation, job: Job) -> bool:
        queue = self.jobs.queue(moment)
        return queue.holding != "failed" and queue.is_cold(job, seen.programme)

    def _open_job(self, moment: Moment, seen: Observation, run: DetectedRun) -> None:
        record, device, now = self.jobs.record, self.device, moment.now
        job = intake.make_job(moment, self.jobs, Request(device=self.jobs.name), "detected")
        resumes = record.holding == "on" or (device.hold == "always" and record.holding != "failed")
        may_hold = device.hold != "never" and moment.can_store and not self.jobs.is_paused(moment)
        why = Reason("job.started_by_hand")
        if record.test_duration and seen.programme.cold_if_vouched_for:
            back = now + record.test_duration
            end = back + job.duration
            terms = replace(job, earliest=back, target=end, due=end, target_given=True)
            # Its release a moment late is no news.
            self.book.add(replace(terms, teaches=False, lateness="was late"), why)
        elif resumes and may_hold and seen.programme.cold:
            due = max(min(job.due, now + device.max_hold + job.duration), job.target)
            self.book.add(replace(job, due=due), why)
        else:
            if record.test_duration:
                self._conclude_test(Reason("resume.too_far_in"))
            job = replace(job, **_as_started_at(job, run.start), unmanaged_start=run.start)
            job = self.book.add(replace(job, forced_at=now), why)
            self._let_run(job, Reason("job.running_by_hand"), run, seen, now)

    def _let_run(
        self, job: Job, why: Reason, run: DetectedRun, seen: Observation, now: float
    ) -> None:
        """The job is that of a programme that is under way, with all that it has drawn."""
        job = self.book.revise(self.book.power(job, why, teaches=False), on_since=run.start)
        so_far = Usage(run.start, now, seen.programme.kwh, now - run.start, seen.kw or 0.0)
        self.book.credit(job, [so_far])

    def _check_resumed(self, now: float, seen: Observation, job: Job) -> None:
        record = self.jobs.record
        if record.test_duration and (job.on_since or now) < job.earliest - PUNCTUAL:
            self._conclude_test(Reason("resume.back_early"))
        idle = seen.programme.idle_for > _RESUMES_WITHIN
        if _unseen_time(job, now) > _RESUMES_WITHIN or (idle and _may_have_run_unseen(job)):
            self.book.carry_on(job)
            self._conclude_test(Reason("resume.unseen"))
        elif seen.programme.carried_on:
            self.book.carry_on(job)
            self._conclude_test(Reason("resume.passed"), passed=True)
        elif idle:
            record.holding = "failed"  # of which the device warns
            self.book.end(job, "cancelled", Reason("job.did_not_resume"), teaches=False)
            self._conclude_test(Reason("resume.failed"))

    def _conclude_test(self, why: Reason, *, passed: bool = False) -> None:
        record = self.jobs.record
        if record.test_duration:
            record.test_duration, record.holding = None, "on" if passed else record.holding
            self.book.notify("resume-passed" if passed else "resume-failed", self.jobs.name, why)

    def _end_if_over(self, now: float, seen: Observation, job: Job) -> None:
        programme, progress = seen.programme, job.progress
        if not seen.powered and job.time_left > SLACK:
            return
        under_way = programme.goes_on or job.state == "resuming"
        if under_way and progress.seconds < job.duration + _OVERRUN:
            return
        run = programme.finished
        # A finish that was only inferred never opens the relay ahead of time.
        if job.time_left > SLACK and (run is None or self.device.rest == "off"):
            return
        if run:
            self._end_measured(now, job, run)
        elif progress.kwh is None or _has_worked(job):
            end = progress.runs[-1][1]
            if progress.kwh is None:  # without a meter, it ended when its time was up
                end -= progress.seconds - job.duration
            self.book.end(
                job, "completed", Reason("job.finished"), end, progress=progress.until(end)
            )
        elif _unseen_time(job, now) > _RESUMES_WITHIN or _may_have_run_unseen(job):
            self._end_unseen(job, Reason("job.ran_unseen"))
        else:
            job = self.book.end(job, "expired", Reason("job.did_not_run"), teaches=False)
            self.book.notify("warning", job, Reason("job.press_start"))

    def _end_measured(self, now: float, job: Job, run: DetectedRun) -> None:
        end = max(run.end, job.started_at or 0.0)
        progress, seen_whole = job.progress.until(end), _unseen_time(job, now) < 2 * MINUTE
        real = (progress.kwh or 0.0) >= PROGRAMME_KWH
        if not real and seen_whole and job.origin == "detected" and job.forced:
            why = Reason("job.no_programme")
            self.book.end(job, "cancelled", why, end, teaches=False, progress=progress)
            return
        self.book.end(job, "completed", Reason("job.finished"), end, progress=progress)
        if real and seen_whole:
            self.jobs.profile.add(Measured.of(progress, progress.peak_kw))


def _is_for(job: Job, programme_start: float, now: float) -> bool:
    """Whether a programme is this job's: the job may start now, or it was asked for with it."""
    return job.earliest <= now + _SAME_LOAD or programme_start >= job.requested_at - _SAME_LOAD


def _as_started_at(job: Job, start: float) -> dict[str, Any]:
    """The times of a job whose programme nobody planned."""
    end = start + job.duration
    return {"requested_at": start, "earliest": start, "target": end, "due": max(job.due, end)}


def _has_worked(job: Job) -> bool:
    return job.measured_kwh is not None and job.progress.working_seconds > 0


def _may_have_run_unseen(job: Job) -> bool:
    """Its plug came on in an outage, and no counter shows that the machine then took nothing."""
    came_on = job.why is not None and job.why.code == "job.came_on"
    return came_on and (job.progress.counter_kwh is None or _has_worked(job))


def _unseen_time(job: Job, now: float) -> float:
    """For how long since its start its power was not confirmed."""
    return now - (job.on_since or now) - job.progress.seconds
