"""Self-started jobs: runs ahead of a likely request when that pays."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ems.control import hours
from ems.control.jobs import intake
from ems.control.jobs.profile import shares
from ems.control.jobs.queue import DeviceJobs
from ems.control.moment import Moment
from ems.control.observe.device import Observation
from ems.control.observe.market import Market
from ems.learning.arrays import FORBIDDEN, Floats, running_sum, wall_clock
from ems.learning.demand import Demand
from ems.learning.model_q import Leaving, Wait
from ems.model.events import Request
from ems.model.jobs import Job
from ems.model.memory import Document, Memory
from ems.model.reasons import Reason
from ems.model.series import PRICE
from ems.model.time import DAY, HOUR, local

_AHEAD = 12 * HOUR
_WORTH_IT = 1.0  # cents that a job nobody asked for must be expected to save
_SERVES_UP_TO = 1.25  # times its energy: a greater request needs a run of its own
_LIKELIEST = 0.9  # the chance of a request in one slot is never taken to be higher


@dataclass
class Stock(Document):
    """What self-started jobs have made ready."""

    job: str | None = None  # the one that the next request can use
    starts: tuple[float, ...] = ()


class SelfStarts:
    def __init__(self, jobs: DeviceJobs, market: Market, memory: Memory) -> None:
        self._jobs, self._market, self._learner, self._memory = jobs, market, jobs.learner, memory
        self._demand = memory.open(f"demand/{jobs.name}", Demand)
        self._stock = memory.open(f"stock/{jobs.name}", Stock)
        self._considered_until = 0.0

    def serve(self, moment: Moment, job: Job) -> None:
        """Count a request, and end it at once if a self-started job has done its work."""
        self._count_hours(moment)
        self._demand.counted += 1
        self._memory.touch(self._demand)
        ready = self._ready(max(job.on_time_start, moment.now))
        if ready and job.energy_kwh <= _SERVES_UP_TO * ready.energy_kwh:
            self._stock.job, why = None, Reason("job.served")
            self._jobs.book.end(job, "completed", why, why=why, teaches=False)

    def consider(self, moment: Moment, seen: Observation) -> None:
        """Once a tick: start a job now, if no later start promises more."""
        if self._considered_until == moment.next_tick or not moment.trusted:
            return
        self._considered_until, jobs, now = moment.next_tick, self._jobs, moment.now
        self._count_hours(moment)
        today = local(now, moment.zone).date()
        starts = [at for at in self._stock.starts if local(at, moment.zone).date() == today]
        if len(starts) >= jobs.device.self_starts_per_day or self._ready(now) or jobs.open:
            return
        unwanted = jobs.is_suspended(moment) or moment.away_until
        if unwanted or seen.by_hand or now < seen.off_at + jobs.device.min_off:
            return
        if any(self._demand.requests) and (gain := self._gain_now(moment)):
            job = intake.make_job(moment, jobs, Request(device=jobs.name), "self")
            job = replace(job, due=job.target + moment.home.tick / 2)
            jobs.book.add(job, Reason("job.self_started", saving=gain))
            self._stock.job, self._stock.starts = job.id, (*starts, now)

    def forget(self) -> None:
        self._memory.clear(self._demand)

    def _ready(self, at: float) -> Job | None:
        job = self._jobs.book.get(self._stock.job)
        if job is None or job.status in ("cancelled", "expired"):
            return None
        return job if at <= (job.ended_at or math.inf) + self._jobs.device.keeps else None

    def _signals(self) -> list[str]:
        return [name for name in self._market.feeds if name != PRICE and "/" not in name]

    def _count_hours(self, moment: Moment) -> None:
        demand, hour = self._demand, moment.now // HOUR * HOUR
        if demand.counting != hour:
            self._memory.touch(demand)
        if demand.counting is None or not 0 <= hour - demand.counting <= 2 * DAY:
            demand.counting, demand.counted = hour, 0  # hours that nobody watched tell nothing
        while demand.counting < hour:
            middle = demand.counting + HOUR / 2
            values = {name: self._market.feeds[name].series.at(middle) for name in self._signals()}
            known = {name: value for name, value in values.items() if value is not None}
            demand.close_hour(float(wall_clock(np.array([middle]), moment.zone)[0]), known)
            demand.counting += HOUR

    def _gain_now(self, moment: Moment) -> float | None:
        """The idle Q-table: "on" pays the bill, and earns what a request would have cost."""
        name, device, now = self._jobs.name, self._jobs.device, moment.now
        duration, kwh, _ = intake.size(self._jobs)
        step = moment.step_for(2 * DAY)
        # In slots: the starts to choose from, a run's time of use, its length, a request's wait
        size, keeps, length, waits = (
            max(math.ceil(seconds / step), 1)
            for seconds in (_AHEAD, device.keeps, duration, min(device.window, _AHEAD))
        )
        asked = size + length + keeps
        outlook = self._market.outlook(now, step, asked + waits + length)
        edges = outlook.edges(asked + waits + length)
        energy = kwh * shares(None, outlook.start, duration, edges[: length + 1])
        bills = np.correlate(outlook.mean[: len(edges) - 1], energy)
        delays = np.arange(waits) * step / HOUR
        late = self._learner.ask(lambda learner: learner.minded_late(name, delays, now))
        minded = self._learner.ask(
            lambda learner: learner.minded_unasked(name, edges[:size], duration)
        )
        if outlook.blind or late is None or minded is None:
            return None
        # By slot: what a request would cost then, the chance of one, and of none so far.
        if_asked = (sliding_window_view(bills, waits) + moment.gamma * (late - late[0])).min(-1)
        requests = self._rates(moment, edges[: asked + 1]) * step / HOUR
        hazard = np.minimum(-np.expm1(-requests), _LIKELIEST)  # 1 − exp(−requests expected)
        unasked = np.concatenate(([1.0], (1 - hazard).cumprod()))
        # A run earns the cost of the first request that comes until it is of no more use.
        spared, slots = running_sum(unasked[:-1] * hazard * if_asked[:asked]), np.arange(size)
        earned = (spared[slots + length + keeps] - spared[slots]) / np.maximum(unasked[slots], 1e-9)
        allowed = hours.outside_quiet(device.quiet, edges[:size], duration, moment.zone)
        net = bills[:size] - earned + _WORTH_IT * moment.home.cent
        bill = np.where(allowed, net, FORBIDDEN)[:, None]
        table = Wait(bill, minded, 0.0, np.ones((1, 1)), Leaving(hazard[:size])).solve(moment.gamma)
        return float(earned[0] - bills[0]) if table.on[0, 0] < table.off[0, 0] else None

    def _rates(self, moment: Moment, edges: Floats) -> Floats:
        signals = {}
        for name in self._signals():
            if expected := self._market.feeds[name].expect(moment.now, edges):
                signals[name] = expected.mean
        return self._demand.rates(wall_clock(edges[:-1], moment.zone), signals)
