"""Self-started jobs: runs ahead of a likely request when that pays."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ems.control import intake, safety
from ems.control.metering import shares
from ems.control.units.unit import Unit
from ems.learning.arrays import FORBIDDEN, Floats, running_sum, wall_clock
from ems.learning.demand import Demand
from ems.learning.model_q import Leaving, Wait
from ems.model.events import Request
from ems.model.jobs import Job
from ems.model.series import PRICE
from ems.model.time import DAY, HOUR, local

_AHEAD = 12 * HOUR
_WORTH_IT = 1.0  # cents that a job nobody asked for must be expected to save


@dataclass
class Stock:
    """What self-started jobs have made ready."""

    job: str | None = None  # the one that the next request can use
    starts: list[float] = field(default_factory=list)


class Anticipation:
    def __init__(self, unit: Unit) -> None:
        self._unit, self._home = unit, unit.home
        self._demand = unit.home.memory.open(f"demand/{unit.name}", Demand)
        self._stock = unit.home.memory.open(f"stock/{unit.name}", Stock)

    def serves(self, job: Job) -> Job | None:
        """Count a request, and return the self-started job that has already done its work."""
        self._count_hours()
        self._demand.counted += 1
        self._home.memory.touch(self._demand)
        ready = self._ready(max(job.baseline_start, self._home.now))
        if ready is None or job.energy_kwh > 1.25 * ready.energy_kwh:
            return None
        self._stock.job = None
        self._home.memory.touch(self._stock)
        return ready

    def consider(self) -> None:
        """Once a tick: start a job now, if no later start promises more."""
        unit, home = self._unit, self._home
        self._count_hours()
        today = local(home.now, home.zone).date()
        starts = [at for at in self._stock.starts if local(at, home.zone).date() == today]
        if len(starts) >= unit.device.self_starts_per_day or self._ready(home.now):
            return
        resting = home.now < unit.relay.state.off_at + unit.device.min_off
        if unit.queue or unit.paused or unit.relay.state.by_hand or resting:
            return
        if any(self._demand.requests) and (gain := self._gain_now()):
            job = intake.make_job(home, unit, Request(device=unit.name), "self")
            job.due = job.target + home.tick / 2
            unit.enqueue(job)
            reason = f"A request is likely soon, and running now saves about {home.money(gain)}."
            home.tell("accepted", job, reason)
            self._stock.job, self._stock.starts = job.id, [*starts, home.now]
            home.memory.touch(self._stock)

    def forget(self) -> None:
        self._home.memory.clear(self._demand)

    def _ready(self, at: float) -> Job | None:
        job = self._home.jobs.get(self._stock.job or "")
        if job is None or job.status in ("cancelled", "expired"):
            return None
        return job if at <= (job.ended_at or math.inf) + self._unit.device.keeps else None

    def _signals(self) -> list[str]:
        return [name for name in self._home.market.feeds if name != PRICE and "/" not in name]

    def _count_hours(self) -> None:
        demand, home = self._demand, self._home
        hour = home.now // HOUR * HOUR
        if demand.counting is None or not 0 <= hour - demand.counting <= 2 * DAY:
            demand.counting, demand.counted = hour, 0  # hours that nobody watched tell nothing
        while demand.counting < hour:
            middle = demand.counting + HOUR / 2
            values = {name: home.market.feeds[name].series.at(middle) for name in self._signals()}
            known = {name: value for name, value in values.items() if value is not None}
            demand.close_hour(float(wall_clock(np.array([middle]), home.zone)[0]), known)
            demand.counting += HOUR
            if demand.counting % (6 * HOUR) == 0:
                home.memory.touch(demand)

    def _gain_now(self) -> float | None:
        """The idle Q-table: "on" pays the bill, and earns what a request would have cost."""
        unit, home, device = self._unit, self._home, self._unit.device
        duration, kwh = intake.size(unit, None, None)
        step = home.step_for(2 * DAY)
        size, keeps, length, waits = (
            max(math.ceil(seconds / step), 1)
            for seconds in (_AHEAD, device.keeps, duration, min(device.window, _AHEAD))
        )
        asked = size + length + keeps
        outlook = home.market.outlook(
            home.now, step, asked + waits + length, blind=not home.trusted
        )
        edges = outlook.edges(asked + waits + length)
        energy = kwh * shares(None, outlook.start, duration, edges[: length + 1])
        bills = np.correlate(outlook.mean[: len(edges) - 1], energy)
        late = unit.ask(
            lambda: unit.learner.minded_late(unit.name, np.arange(waits) * step / HOUR, home.now)
        )
        minded = unit.ask(lambda: unit.learner.minded_unasked(unit.name, edges[:size], duration))
        if outlook.blind or late is None or minded is None:
            return None
        if_asked = (sliding_window_view(bills, waits) + home.gamma * (late - late[0])).min(-1)[
            :asked
        ]
        hazard = np.minimum(-np.expm1(-self._rates(edges[: asked + 1]) * step / HOUR), 0.9)
        unasked = np.concatenate(([1.0], (1 - hazard).cumprod()))
        spared, slots = running_sum(unasked[:-1] * hazard * if_asked), np.arange(size)
        earned = (spared[slots + length + keeps] - spared[slots]) / np.maximum(unasked[slots], 1e-9)
        allowed = safety.outside_quiet(device.quiet, edges[:size], duration, home.zone)
        net = bills[:size] - earned + _WORTH_IT * home.settings.home.cent
        bill = np.where(allowed, net, FORBIDDEN)[:, None]
        table = Wait(bill, minded, 0.0, np.ones((1, 1)), Leaving(hazard[:size])).solve(home.gamma)
        return float(earned[0] - bills[0]) if table.on[0, 0] < table.off[0, 0] else None

    def _rates(self, edges: Floats) -> Floats:
        home, signals = self._home, {}
        for name in self._signals():
            if expected := home.market.feeds[name].expect(home.now, edges):
                signals[name] = expected.mean
        return self._demand.rates(wall_clock(edges[:-1], home.zone), signals)
