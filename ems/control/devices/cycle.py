"""A machine whose programme is never interrupted. Its learner chooses the start."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from math import ceil, inf

import numpy as np

from ems.control import hours
from ems.control.devices.estimate import Estimate, Estimator, Work
from ems.control.devices.loads import LATE, Block, resampled
from ems.control.devices.proposal import Announcement, Facts, Proposal, Schedule
from ems.control.devices.starts import Stage, Starts, StartTerms
from ems.control.hours import GRACE, PUNCTUAL, SLACK
from ems.control.jobs.order import finish_by
from ems.control.jobs.profile import Profile, shares
from ems.control.learners import GuardedLearner
from ems.control.observe.market import Market
from ems.learning.arrays import FORBIDDEN, Floats
from ems.learning.home.learner import CycleChoice, CyclePlan
from ems.model.jobs import Job
from ems.model.reasons import Reason
from ems.model.settings.devices import Device
from ems.model.time import HOUR, MINUTE

_LOYALTY = 0.05  # cents for keeping its start; small, as one better plan may move many jobs
_FIRST_REPORT_WITHIN = 2 * MINUTE


class CyclePlanner:
    def __init__(
        self,
        market: Market,
        learner: GuardedLearner,
        profile: Profile,
        devices: Mapping[str, Device],
    ) -> None:
        self._market, self._learner, self._profile = market, learner, profile
        self._devices, self._estimator = devices, Estimator(market)
        self._wish = Schedule()
        self._choice: CycleChoice | None = None
        self._plan: CyclePlan | None = None
        self._step = self._good_until = self._latest = 0.0
        self._starts: dict[str, Starts] = {}  # by job
        self._promised: tuple[str, Estimate, Reason | None] | None = None  # to a job that waits

    def propose(self, facts: Facts, schedule: Schedule, *, replan: bool) -> Proposal:
        moment, job, now = facts.moment, facts.queue.job, facts.moment.now
        if replan:  # forget the jobs that have ended
            kept, names = self._starts, (job.id for job in facts.queue.open)
            self._starts = {name: kept[name] for name in names if name in kept}
        if replan or _job_to_plan(facts) is None or self._is_outdated(facts, schedule):
            self.replan(facts)
        return Proposal(
            wish=self._wish,
            step=self._step,
            power=facts.power,
            peak_kw=self._peak_kw(facts),
            interruptible=False,
            load=partial(self._load, facts),
            job=job,
            work_left=job.time_left if job else 0.0,
            horizon=job.due if job else now,
            followed_by=self._followed_by(facts),
            next_look=moment.next_tick if facts.queue.open else inf,
        )

    def replan(self, facts: Facts) -> Schedule:
        if job := _job_to_plan(facts):
            wish = self._plan_start(facts, job)
        else:
            self._choice, self._step, self._good_until = None, facts.moment.home.tick, 0.0
            wish = _unplanned(facts)
        if wish != self._wish:
            self._wish = wish
        return self._wish

    def explain(self, facts: Facts, schedule: Schedule) -> Announcement | None:
        if (job := facts.queue.job) is None:
            testing = facts.queue.testing and not facts.queue.open
            return Announcement(None, None, Reason("resume.start_now")) if testing else None
        now = facts.moment.now
        if job.powered:
            if facts.device.plug.capabilities.start_button:  # it always has power
                return None
            if facts.seen.powered or now + job.time_left <= job.due + GRACE or job.late:
                return None
            if _is_yet_to_answer(facts):
                return None
            why = Reason("plan.no_power") + Reason("plan.late", due=job.due)
            return Announcement(job, job.planned_start, why, late=True)
        if not schedule.spans:
            return Announcement(job, None, Reason("plan.will_expire"))
        start = schedule.spans[0][0]
        estimate, because = self._grounds(facts, schedule, job)
        if start > now + SLACK:
            headline = estimate.headline("plan.starts", start=start)
            self._promised = job.id, estimate, because
        else:
            headline = estimate.headline("plan.starts_now")
        late = schedule.crowded_out or start + job.duration > job.due + GRACE
        return Announcement(job, start, headline + because, late, estimate.cost)

    def reason_to_start(self, facts: Facts, schedule: Schedule) -> Reason:
        """The reason that was announced, if it starts for that one."""
        job = facts.queue.job
        assert job is not None
        as_planned = not (facts.skips_the_wait or job.late)
        if self._promised and self._promised[0] == job.id and as_planned:
            _, estimate, because = self._promised
        else:
            estimate, because = self._grounds(facts, schedule, job)
        return estimate.headline("plan.started", start=facts.moment.now) + because

    def forget(self) -> None:
        """All that is learned of a cycle is in its learner and its profile."""

    # Planning

    def _is_outdated(self, facts: Facts, schedule: Schedule) -> bool:
        moment, now = facts.moment, facts.moment.now
        start = schedule.spans[0][0] if schedule.spans else inf
        missed = start < now - min(PUNCTUAL, self._step / 2)
        last_chance = moment.next_chance > self._latest + SLACK and not schedule.covers(now)
        return missed or last_chance or now >= self._good_until

    def _plan_start(self, facts: Facts, job: Job) -> Schedule:
        moment, jobs = facts.moment, facts.queue.ready
        self._step = moment.step_for(job.due - moment.now)
        self._latest, self._good_until = _latest_start(facts, jobs), moment.next_tick
        self._choice = choice = self._choice_for(facts, jobs, self._latest)
        self._plan = plan = self._ask(choice)
        if choice is None:
            start = max(moment.now, job.earliest, facts.queue.not_before)
            start = hours.first_start(facts.device.quiet, start, job.duration, moment.zone)
        elif plan is None:
            start = float(choice.starts[choice.on_time])
        elif plan.start is not None:
            start = choice.starts.item(plan.start)
            if not plan.tentative:  # until the start, or the first price that is only a guess
                unsure = choice.outlook.start + choice.outlook.certain * self._step
                self._good_until = min(unsure, start + self._step)
            if choice.allowed[0] and moment.next_chance > self._latest + SLACK:
                start = float(choice.starts[0])
        else:
            return Schedule()  # the learner would rather let it expire
        return Schedule(((start, start + job.duration),))

    def _ask(self, choice: CycleChoice | None) -> CyclePlan | None:
        if choice is None or choice.outlook.blind:
            return None
        return self._learner.ask(lambda learner: learner.plan_cycle(choice))

    def _choice_for(self, facts: Facts, jobs: Sequence[Job], latest: float) -> CycleChoice | None:
        """For the first of these jobs. None if it cannot be on time, or must not be delayed."""
        moment, queue, job = facts.moment, facts.queue, jobs[0]
        earliest = max(job.earliest, queue.not_before)
        can_wait = facts.device.rest == "off" or (queue.holding != "failed" and moment.can_store)
        if not can_wait or latest < max(earliest, moment.now) - SLACK:
            return None
        stages, target = [Stage(job.duration, job.energy_kwh, facts.device.quiet)], job.target
        for later in queue.later_stages if job is queue.job else ():
            stages.append(
                Stage(later.duration, later.energy_kwh, self._devices[later.device].quiet)
            )
            target = later.target
        terms = StartTerms(
            tuple(stages),
            job.on_time_start,
            target,
            job.target_given,
            earliest,
            latest,
            self._step,
            self._profile.shape,
            may_drop=facts.device.on_expiry == "cancel",
        )
        if (starts := self._starts.get(job.id)) is None or not starts.still_apply(moment, terms):
            starts = self._starts[job.id] = Starts(moment, terms)
        outlook = self._market.outlook_until(moment, self._step, latest + starts.length)
        choice = starts.choice(moment, job, outlook, self._market.quartiles(moment.now))
        if choice and len(jobs) > 1:
            return replace(choice, knock_on=self._knock_on(facts, jobs, choice.starts))
        return choice

    def _knock_on(self, facts: Facts, jobs: Sequence[Job], starts: Floats) -> Floats:
        """What the other jobs are expected to cost after each start of the first."""
        # With a planned start, the learner does not store this table as the job's plan.
        others = replace(jobs[1], planned_start=0.0), *jobs[2:]
        choice = self._choice_for(facts, others, _latest_start(facts, others))
        plan = self._ask(choice)
        if choice is None or plan is None or plan.table is None:
            return np.zeros(len(starts))
        last = int(np.flatnonzero(choice.allowed)[-1])
        # For each start, the first slot in which the machine is free again
        free = np.ceil((starts + jobs[0].duration - choice.outlook.start - SLACK) / self._step)
        cost = plan.table().value[np.minimum(free.astype(int), last), choice.bills.shape[1] // 2]
        knock_on: Floats = cost - cost.min() + np.where(free > last, LATE, 0.0)
        return knock_on

    # For the house

    def _peak_kw(self, facts: Facts) -> float:
        job = facts.queue.job
        asked = job.power_kw if job and not self._profile.runs else 0.0
        return max(self._profile.usual("peak_kw", facts.device.power_kw) or 0.0, asked, 1e-3)

    def _followed_by(self, facts: Facts) -> tuple[float, float]:
        job, jobs = facts.queue.job, facts.queue.ready
        behind = list(facts.queue.later_stages)
        if job and len(jobs) > 1 and _latest_start(facts, jobs) < job.due - job.duration:
            behind.append(jobs[1])  # it has no time to spare
        if not behind:
            return 0.0, 0.0
        peaks = (self._devices[other.device].power_kw or other.power_kw for other in behind)
        return sum(other.duration for other in behind), max(peaks)

    def _load(self, facts: Facts, edges: Floats, schedule: Schedule) -> Block | None:
        """The learner's costs, and beyond its latest start those of being late."""
        moment, job, now = facts.moment, facts.queue.job, facts.moment.now
        if job is None or job.powered or job.forced or not self._wish.spans:
            return None
        starts, step = np.maximum(edges[:-1], now), float(edges[1] - edges[0])
        cost = LATE * job.priority * (1 + (starts - now) / HOUR)
        first = self._wish.spans[0][0]
        if self._choice and self._plan:
            own = resampled(self._plan.cost, self._choice.outlook, edges)
            if step < self._step:  # its last slot may reach past its latest start
                own = own[starts[: len(own)] <= self._latest + SLACK]
            cost[: len(own)], first = own, max(now, job.earliest, facts.queue.not_before)
        cost[edges[1:] <= first + SLACK] = FORBIDDEN
        clear = hours.outside_quiet(facts.device.quiet, starts, job.duration, moment.zone)
        cost[~clear] = FORBIDDEN
        announced = int(((job.planned_start or 0.0) - edges[0]) // step)
        if 0 <= announced < len(cost):
            cost[announced] -= _LOYALTY * moment.home.cent
        # A start in the middle of a slot may reach into one more.
        longer, kw = self._followed_by(facts)
        width = ceil((job.duration + longer + now - edges[0] - SLACK) / step)
        energy = shares(self._profile.shape, 0, job.duration, step * np.arange(width + 1.0))
        return Block(max(self._peak_kw(facts), kw), cost, job.energy_kwh * energy * HOUR / step)

    # In words

    def _grounds(
        self, facts: Facts, schedule: Schedule, job: Job
    ) -> tuple[Estimate, Reason | None]:
        """What the start is expected to cost and save, and why it was chosen."""
        start = schedule.spans[0][0] if schedule.spans else facts.moment.now
        estimate = self._estimate(facts, job, start)
        if start + job.duration > job.due + GRACE and not schedule.crowded_out:
            late = Reason("plan.late", due=job.due)
            return Estimate(estimate.cost), schedule.why + late if schedule.why else late
        choice, plan, because = self._choice, self._plan, schedule.why
        if because is None and facts.queue.testing and job.origin == "detected":
            because = Reason("plan.resume_test")
        elif because is None and choice and choice.outlook.blind:
            because = Reason("plan.no_prices_on_time")
        if because or choice is None or plan is None:
            return Estimate(estimate.cost), because or Reason("plan.near_target")
        if min(choice.outlook.slot(start), len(choice.starts) - 1) == choice.on_time:
            sure = choice.outlook.is_published(len(choice.starts))
            later = None if sure else Reason("plan.later_estimates")
            return Estimate(estimate.cost), Reason("plan.not_worth_waiting") + later
        caveat = Reason("plan.estimates") if estimate.unpublished else None
        return estimate, plan.why + caveat if plan.why else caveat

    def _estimate(self, facts: Facts, job: Job, start: float) -> Estimate:
        works = []
        for stage in (job, *facts.queue.later_stages):
            unmanaged, length = stage.unmanaged_start or stage.requested_at, stage.duration
            shape = self._profile.shape if stage is job else None
            spans = ((start, start + length),)
            works.append(Work(stage.energy_kwh, spans, (unmanaged, unmanaged + length), shape))
            start += length
        return self._estimator.estimate(facts.moment, works)


def _job_to_plan(facts: Facts) -> Job | None:
    job = facts.queue.job
    return None if job is None or job.powered or facts.skips_the_wait else job


def _latest_start(facts: Facts, jobs: Sequence[Job]) -> float:
    return finish_by(jobs, facts.device, facts.moment.zone) - jobs[0].duration


def _unplanned(facts: Facts) -> Schedule:
    """For no job, one that runs, or one that is to start at once."""
    job, now = facts.queue.job, facts.moment.now
    if job is None:
        return Schedule()
    if job.powered:
        end = round(now + job.time_left) if job.time_left else facts.moment.next_tick
        return Schedule(((job.on_since or now, end),))
    why = Reason("job.run_now" if job.forced else "plan.was_paused")
    return Schedule(((now, now + job.duration),), why)


def _is_yet_to_answer(facts: Facts) -> bool:
    """Just after a start, a plug that has said nothing is not known to be off."""
    seen, since = facts.seen, facts.seen.programme.unread_since
    just_began = since is not None and facts.moment.now < since + _FIRST_REPORT_WITHIN
    return just_began and seen.reachable and seen.powered is None
