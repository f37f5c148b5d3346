"""A heater or cooler that keeps a temperature between bounds, and works ahead when cheap.

"Heat" is the temperature for a heater, and its negative for a cooler.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from ems.control import hours
from ems.control.devices.flexible import need_of
from ems.control.devices.hygiene import Hygiene, HygieneState
from ems.control.devices.loads import Spread
from ems.control.devices.proposal import Announcement, Bounds, Facts, Proposal, Schedule, spans_of
from ems.control.observe.market import Market
from ems.control.observe.probe import Sample
from ems.learning.arrays import FORBIDDEN, Floats, wall_clock
from ems.learning.spread import cheapest_slots
from ems.learning.thermal import ThermalRates
from ems.model.memory import Memory
from ems.model.reasons import Reason
from ems.model.settings.devices import Thermostat
from ems.model.time import DAY, HOUR, MINUTE

_RESERVE = 0.2  # of the band, kept for a shower that nobody foresaw
_LEAK = 0.002  # of an hour's price for each hour that heat is stored
_STRETCH = 10 * MINUTE  # rates are learned over at least this long
_USUAL_GAIN = 5.0  # degrees an hour, until it is measured
_QUIET_SLOT = 1e3  # cents: dear but not forbidden, since the bounds outrank quiet hours
_LONGEST_HEAT_UP = 2 * DAY
_FROST = Bounds(7.0, 12.0)
_READY_EARLY = 2 * HOUR  # before the household comes back
_STALE_WATER = 2 * DAY  # after so long an absence, a hygiene run is due


class ThermostatPlanner:
    def __init__(self, name: str, bounds: Thermostat, market: Market, memory: Memory) -> None:
        self._settings, self._market, self._memory = bounds, market, memory
        self._rates = memory.open(f"rates/{name}", ThermalRates)
        self._hygiene = Hygiene(memory.open(f"hygiene/{name}", HygieneState), market)
        self._sign = 1 if bounds.mode == "heat" else -1
        self._low, self._high = sorted((self._sign * bounds.min, self._sign * bounds.max))
        self._stretch: tuple[Sample, bool] | None = None  # its first reading, and whether on
        self._wish = Schedule()
        self._spread: Spread | None = None  # None while it is a plain thermostat
        self._planned_slot = -math.inf

    def propose(self, facts: Facts, schedule: Schedule, *, replan: bool) -> Proposal:
        moment, job, seen, now = facts.moment, facts.queue.job, facts.seen, facts.moment.now
        step, resting = moment.step_for(DAY), self._is_resting(facts)
        sample = None if seen.probe_fault else seen.temperature
        self._learn_rates(facts, sample)
        if sample is None or resting or facts.queue.paused:
            self._hygiene.call_off()
            self._spread, self._planned_slot = None, -math.inf
            self._wish = Schedule() if self._wish.spans else self._wish
        else:
            self._follow_hygiene(facts, sample)
            if replan or now // step != self._planned_slot:
                self._planned_slot, self._wish = now // step, self._plan(facts, sample, step)
        hygiene = self._hygiene.is_running(now)
        on_at, off_at = _FROST if resting and self._sign > 0 else (math.inf, math.inf)
        return Proposal(
            wish=self._wish,
            step=step,
            power=facts.power,
            peak_kw=facts.power.most_kw,
            interruptible=True,
            load=partial(self._load, facts),
            job=job,
            work_left=self._spread.need.slots * step if self._spread else 0.0,
            horizon=now + DAY,
            wants_power=hygiene or (self._spread is None and job is not None and job.powered),
            bounds=Bounds(
                self._sign * min(self._low, on_at),
                math.inf if hygiene else self._sign * min(self._high, off_at),
            ),
            warnings=self._warnings(facts),
            next_look=min(moment.next_tick, now + 5 * MINUTE),
        )

    def explain(self, facts: Facts, schedule: Schedule) -> Announcement:
        seen, settings = facts.seen, self._settings
        if seen.probe_fault or seen.temperature is None:
            return Announcement(None, None, Reason(f"probe.{seen.probe_fault or 'awaited'}"))
        if self._is_resting(facts) and self._sign > 0:
            return Announcement(None, None, Reason("thermostat.frost"))
        why = Reason("thermostat.keeps", min=settings.min, max=settings.max)
        ahead = [start for start, _ in schedule.spans if start > facts.moment.now]
        if ahead:
            why += Reason(f"thermostat.{settings.mode}s_next", start=ahead[0])
        return Announcement(None, None, why + schedule.why)

    def reason_to_start(self, facts: Facts, schedule: Schedule) -> Reason:
        if facts.seen.probe_fault:
            return Reason(f"probe.{facts.seen.probe_fault}")
        if facts.queue.job:
            return Reason("job.run_now")
        if self._hygiene.is_running(facts.moment.now):
            return Reason("thermostat.hygiene", degrees=self._settings.hygiene)
        return Reason(
            "thermostat.ahead" if schedule.covers(facts.moment.now) else "thermostat.bound"
        )

    def forget(self) -> None:
        self._memory.clear(self._rates)

    def _warnings(self, facts: Facts) -> tuple[Reason, ...]:
        warnings = [Reason(f"probe.{facts.seen.probe_fault}")] if facts.seen.probe_fault else []
        if self._hygiene.state.failed and self._settings.hygiene:
            warnings.append(Reason("thermostat.hygiene_failed", degrees=self._settings.hygiene))
        return tuple(warnings)

    # Away, and hygiene

    def _is_resting(self, facts: Facts) -> bool:
        """Only frost is kept off. A cooler may be a fridge, so it works on while all are away."""
        if facts.queue.job and facts.queue.job.origin != "temperature":
            return False
        back = facts.moment.away_until if self._sign > 0 else None
        away = back is not None and facts.moment.now < self._warms_up_at(facts, back)
        return away or facts.queue.kept_off

    def _warms_up_at(self, facts: Facts, back: float) -> float:
        rise = (self._settings.hygiene or self._high) - _FROST.on_at
        # A big draw of water can inflate the learned gain, and being early costs little.
        length = max(self._time_to_heat(0, rise), min(rise / _USUAL_GAIN * HOUR, _LONGEST_HEAT_UP))
        ready = back - _READY_EARLY
        return hours.last_start(facts.device.quiet, ready, length, facts.moment.zone, whole=False)

    def _time_to_heat(self, start: float, end: float) -> float:
        gain = self._rates.gain if self._rates.known else None
        return min(max(end - start, 1) / (gain or _USUAL_GAIN) * HOUR, _LONGEST_HEAT_UP)

    def _follow_hygiene(self, facts: Facts, sample: Sample) -> None:
        if (goal := self._settings.hygiene) is None:
            self._hygiene.call_off()
            return
        left, back = facts.moment.away or (0.0, 0.0)
        stale = back - left >= _STALE_WATER
        needed_since = min(self._warms_up_at(facts, back), facts.moment.now) if stale else 0.0
        self._hygiene.follow(facts, sample, self._time_to_heat(self._low, goal), needed_since)

    # Planning

    def _learn_rates(self, facts: Facts, sample: Sample | None) -> None:
        """From each stretch between two readings in which the power did not change."""
        on, stretch = facts.seen.powered, self._stretch
        if sample is None or on is None:
            self._stretch = None
        elif stretch is None or stretch[1] != on:
            fresh = (
                abs(sample.at - facts.seen.steady_since) < MINUTE or sample.at == facts.moment.now
            )
            self._stretch = (sample, on) if fresh else None
        elif (seconds := sample.at - stretch[0].at) >= _STRETCH or seconds < 0:
            first, self._stretch = stretch[0], (sample, on)
            rise = self._sign * (sample.degrees - first.degrees)
            # Near the top the appliance's own thermostat may have cut in, and hidden the gain.
            hidden = on and rise <= 0 and self._sign * sample.degrees >= self._high
            if 0 < seconds < 2 * HOUR and not hidden:
                wall = float(wall_clock(np.array([first.at]), facts.moment.zone)[0])
                self._rates.observe(wall, seconds / HOUR, rise, on)
                self._memory.touch(self._rates)

    def _plan(self, facts: Facts, sample: Sample, step: float) -> Schedule:
        self._spread = spread = self._spread_for(facts, sample, step)
        if spread is None or not spread.need.slots:
            return Schedule()
        if (taken := cheapest_slots(spread.need, spread.cost, spread.finish)) is None:
            self._spread = None
            return Schedule()
        now = facts.moment.now
        edges = now // step * step + step * np.arange(len(taken) + 1.0)
        return Schedule(spans_of(taken, edges, now, spread.need.slots * step))

    def _spread_for(self, facts: Facts, sample: Sample, step: float) -> Spread | None:
        """Each slot of heating has a window: after there is room for it, before it is needed."""
        moment, rates = facts.moment, self._rates
        outlook = self._market.outlook_until(moment, step, moment.now + DAY)
        if not rates.known or not rates.gain or outlook.blind:
            return None
        size, slot_hours = int(DAY // step), step / HOUR
        edges = outlook.edges(size)
        losses = rates.losses(wall_clock(edges[:-1], moment.zone)) * slot_hours
        # By the end of each slot: the heat with no power, the slots of power that must have
        # come to stay above the floor, and the most that fit under the top.
        unheated, lift = self._sign * sample.degrees - losses.cumsum(), rates.gain * slot_hours
        floor = self._low + _RESERVE * (self._high - self._low)
        needed = np.maximum.accumulate(np.ceil((floor - unheated) / lift))
        room = np.maximum.accumulate((self._high - unheated) // lift)
        # The n-th slot of power ends by edge `last[n]`, which leaves a slot for each later one:
        # last[n] = min(last[m] − (m − n) for m ≥ n).
        work = np.arange(1, min(max(needed[-1], 0), size) + 1)
        last = np.maximum(needed.searchsorted(work) + 1, work)
        last = np.maximum(np.minimum.accumulate((last - work)[::-1])[::-1], 0) + work
        windows = np.stack((np.minimum(room.searchsorted(work) + 1, last), last), 1)
        kw, prices = facts.power.most_kw, outlook.mean[:size]
        leak = _LEAK * np.abs(prices).mean() * slot_hours * np.arange(size)
        quiet = ~hours.outside_quiet(facts.device.quiet, edges[:-1], step, moment.zone)
        cost = kw * slot_hours * (prices - leak) + np.where(
            quiet, _QUIET_SLOT * moment.home.cent, 0.0
        )
        need = replace(need_of(facts, step, len(work), kw), windows=windows)
        return Spread(kw, cost, np.zeros(size), need)

    def _load(self, facts: Facts, edges: Floats, schedule: Schedule) -> Spread | None:
        spread, job = self._spread, facts.queue.job
        same_slots = edges[1] - edges[0] == facts.moment.step_for(DAY)
        if spread is None or not spread.need.slots or (job and job.forced) or not same_slots:
            return None
        cost = np.full(len(edges) - 1, FORBIDDEN)
        cost[: len(spread.cost)] = spread.cost[: len(cost)]
        return replace(spread, cost=cost, finish=np.zeros(len(cost)))
