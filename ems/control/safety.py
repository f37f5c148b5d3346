"""The safety gate: the only way to a setpoint. It knows nothing of prices.

Each rule of docs/reference/safety.md is a function here, in the manual's order.
"""

import math
from collections.abc import Callable
from typing import Literal, NamedTuple

from ems.control import hours
from ems.control.devices.proposal import Facts, Proposal, Schedule, power_range
from ems.control.hours import PUNCTUAL, SLACK
from ems.control.house.admission import Urgency
from ems.control.jobs.order import finish_by
from ems.control.moment import Moment
from ems.model.effects import Setpoint
from ems.model.jobs import Job
from ems.model.passing import passing_value
from ems.model.settings.devices import Device
from ems.model.time import MINUTE

ANSWERS_WITHIN = 5.0  # a plug that is asked for its power
_REPORTS_WITHIN = 10 * MINUTE  # and one that reports in its own time
_NEGLIGIBLE_KWH = 0.01
_AN_INSTANT = 1.0  # seconds
_LEAST_OVERRUN = 30 * MINUTE  # that is allowed for, of a programme that nothing measures
_SHORTEST_SPELL = 2 * MINUTE  # less work than this is finished off, whatever `min_on` says


@passing_value
class Situation(Facts):
    proposal: Proposal
    schedule: Schedule  # as the house has granted it


class Verdict(NamedTuple):
    power: Literal["on", "off", "rest", "leave"]  # "rest" is the relay with no job
    urgency: Urgency = Urgency.WANTED


_ON, _OFF = Verdict("on"), Verdict("off")


# Whether it is to have power. The first rule that has a verdict wins.


def a_started_cycle_is_never_cut(s: Situation) -> Verdict | None:
    job = s.queue.job
    return Verdict("on", Urgency.FIXED) if job and job.powered and not s.device.flexible else None


def a_remote_start_waits_for_its_machine(s: Situation) -> Verdict | None:
    if not s.device.plug.capabilities.start_button or s.queue.job is None:
        return None
    return None if is_ready_to_start(s) else _OFF


def a_persons_switch_stands(s: Situation) -> Verdict | None:
    job, waits = s.queue.job, s.moment.now < s.queue.not_before
    if job and job.forced:
        return None
    if s.seen.by_hand and (job is None or waits):
        return Verdict("leave")
    return _OFF if job and waits and not s.device.temperature else None


def a_temperature_stays_within_its_bounds(s: Situation) -> Verdict | None:
    bounds, sample = s.proposal.bounds, s.seen.temperature
    if bounds is None:
        return None
    if s.seen.probe_fault:  # the appliance's own thermostat is in charge
        return None if s.queue.kept_off else Verdict("on", Urgency.NEEDED)
    if sample is None:
        return None
    heats = bounds.on_at < bounds.off_at
    if heats:
        has_enough, needs_power = sample.degrees >= bounds.off_at, sample.degrees <= bounds.on_at
    else:  # only frost overrules "keep off"
        has_enough = sample.degrees <= bounds.off_at
        needs_power = sample.degrees >= bounds.on_at and not s.queue.kept_off
    if has_enough:
        return _OFF
    return Verdict("on", Urgency.NEEDED) if needs_power and not s.skips_the_wait else None


def run_now_wins(s: Situation) -> Verdict | None:
    if s.queue.job and s.queue.job.forced:
        return Verdict("on", Urgency.ASKED if s.device.flexible else Urgency.FIXED)
    return None


def a_device_that_is_kept_off_stays_off(s: Situation) -> Verdict | None:
    against_frost = s.queue.job is not None and s.queue.job.powered and not s.seen.probe_fault
    return _OFF if s.queue.kept_off and not against_frost else None


