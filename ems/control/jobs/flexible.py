"""A flexible load's jobs. Notices a car that is plugged in, and ends a job by what it has had."""

from dataclasses import replace
from math import inf

from ems.control import hours
from ems.control.hours import PUNCTUAL, SLACK
from ems.control.jobs import intake
from ems.control.jobs.profile import Measured
from ems.control.jobs.ready_time import keep_to_ready_by
from ems.control.jobs.tracker import Tracker
from ems.control.moment import Moment
from ems.control.observe.device import Observation
from ems.model.events import Request
from ems.model.jobs import Job
from ems.model.progress import Usage
from ems.model.reasons import Reason
from ems.model.time import DAY, HOUR, MINUTE

IDLE_AFTER = 10 * MINUTE  # with power and no draw: it is full, or it is not there
_PLUGGED_IN_AFTER = MINUTE
_CABIN_HEATING = 45 * MINUTE  # a draw that may be that is left alone for so long
_LEAVES_BEFORE, _LEAVES_AFTER = (
    HOUR,
    3 * HOUR,
)  # around its ready time, a car goes rather than comes
_CHARGING = 0.75  # of its usual power; a car that draws less may only be heating
_NEXT_GUESS = 1.25  # times what it had, for a load that wanted more
_WAITS_PAST_DUE = HOUR  # at least, for a load that draws nothing
_NEARLY_ALL = 0.9  # of what was asked for


