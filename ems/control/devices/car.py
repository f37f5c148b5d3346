"""A car that learns. It is charged by when its driver may leave, unless somebody has said."""

import math
from dataclasses import dataclass, replace
from functools import partial
from zoneinfo import ZoneInfo

import numpy as np

from ems.control import hours
from ems.control.devices.estimate import Estimator, Work
from ems.control.devices.flexible import FlexiblePlanner, need_of
from ems.control.devices.loads import LATE_SLOT, Spread, resampled
from ems.control.devices.proposal import Announcement, Facts, Proposal, Schedule, spans_of
from ems.control.hours import SLACK
from ems.control.jobs.car import CarTracker, PresentStay, stay_kwh
from ems.control.jobs.flexible import IDLE_AFTER
from ems.control.jobs.order import finish_by
from ems.control.jobs.queue import DeviceJobs
from ems.control.jobs.ready_time import own_time, wanted_by
from ems.control.observe.market import Market
from ems.learning.arrays import FORBIDDEN, Floats
from ems.learning.car import explain
from ems.learning.car.learner import CarLearner
from ems.learning.car.planning import Charge, ChargePlan
from ems.learning.outlook import Outlook
from ems.model.jobs import Job
from ems.model.memory import Memory
from ems.model.reasons import Reason
from ems.model.time import HOUR, MINUTE
from ems.model.views import LearnedView
from ems.words import Words

_SHORTEST_STEP = 15 * MINUTE  # habits are no finer, and a table grows with the square of 1 / step
_USUAL_KWH = 12.0  # of a stay, where the settings name none
_SAME_RATE = 0.1  # a plan holds while the car's power is within this share of what it assumed


@dataclass(frozen=True, slots=True)
class _Planned:
    wish: Schedule
    why: Reason
    good_until: float
    rate_kw: float
    movable: tuple[ChargePlan, Outlook] | None = None


def make_car(
    jobs: DeviceJobs, market: Market, memory: Memory, zone: ZoneInfo
) -> tuple[CarTracker, "CarPlanner"]:
    """The tracker teaches the learner that the planner asks."""
    learner = CarLearner(jobs.name, memory, zone, jobs.device.energy_kwh or _USUAL_KWH)
    tracker = CarTracker(jobs, learner, memory)
    return tracker, CarPlanner(jobs, market, learner, tracker.stay)


