"""A heater or cooler that keeps a temperature between bounds, and works ahead when cheap."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ems.control import intake, safety
from ems.control.context import Context
from ems.control.house.budget import Load, Spread
from ems.control.safety import SLACK
from ems.control.units.flexible_plan import need_of
from ems.control.units.unit import Unit
from ems.learning.arrays import FORBIDDEN, Floats, wall_clock
from ems.learning.home.learner import Learner, Span
from ems.learning.spread import cheapest_slots
from ems.learning.thermal import Rates
from ems.model.events import PlugState, Request
from ems.model.jobs import Job
from ems.model.time import DAY, HOUR, MINUTE

_RESERVE = 0.2  # of the band, kept in hand for a shower that nobody foresaw
_LEAK = 0.002  # of an hour's price for each hour that heat is stored
_STRETCH = 10 * MINUTE  # rates are learned over at least this long
_HYGIENE_GIVES_UP = 8 * HOUR
_BY_HAND = 2 * HOUR


@dataclass
class Hygiene:
    done_at: float | None = None
    starts_at: float | None = None


class ThermalUnit(Unit):
    def __init__(self, name: str, home: Context, learner: Learner) -> None:
        super().__init__(name, home, learner)
        assert self.device.temperature is not None
        self.bounds = bounds = self.device.temperature
        self.rates = home.memory.open(f"rates/{name}", Rates)
        self.degrees: float | None = None
        self._hygiene = home.memory.open(f"hygiene/{name}", Hygiene)
        self._sign = 1 if bounds.mode == "heat" else -1
        self._low, self._high = sorted((self._sign * bounds.min, self._sign * bounds.max))
        self._heard_at: float | None = None
        self._mark: tuple[float, float, bool] | None = None  # where the present stretch began
        self._spread: Spread | None = None
        self._planned_at, self._dead = -math.inf, False
        self._reason = "Waits for a temperature."

    @property
    def idle_reason(self) -> str:
        return super().idle_reason if self.relay.state.by_hand else self._reason

    @property
    def warnings(self) -> list[str]:
        return super().warnings + [self._reason] * self._dead

    @property
    def work_left(self) -> float:
        return self._spread.need.slots * self.home.step if self._spread else 0.0

    @property
    def horizon(self) -> float:
        return self.home.now + DAY

    @property
    def committed(self) -> bool:
        return self._asked

    @property
    def pressing(self) -> bool:
        return self._dead or (self.degrees is not None and self._sign * self.degrees <= self._low)

    @property
    def _asked(self) -> bool:
        return any(job.origin != "temperature" for job in self.queue)

    def on_temperature(self, degrees: float) -> None:
        now, heat, on = self.home.now, self._sign * degrees, bool(self.relay.state.on)
        self.changed |= self.degrees is None or round(degrees) != round(self.degrees)
        self.degrees, self._heard_at, self.wake_at = degrees, now, 0.0
        if self._mark and now - self._mark[0] >= _STRETCH:
            began, before, was_on = self._mark
            # Near the top the appliance's own thermostat may have cut in, and hidden the gain.
            if now - began < 2 * HOUR and not (was_on and heat >= self._high and heat <= before):
                wall = float(wall_clock(np.array([began]), self.home.zone)[0])
                self.rates.observe(wall, (now - began) / HOUR, heat - before, was_on)
            self._mark = None
        self._mark = self._mark or (now, heat, on)

    def prepare(self) -> None:
        home, now = self.home, self.home.now
        self._heard_at = now if self._heard_at is None else self._heard_at
        dead = now - self._heard_at > self.bounds.timeout
        if dead and not self._dead:
            self._say("Its temperature sensor is silent, so its own thermostat is in charge.")
            home.tell("warning", self.name, self._reason)
        self.stale |= dead != self._dead
        self._dead = dead
        if self.relay.state.by_hand and now >= self.state.not_before:
            self.relay.take_back()
        if self.degrees is None or dead or self.paused:
            self.spans, self.wished, self._spread = [], [], None
        else:
            self._keep_hygiene(self.degrees)
            if self.stale or now // home.step != self._planned_at // home.step:
                self._plan(self._sign * self.degrees)
        self.stale = False

    def wish(self) -> bool:
        now, job = self.home.now, self.job
        if self.relay.state.by_hand and not self._asked:
            return False
        if self._dead or self.degrees is None:
            return self._dead or self.powered or self._asked
        heat = self._sign * self.degrees
        if heat <= self._low or now >= (self._hygiene.starts_at or math.inf):
            return True
        if heat >= self._high:
            return False
        if self._asked:
            return True
        if job and job.on_since is not None and now < job.on_since + self.device.min_on - SLACK:
            return True
        if not self.powered and now < self.relay.state.off_at + self.device.min_off - SLACK:
            return False
        if self._spread is None:  # a plain thermostat, until it knows its rates and the prices
            return self.powered
        return self.planned_now

    def act(self, on: bool) -> None:
        home, now, job = self.home, self.home.now, self.job
        if on and job is None:
            job = intake.make_job(home, self, Request(device=self.name), "temperature")
            job.teaches = False
            self.enqueue(job)
        if job and on and job.on_since is None:
            self.power(job, self._why_on())
        if job and not (on and job.worked(now) < (job.duration if self._asked else DAY)):
            self._close(job)
        if on != self.relay.state.on:
            fresh = self.degrees is not None and self._heard_at == now
            self._mark = (now, self._sign * (self.degrees or 0), on) if fresh else None
        if on or not self.relay.state.by_hand:
            self.relay.set(on, revert=on and not self._dead)
        self.wake_at = min(home.next_tick, now + 5 * MINUTE)

    def load(self, edges: Floats) -> Load | None:
        spread = self._spread
        if spread is None or self._asked or not spread.need.slots:
            return None
        cost = np.full(len(edges) - 1, FORBIDDEN)
        cost[: len(spread.cost)] = spread.cost[: len(cost)]
        return replace(spread, cost=cost, finish=np.zeros(len(cost)))

    def announce(self, spans: list[Span], note: str = "") -> None:
        bounds = self.bounds
        ahead = [start for start, _ in spans if start > self.home.now]
        verb = "Heats" if self._sign > 0 else "Cools"
        plan = f" {verb} next at {self.home.clock(ahead[0])}." if ahead else ""
        self._say(f"Keeps between {bounds.min:g} and {bounds.max:g} degrees.{plan} {note}".strip())

    def forget(self) -> None:
        super().forget()
        self.home.memory.clear(self.rates)

    def stop(self) -> None:
        if job := self.job:
            self.unpower(job, self.home.now)
        if not self.relay.state.by_hand:
            self.relay.set(self.device.rest == "on")

    def on_state(self, report: PlugState) -> None:
        if self.relay.hear(report.on):
            self.poke()
            if report.by_hand:
                self.relay.leave(report.on)
                self.state.not_before = self.home.now + _BY_HAND
                self.home.memory.touch(self.state)
                self.home.tell("warning", self.name, "Switched by hand: left so for two hours.")

    def _close(self, job: Job) -> None:
        """Each spell of heating is a job, as long as it turned out to be."""
        if job.on_since is None and self.refused:
            return
        job.duration = max(job.worked(self.home.now), 1.0)
        job.energy_kwh = (self.device.power_kw or 0) * job.duration / HOUR
        job.target, job.teaches = self.home.now, False
        self.end(job, "completed", "Finished.")
        self.home.memory.touch(self.rates)

    def _plan(self, heat: float) -> None:
        """Each slot of heating has a window: after there is room for it, before it is needed."""
        home, rates, self._planned_at = self.home, self.rates, self.home.now
        outlook = self.outlook(home.now + DAY)
        self._spread, self.wished = None, []
        if rates.known and rates.gain and not outlook.blind:
            size, hours = int(DAY // home.step), home.step / HOUR
            edges = outlook.edges(size)
            losses = rates.losses(wall_clock(edges[:-1], home.zone)) * hours
            unheated, lift = heat - losses.cumsum(), rates.gain * hours
            floor = self._low + _RESERVE * (self._high - self._low)
            needed = np.maximum.accumulate(np.ceil((floor - unheated) / lift))
            room = np.maximum.accumulate((self._high - unheated) // lift)
            work = np.arange(1, min(max(needed[-1], 0), size) + 1)
            last = np.maximum(needed.searchsorted(work) + 1, work)
            last = np.maximum(np.minimum.accumulate((last - work)[::-1])[::-1], 0) + work
            windows = np.stack((np.minimum(room.searchsorted(work) + 1, last), last), 1)
            power, prices = self.device.power_kw or 0.0, outlook.mean[:size]
            cost = (
                power * hours * (prices - _LEAK * np.abs(prices).mean() * hours * np.arange(size))
            )
            quiet = ~safety.outside_quiet(self.device.quiet, edges[:-1], home.step, home.zone)
            cost += quiet * 1e3 * home.settings.home.cent  # only the bounds outrank quiet hours
            need = replace(need_of(self, len(work), power), windows=windows)
            self._spread = Spread(power, cost, np.zeros(size), need)
            taken = (
                cheapest_slots(need, cost, np.zeros(size)) if len(work) else np.zeros(size, bool)
            )
            if taken is None:
                self._spread = None
            else:
                self.wished = self.spans_of(taken, edges)
        self.propose(self.wished)

    def _keep_hygiene(self, degrees: float) -> None:
        goal, state, now = self.bounds.hygiene, self._hygiene, self.home.now
        if goal is None:
            return
        every = self.bounds.hygiene_every
        gave_up = state.starts_at is not None and now > state.starts_at + _HYGIENE_GIVES_UP
        if gave_up:
            reason = f"It did not reach {goal:g} degrees for hygiene: check its own thermostat."
            self.home.tell("warning", self.name, reason)
        if gave_up or (degrees >= goal and (state.starts_at or now > (state.done_at or 0) + HOUR)):
            state.done_at, state.starts_at = now, None
        elif state.starts_at is None and now > (state.done_at or 0) + every - DAY * 0.75:
            hours = max(goal - self._low, 1) / (self.rates.gain or 5.0)
            due = now + DAY * 0.75 if state.done_at is None else max(state.done_at + every, now)
            outlook = self.outlook(due + hours * HOUR)
            width = math.ceil(min(hours * HOUR, DAY / 3) / outlook.step)
            _, bills = outlook.bills(np.ones(width), max(outlook.slot(due) - width, 1))
            state.starts_at = outlook.start + outlook.step * int(bills.argmin())
        else:
            return
        self.home.memory.touch(state)

    def _why_on(self) -> str:
        if self._dead:
            return self._reason
        if self._asked:
            return "You asked for it now."
        if self.home.now >= (self._hygiene.starts_at or math.inf):
            return f"Heats to {self.bounds.hygiene:g} degrees for hygiene."
        return "Works ahead while power is cheap." if self.planned_now else "It reached its bound."

    def _say(self, reason: str) -> None:
        self.changed |= reason != self._reason
        self._reason = reason
