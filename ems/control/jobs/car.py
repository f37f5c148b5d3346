"""The jobs of a car that learns: one for each stay, from plugging in until it is full or gone."""

from dataclasses import dataclass, replace
from math import inf

from ems.control.jobs import intake
from ems.control.jobs.flexible import IDLE_AFTER, LoadTracker
from ems.control.jobs.queue import DeviceJobs
from ems.control.jobs.ready_time import keep_to_ready_by, own_time
from ems.control.jobs.tracker import Tracker
from ems.control.moment import Moment
from ems.control.observe.device import Observation
from ems.learning.car.learner import CarLearner
from ems.learning.car.stays import Stay
from ems.model.events import Request
from ems.model.jobs import Job
from ems.model.memory import Document, Memory
from ems.model.reasons import Reason
from ems.model.time import MINUTE

GONE_AFTER = 2 * MINUTE  # a shorter absence is a loose contact, or a second try at the plug
_NOTED_EVERY = 30 * MINUTE  # that the car is still there, to tell a restart from an outage
_OUTAGE = 2 * _NOTED_EVERY  # in so long unwatched, it may have left and come back
_NEXT_TO_NOTHING_KWH = 0.5  # what goes in between plugging in and the hold


@dataclass
class PresentStay(Document):
    arrived: float | None = None  # None while the car is away
    arrival_seen: bool = True
    noted_at: float = 0.0
    unplugged_at: float | None = None  # until it is sure to be gone
    earlier_kwh: float = 0.0  # that its first job had before this stay
    has_had_job: bool = False
    waited: bool = False  # it has been kept without power
    woke: bool | None = None  # whether it then took the power
    full: bool = False
    ready_at: float | None = None  # a time that somebody set, which outlasts a short trip


def stay_kwh(jobs: DeviceJobs, stay: PresentStay) -> float:
    """What the car has had since it came."""
    since = inf if stay.arrived is None else stay.arrived
    own = (job for job in jobs.book if job.device == jobs.name and (job.ended_at or inf) > since)
    return max(sum(job.delivered_kwh for job in own) - stay.earlier_kwh, 0.0)


def _has_been_idle(now: float, seen: Observation, job: Job) -> bool:
    since = max(seen.steady_since, job.on_since or inf)
    return bool(seen.powered) and seen.working is False and now >= since + IDLE_AFTER