def quiet_hours_hold(s: Situation) -> Verdict | None:
    job, quiet, moment, now = s.queue.job, s.device.quiet, s.moment, s.moment.now
    if quiet is None or not (job or s.device.temperature):
        return None
    if job and not s.device.flexible:
        start = hours.first_start(quiet, now, job.duration - PUNCTUAL, moment.zone)
        return _OFF if start > now else None
    if s.device.temperature and _within_min_on(s):  # its bound has switched it on
        return None
    spell = s.device.min_on  # for which it would keep the power
    if job:
        spell = _AN_INSTANT if job.powered else min(job.work_left, spell)
    if moment.home.clock == "external":  # it can be switched on ticks only
        spell = math.ceil(max(spell, _AN_INSTANT) / moment.home.tick) * moment.home.tick
    ends = now + max(spell - PUNCTUAL, _AN_INSTANT)
    return _OFF if quiet.between(now, ends, moment.zone) else None


def a_pause_ends_all_waiting(s: Situation) -> Verdict | None:
    return _ON if s.queue.paused and s.queue.job and not s.device.temperature else None


def no_job_starts_before_its_earliest(s: Situation) -> Verdict | None:
    job = s.queue.job
    return _OFF if job and s.moment.now < job.earliest - SLACK else None


def minimum_times_hold(s: Situation) -> Verdict | None:
    job, device = s.queue.job, s.device
    if not device.flexible or not (job or device.temperature):
        return None
    if s.seen.set_on is False and s.moment.now < s.seen.off_at + device.min_off - SLACK:
        return _OFF
    least = max(device.min_on, _SHORTEST_SPELL) - SLACK
    works_off_a_job = job is not None and job.powered and not device.temperature
    nearly_done = works_off_a_job and s.proposal.work_left < least
    return Verdict("on", Urgency.NEEDED) if nearly_done or _within_min_on(s) else None


def a_cars_minimum_is_charged_at_once(s: Situation) -> Verdict | None:
    job = s.queue.job
    lacks_it = job is not None and job.delivered_kwh < s.device.minimum_kwh - _NEGLIGIBLE_KWH
    return _ON if lacks_it and s.seen.connected is not False else None


def a_job_starts_by_its_latest_start(s: Situation) -> Verdict | None:
    """It gets power if it could not be on time by getting it at the next chance."""
    job, device, moment = s.queue.job, s.device, s.moment
    if job is None or device.temperature or s.schedule.crowded_out:
        return None
    due = finish_by(s.queue.ready, device, moment.zone)
    if not device.flexible:
        dropped = device.on_expiry == "cancel" and not s.schedule.spans
        latest = hours.last_start(device.quiet, due, job.duration, moment.zone, whole=True)
        planned = any(moment.now < start <= latest for start, _ in s.schedule.spans)
        wakes_in_time = planned and moment.home.clock == "system"
        is_last_chance = moment.next_chance > latest + SLACK
        return _ON if is_last_chance and not (dropped or wakes_in_time) else None
    next_start = max(moment.next_chance, moment.now + (device.min_off if s.seen.set_on else 0.0))
    time_left_then = hours.usable_time(device.quiet, next_start, due, moment.zone)
    return _ON if time_left_then < job.work_left - SLACK else None


def a_job_does_not_finish_before_its_window(s: Situation) -> Verdict | None:
    """A flexible job may work early, but its last spell waits for the window."""
    job, device, now = s.queue.job, s.device, s.moment.now
    if job is None or not device.flexible or device.temperature or s.proposal.wants_power:
        return None
    spell = max(s.moment.next_tick - now, 0.0 if job.powered else device.min_on)
    would_finish = job.work_left - spell < max(device.min_on, _AN_INSTANT) - SLACK
    opens = min(job.target - device.window, finish_by(s.queue.ready, device, s.moment.zone))
    too_soon = would_finish and now + job.work_left < opens - SLACK
    return _OFF if too_soon and not s.schedule.crowded_out else None


RULES: tuple[Callable[[Situation], Verdict | None], ...] = (
    a_started_cycle_is_never_cut,
    a_remote_start_waits_for_its_machine,
    a_persons_switch_stands,
    a_temperature_stays_within_its_bounds,
    run_now_wins,
    a_device_that_is_kept_off_stays_off,
    quiet_hours_hold,
    a_pause_ends_all_waiting,
    no_job_starts_before_its_earliest,
    minimum_times_hold,
    a_cars_minimum_is_charged_at_once,
    a_job_starts_by_its_latest_start,
    a_job_does_not_finish_before_its_window,
)


