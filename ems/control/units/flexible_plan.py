"""Lays a flexible job's allowed slots before its learner, and puts the answer into words."""

import math

import numpy as np

from ems.control import safety
from ems.control.house.budget import LATE, Spread
from ems.control.safety import PUNCTUAL, SLACK
from ems.control.units.line import finish_by
from ems.control.units.unit import Unit
from ems.learning.arrays import FORBIDDEN, Flags, Floats
from ems.learning.home.learner import FlexibleChoice, Plan, Span
from ems.learning.home.planning import REAL_GAIN
from ems.learning.spread import Need
from ems.model.jobs import Job
from ems.model.time import HOUR

_START_COST = 0.025  # cents for each kW, at each start


def need_of(unit: Unit, slots: int, power_kw: float) -> Need:
    """So many slots of work, within the device's minimum on and off times."""
    home, device, relay = unit.home, unit.device, unit.relay.state
    edge = home.now // home.step * home.step

    def count(seconds: float) -> int:
        return max(math.ceil((seconds - SLACK) / home.step), 0)

    on_since = unit.queue[0].on_since if unit.queue else None
    until = relay.off_at + device.min_off if not relay.on else 0.0
    if on_since is not None:
        until = on_since + device.min_on
    return Need(
        slots=slots,
        min_on=max(count(device.min_on), 1),
        min_off=max(count(device.min_off), 1),
        running=on_since is not None,
        locked=count(until - edge) if until > home.now + SLACK else 0,
        start_cost=_START_COST * home.settings.home.cent * power_kw,
    )


