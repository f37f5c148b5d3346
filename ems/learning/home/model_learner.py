"""`model-q` in a home."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ems.learning.arrays import FORBIDDEN, Floats, possible, wall_clock
from ems.learning.bellman import QTable
from ems.learning.causes import EndingKind, Outcomes
from ems.learning.home import cancellations, explain
from ems.learning.home.curiosity import Curiosity, Feedback
from ems.learning.home.learner import (
    Choice,
    CycleChoice,
    CyclePlan,
    FlexibleChoice,
    FlexiblePlan,
    Question,
    StoredTable,
    Surroundings,
)
from ems.learning.home.opinions import ON_TIME, Opinion, Opinions, Record, Shared, outcomes
from ems.learning.home.planning import Cancelling, bills_by_finish, plan_slots, plan_start
from ems.model.jobs import Job
from ems.model.reasons import Reason
from ems.model.time import DAY, HOUR, MINUTE
from ems.model.views import LearnedView

_INVITED = 1.5  # the daring of a first self-start
_DISLIKED, _SELF_STARTS_REST = 0.7, 90 * DAY  # after two ratings in a row that are worse
_OVERRIDE_FELT = 0.9  # the dissatisfaction that a cancellation or "run now" stands for
_CAUTION = 0.35  # a plan counts dissatisfaction d as d + this × d²: a nuisance must clearly pay
_SECOND_THOUGHTS = 5 * MINUTE  # a cancellation this soon corrects a slip, and teaches nothing


@dataclass(slots=True)
class _Prospect:
    """What is believed of a job's starts, from its first plan's first to its last."""

    key: object
    cases: Outcomes
    expected: Floats  # dissatisfaction
    minded: Floats  # the same, with caution, less what a try would teach
    cancelling: Cancelling | None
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
        self._curiosity = {n: Curiosity(n, flexible[n], surroundings) for n in flexible}
        self._feedback = memory.open("feedback", Feedback)
        self._tables = {name: memory.open(f"q-table/{name}", StoredTable) for name in flexible}
        self._last = next(reversed(list(flexible)))
        self._now = 0.0
        self._prospects: dict[str, _Prospect] = {}

    def plan_cycle(self, choice: CycleChoice) -> CyclePlan:
        job, self._now, size = choice.job, choice.now, len(choice.starts)
        opinions = self._opinions[self._judged(job)]
        prospect = self._prospect(choice, opinions)
        risk = prospect.cancelling and Cancelling(*(part[-size:] for part in prospect.cancelling))
        plan = plan_start(choice, prospect.minded[-size:], self._cent, risk)
        self._keep_table(choice, plan.table)
        if (start := plan.start or 0) != choice.on_time:
            if (place := start - size) not in prospect.words:
                said, expected = opinions.record.opinions, prospect.expected.item(place)
                prospect.words[place] = explain.why(said, prospect.cases, place, expected)
            plan.why = prospect.words[place]
        return plan

    def plan_flexible(self, choice: FlexibleChoice) -> FlexiblePlan:
        job, self._now = choice.job, choice.now
        ends = choice.outlook.edges(len(choice.allowed))[1:]
        minded = np.zeros(len(ends))
        if ends[-1] > job.target:
            starts = ends - job.duration
            if self._is_new_occasion(job) and possible(bills := bills_by_finish(choice)).any():
                self._curiosity[job.device].note(job, choice.now, job.duration, starts, bills)
            cases = outcomes(job, starts, job.duration, self._zone, flexible=True)
            _, minded = self._minded(choice, starts, cases)
        plan = plan_slots(choice, minded, self._cent)
        self._keep_table(choice, None)
        return plan

    def step(self, job: Job, now: float, on: bool) -> None:
        """Single steps teach nothing: the job's ending tells all that they would."""

    def minded_unasked(self, device: str, starts: Floats, length: float) -> Floats:
        one, zero, opinions = np.ones(len(starts)), np.zeros(len(starts)), self._opinions[device]
        wall = wall_clock(starts, self._zone)
        cases = Outcomes(late=zero, urgent=zero, start=wall, length=length * one, chosen=one)
        tries = [opinion for opinion in opinions.record.opinions if opinion.ending == "self"]
        lately = [o for o in tries[-2:] if starts[0] - o.time < _SELF_STARTS_REST]
        if len(lately) == 2 and all(opinion.felt > _DISLIKED for opinion in lately):
            return FORBIDDEN * one  # no saving is worth that
        # Allowing self-starts is an invitation to try, but it does not outlast the first ratings.
        daring = _INVITED / (1 + len(tries))
        minded: Floats = opinions.believe("self", cases, starts[0]).hope(daring)[0]
        return minded

    def minded_late(self, device: str, hours: Floats, now: float) -> Floats:
        opinions, none = self._opinions[device], np.zeros(len(hours))
        cases = Outcomes(hours, urgent=none, start=none, length=none + HOUR, chosen=none)
        minded: Floats = opinions.believe("done", cases, now).mean[0]
        return minded

    def overridden(self, job: Job, now: float) -> None:
        if job.origin == "self":
            self._add(self._opinion(job, "self", now, 1.0, now))
        elif job.planned_start is not None and job.planned_start > max(now, job.on_time_start):
            cancelled = job.status == "cancelled"
            if not cancelled or now > job.on_time_start + _SECOND_THOUGHTS:
                opinion = self._opinion(job, "done", job.planned_start, _OVERRIDE_FELT, now)
                self._add(replace(opinion, rated=False))

    def ended(self, job: Job) -> None:
        if self._was_moved(job):
            self._feedback.count_job()
            self._memory.touch(self._feedback)
        if job.origin == "self" or self._flexible[job.device] or job.ended_at is None:
            return
        waited = (job.started_at or job.ended_at) - job.on_time_start
        if waited > _SECOND_THOUGHTS:
            record = self._opinions[job.device].record
            cancellations.count(record, waited / HOUR, cancelled=job.status == "cancelled")
            self._memory.touch(record)

    def evaluated(self, job: Job) -> None:
        if job.dissatisfaction is None or job.evaluated_at is None:
            return
        ending, start = _ending(job)
        opinion = self._opinion(job, ending, start, job.dissatisfaction, job.evaluated_at)
        first = not any(map(opinion.replaces, self._opinions[job.device].record.opinions))
        if first and self._was_moved(job):
            self._feedback.rated += 1
            self._memory.touch(self._feedback)
        self._add(opinion)

    def question(self, job: Job, now: float, gamma: float) -> Question | None:
        if self._flexible[job.device] or job.priority > 1:
            return None
        taste = self._opinions[self._judged(job)].taste("done", now)
        return self._curiosity[job.device].question(job, taste, gamma)

    def answered(self, job: Job, question: Question, felt: float, now: float) -> None:
        target = question.start + question.length - question.late * HOUR
        whole = replace(job, device=self._judged(job), duration=question.length, target=target)
        self._add(replace(self._opinion(whole, "done", question.start, felt, now), imagined=True))

    def doubt(self, job: Job) -> float:
        ending, start = _ending(job)
        cases = self._outcome(job, start)
        belief = self._opinions[job.device].believe(ending, cases, self._latest(job.device))
        return float(belief.deviation.item()) if ending == "self" or cases.late.any() else 0.0

    def view(self, device: str) -> LearnedView:
        own = self._opinions[device].record.opinions
        by_delay, by_hour = explain.beliefs(self._opinions[device], self._latest(device))
        telling = sum(map(explain.is_telling, own))
        return LearnedView(
            device=device,
            learner="model-q",
            ratings=sum(opinion.rated and not opinion.imagined for opinion in own),
            answers=sum(opinion.imagined for opinion in own),
            why=explain.summary(telling, by_delay, by_hour),
            by_delay=by_delay,
            by_hour=by_hour,
            duration_minutes=None,
            energy_kwh=None,
            q_table=explain.table_view(self._tables[device], self._zone),
        )

    def reset(self, device: str) -> None:
        self._memory.clear(self._opinions[device].record)
        self._memory.clear(self._tables[device])
        self._curiosity[device].forget()
        self._prospects.pop(device, None)
        self._shared.opinions = [o for o in self._shared.opinions if o.device != device]
        self._memory.touch(self._shared)

    def _judged(self, job: Job) -> str:
        """The device whose opinions count: a cluster's run is rated at its last stage."""
        return self._last if job.leads else job.device

    def _is_new_occasion(self, job: Job) -> bool:
        """Urgent jobs are never experiments, and a later stage has no choice of its own."""
        ordinary = job.priority == 1 and job.origin != "self" and not job.follows
        return ordinary and not self._curiosity[job.device].knows(job)

    def _was_moved(self, job: Job) -> bool:
        if job.status != "completed" or job.origin == "self" or job.leads:
            return False
        return abs(self._outcome(job, _ending(job)[1]).late.item()) > ON_TIME / HOUR

    def _latest(self, device: str) -> float:
        return max([self._now, *(o.time for o in self._opinions[device].record.opinions[-1:])])

    def _minded(self, choice: Choice, starts: Floats, cases: Outcomes) -> tuple[Floats, Floats]:
        """The expected dissatisfaction with each start, and the one to plan with."""
        job, gamma = choice.job, choice.gamma
        taste = self._opinions[self._judged(job)].taste("done", choice.now)
        expected = taste.believe(cases).mean[0]
        cautious = expected + _CAUTION * expected**2
        if job.priority > 1 or not gamma:
            return expected, cautious
        worth = self._curiosity[job.device].worth_of_trying(job, starts, taste, gamma)
        return expected, np.maximum(cautious - worth / gamma, 0)  # never delay just to learn

    def _prospect(self, choice: CycleChoice, opinions: Opinions) -> _Prospect:
        """Beliefs about each start. New prices do not change them, so they are kept."""
        job, step = choice.job, choice.outlook.step
        taste = opinions.taste("done", choice.now)
        terms = job.id, job.target, job.priority, job.earliest, job.due
        key = terms, choice.starts.item(-1), step, choice.gamma, taste
        known = self._prospects.get(job.device)
        if known and known.key == key and len(known.cases.late) >= len(choice.starts):
            return known
        if self._is_new_occasion(job):
            bills = np.where(choice.allowed, choice.mean_bills, FORBIDDEN)
            self._curiosity[job.device].note(job, choice.now, choice.length, choice.starts, bills)
        cases = outcomes(job, choice.starts, choice.length, self._zone, flexible=False)
        cancelling = None
        if choice.may_drop or any(opinions.record.cancelled):
            hazard = cancellations.hazard(opinions.record, cases.late, step)
            cancelling = Cancelling(hazard, self._minded_dropped(opinions, cases))
        expected, minded = self._minded(choice, choice.starts, cases)
        self._prospects[job.device] = _Prospect(key, cases, expected, minded, cancelling)
        return self._prospects[job.device]

    def _minded_dropped(self, opinions: Opinions, cases: Outcomes) -> Floats:
        """Losing a job is as bad as one star until ratings of lost jobs say otherwise."""
        if not (ratings := sum(o.ending == "cancelled" for o in opinions.record.opinions)):
            return np.ones(len(cases.late))
        mean: Floats = opinions.believe("cancelled", cases, self._now).mean[0]
        return (ratings * mean + 1) / (ratings + 1)

    def _keep_table(self, choice: Choice, table: Callable[[], QTable] | None) -> None:
        if choice.job.planned_start is None:  # once a job: the SD card need not see every replan
            explain.store_table(self._tables[choice.job.device], choice, table and table())
            self._memory.touch(self._tables[choice.job.device])

    def _outcome(self, job: Job, start: float) -> Outcomes:
        flexible = self._flexible[job.device]
        return outcomes(job, np.array([start]), job.duration, self._zone, flexible)

    def _opinion(
        self, job: Job, ending: EndingKind, start: float, felt: float, now: float
    ) -> Opinion:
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
        opinions = self._opinions[opinion.device]
        opinion = opinions.add(opinion)
        if opinion.rated and opinion.chosen and not self._flexible[opinion.device]:
            self._shared.lend(opinion)
        self._memory.touch(opinions.record)
        self._memory.touch(self._shared)


def _ending(job: Job) -> tuple[EndingKind, float]:
    """How an ended job ended, and the start that stands for it."""
    end = job.ended_at or job.requested_at
    if job.status != "completed":
        return "cancelled", end
    return ("self" if job.origin == "self" else "done"), end - job.duration