def verdict_on(s: Situation) -> Verdict:
    """By the rules. Where they are silent, by the schedule."""
    for rule in RULES:
        if verdict := rule(s):
            return verdict
    if s.queue.job is None and not s.device.temperature:
        return Verdict("rest")
    return _ON if s.proposal.wants_power or s.schedule.covers(s.moment.now) else _OFF


def may_follow_the_sun(s: Situation) -> bool:
    """A wallbox is not turned down to the surplus for a job that is wanted now or is due."""
    wants_full_power = s.schedule.covers(s.moment.now) or s.proposal.wants_power
    plans_to = s.schedule.follows_sun or not wants_full_power
    is_due = a_job_starts_by_its_latest_start(s) or a_cars_minimum_is_charged_at_once(s)
    return plans_to and not (s.skips_the_wait or is_due)


# How that becomes a setpoint. None leaves the device as it is.


def setpoint_for(s: Situation, verdict: Verdict, granted_kw: float) -> Setpoint | None:
    job, seen = s.queue.job, s.seen
    if s.device.plug.capabilities.start_button:
        return a_machine_is_started_once(s, the_power_cap_holds(s, verdict, granted_kw))
    if verdict.power == "leave":
        return None
    if kw := the_power_cap_holds(s, verdict, granted_kw):
        if job and job.origin == "detected" and seen.by_hand and not s.device.flexible:
            return None  # a person has powered it, so it stays theirs afterwards
        return every_setpoint_has_a_way_out(s, kw)
    if verdict.power == "rest":
        return _at_rest(s)
    if not s.device.flexible:
        return _hold(s)
    if job and seen.by_hand and s.moment.now < job.earliest:
        return None
    return every_setpoint_has_a_way_out(s, 0.0)


def the_power_cap_holds(s: Situation, verdict: Verdict, granted_kw: float) -> float:
    """A device gets what the house has granted it, and nothing below the least it accepts."""
    return granted_kw if verdict.power == "on" and granted_kw >= s.power.least_kw else 0.0


def a_machine_is_started_once(s: Situation, kw: float) -> Setpoint | None:
    """Only as its job begins. That is stored before Start is pressed, so no restart repeats it."""
    job = s.queue.job
    return Setpoint(s.name, kw, start=True) if kw and job and not job.powered else None


def only_a_cold_machine_is_cut(s: Situation) -> bool:
    job, queue, programme, now = s.queue.job, s.queue, s.seen.programme, s.moment.now
    if job is None:
        return programme.cold and not programme.stirring
    may_have_power = s.seen.set_on is not False
    if may_have_power and (awaits_reading(s, job) or not queue.is_cold(job, programme)):
        return False
    if queue.last and queue.came_behind_a_run(job) and programme.run is None:
        # The load before may still be running, though its time is up or its plug is quiet.
        grace = max(queue.last.duration / 2, _LEAST_OVERRUN)
        return not s.seen.metered and now >= (queue.last.ended_at or 0) + grace
    return True


def no_hold_that_may_not_end_well(s: Situation) -> bool:
    """Not of a machine that has failed to resume, and not while a hold cannot be stored."""
    return s.queue.holding != "failed" and s.moment.can_store


def every_setpoint_has_a_way_out(s: Situation, kw: float, *, hold: bool = False) -> Setpoint:
    """Should ems fall silent, the device goes back to rest by itself."""
    rest_kw = _rest_kw(s.device, s.moment)
    if s.power.step_kw:  # a wallbox charges the car, at a current that the fuse bears
        rest_kw = s.power.unwatched_kw(s.moment.cap_kw)
    must_stay_on = kw > 0 and (not s.device.flexible or s.seen.probe_fault is not None)
    outlasts_ems = (must_stay_on or s.queue.kept_off) and not hold
    return Setpoint(s.name, kw, None if kw == rest_kw or outlasts_ems else rest_kw, hold)


