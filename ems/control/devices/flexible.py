"""A load that may pause and resume. Its learner chooses the slots."""

import math
from functools import partial

import numpy as np

from ems.control import hours
from ems.control.devices.estimate import Estimate, Estimator, Work
from ems.control.devices.loads import LATE, LATE_SLOT, Spread, resampled
from ems.control.devices.proposal import Announcement, Facts, Proposal, Schedule, spans_of
from ems.control.hours import GRACE, PUNCTUAL, SLACK
from ems.control.jobs.flexible import IDLE_AFTER
from ems.control.jobs.order import finish_by
from ems.control.jobs.profile import Profile
from ems.control.learners import GuardedLearner
from ems.control.observe.market import Market
from ems.learning.arrays import FORBIDDEN, Flags, Floats, possible
from ems.learning.home.learner import FlexibleChoice, FlexiblePlan
from ems.learning.home.planning import REAL_GAIN
from ems.learning.spread import Need
from ems.model.jobs import Job
from ems.model.progress import Span
from ems.model.reasons import Reason
from ems.model.time import HOUR

_START_COST = 0.025  # cents for each kW, at each start
_MAY_BE_MORE = 1.25  # times the most that a car has lately needed
_RATE_VARIES = 0.03  # a measured job may end this share of its length late, and be on time