class CarTracker(LoadTracker):
    _watching = False  # the plug said whether the car was there, when it was last looked at

    def __init__(self, jobs: DeviceJobs, learner: CarLearner, memory: Memory) -> None:
        super().__init__(jobs)
        self._learner, self.stay = learner, memory.open(f"stay/{jobs.name}", PresentStay)

    def follow(self, moment: Moment, seen: Observation, *, overloaded: bool) -> None:
        for job in self.jobs.open:  # a car that is late has gone, so a target is a deadline
            if job.target_given and job.due > job.target:
                self.book.revise(job, due=job.target)
        super().follow(moment, seen, overloaded=overloaded)

    def next_look(self, moment: Moment, seen: Observation) -> float:
        stay, times = self.stay, [super().next_look(moment, seen)]
        if stay.arrived is not None:
            times += [stay.noted_at + _NOTED_EVERY, (stay.unplugged_at or inf) + GONE_AFTER]
        if not stay.has_had_job and seen.connected:
            times.append(moment.next_tick)
        return min((at for at in times if at > moment.now), default=inf)

    def take_over(self, old: Tracker) -> None:
        super().take_over(old)
        self._watching = isinstance(old, CarTracker) and old._watching

    def _follow_car(self, moment: Moment, seen: Observation) -> None:
        stay, now = self.stay, moment.now
        was_watching, self._watching = self._watching, seen.connected is not None
        if seen.connected is None:
            return
        if stay.arrived is not None:
            lost_track = now < stay.noted_at or (not was_watching and now > stay.noted_at + _OUTAGE)
            if lost_track:
                self._end_stay(stay.noted_at, left=False)
            elif not seen.connected or stay.unplugged_at is not None:
                self._follow_unplugging(now, seen)
        if not seen.connected:
            if stay.arrived is None:
                self._end_jobs_of_the_last_stay()
            return
        if stay.arrived is None:
            self._begin_stay(now, arrival_seen=was_watching and moment.trusted)
        self._follow_stay(moment, seen)

    def _follow_unplugging(self, now: float, seen: Observation) -> None:
        """Power outranks the signal: a car that draws has not gone, whatever its plug says."""
        stay = self.stay
        if stay.unplugged_at is None:
            stay.unplugged_at = now
        if now >= stay.unplugged_at + GONE_AFTER and not (seen.working and self.jobs.powered):
            drew_on = seen.working or seen.steady_since > stay.unplugged_at + IDLE_AFTER
            self._end_stay(stay.unplugged_at, left=not (drew_on and self.jobs.powered))
            self._end_jobs_of_the_last_stay()
        elif seen.connected:
            stay.unplugged_at = None

    def _begin_stay(self, now: float, *, arrival_seen: bool) -> None:
        stay = self.stay
        stay.arrived, stay.noted_at, stay.arrival_seen = now, now, arrival_seen
        stay.earlier_kwh = sum(job.delivered_kwh for job in self.jobs.open)
        stay.has_had_job = stay.waited = stay.full = False
        stay.woke = None
        for job in self.jobs.open:
            self.book.revise(job)

    def _follow_stay(self, moment: Moment, seen: Observation) -> None:
        stay, now, job = self.stay, moment.now, self.jobs.current
        if now >= stay.noted_at + _NOTED_EVERY:
            stay.noted_at = now
        if job:
            stay.has_had_job, stay.full = True, False
            stay.ready_at = own_time(job, self.jobs)
            stay.waited |= not job.powered and now >= max(seen.off_at, stay.arrived or 0) + MINUTE
            if stay.waited and job.powered:
                self._see_if_it_wakes(now, seen, job)
        elif not (stay.has_had_job or self.jobs.record.kept_off or self.device.hold == "never"):
            self._open_job(moment, seen, Reason("job.plugged_in"))
        elif (last := self.book.last(self.jobs.name)) and last.status == "cancelled":
            stay.ready_at = None

    def _see_if_it_wakes(self, now: float, seen: Observation, job: Job) -> None:
        """Some cars fall asleep while they wait. One that has had some may simply be full."""
        if seen.working:
            self.stay.woke = True
        elif _has_been_idle(now, seen, job) and job.delivered_kwh < _NEXT_TO_NOTHING_KWH:
            self.stay.woke = False

    def _end_stay(self, at: float, *, left: bool) -> None:
        stay = self.stay
        assert stay.arrived is not None
        if at > stay.arrived:
            kwh, full = round(stay_kwh(self.jobs, stay), 2), stay.full and stay.arrival_seen
            short = left and stay.waited and bool(self.jobs.open)
            self._learner.learn(Stay(stay.arrived, at, kwh, full, left, short, stay.woke))
            if short and stay.woke is False:
                self.book.notify("warning", self.jobs.name, Reason("car.did_not_wake"))
        stay.arrived = stay.unplugged_at = None

    def _end_jobs_of_the_last_stay(self) -> None:
        """A request that was made for the next stay, or for so many kWh, waits for the car."""
        if not self.stay.has_had_job:
            return
        self.stay.has_had_job = False
        for job in self.jobs.open:
            if job.origin == "detected" or (job.goal == "full" and job.runs):
                why = Reason("job.unplugged", kwh=job.delivered_kwh)
                self.book.end(job, "completed" if job.runs else "cancelled", why, why=why)

    def _goes_by_ready_by(self, job: Job, seen: Observation) -> bool:
        return job.origin == "detected" or (job.origin == "request" and bool(seen.connected))

    def _plugged_in_at(self, moment: Moment, seen: Observation) -> float:
        """A draw opens no job. If the plug is wrong about the car, it simply charges."""
        return inf

    def _open_job(self, moment: Moment, seen: Observation, why: Reason) -> None:
        stay = self.stay
        due = stay.ready_at if moment.now < (stay.ready_at or 0) else None
        request = Request(device=self.jobs.name, target=due, deadline=due)
        job = intake.make_job(moment, self.jobs, request, "detected")
        self.book.add(replace(job, goal="full", teaches=False), why)
        if opened := self.book.get(job.id):
            keep_to_ready_by(moment, self.jobs, opened)
        stay.has_had_job = stay.arrived is not None

    def _end_if_over(self, moment: Moment, seen: Observation, job: Job) -> None:
        if self.stay.unplugged_at is not None:
            return  # it has stopped drawing because it is leaving, not because it is full
        if job.goal == "full" and seen.connected and job.progress.kwh is not None:
            self._end_if_full(moment, seen, job)
            return
        super()._end_if_over(moment, seen, job)
        if job.goal == "full" and (ended := self.book.get(job.id)) and seen.connected:
            self.stay.full = ended.status == "completed"

    def _end_if_full(self, moment: Moment, seen: Observation, job: Job) -> None:
        """A car that has taken nothing may be on its own timer, so it keeps its power."""
        since = max(seen.steady_since, job.on_since or inf)
        idle = _has_been_idle(moment.now, seen, job)
        has_charged = job.progress.working_seconds > 0 and self.stay.woke is not False
        stopped = idle and seen.full is None and has_charged
        if seen.full or stopped:
            self._end_full(job, max(since, job.requested_at + 1) if stopped else moment.now)

    def _end_full(self, job: Job, at: float) -> None:
        super()._end_full(job, at)
        self.stay.full = self.stay.arrived is not None