class CarPlanner:
    def __init__(
        self, jobs: DeviceJobs, market: Market, learner: CarLearner, stay: PresentStay
    ) -> None:
        self._jobs, self._market, self._learner, self._stay = jobs, market, learner, stay
        self._ordinary = FlexiblePlanner(market, jobs.learner, jobs.profile)
        self._estimator = Estimator(market)
        self._planned: _Planned | None = None

    def propose(self, facts: Facts, schedule: Schedule, *, replan: bool) -> Proposal:
        moment, job, planned = facts.moment, facts.queue.job, self._planned
        if job is None or _is_fully_given(self._jobs, job):
            self._planned = None
            return self._ordinary.propose(facts, schedule, replan=replan)
        if why := self._cannot_wait(facts, job):
            planned = _at_once(facts, job, why)
        elif replan or planned is None or _is_outdated(facts, job, planned):
            planned = self._plan(facts, job)
        self._planned = planned
        return Proposal(
            wish=planned.wish,
            step=_step(facts),
            power=facts.power,
            peak_kw=self._peak_kw(job),
            interruptible=True,
            load=partial(self._load, facts),
            job=job,
            work_left=planned.wish.seconds_after(moment.now),
            horizon=max(job.due, moment.now),
            wants_power=why is not None,
            next_look=min(moment.next_tick, planned.good_until),
        )

    def explain(self, facts: Facts, schedule: Schedule) -> Announcement | None:
        job, now, planned = facts.queue.job, facts.moment.now, self._planned
        if job is None or planned is None:
            return self._ordinary.explain(facts, schedule)
        spans = tuple(span for span in schedule.spans if span[1] > now + SLACK)
        if not spans:
            return Announcement(job, None, planned.why)
        start, why = max(spans[0][0], now), planned.why
        if schedule.why:  # the house has moved it
            code = "car.moved_to_now" if start <= now + SLACK else "car.moved"
            why = Reason(code, start=spans[0][0]) + schedule.why
        seconds = sum(end - begin for begin, end in spans)
        kwh = round(schedule.pace * job.rate_kw * seconds / HOUR, 1)
        cost = self._estimator.estimate(facts.moment, [Work(kwh, spans, spans[0])]).cost
        running = job.powered and start <= now + SLACK
        late = schedule.crowded_out and wanted_by(job, facts.device) is not None
        return Announcement(job, job.planned_start if running else start, why, late, cost)

    def reason_to_start(self, facts: Facts, schedule: Schedule) -> Reason | None:
        announcement = self.explain(facts, schedule)
        return announcement.why if announcement else None

    def forget(self) -> None:
        self._learner.reset()

    def describe(self, view: LearnedView, words: Words) -> LearnedView:
        """Its stays, in place of the ratings that other devices learn from."""
        stays = self._learner.stays
        why = explain.summary(stays, self._learner.habits)
        return replace(
            view,
            learner="model-q",
            why=why,
            summary=words.say(why),
            by_delay=(),
            by_hour=(),
            duration_minutes=None,
            energy_kwh=None,
            q_table=self._learner.table,
            car=explain.stays_view(stays, words.zone),
        )

    def _cannot_wait(self, facts: Facts, job: Job) -> Reason | None:
        """Why it is to have power now, whatever the prices."""
        seen, stay, now = facts.seen, self._stay, facts.moment.now
        if facts.skips_the_wait:
            return Reason("job.run_now" if job.forced else "plan.is_paused")
        if job.powered and seen.working and seen.connected is False:
            return Reason("car.draws_unplugged")
        if job.powered and seen.working is False and seen.connected:
            # It keeps its power until it draws, or has been idle for long enough to be full.
            idle_for = now - max(seen.steady_since, job.on_since or now)
            if idle_for >= IDLE_AFTER:
                return Reason("car.draws_nothing")
            if idle_for > 0 and self._planned:
                return self._planned.why
        slot_ends = (now // _step(facts) + 1) * _step(facts)
        if _horizon(facts, job, stay) < slot_ends - SLACK:
            return Reason("car.time_is_up")
        return None

    def _plan(self, facts: Facts, job: Job) -> _Planned:
        moment, now, step = facts.moment, facts.moment.now, _step(facts)
        horizon = _horizon(facts, job, self._stay)
        outlook = self._market.outlook_until(moment, step, horizon)
        edges = outlook.edges(int((horizon + SLACK) // step - now // step))
        plan, why = self._learner.plan(self._charge(facts, job, edges), outlook)
        if not plan.stakes.allowed.any():
            return _at_once(facts, job, Reason("car.time_is_up"))
        work = plan.taken.sum() * step - plan.taken[0] * (now - outlook.start)
        spans = spans_of(plan.taken, edges, now, float(work))

        # Until it is to switch, only news can change the table: of prices, or of the car's power.
        until_switch = int(np.append(plan.taken != plan.taken[0], True).argmax())
        slots = min(until_switch, outlook.certain) if now == outlook.start else 1
        movable = None if plan.stakes.forced >= plan.taken.sum() else (plan, outlook)
        return _Planned(Schedule(spans), why, float(edges[slots]), job.rate_kw, movable)

    def _charge(self, facts: Facts, job: Job, edges: Floats) -> Charge:
        device, moment, seen, stay = facts.device, facts.moment, facts.seen, self._stay
        free = max(job.earliest, facts.queue.not_before)
        if seen.set_on is False:
            free = max(free, seen.off_at + device.min_off)
        allowed = hours.outside_quiet(device.quiet, edges[:-1], _step(facts), moment.zone)
        allowed &= np.maximum(edges[:-1], moment.now) >= free - SLACK

        due, stays_from = wanted_by(job, device), -math.inf
        if due and device.ready_by and own_time(job, self._jobs) is None:
            stays_from = device.ready_by.stays_from(due, moment.zone)
        measures_need = job.goal == "full" and device.plug.capabilities.meter
        return Charge(
            arrived=job.requested_at if stay.arrived is None else stay.arrived,
            delivered_kwh=stay_kwh(self._jobs, stay),
            left_kwh=None if measures_need else job.work_left * job.rate_kw / HOUR,
            power_kw=job.rate_kw,
            allowed=allowed,
            due=due,
            stays_from=stays_from,
            charging=job.powered,
            waited=stay.waited,
            minimum_kwh=device.minimum_kwh,
            shortfall_price=device.shortfall_per_kwh(moment.home.cent),
            gamma=moment.gamma,
            cent=moment.home.cent,
        )

    def _peak_kw(self, job: Job) -> float:
        usual = self._jobs.profile.usual("peak_kw", self._jobs.device.power_kw)
        return max(usual or 0.0, job.rate_kw)

    def _load(self, facts: Facts, edges: Floats, schedule: Schedule) -> Spread | None:
        """The plan's costs, and beyond its horizon those of being late."""
        job, planned, step = facts.queue.job, self._planned, float(edges[1] - edges[0])
        if job is None or planned is None or planned.movable is None:
            return None
        plan, outlook = planned.movable
        if (slots := int(planned.wish.slots(edges).sum())) == 0:
            return None
        cost = LATE_SLOT * (1 + (edges[:-1] - edges[0]) / HOUR)
        own = resampled(plan.cost, outlook, edges)
        cost[: len(own)] = np.minimum(own * step / outlook.step, FORBIDDEN)
        need = need_of(facts, step, slots, job.rate_kw)
        return Spread(self._peak_kw(job), cost, np.zeros(len(cost)), need)


def _is_fully_given(jobs: DeviceJobs, job: Job) -> bool:
    """With both its size and its time, a job leaves nothing to guess."""
    return job.goal != "full" and own_time(job, jobs) is not None


def _step(facts: Facts) -> float:
    step = facts.moment.step_for(facts.device.window)
    return step * math.ceil(_SHORTEST_STEP / step)


def _horizon(facts: Facts, job: Job, stay: PresentStay) -> float:
    """When it must be full: at the time that was set, or else a window after it came."""
    due = finish_by(facts.queue.open, facts.device, facts.moment.zone)
    if wanted_by(job, facts.device) is not None:
        return due
    return min(due, max(job.requested_at, stay.arrived or 0.0) + facts.device.window)


def _at_once(facts: Facts, job: Job, why: Reason) -> _Planned:
    moment = facts.moment
    start = moment.next_tick - moment.home.tick
    end = start + max(job.work_left // moment.home.tick, 1) * moment.home.tick
    return _Planned(Schedule(((start, end),)), why, moment.now, job.rate_kw)


def _is_outdated(facts: Facts, job: Job, planned: _Planned) -> bool:
    now, seen = facts.moment.now, facts.seen
    other_rate = abs(job.rate_kw - planned.rate_kw) > _SAME_RATE * planned.rate_kw
    # It has power that was not planned, or the reverse: by the house, a safety rule or an outage.
    astray = planned.wish.covers(now) != bool(job.powered and seen.powered)
    return now >= planned.good_until or other_rate or (astray and now % _step(facts) < MINUTE)
