"""`model-q` in a home."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ems.learning.arrays import FORBIDDEN, Floats, wall_clock
from ems.learning.bellman import QTable
from ems.learning.causes import Ending, Outcomes
from ems.learning.home import cancellations, explain
from ems.learning.home.learner import (
    Choice,
    CycleChoice,
    FlexibleChoice,
    Plan,
    StoredTable,
    Surroundings,
)
from ems.learning.home.opinions import Opinion, Opinions, Record, Shared, outcomes
from ems.learning.home.planning import plan_slots, plan_start
from ems.learning.model_q import Beliefs
from ems.model.jobs import Job
from ems.model.reasons import Reason
from ems.model.time import DAY, HOUR, MINUTE
from ems.model.views import LearnedView

_INVITED = 1.5  # the daring of a first self-start
_SULKS = 90 * DAY  # how long self-starts rest once they are disliked
_SHARED = 30  # ratings that other devices may borrow
_OVERRIDE_FELT = 0.6
_SECOND_THOUGHTS = 5 * MINUTE  # a cancellation this soon corrects a slip, and teaches nothing


@dataclass(slots=True)
class _Stake:
    """A job's cost had it run on time, and what its plan is expected to gain over that."""

    job: str
    bill: float  # in one-star jobs, like the rest
    minded: float
    could_save: float
    gain: float = 0.0


@dataclass(slots=True)
class _Prospect:
    """What is believed of a job's starts, from its first plan's first to its last."""

    key: object
    cases: Outcomes
    belief: Beliefs
    cancelling: tuple[Floats | None, Floats | None]  # the hazard, and how much it is minded
    words: dict[int, Reason] = field(default_factory=dict)