def a_stop_gives_the_power_back(facts: Facts) -> Setpoint | None:
    """A held machine runs. A heater must not stay on for ever, nor a car that rests on stay off."""
    job, device = facts.queue.job, facts.device
    if not device.flexible:
        released = job is not None and job.held and device.waits_without_power
        return Setpoint(facts.name, _rest_kw(device, facts.moment)) if released else None
    if facts.power.step_kw and not (facts.seen.by_hand or facts.queue.kept_off):
        return Setpoint(facts.name, facts.power.unwatched_kw(facts.moment.cap_kw))
    if facts.seen.by_hand or not (job or device.temperature):
        return None
    return Setpoint(facts.name, 0.0 if facts.queue.kept_off else _rest_kw(device, facts.moment))


def a_device_that_fails_is_left_safe(
    name: str, device: Device, job: Job | None, moment: Moment
) -> Setpoint:
    """Where ems cannot decide, the wash goes on, the car charges and the water is warm."""
    now, safe_kw = moment.now, power_range(device).unwatched_kw(moment.cap_kw)
    needed = job is not None and (now < job.due + job.duration if device.flexible else job.powered)
    on = needed or device.temperature is not None
    return Setpoint(name, safe_kw if on else _rest_kw(device, moment))


def is_ready_to_start(facts: Facts) -> bool:
    """A job that was queued behind a run needs a new load, or the clean one is washed again."""
    job, seen = facts.queue.job, facts.seen
    queued = job is not None and facts.queue.came_behind_a_run(job) and not job.forced
    return seen.phase == "loaded" if queued else seen.startable


def awaits_reading(facts: Facts, job: Job) -> bool:
    """Whether its meter may yet show that a programme began while nobody was watching."""
    since, now = facts.seen.programme.unread_since, facts.moment.now
    if job.held or not facts.device.plug.capabilities.meter:
        return False
    if not facts.seen.reachable:
        return True
    if since is None:
        return False
    if job.requested_at < since:  # it was left unheld then, perhaps for a reason
        return now < since + _REPORTS_WITHIN
    return facts.moment.home.clock == "system" and now < since + ANSWERS_WITHIN


def _hold(s: Situation) -> Setpoint | None:
    """For a cycle that is to be without power."""
    job, seen, rests_on = s.queue.job, s.seen, s.device.rest == "on"
    if job and job.held:
        # After a restart the plug may have come on: cut nothing until it is known to be off.
        if seen.set_on is False and seen.reported_on is not False:
            return None
        return every_setpoint_has_a_way_out(s, 0.0, hold=rests_on or seen.set_on is not False)
    if job is None:  # it is kept off
        cut = seen.set_on is False or only_a_cold_machine_is_cut(s)
        return Setpoint(s.name, 0.0) if cut else None
    has_power = bool(seen.set_on) if seen.by_hand else rests_on
    if has_power and only_a_cold_machine_is_cut(s) and no_hold_that_may_not_end_well(s):
        return every_setpoint_has_a_way_out(s, 0.0, hold=True)
    return _at_rest(s)


def _at_rest(s: Situation) -> Setpoint | None:
    seen, kw = s.seen, _rest_kw(s.device, s.moment)
    if seen.by_hand or (s.queue.paused and seen.set_on is None):
        return None
    already_set = (seen.set_on and s.queue.paused) if kw else seen.confirmed_off
    if already_set and not s.device.flexible:
        return None  # if it has been switched on meanwhile, a programme may be running
    return every_setpoint_has_a_way_out(s, kw) if s.power.step_kw else Setpoint(s.name, kw)


def _within_min_on(s: Situation) -> bool:
    on_since = s.queue.job.on_since if s.queue.job else None
    return on_since is not None and s.moment.now < on_since + s.device.min_on - SLACK


def _rest_kw(device: Device, moment: Moment) -> float:
    return power_range(device).unwatched_kw(moment.cap_kw) if device.rest == "on" else 0.0