class LoadTracker(Tracker):
    _was_idle = False  # it had power and no job, and drew nothing

    def follow(self, moment: Moment, seen: Observation, *, overloaded: bool) -> None:
        self._follow_car(moment, seen)
        if (job := self.jobs.current) and self._goes_by_ready_by(job, seen):
            keep_to_ready_by(moment, self.jobs, job)
        for old in self.jobs.open:
            if old.origin == "temperature":
                self.book.end(old, "cancelled", Reason("job.no_temperature"))
        if (job := self.jobs.current) and job.status == "running":
            self._end_if_over(moment, seen, job)
        while (job := self.jobs.current) and self._expires(moment, job):
            self.book.end(job, "expired", Reason("job.expired"))
        if self.jobs.open or seen.by_hand or not seen.powered:
            self._was_idle = False
        elif not seen.working:
            self._was_idle = seen.working is False
        elif (
            overloaded
            or self._needs_a_grant(moment)
            or moment.now >= self._plugged_in_at(moment, seen)
        ):
            # Over the cap, whatever it draws at rest becomes a job, which can be shed.
            self._open_job(moment, seen, Reason("job.began_to_draw"))

    def next_look(self, moment: Moment, seen: Observation) -> float:
        if (job := self.jobs.powered) is None:
            return self._plugged_in_at(moment, seen) if seen.working else inf
        if not seen.powered:
            return inf
        soon = moment.now + MINUTE if seen.metered else inf
        return min(soon, moment.now + max(job.work_left, 1.0)) if job.work_left else soon

    def take_over(self, old: Tracker) -> None:
        self._was_idle = isinstance(old, LoadTracker) and old._was_idle

    def take_request(self, moment: Moment, seen: Observation, job: Job) -> None:
        """A request for now is about the car that was noticed."""
        noticed = next((other for other in self.jobs.open if other.origin == "detected"), None)
        self.book.add(job)
        if noticed and job.earliest < noticed.due:
            self.book.end(noticed, "cancelled", Reason("job.replaced", by=job.id), teaches=False)

    def _follow_car(self, moment: Moment, seen: Observation) -> None:
        """For a plug that knows whether the car is there."""
        record = self.jobs.record
        if seen.connected is None or seen.connected == record.car_connected:
            return
        record.car_connected = seen.connected
        if seen.connected and not self.jobs.open and self._plans_arrivals(moment):
            self._open_job(moment, seen, Reason("job.plugged_in"))
        for job in [] if seen.connected else self.jobs.open:
            if job.origin == "detected":
                why = Reason("job.unplugged", kwh=job.delivered_kwh)
                self.book.end(
                    job, "completed" if job.runs else "cancelled", why, why=why, teaches=False
                )

    def _needs_a_grant(self, moment: Moment) -> bool:
        """Under a cap, a wallbox with no job gives only its safe current, which may be too slow."""
        limited = moment.cap_kw is not None and self.device.plug.capabilities.current_limit
        return bool(limited) and (self.jobs.is_paused(moment) or self.device.ready_by is None)

    def _goes_by_ready_by(self, job: Job, seen: Observation) -> bool:
        return job.origin == "detected"

    def _plans_arrivals(self, moment: Moment) -> bool:
        wanted = self.device.ready_by is not None and self.device.hold != "never"
        return wanted and moment.trusted and not self.jobs.is_suspended(moment)

    def _plugged_in_at(self, moment: Moment, seen: Observation) -> float:
        """When the present draw has lasted long enough to be taken for a car that has come home."""
        ready_by, since = self.device.ready_by, seen.steady_since
        if not (ready_by and self._was_idle and self._plans_arrivals(moment)) or seen.connected:
            return inf
        ready_at = ready_by.next(since - _LEAVES_AFTER, moment.zone) or inf
        last = self.book.last(self.jobs.name)
        still_here = False
        if last and last.status == "completed" and last.origin == "detected":
            still_here = since < min(last.due, (last.ended_at or 0) + DAY)
        usual_kw = self.jobs.profile.usual("peak_kw", self.device.power_kw) or 0.0
        gentle = (seen.kw or 0.0) < _CHARGING * usual_kw
        may_be_heating = since >= ready_at - _LEAVES_BEFORE or still_here or gentle
        return since + (_CABIN_HEATING if may_be_heating else _PLUGGED_IN_AFTER)

    def _open_job(self, moment: Moment, seen: Observation, why: Reason) -> None:
        now, ready_by = moment.now, self.device.ready_by
        due = self.jobs.record.ready_by_at = ready_by.next(now, moment.zone) if ready_by else None
        request = Request(device=self.jobs.name, target=due, deadline=due)
        job = intake.make_job(moment, self.jobs, request, "detected")
        kw = (seen.kw if seen.working else None) or job.power_kw
        # Its energy is only a guess, so it is not late for lack of time: it charges until full.
        length = job.duration if job.goal == "time" else job.energy_kwh / kw * HOUR
        length = max(min(length, job.due - now), 1.0)
        job = replace(job, duration=length, energy_kwh=kw * length / HOUR, goal="full")
        if seen.working and seen.steady_since < now and self._was_idle:
            began = seen.steady_since
            so_far = Usage(began, now, seen.working_kwh, now - began, kw)
            job = replace(job, unmanaged_start=began, progress=job.progress.after(so_far, kw))
        self.book.add(job, why)
        self._was_idle = False

    def _end_if_over(self, moment: Moment, seen: Observation, job: Job) -> None:
        progress, finished = job.progress, Reason("job.finished")
        if progress.kwh is None:
            if job.time_left <= SLACK:
                end = progress.runs[-1][1] - (progress.seconds - job.duration)
                self.book.end(job, "completed", finished, end, progress=progress.until(end))
                return
        elif job.work_left <= SLACK and job.goal != "full":
            self._learn(self.book.end(job, "completed", finished), wanted_more=bool(seen.working))
            return
        elif seen.full or _seems_full(seen, job):
            powered_for = moment.now - (job.on_since or moment.now)
            self._end_full(job, moment.now - min(progress.idle_seconds or 0.0, powered_for))
            return
        if self._is_hopeless(moment, seen, job):
            self._give_up(job)

    def _end_full(self, job: Job, at: float) -> None:
        job = self.book.end(job, "completed", Reason("job.full", kwh=job.delivered_kwh), at)
        asked_for_energy = job.origin == "request" and job.goal == "energy"
        if asked_for_energy and job.delivered_kwh < job.energy_kwh / 2:
            why = Reason("job.stopped_early", kwh=job.delivered_kwh, wanted=job.energy_kwh)
            self.book.notify("warning", job, why)
        self._learn(job, wanted_more=False)

    def _is_hopeless(self, moment: Moment, seen: Observation, job: Job) -> bool:
        """It has its power and takes none, and its time has passed."""
        now, others_wait = moment.now, len(self.jobs.open) > 1
        if not seen.powered:  # a request waits for its plug, but routines must not pile up
            waits_for_plug = job.powered and not seen.reachable
            return job.origin == "routine" and waits_for_plug and others_wait and now > job.due
        idle_since = max(seen.steady_since, job.on_since or now)
        if not seen.metered or seen.working or now < idle_since + IDLE_AFTER:
            return False
        if job.goal == "full" and job.work_left <= SLACK:
            return True
        return now >= job.due + (0.0 if others_wait else max(job.duration, _WAITS_PAST_DUE))

    def _give_up(self, job: Job) -> None:
        left = job.work_left * job.rate_kw / HOUR
        if left <= (1 - _NEARLY_ALL) * job.energy_kwh:
            self.book.end(job, "completed", Reason("job.finished"))
            return
        why = Reason("job.short", kwh=job.delivered_kwh, wanted=job.energy_kwh)
        if not job.progress.working_seconds:
            why = Reason("job.did_not_run")
        job = self.book.end(job, "expired", why, teaches=False)
        if job.lateness == "on time":
            self.book.notify("warning", job, why)

    def _learn(self, job: Job, *, wanted_more: bool) -> None:
        if job.progress.working_seconds and job.measured_kwh:
            run = Measured.of(job.progress, job.progress.rate_kw or job.rate_kw)
            self.jobs.profile.add(replace(run, kwh=run.kwh * _NEXT_GUESS) if wanted_more else run)

    def _is_too_late(self, moment: Moment, job: Job) -> bool:
        usable = hours.usable_time(self.device.quiet, moment.now, job.due, moment.zone)
        return usable < job.duration - PUNCTUAL


def _seems_full(seen: Observation, job: Job) -> bool:
    """It has stopped drawing by itself, and its plug knows no better."""
    stopped = (job.progress.idle_seconds or 0.0) >= IDLE_AFTER
    return stopped and seen.full is None and seen.connected is not False