class ModelLearner:
    def __init__(self, flexible: Mapping[str, bool], surroundings: Surroundings) -> None:
        """`flexible` says of each of the cluster's devices whether it is."""
        self._flexible, self._zone, self._cent = flexible, surroundings.zone, surroundings.cent
        self._memory = memory = surroundings.memory
        self._shared = memory.open("model-q", Shared)
        self._opinions = {
            name: Opinions(name, memory.open(f"model-q/{name}", Record), self._shared)
            for name in flexible
        }
        # Fits are lazy, so views have their own: a look at the page must not change a plan.
        self._shown = {n: Opinions(n, o.record, self._shared) for n, o in self._opinions.items()}
        self._tables = {name: memory.open(f"q-table/{name}", StoredTable) for name in flexible}
        self._last = next(reversed(list(flexible)))
        self._now = 0.0
        self._prospects: dict[str, _Prospect] = {}
        self._stakes: dict[str, _Stake] = {}

    def plan_cycle(self, choice: CycleChoice) -> Plan:
        job, self._now, size = choice.job, choice.now, len(choice.starts)
        opinions = self._opinions[self._last if job.leads else job.device]
        view = self._prospect(choice, opinions)
        bills, mean = choice.mean_bills / (choice.gamma + 1e-9), view.belief.mean[0, -size:]
        usual = bills.item(choice.on_time)
        could_save = min(usual - float(bills.min()), 1.0)
        minded = view.belief.hope(self._daring(opinions, job, could_save))[0, -size:]
        hazard, dropped = (None if part is None else part[-size:] for part in view.cancelling)
        plan = plan_start(choice, minded, self._cent, hazard=hazard, minded_dropped=dropped)
        self._keep_table(choice, plan.table)

        start = int(plan.taken.argmax())
        if job.planned_start is None:
            self._stakes[job.device] = _Stake(job.id, usual, mean.item(choice.on_time), could_save)
        if (stake := self._stakes.get(job.device)) and stake.job == job.id:
            stake.gain = stake.bill - bills.item(start) + stake.minded - mean.item(start)
        if start != choice.on_time:
            if (place := start - size) not in view.words:
                view.words[place] = explain.why(
                    opinions.record.opinions, view.cases, place, mean[start]
                )
            plan.why = view.words[place]
        return plan

    def plan_flexible(self, choice: FlexibleChoice) -> Plan:
        job, self._now, opinions = choice.job, choice.now, self._opinions[choice.job.device]
        ends = choice.outlook.edges(len(choice.allowed))[1:]
        minded = np.zeros(len(ends))
        if ends[-1] > job.target:
            cases = outcomes(job, ends - job.duration, job.duration, self._zone, flexible=True)
            belief = opinions.believe("done", cases, choice.now)
            minded = belief.hope(self._daring(opinions, job))[0]
        self._keep_table(choice, None)
        return plan_slots(choice, minded, self._cent)

    def step(self, job: Job, now: float, on: bool) -> None:
        """Single steps teach nothing: the job's ending tells all that they would."""

    def minded_unasked(self, device: str, starts: Floats, length: float) -> Floats:
        one, opinions = np.ones(len(starts)), self._opinions[device]
        cases = Outcomes(0 * one, 0 * one, wall_clock(starts, self._zone), length * one, one)
        tries = [opinion for opinion in opinions.record.opinions if opinion.ending == "self"]
        if sum(o.felt > 0.7 and starts[0] - o.time < _SULKS for o in tries[-2:]) == 2:
            return FORBIDDEN * one  # disliked twice running: no saving is worth that
        # Allowing self-starts is an invitation to try, but it does not outlast the first ratings.
        daring = _INVITED / (1 + len(tries))
        minded: Floats = opinions.believe("self", cases, starts[0]).hope(daring)[0]
        return minded

    def minded_late(self, device: str, hours: Floats, now: float) -> Floats:
        opinions, none = self._opinions[device], 0 * hours
        cases = Outcomes(hours, urgent=none, start=none, length=none + HOUR, chosen=none)
        minded: Floats = opinions.believe("done", cases, now).hope(self._daring(opinions))[0]
        return minded

    def overridden(self, job: Job, now: float) -> None:
        if job.origin == "self":
            self._add(self._opinion(job, "self", now, 1.0, now))
        elif job.planned_start is not None and job.planned_start > max(now, job.baseline_start):
            cancelled = job.status == "cancelled"
            if not cancelled or now > job.baseline_start + _SECOND_THOUGHTS:
                # The saving was known, and was still not worth the wait.
                stake = self._stakes.get(job.device)
                felt = min(_OVERRIDE_FELT + (stake.could_save if stake else 0.0), 1.0)
                opinion = self._opinion(job, "done", job.planned_start, felt, now)
                self._add(replace(opinion, rated=False))

    def ended(self, job: Job) -> None:
        stake = self._stakes.get(job.device)
        if job.origin == "self" or self._flexible[job.device] or job.ended_at is None:
            return
        if stake and stake.job == job.id and job.status == "completed" and not job.forced:
            self._shared.purse.settle(stake.gain, stake.could_save, stake.bill)
            self._memory.touch(self._shared)
        waited = (job.started_at or job.ended_at) - job.baseline_start
        if waited > _SECOND_THOUGHTS:
            record = self._opinions[job.device].record
            cancellations.count(record, waited / HOUR, cancelled=job.status == "cancelled")
            self._memory.touch(record)

    def evaluated(self, job: Job) -> None:
        if job.dissatisfaction is not None and job.evaluated_at is not None:
            ending, start = _ending(job)
            self._add(self._opinion(job, ending, start, job.dissatisfaction, job.evaluated_at))

    def doubt(self, job: Job) -> float:
        ending, start = _ending(job)
        cases = self._outcome(job, start)
        belief = self._shown[job.device].believe(ending, cases, self._latest(job.device))
        return float(belief.deviation.item()) if ending == "self" or cases.late.any() else 0.0

    def view(self, device: str) -> LearnedView:
        own = self._shown[device].record.opinions
        by_delay, by_hour = explain.beliefs(self._shown[device], self._latest(device))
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
        self._shown[device].refresh()
        self._memory.clear(self._tables[device])
        self._shared.opinions[:] = [o for o in self._shared.opinions if o.device != device]
        self._memory.touch(self._shared)

    def _latest(self, device: str) -> float:
        return max([self._now, *(o.time for o in self._opinions[device].record.opinions[-1:])])

    def _daring(self, opinions: Opinions, job: Job | None = None, could_save: float = 1.0) -> float:
        """An urgent job is no occasion for an experiment."""
        daring = self._shared.purse.daring(len(opinions.record.opinions), could_save)
        return min(daring, 0) if job and job.priority > 1 else daring

    def _prospect(self, choice: CycleChoice, opinions: Opinions) -> _Prospect:
        """Beliefs about each start. New prices do not change them, so they are kept."""
        job, step = choice.job, choice.outlook.step
        taste = opinions.taste("done", choice.now)
        key = job.id, job.target, choice.starts.item(-1), step, taste
        known = self._prospects.get(job.device)
        if known and known.key == key and len(known.cases.late) >= len(choice.starts):
            return known
        cases = outcomes(job, choice.starts, choice.length, self._zone, flexible=False)
        cancelling: tuple[Floats | None, Floats | None] = None, None
        if choice.may_drop or any(opinions.record.cancelled):
            hazard = cancellations.hazard(opinions.record, cases.late, step)
            cancelling = hazard, self._minded_dropped(opinions, cases)
        self._prospects[job.device] = _Prospect(key, cases, taste.believe(cases), cancelling)
        return self._prospects[job.device]

    def _minded_dropped(self, opinions: Opinions, cases: Outcomes) -> Floats:
        """Losing a job is as bad as one star until ratings of lost jobs say otherwise."""
        if not (ratings := sum(o.ending == "cancelled" for o in opinions.record.opinions)):
            return np.ones(len(cases.late))
        mean: Floats = opinions.believe("cancelled", cases, self._now).mean[0]
        return (ratings * mean + 1) / (ratings + 1)

    def _keep_table(self, choice: Choice, table: QTable | None) -> None:
        if choice.job.planned_start is None:  # once a job: the SD card need not see every replan
            explain.store_table(self._tables[choice.job.device], choice, table)
            self._memory.touch(self._tables[choice.job.device])

    def _outcome(self, job: Job, start: float) -> Outcomes:
        flexible = self._flexible[job.device]
        return outcomes(job, np.array([start]), job.duration, self._zone, flexible)

    def _opinion(self, job: Job, ending: Ending, start: float, felt: float, now: float) -> Opinion:
        case = self._outcome(job, start)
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

    def _add(self, opinion: Opinion) -> None:
        opinions, shared = self._opinions[opinion.device], self._shared
        opinion, error = opinions.add(opinion)
        self._shown[opinion.device].refresh()
        if opinion.chosen and opinion.rated:
            shared.purse.earn(-error)
        if opinion.surprise > 0:
            shared.purse.shock()
        if opinion.rated and not self._flexible[opinion.device]:
            others = [o for o in shared.opinions if o.job != opinion.job]
            shared.opinions[:] = [*others[1 - _SHARED :], opinion]
        self._memory.touch(opinions.record)
        self._memory.touch(shared)


def _ending(job: Job) -> tuple[Ending, float]:
    """How an ended job ended, and the start that stands for it."""
    end = job.ended_at or job.requested_at
    if job.status != "completed":
        return "cancelled", end
    return ("self" if job.origin == "self" else "done"), end - job.duration
