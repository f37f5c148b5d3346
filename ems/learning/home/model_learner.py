"""`model-q` in a home."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ems.learning.arrays import Floats, wall_clock
from ems.learning.bellman import QTable
from ems.learning.causes import Ending, Outcomes
from ems.learning.home import explain
from ems.learning.home.learner import (
    Choice,
    CycleChoice,
    FlexibleChoice,
    Plan,
    StoredTable,
    Surroundings,
)
from ems.learning.home.opinions import KNOTS, Opinion, Opinions, Record, outcomes
from ems.learning.home.planning import plan_slots, plan_start
from ems.model.jobs import Job
from ems.model.time import HOUR, MINUTE
from ems.model.views import LearnedView

T = dict(start=0.5, most=2.0, a=0.7, b=0.7, top=1.5, income=0.05, least=-1.0)
_DARING = 1.5
_SHARED = 30
_OVERRIDE_FELT = 0.6
_SECOND_THOUGHTS = 5 * MINUTE  # a cancellation this soon corrects a slip, and teaches nothing
_PATIENT_HOURS = 300.0  # as if jobs had waited so long at each delay without being cancelled


@dataclass
class Shared:
    """What the devices of a home learn from each other."""

    opinions: list[Opinion] = field(default_factory=list)
    purse: float = field(default_factory=lambda: T["start"])


class ModelLearner:
    def __init__(self, flexible: Mapping[str, bool], surroundings: Surroundings) -> None:
        """`flexible` says of each of the cluster's devices whether it is."""
        self._flexible, self._zone, self._cent = flexible, surroundings.zone, surroundings.cent
        self._memory = memory = surroundings.memory
        self._shared = memory.open("model-q", Shared)
        self._opinions = {
            name: Opinions(name, memory.open(f"model-q/{name}", Record), self._shared.opinions)
            for name in flexible
        }
        self._tables = {name: memory.open(f"q-table/{name}", StoredTable) for name in flexible}
        self._last = next(reversed(list(flexible)))
        self._now = 0.0
        self._stakes: dict[str, tuple[str, float]] = {}  # each device's last plan, and its worth

    def plan_cycle(self, choice: CycleChoice) -> Plan:
        job, self._now = choice.job, choice.now
        opinions = self._opinions[self._last if job.leads else job.device]
        cases = outcomes(job, choice.starts, choice.length, self._zone, flexible=False)
        belief = opinions.believe("done", cases, choice.now)
        hazard = dropped = None
        if choice.may_drop or any(opinions.record.cancelled):
            hazard = _hazard(opinions.record, cases.late, choice.outlook.step)
            dropped = self._minded_dropped(opinions, cases)
        minded = belief.hope(
            (job.priority == 1) * min(max(T["a"] + T["b"] * self._shared.purse, 0), T["top"])
        )[0]
        plan, table = plan_start(choice, minded, self._cent, hazard=hazard, minded_dropped=dropped)
        self._keep_table(choice, table)
        start = int(plan.taken.argmax())
        gains = choice.mean_bills[choice.on_time] - choice.mean_bills
        risked = belief.mean[0, start] - belief.mean[0, choice.on_time]
        income = gains[start] + T["income"] * gains[choice.allowed].max()
        self._stakes[job.device] = job.id, float(income / (choice.gamma + 1e-9) - risked)
        if start == choice.on_time or cases.start is None:
            return plan
        expected = belief.mean[0, start]
        why = explain.why(opinions.record.opinions, cases.late[start], cases.start[start], expected)
        return replace(plan, why=why)

    def plan_flexible(self, choice: FlexibleChoice) -> Plan:
        job, self._now = choice.job, choice.now
        ends = choice.outlook.edges(len(choice.allowed))[1:]
        minded = np.zeros(len(ends))
        if ends[-1] > job.target:
            cases = outcomes(job, ends - job.duration, job.duration, self._zone, flexible=True)
            minded = self._opinions[job.device].believe("done", cases, choice.now).hope(_DARING)[0]
        self._keep_table(choice, None)
        return plan_slots(choice, minded, self._cent)

    def step(self, job: Job, now: float, on: bool) -> None:
        """Single steps teach nothing: the job's ending tells all that they would."""

    def minded_unasked(self, device: str, starts: Floats, length: float) -> Floats:
        one = np.ones(len(starts))
        cases = Outcomes(0 * one, 0 * one, wall_clock(starts, self._zone), length * one, one)
        minded: Floats = self._opinions[device].believe("self", cases, starts[0]).hope(_DARING)[0]
        return minded

    def minded_late(self, device: str, hours: Floats, now: float) -> Floats:
        cases = Outcomes(hours, 0 * hours, 0 * hours, 0 * hours + HOUR, 0 * hours)
        minded: Floats = self._opinions[device].believe("done", cases, now).hope(_DARING)[0]
        return minded

    def overridden(self, job: Job, now: float) -> None:
        if job.origin == "self":
            self._add(self._opinion(job, "self", now, 1.0, now))
        elif job.planned_start is not None and job.planned_start > max(now, job.baseline_start):
            cancelled = job.status == "cancelled"
            if not cancelled or now > job.baseline_start + _SECOND_THOUGHTS:
                opinion = self._opinion(job, "done", job.planned_start, _OVERRIDE_FELT, now)
                self._add(replace(opinion, rated=False))

    def ended(self, job: Job) -> None:
        if job.origin == "self" or self._flexible[job.device] or job.ended_at is None:
            return
        planned, worth = self._stakes.pop(job.device, (None, 0.0))
        if planned == job.id and job.status == "completed" and not job.forced:
            self._earn(worth)
        waited = (job.started_at or job.ended_at) - job.baseline_start
        if waited > _SECOND_THOUGHTS:
            record = self._opinions[job.device].record
            hours = np.diff(np.minimum(KNOTS, waited / HOUR), append=waited / HOUR)
            record.waited = (0.995 * np.array(record.waited) + hours).round(3).tolist()
            record.cancelled = [round(0.995 * count, 4) for count in record.cancelled]
            if job.status == "cancelled":
                record.cancelled[int(KNOTS.searchsorted(waited / HOUR)) - 1] += 1
            self._memory.touch(record)

    def evaluated(self, job: Job) -> None:
        if job.dissatisfaction is not None and job.evaluated_at is not None:
            ending, start = _ending(job)
            self._add(self._opinion(job, ending, start, job.dissatisfaction, job.evaluated_at))

    def doubt(self, job: Job) -> float:
        ending, start = _ending(job)
        cases = outcomes(
            job, np.array([start]), job.duration, self._zone, self._flexible[job.device]
        )
        belief = self._opinions[job.device].believe(ending, cases, job.ended_at or start)
        return float(belief.deviation.item()) if ending == "self" or cases.late.any() else 0.0

    def view(self, device: str) -> LearnedView:
        opinions = self._opinions[device]
        own = opinions.record.opinions
        by_delay, by_hour = explain.beliefs(opinions, max([self._now, *(o.time for o in own)]))
        return LearnedView(
            device=device,
            learner="model-q",
            ratings=sum(opinion.rated for opinion in own),
            summary=explain.summary(len(own), by_delay, by_hour),
            by_delay=by_delay,
            by_hour=by_hour,
            duration_minutes=None,
            energy_kwh=None,
            q_table=explain.table_view(self._tables[device], self._zone),
        )

    def reset(self, device: str) -> None:
        self._memory.clear(self._opinions[device].record)
        self._opinions[device].refresh()
        self._memory.clear(self._tables[device])
        self._shared.opinions[:] = [o for o in self._shared.opinions if o.device != device]
        self._memory.touch(self._shared)

    def _minded_dropped(self, opinions: Opinions, cases: Outcomes) -> Floats:
        """Losing a job is as bad as one star until ratings of lost jobs say otherwise."""
        ratings = sum(o.ending == "cancelled" for o in opinions.record.opinions)
        mean = (
            opinions.believe("cancelled", cases, self._now).mean[0] if ratings else 0 * cases.late
        )
        return (ratings * mean + 1) / (ratings + 1)  # type: ignore[no-any-return]

    def _keep_table(self, choice: Choice, table: QTable | None) -> None:
        if choice.job.planned_start is None:  # once a job: the SD card need not see every replan
            explain.store_table(self._tables[choice.job.device], choice, table)
            self._memory.touch(self._tables[choice.job.device])

    def _opinion(self, job: Job, ending: Ending, start: float, felt: float, now: float) -> Opinion:
        case = outcomes(
            job, np.array([start]), job.duration, self._zone, self._flexible[job.device]
        )
        assert case.start is not None and case.chosen is not None
        return Opinion(
            job=job.id,
            device=job.device,
            ending=ending,
            time=now,
            late=round(case.late.item(), 3),
            urgent=job.priority > 1,
            start=case.start.item(),
            length=job.duration,
            chosen=round(case.chosen.item(), 3),
            felt=felt,
        )

    def _earn(self, amount: float) -> None:
        self._shared.purse = min(max(self._shared.purse + amount, T["least"]), T["most"])
        self._memory.touch(self._shared)

    def _add(self, opinion: Opinion) -> None:
        opinions = self._opinions[opinion.device]
        expected = opinions.add(opinion)
        if opinion.chosen and opinion.rated:
            self._earn(expected - opinion.felt)
        self._memory.touch(opinions.record)
        if opinion.rated and not self._flexible[opinion.device]:
            others = [o for o in self._shared.opinions if o.job != opinion.job]
            self._shared.opinions[:] = [*others[1 - _SHARED :], opinion]
            self._memory.touch(self._shared)


def _ending(job: Job) -> tuple[Ending, float]:
    """How an ended job ended, and the start that stands for it."""
    end = job.ended_at or job.requested_at
    if job.status != "completed":
        return "cancelled", end
    return ("self" if job.origin == "self" else "done"), end - job.duration


def _hazard(record: Record, late: Floats, step: float) -> Floats:
    """The chance of a cancellation in each slot: the household's rate at that delay."""
    waited, cancelled = np.array(record.waited), np.array(record.cancelled)
    usual = cancelled.sum() / (waited.sum() + _PATIENT_HOURS)
    rates = (cancelled + 50 * usual) / (waited + 50)
    per_hour = np.where(late < 0, 0, rates[np.maximum(KNOTS.searchsorted(late, "right") - 1, 0)])
    return np.minimum(-np.expm1(-per_hour * step / HOUR), 0.5)
