"""One device's way through a decision. Each step's result is handed to the next as a value."""

from math import inf
from typing import Self

from ems.control import safety
from ems.control.devices.cycle import CyclePlanner
from ems.control.devices.flexible import FlexiblePlanner
from ems.control.devices.proposal import (
    Announcement,
    Facts,
    Planner,
    Proposal,
    Schedule,
    power_range,
)
from ems.control.devices.thermostat import ThermostatPlanner
from ems.control.devices.waiting import explain_the_rest
from ems.control.house.admission import Claim
from ems.control.house.allocation import Bid
from ems.control.jobs import crediting, routines
from ems.control.jobs.flexible import LoadTracker
from ems.control.jobs.heating import HeatingTracker
from ems.control.jobs.machines import MachineTracker
from ems.control.jobs.programmes import ProgrammeTracker
from ems.control.jobs.queue import DeviceJobs
from ems.control.jobs.self_starts import SelfStarts
from ems.control.jobs.tracker import Tracker
from ems.control.moment import Moment
from ems.control.observe.device import Observer
from ems.control.observe.grid import Draw
from ems.control.observe.market import Market
from ems.control.observe.relay import RelayState
from ems.model import events
from ems.model.effects import Setpoint
from ems.model.jobs import Job
from ems.model.memory import Memory
from ems.model.reasons import Reason
from ems.model.settings import Settings
from ems.model.time import MINUTE

_CHECKPOINT = 5 * MINUTE  # a job that has power is looked at so often, so that it is stored
_THERMOSTAT_PRIORITY = 3  # above any job's; a thermostat has no job until it has power


def _kind_of(
    jobs: DeviceJobs, settings: Settings, market: Market, memory: Memory
) -> tuple[Tracker, Planner]:
    if bounds := jobs.device.temperature:
        return HeatingTracker(jobs), ThermostatPlanner(jobs.name, bounds, market, memory)
    if jobs.device.learns_departures:
        from ems.control.devices.car import make_car

        return make_car(jobs, market, memory, settings.home.timezone)
    if jobs.device.flexible:
        return LoadTracker(jobs), FlexiblePlanner(market, jobs.learner, jobs.profile)
    planner = CyclePlanner(market, jobs.learner, jobs.profile, settings.devices)
    if jobs.device.plug.capabilities.start_button:
        return MachineTracker(jobs), planner
    return ProgrammeTracker(jobs), planner