class FlexiblePlanner:
    def __init__(self, unit: Unit) -> None:
        self._unit, self._home, self._device = unit, unit.home, unit.device
        self._choice: FlexibleChoice | None = None
        self._plan: Plan | None = None
        self._good_until = 0.0

    def update(self, job: Job) -> None:
        unit, home, now = self._unit, self._home, self._home.now
        planned = sum(max(end - max(start, now), 0) for start, end in unit.wished)
        if not unit.stale and now < self._good_until and abs(planned - job.remaining(now)) < 1:
            return
        choice, plan = self._consult(job, self._slots(job, from_now=False))
        if (
            plan
            and choice
            and plan.taken[0]
            and (more := self._slots(job, from_now=True)) > choice.need.slots
        ):
            choice, plan = self._consult(job, more)
        spans = []
        self._choice, self._plan, self._good_until = choice, plan, home.next_tick
        if choice and plan:
            spans = unit.spans_of(plan.taken, choice.outlook.edges(len(plan.taken)))
            if not plan.tentative and now == choice.outlook.start:
                self._good_until = now + choice.outlook.certain * home.step
        unit.propose(spans or self._on_time(job))

    def _consult(self, job: Job, slots: int) -> tuple[FlexibleChoice | None, Plan | None]:
        unit = self._unit
        choice = None if unit.hurried else self._lay_out(job, need_of(unit, slots, job.power_kw))
        if choice is None or choice.outlook.blind:
            return choice, None
        return choice, unit.ask(lambda: unit.learner.plan_flexible(choice))

    def _on_time(self, job: Job) -> list[Span]:
        """Unplanned, a job runs at once. A routine runs as on a timer: prices may yet come."""
        home, quiet, left = self._home, self._device.quiet, job.remaining(self._home.now)
        if self._unit.hurried:
            return [(home.now, home.now + left)]
        start = max(home.now, job.earliest, self._unit.state.not_before)
        if job.origin == "routine" and job.on_since is None:
            last = safety.last_start(quiet, job.due, left, home.zone, whole=False)
            start = max(start, last // home.step * home.step)
        return safety.spells(quiet, start, left, home.zone)

    def load(self, edges: Floats) -> Spread | None:
        """The learner's costs, and beyond its deadline those of being late."""
        unit, home, job = self._unit, self._home, self._unit.job
        if job is None or job.forced:
            return None
        hours = (edges[:-1] - edges[0]) / HOUR
        cost, finish = LATE / 100 * job.priority * (1 + hours), np.zeros(len(hours))
        if self._choice and self._plan:
            passed = self._choice.outlook.slot(home.now)
            own = self._plan.cost[passed : passed + len(cost)]
            cost[: len(own)], finish[len(own) :] = own, LATE * job.priority
            if self._plan.finish_cost is not None:
                finish[: len(own)] = self._plan.finish_cost[passed : passed + len(own)]
        if not unit.hurried:
            cost[~self._allowed(job, edges)] = FORBIDDEN
        need = need_of(unit, self._slots(job, from_now=unit.planned_now), job.power_kw)
        cost -= (unit.reserved(edges) > 0) * REAL_GAIN * home.settings.home.cent / need.slots
        return Spread(unit.peak_kw, cost, finish, need)

    def explain(self, job: Job, note: str) -> None:
        unit, home, choice = self._unit, self._home, self._choice
        spans = [span for span in unit.spans if span[1] > home.now + SLACK]
        if not spans:
            return
        start, end = max(spans[0][0], home.now), spans[-1][1]
        late = unit.crowded_out or end > job.due + PUNCTUAL
        verb = "Starts" if job.status == "waiting" else "Goes on at"
        when = "Runs now" if start <= home.now + SLACK else f"{verb} {home.clock(start)}"
        saving = ""
        if unit.hurried:
            note = "You asked for it now." if job.forced else "ems is paused."
        if late and not unit.crowded_out:
            note += f" It cannot finish by {home.clock(job.due)}, so it will be late."
        elif choice and choice.outlook.blind and not note:
            note = "There are no prices to plan with."
        elif choice and self._plan and not note:
            saving, note = self._saving(job, choice, self._plan.taken)
        reason = f"{when} and is done by {home.clock(end)}{saving}. {note.strip()}".strip()
        running = job.on_since is not None and start <= home.now + SLACK
        unit.describe(job, job.planned_start if running else start, reason, late=late)

    def _saving(self, job: Job, choice: FlexibleChoice, taken: Flags) -> tuple[str, str]:
        outlook, size = choice.outlook, len(taken)
        first = min(max(outlook.slot(job.baseline_start), 0), size - 1)
        usual, planned = outlook.mean[first : first + choice.need.slots], outlook.mean[:size][taken]
        cheaper = usual.sum() / len(usual) - planned.sum() / len(planned)
        gain = cheaper * job.power_kw * job.remaining(choice.now) / HOUR
        estimate = not outlook.published[:size][taken].all()
        saving = self._home.saves(gain, estimate)
        return (
            saving,
            "These prices are estimates." if estimate else "These are its cheapest hours.",
        )

    def _slots(self, job: Job, *, from_now: bool) -> int:
        """Its work in slots. If the present one is among them, part of that has gone."""
        home = self._home
        left = job.remaining(home.now) + from_now * (home.now % home.step)
        return max(math.ceil((left - min(PUNCTUAL, home.step / 10)) / home.step), 1)

    def _allowed(self, job: Job, edges: Floats) -> Flags:
        home = self._home
        starts = np.maximum(edges[:-1], home.now)
        clear = safety.outside_quiet(self._device.quiet, edges[:-1], home.step, home.zone)
        return clear & (starts >= max(job.earliest, self._unit.state.not_before) - SLACK)

    def _lay_out(self, job: Job, need: Need) -> FlexibleChoice | None:
        """None if no slot is left to choose."""
        unit, home = self._unit, self._home
        due = finish_by(unit.queue, self._device, home.zone)
        if (size := int((due + SLACK) // home.step - home.now // home.step)) < need.slots:
            return None
        outlook = unit.outlook(due)
        edges = outlook.edges(size)
        if (allowed := self._allowed(job, edges)).sum() < need.slots:
            return None
        return FlexibleChoice(
            job=job,
            now=home.now,
            gamma=home.gamma,
            outlook=outlook,
            allowed=allowed,
            usual_prices=home.market.quartiles(home.now),
            need=need,
            slot_kwh=job.power_kw * home.step / HOUR,
            may_finish=edges[1:] >= min(job.target - self._device.window, edges[-1]) - SLACK,
            planned=unit.reserved(edges) > 0,
        )