def need_of(facts: Facts, step: float, slots: int, power_kw: float) -> Need:
    """So many slots of work, within the device's minimum on and off times."""
    device, seen, job, now = facts.device, facts.seen, facts.queue.job, facts.moment.now

    def count(seconds: float) -> int:
        return max(math.ceil((seconds - SLACK) / step), 0)

    on_since = job.on_since if job else None
    locked_until = 0.0 if seen.set_on else seen.off_at + device.min_off
    if on_since is not None:
        locked_until = on_since + device.min_on
    return Need(
        slots=slots,
        min_on=max(count(device.min_on), 1),
        min_off=max(count(device.min_off), 1),
        running=on_since is not None,
        locked=count(locked_until - now // step * step) if locked_until > now + SLACK else 0,
        start_cost=_START_COST * facts.moment.home.cent * power_kw,
    )


class FlexiblePlanner:
    def __init__(self, market: Market, learner: GuardedLearner, profile: Profile) -> None:
        self._market, self._learner, self._profile = market, learner, profile
        self._estimator = Estimator(market)
        self._wish = Schedule()
        self._choice: FlexibleChoice | None = None
        self._plan: FlexiblePlan | None = None
        self._step = self._good_until = self._planned_at = 0.0

    def propose(self, facts: Facts, schedule: Schedule, *, replan: bool) -> Proposal:
        moment, job = facts.moment, facts.queue.job
        tops_up = job is not None and job.work_left <= SLACK  # it goes on until it is full
        if job is None or tops_up:
            self._choice, self._step, self._good_until = None, moment.home.tick, 0.0
            start = moment.next_tick - moment.home.tick
            wish = Schedule(((start, moment.next_tick),) if tops_up else ())
            self._wish = self._wish if wish == self._wish else wish
        elif replan or self._is_outdated(facts, job, schedule):
            self._wish = self._replan(facts, job, schedule)
        return Proposal(
            wish=self._wish,
            step=self._step,
            power=facts.power,
            peak_kw=self._peak_kw(facts),
            interruptible=True,
            load=partial(self._load, facts),
            job=job,
            work_left=job.work_left if job else 0.0,
            may_need=self._may_need(job) if job and job.goal == "full" else 0.0,
            horizon=job.due if job else moment.now,
            wants_power=tops_up,
            next_look=moment.next_tick if job else math.inf,
        )

    def explain(self, facts: Facts, schedule: Schedule) -> Announcement | None:
        job, now = facts.queue.job, facts.moment.now
        if job and job.work_left <= SLACK:
            return Announcement(job, job.planned_start, Reason("plan.until_full"))
        spans = tuple(span for span in schedule.spans if span[1] > now + SLACK)
        if job is None or not spans:
            return None
        start, end = max(spans[0][0], now), spans[-1][1]
        leeway = GRACE if job.measured_kwh is None else GRACE + _RATE_VARIES * job.duration
        late = schedule.crowded_out or end > job.due + leeway
        estimate, because = self._grounds(facts, job, schedule, spans, late=late)
        if start <= now + SLACK:
            headline = estimate.headline("plan.runs_until", end=round(end))
        else:
            code = "plan.starts_until" if job.status == "waiting" else "plan.goes_on_until"
            headline = estimate.headline(code, start=start, end=round(end))
        running = job.powered and start <= now + SLACK
        start_shown = job.planned_start if running else start
        return Announcement(job, start_shown, headline + because, late, estimate.cost)

    def reason_to_start(self, facts: Facts, schedule: Schedule) -> Reason | None:
        announcement = self.explain(facts, schedule)
        return announcement.why if announcement else None

    def forget(self) -> None:
        """All that is learned of such a load is in its learner and its profile."""

    # Planning

    def _is_outdated(self, facts: Facts, job: Job, schedule: Schedule) -> bool:
        """Whether the plan has run out, or no longer fits the work that is left."""
        now, seen, tick = facts.moment.now, facts.seen, facts.moment.home.tick
        planned = schedule.pace * schedule.seconds_after(now)
        drifted = abs(planned - job.work_left) > (GRACE if seen.metered else PUNCTUAL)
        stalled = job.powered and (not seen.powered or (seen.metered and not seen.working))
        if stalled and now // tick == self._planned_at // tick:
            drifted = False  # it drifts by the minute, and once a tick is enough
        # The house's schedule may outlast the wish, but it is made anew from the wish.
        wish_is_over = self._wish.seconds_after(now) <= SLACK
        return drifted or wish_is_over or now >= self._good_until

    def _replan(self, facts: Facts, job: Job, schedule: Schedule) -> Schedule:
        moment, now = facts.moment, facts.moment.now
        self._step = step = moment.step_for(job.due - now)
        choice, plan = self._ask(facts, job, _slots(job, now, step, from_now=False), schedule)
        with_this_slot = _slots(job, now, step, from_now=True)
        if plan and choice and plan.taken[0] and with_this_slot > choice.need.slots:
            choice, plan = self._ask(facts, job, with_this_slot, schedule)
        self._choice, self._plan = choice, plan
        self._planned_at, self._good_until = now, moment.next_tick
        if choice and plan:
            if not plan.tentative and now == choice.outlook.start:
                self._good_until = now + choice.outlook.certain * step
            edges = choice.outlook.edges(len(plan.taken))
            if spans := spans_of(plan.taken, edges, max(now, job.earliest), job.work_left):
                return Schedule(spans)
        return Schedule(self._on_time(facts, job))

    def _ask(
        self, facts: Facts, job: Job, slots: int, schedule: Schedule
    ) -> tuple[FlexibleChoice | None, FlexiblePlan | None]:
        choice = None if facts.skips_the_wait else self._choice_for(facts, job, slots, schedule)
        if choice is None or choice.outlook.blind:
            return choice, None
        return choice, self._learner.ask(lambda learner: learner.plan_flexible(choice))

    def _choice_for(
        self, facts: Facts, job: Job, slots: int, schedule: Schedule
    ) -> FlexibleChoice | None:
        """None if no slot is left to choose."""
        moment, step = facts.moment, self._step
        due = finish_by(facts.queue.open, facts.device, moment.zone)
        if (size := int((due + SLACK) // step - moment.now // step)) < slots:
            return None
        outlook = self._market.outlook_until(moment, step, due)
        edges = outlook.edges(size)
        if (allowed := _allowed(facts, job, edges)).sum() < slots:
            return None
        return FlexibleChoice(
            job=job,
            now=moment.now,
            gamma=moment.gamma,
            outlook=outlook,
            allowed=allowed,
            usual_prices=self._market.quartiles(moment.now),
            need=need_of(facts, step, slots, job.rate_kw),
            slot_kwh=job.rate_kw * step / HOUR,
            may_finish=edges[1:] >= min(job.target - facts.device.window, edges[-1]) - SLACK,
            planned=schedule.slots(edges),
        )

    def _on_time(self, facts: Facts, job: Job) -> tuple[Span, ...]:
        """Unplanned, a job runs at once. A routine runs as on a timer: prices may yet come."""
        moment, quiet, left = facts.moment, facts.device.quiet, job.work_left
        if facts.skips_the_wait:
            return ((moment.now, moment.now + left),)
        start = max(moment.now, job.earliest, facts.queue.not_before)
        if job.origin == "routine" and not job.powered:
            last = hours.last_start(quiet, job.due, left, moment.zone, whole=False)
            start = max(start, last // self._step * self._step)
        return tuple(hours.spells(quiet, start, left, moment.zone))

    # For the house

    def _peak_kw(self, facts: Facts) -> float:
        job = facts.queue.job
        usual = self._profile.usual("peak_kw", facts.device.power_kw) or 0.0
        return max(usual, job.rate_kw if job else 0.0)

    def _may_need(self, job: Job) -> float:
        """Up to more than it has lately taken. Past that, as much again as was guessed."""
        lately = self._profile.usual("kwh", 2 * job.energy_kwh, percentile=99) or 0.0
        most = _MAY_BE_MORE * max(lately, job.energy_kwh)
        more = most - max(job.delivered_kwh, job.energy_kwh)
        return (more if more > 0 else job.energy_kwh) / job.rate_kw * HOUR

    def _load(self, facts: Facts, edges: Floats, schedule: Schedule) -> Spread | None:
        """The learner's costs, and beyond its deadline those of being late."""
        moment, job, step = facts.moment, facts.queue.job, float(edges[1] - edges[0])
        if job is None or job.forced or job.work_left <= SLACK:
            return None
        hours_ahead = (edges[:-1] - edges[0]) / HOUR
        cost, finish = LATE_SLOT * job.priority * (1 + hours_ahead), np.zeros(len(hours_ahead))
        if self._choice and self._plan:
            own = resampled(self._plan.cost, self._choice.outlook, edges)
            cost[: len(own)] = np.where(possible(own), own * step / self._step, own)
            finish[len(own) :] = LATE * job.priority
            if self._plan.finish_cost is not None:
                finish[: len(own)] = resampled(self._plan.finish_cost, self._choice.outlook, edges)
        if not facts.skips_the_wait:
            cost[~_allowed(facts, job, edges)] = FORBIDDEN
        slots = _slots(job, moment.now, step, from_now=schedule.covers(moment.now))
        cost -= schedule.slots(edges) * REAL_GAIN * moment.home.cent / slots
        return Spread(self._peak_kw(facts), cost, finish, need_of(facts, step, slots, job.rate_kw))

    # In words

    def _grounds(
        self, facts: Facts, job: Job, schedule: Schedule, spans: tuple[Span, ...], *, late: bool
    ) -> tuple[Estimate, Reason | None]:
        """What the spans are expected to cost and save, and why they were chosen."""
        seen, because = facts.seen, schedule.why
        unmanaged = job.unmanaged_start or job.requested_at
        kwh = schedule.pace * job.rate_kw * sum(end - start for start, end in spans) / HOUR
        work = Work(round(kwh, 1), spans, (unmanaged, unmanaged + job.duration))
        estimate = self._estimator.estimate(facts.moment, [work])
        if facts.skips_the_wait:
            because = Reason("job.run_now" if job.forced else "plan.is_paused")
        idle_for = facts.moment.now - max(seen.steady_since, job.on_since or math.inf)
        if job.powered and seen.metered and not seen.working and idle_for >= IDLE_AFTER:
            because = Reason("plan.draws_nothing" if seen.powered else "plan.no_power")
        if late and not schedule.crowded_out:
            warning = Reason("plan.late", due=job.due)
            because = because + warning if because else warning
        elif because is None and self._choice and self._choice.outlook.blind:
            because = Reason("plan.no_prices")
        elif because is None and self._choice and self._plan:
            return estimate, Reason("plan.estimates" if estimate.unpublished else "plan.cheapest")
        return Estimate(estimate.cost), because


def _slots(job: Job, now: float, step: float, *, from_now: bool) -> int:
    """Its work in slots. If the present one is among them, part of that has gone."""
    left = job.work_left + now % step if from_now else job.work_left
    return max(math.ceil((left - min(PUNCTUAL, step / 10)) / step), 1)


def _allowed(facts: Facts, job: Job, edges: Floats) -> Flags:
    moment, step = facts.moment, float(edges[1] - edges[0])
    starts = np.maximum(edges[:-1], moment.now)
    clear = hours.outside_quiet(facts.device.quiet, edges[:-1], step, moment.zone)
    return clear & (starts >= max(job.earliest, facts.queue.not_before) - SLACK)