class ManagedDevice:
    def __init__(
        self, jobs: DeviceJobs, settings: Settings, market: Market, memory: Memory
    ) -> None:
        self.name, self.device, self.jobs, self._memory = jobs.name, jobs.device, jobs, memory
        self.observer = Observer(self.device, memory.open(f"relay/{self.name}", RelayState))
        self._tracker, self.planner = _kind_of(jobs, settings, market, memory)
        self._self_starts = SelfStarts(jobs, market, memory) if self.device.self_start else None
        self._unwatched_kw = power_range(self.device).unwatched_kw(settings.home.max_power_kw)
        self.wake_at = 0.0
        self.must_replan = True
        self.has_new_prices = False
        self._routines_due = 0.0 if self.device.routines else inf
        self._begun = False
        # The results of its last decision
        self.proposal: Proposal | None = None
        self.schedule = Schedule()
        self.announcement: Announcement | None = None
        self.refused = False  # by the house
        self.waits_for_peak = False  # and that for a peak tariff's sake
        self.failed = False

    def take_over(self, old: Self) -> None:
        """Go on from the device of before a reload, with all that was observed of it."""
        if self.observer.take_over(old.observer):
            self._begun, self.schedule = old._begun, old.schedule
            self._tracker.take_over(old._tracker)

    def begin(self, moment: Moment) -> None:
        """At the first tick."""
        if not self._begun:
            crediting.resume(self.jobs, self.observer, moment.now)
        self._begun = True
        self.update_expectation(moment.now)

    def replan(self) -> None:
        """Something has changed: plan again at the next decision."""
        self.must_replan, self.has_new_prices, self.wake_at = True, False, 0.0

    def hear_of_prices(self) -> None:
        """Prices have changed, or the forecast of carbon or sun."""
        if not (self.jobs.open or self.device.temperature):
            return
        if self.device.flexible or self.failed:
            self.replan()
        elif not self.jobs.powered:
            self.has_new_prices = True

    def update_expectation(self, now: float) -> None:
        """Tell the observer what its machine should now be doing."""
        self.observer.expect(now, self._tracker.expected())

    def facts(self, moment: Moment) -> Facts:
        return Facts(
            name=self.name,
            device=self.device,
            moment=moment.for_device(self.name),
            seen=self.observer.look(moment.now),
            queue=self.jobs.queue(moment),
        )

    @property
    def needs_power(self) -> bool:
        """Whether it has a part in sharing out the house's power."""
        return bool(
            self.jobs.open or self.schedule.spans or (self.device.flexible and self.observer.kw)
        )

    @property
    def expected_kw(self) -> float:
        """By its job, or else by its settings."""
        job = self.jobs.current
        return job.rate_kw if job else self.device.power_kw or 0.0

    def draw(self, now: float) -> Draw:
        """What it takes while it has power: as measured, or else as expected."""
        kw = self.observer.kw
        if limit := self.device.plug.capabilities.current_limit:
            known = limit.least_kw if kw is None else kw  # any more counts as the house's own load
            may_be = self.observer.draw_may_be(now)
            return Draw(known, measured=kw is not None, steered=True, may_be=may_be)
        if kw is not None:
            return Draw(kw, measured=True)
        return Draw(self.expected_kw, measured=False, may_be=(0.0,) if self.device.boost else ())

    @property
    def may_draw_unseen(self) -> bool:
        """It is out of reach, or a car that has no job yet is free to begin."""
        observer = self.observer
        return not observer.reachable or (observer.offers_a_car_power and not self.jobs.powered)

    # The steps of a decision

    def reprice(self, facts: Facts) -> Schedule:
        """A waiting cycle's wish on the new prices."""
        assert isinstance(self.planner, CyclePlanner)
        self.has_new_prices = False
        return self.planner.replan(facts)

    def keep_or_wake(self, facts: Facts, wish: Schedule) -> None:
        """Only if its start moves is there news for the gate."""
        if wish == self.schedule:
            self._announce(facts, self.schedule)
        else:
            self.wake_at = 0.0

    def follow_jobs(self, moment: Moment, *, overloaded: bool) -> None:
        now, relay = moment.now, self.observer.relay.state
        self.credit(now)
        if self.device.temperature and relay.by_hand and now >= self.jobs.record.not_before:
            relay.by_hand = False
        routines_may_be_due = self.must_replan or now >= self._routines_due
        if self.device.routines and moment.trusted and routines_may_be_due:
            self._routines_due = routines.make_due(moment, self.jobs)
        seen = self.observer.look(now)
        overloaded |= moment.limits(self.name)
        self._tracker.follow(moment.for_device(self.name), seen, overloaded=overloaded)
        if self._self_starts:
            self._self_starts.consider(moment, seen)
        self.update_expectation(now)

    def propose(self, facts: Facts) -> Bid:
        before = self.proposal
        self.proposal = self.planner.propose(facts, self.schedule, replan=self.must_replan)
        self.must_replan = False
        if before is None or self.proposal.wish != before.wish:
            self.schedule = self.proposal.wish
        return Bid(self.proposal, self.schedule, self.draw(facts.moment.now).kw)

    def accept(self, facts: Facts, schedule: Schedule) -> safety.Situation:
        """Take the schedule that the house has granted, and let people know of it."""
        assert self.proposal is not None
        self.schedule = schedule
        self._announce(facts, schedule)
        return safety.Situation(
            name=self.name,
            device=self.device,
            moment=facts.moment,
            seen=facts.seen,
            queue=facts.queue,
            proposal=self.proposal,
            schedule=schedule,
        )

    def claim(self, situation: safety.Situation, verdict: safety.Verdict) -> Claim:
        job, proposal = situation.queue.job, situation.proposal
        return Claim(
            device=self.name,
            urgency=verdict.urgency,
            power=proposal.power,
            peak_kw=proposal.peak_kw,
            drawing_kw=self.draw(situation.moment.now).kw,
            powered=job is not None and job.powered,
            interruptible=proposal.interruptible,
            planned_now=situation.schedule.covers(situation.moment.now),
            priority=job.priority if job else _THERMOSTAT_PRIORITY,
            due=job.due if job else 0.0,
            min_off=self.device.min_off,
            follows_sun=safety.may_follow_the_sun(situation),
        )

    def claim_while_failed(self) -> Claim | None:
        """The power that it was left with is not there for the others."""
        sent = self.observer.relay.sent
        if not (sent and sent.on and (self.jobs.powered or self.device.temperature)):
            return None
        return Claim.fixed(self.name, sent.kw)

    def command(
        self, situation: safety.Situation, verdict: safety.Verdict, granted_kw: float
    ) -> Setpoint | None:
        """Pass the gate, and record what it has decided. Returns a setpoint that is news."""
        moment, job, book = situation.moment, situation.queue.job, self.jobs.book
        setpoint = safety.setpoint_for(situation, verdict, granted_kw)
        on = safety.the_power_cap_holds(situation, verdict, granted_kw) > 0
        self.refused = verdict.power == "on" and not on
        runs_a_cycle = job is not None and job.powered and not self.device.flexible
        if job and not (runs_a_cycle or self.device.temperature):
            self.jobs.learner.ask(lambda learner: learner.step(job, moment.now, on))
        running, granted_id = self.jobs.powered, job.id if job and on else None
        if running and running.id != granted_id:
            if self.refused:
                why = Reason("peak.shed" if self.waits_for_peak else "house.shed")
                book.log(running, "shed", why)
            self._tracker.lose_power(moment, running)
        if on and not (job and job.powered):
            self._tracker.give_power(moment, self.planner.reason_to_start(situation, self.schedule))
            if started := self.jobs.powered:
                book.note_counter(started, self.observer.counter_kwh)
            self._show_start(moment)
        elif job and setpoint and setpoint.hold and not job.held:
            book.hold(job, programme=situation.seen.programme.run is not None)
        self.must_replan |= self.refused and running is not None
        news = self._send(moment.now, setpoint)
        self.wake_at, self.failed = self._next_look(situation), False
        return news

    # Outside a decision

    def stop(self, moment: Moment) -> Setpoint | None:
        """Leave it fit for a time without the daemon."""
        self.credit(moment.now)
        facts, relay = self.facts(moment), self.observer.relay.state
        job, off_at = facts.queue.job, relay.off_at
        setpoint = safety.a_stop_gives_the_power_back(facts)
        if job and setpoint and job.held and not self.device.flexible:
            job = self.jobs.book.power(job, Reason("job.released_at_stop"), teaches=False)
            quiet = self.device.quiet
            if quiet and quiet.between(moment.now, moment.now + job.duration, moment.zone):
                self.jobs.book.notify("warning", job, Reason("job.released_in_quiet"))
        elif job and job.powered and self.device.flexible:
            self._tracker.lose_power(moment, job)
        news = self._send(moment.now, setpoint)
        relay.off_at = off_at  # a restart is no pause that `min_off` should lengthen
        return news

    def release(self, moment: Moment) -> list[Setpoint | None]:
        """What was stored may be out of date, so nothing stays without power on its word."""
        rests_on = self.device.rest == "on" and not self.jobs.record.kept_off
        kw = power_range(self.device).unwatched_kw(moment.for_device(self.name).cap_kw)
        power = Setpoint(self.name, kw) if rests_on else None
        return [self.stop(moment), self._send(moment.now, power)]

    def shift(self, now: float, seconds: float) -> None:
        """The clock was set at `now`."""
        self.credit(now)
        self.observer.shift(now, seconds)
        self.jobs.record.not_before += seconds
        self.replan()

    def fail(self, moment: Moment) -> Setpoint | None:
        """A step has raised. It is left safe, and tried again at the next tick."""
        self.failed, self.must_replan, self.wake_at = True, True, moment.next_tick
        self.has_new_prices = False
        self.proposal, self.schedule, self.announcement = None, Schedule(), None
        relay, job = self.observer.relay.state, self.jobs.current
        if relay.by_hand or self.jobs.record.kept_off:
            return None
        moment = moment.for_device(self.name)
        setpoint = safety.a_device_that_fails_is_left_safe(self.name, self.device, job, moment)
        starts_a_job = setpoint.on and not self.jobs.powered
        if job and starts_a_job and (job.held or self.device.flexible):
            self.jobs.book.power(job, Reason("device.failed"), teaches=False)
        return self._send(moment.now, setpoint)

    def take_request(self, moment: Moment, job: Job) -> None:
        relay, record = self.observer.relay.state, self.jobs.record
        self.credit(moment.now)
        record.not_before, record.kept_off = 0.0, False
        if not relay.on or self.device.flexible:
            relay.by_hand = False
        self._tracker.take_request(moment, self.observer.look(moment.now), job)
        if self._self_starts and (job := self.jobs.book.get(job.id) or job).status == "waiting":
            self._self_starts.serve(moment, job)
        self.update_expectation(moment.now)

    def hear(self, moment: Moment, reading: events.DeviceReading) -> None:
        if isinstance(reading, events.PlugState):
            self._hear_relay(moment, reading)
        elif self.device.boost and isinstance(reading, events.PlugPower):
            return  # a dry contact draws nothing, and its job goes by time
        elif self.observer.hear(moment.now, reading):
            self.wake_at = 0.0
        self.credit(moment.now)

    def credit(self, now: float) -> None:
        """Book what it was seen to have to the job that has it."""
        crediting.credit(self.jobs, self.observer, now, self._unwatched_kw)

    def forget(self) -> None:
        """Drop what was learned about this device."""
        self.jobs.learner.learner.reset(self.name)
        self._memory.clear(self.jobs.profile)
        self.planner.forget()
        if self._self_starts:
            self._self_starts.forget()
        self.replan()

    def _hear_relay(self, moment: Moment, report: events.PlugState) -> None:
        now, relay, job = moment.now, self.observer.relay.state, self.jobs.current
        # A report that comes on the heels of a hold was on its way before it.
        held = job is not None and job.held and now >= relay.off_at + safety.ANSWERS_WITHIN
        was_off = relay.on is False and (relay.confirmed or held)
        self.credit(now)
        surprise, self.wake_at = self.observer.hear_relay(now, report), 0.0
        if surprise is None:
            return
        self.replan()
        if surprise == "by itself":
            a_cycle_came_on = report.on and was_off and not self.device.flexible
            if a_cycle_came_on and not self.jobs.record.kept_off:
                # Its programme may have been running for long, so it is left to run.
                if job and job.status == "waiting":
                    self.jobs.book.power(job, Reason("job.came_on"), teaches=False)
                    self.update_expectation(now)
                self.observer.leave(now, True)
                return
            is_ours = job is not None or not self.jobs.is_paused(moment)
            if self.device.temperature or (is_ours and not relay.by_hand):
                return  # the next decision sets it right
        self.observer.leave(now, report.on)
        if report.on:
            self.jobs.record.kept_off = False
            self._tracker.switched_on(moment)
        else:
            self._tracker.switched_off(moment, report.tripped)

    def _announce(self, facts: Facts, schedule: Schedule) -> None:
        book = self.jobs.book
        self.announcement = own = self.planner.explain(facts, schedule)
        if own and own.job:
            if schedule.crowded_out and own.job.teaches:
                book.update(own.job, teaches=False)  # the delay is not the learner's doing
            book.announce(own.job, own.start, own.why, late=own.late)
        for behind in explain_the_rest(facts, schedule, book.stage_before):
            assert behind.job is not None
            book.announce(behind.job, behind.start, behind.why, late=behind.late)

    def _show_start(self, moment: Moment) -> None:
        """A cycle that has started has the schedule of one that runs."""
        if not self.device.flexible:
            self.propose(self.facts(moment))

    def _send(self, now: float, setpoint: Setpoint | None) -> Setpoint | None:
        self.update_expectation(now)
        if setpoint is None:
            return None
        if not self.device.plug.capabilities.switch:  # it has no relay to set
            return setpoint if setpoint.start else None
        sent = self.observer.relay.sent
        self.observer.commanded(now, setpoint)
        if sent and sent.kw == setpoint.kw and sent.fallback_kw == setpoint.fallback_kw:
            return None
        return setpoint

    def _next_look(self, situation: safety.Situation) -> float:
        """When time alone may change the decision."""
        moment, now, device = situation.moment, situation.moment.now, self.device
        seen, job = self.observer.look(now), self.jobs.current
        times = [
            situation.proposal.next_look,
            self._tracker.next_look(moment, seen),
            self._routines_due,
        ]
        times += [at for span in self.schedule.spans for at in span]
        if self._self_starts or self.jobs.record.kept_off:
            times.append(moment.next_tick)
        if job and job.powered:
            times.append(now + _CHECKPOINT)
            if device.flexible:
                times.append((job.on_since or now) + device.min_on)
            if device.quiet:
                soon = device.quiet.between(now, now + _CHECKPOINT, moment.zone)
                times += [begins for begins, _ in soon]
        elif job:
            times += [job.earliest, situation.queue.not_before, seen.off_at + device.min_off]
            if seen.reachable and safety.awaits_reading(situation, job) and not device.flexible:
                times.append(now + safety.ANSWERS_WITHIN)
        return min((at for at in times if at > now), default=inf)
