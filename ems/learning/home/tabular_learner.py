"""`q-learning` in a home. Its state is a price bin, the hours from the target and the priority."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple
from zlib import crc32

import numpy as np

from ems.learning.arrays import FORBIDDEN, Floats, table_cells
from ems.learning.home.learner import (
    Choice,
    CycleChoice,
    CyclePlan,
    FlexibleChoice,
    FlexiblePlan,
    Question,
    Surroundings,
)
from ems.learning.q_learning import OFF, ON, QLearning
from ems.model.jobs import Job
from ems.model.reasons import Reason
from ems.model.time import HOUR
from ems.model.views import Belief, LearnedView, QTableView

_REACH = 12  # hours each way
_SHAPE = (2, 4, 2 * _REACH + 1)  # priority, price bin, hour
_DISCOUNT = 0.9995
_UNRATED = 0.25  # stands in for a rating until the household has given one for that delay
_AWAITED = 40  # endings that are kept, for ratings that come late
_OVERRIDE_FELT = 0.6  # the dissatisfaction that a cancellation or "run now" stands for
_SELF_STARTED = -1  # in place of a transition's state
_RATED = -1.0  # in place of its time


@dataclass
class Transition:
    """A transition that waits for what follows it: the next state, or a rating."""

    job: str = ""
    state: int = 0
    action: int = OFF
    bill: float = 0.0
    time: float = 0.0
    gamma: float = 0.0
    felt: float = 0.0
    step_size: float = 0.0


@dataclass
class Table:
    q: list[float] = field(default_factory=list)
    episode: float = 1.0
    last: Transition | None = None
    endings: list[Transition] = field(default_factory=list)
    ratings: list[int] = field(default_factory=lambda: [0] * _SHAPE[2])
    felt: list[float] = field(default_factory=lambda: [0.0] * _SHAPE[2])


class _Pending(NamedTuple):
    """The choice that was last made, until it is known what was done."""

    step: Transition
    bill_if_on: float
    bill_if_dropped: float
    must_run: bool


class TabularLearner:
    def __init__(self, flexible: Mapping[str, bool], surroundings: Surroundings) -> None:
        self._memory = surroundings.memory
        self._tables = {name: self._memory.open(f"q-learning/{name}", Table) for name in flexible}
        self._cores = {name: _core(table) for name, table in self._tables.items()}
        self._asked: dict[str, _Pending] = {}

    def plan_cycle(self, choice: CycleChoice) -> CyclePlan:
        late = (choice.now + choice.length - choice.job.target) / HOUR
        bill = choice.job.energy_kwh * choice.outlook.mean[0]
        must = not choice.allowed[1:].any() and not choice.may_drop
        on = self._act(choice, late, bill, 0.0 if choice.may_drop else bill, must)
        last = int(np.flatnonzero(choice.allowed)[-1])
        start = 0 if on else last or None  # with no later start, it lets the job go
        return CyclePlan(start=start, cost=_nearest_to(start or 0, choice), tentative=True)

    def plan_flexible(self, choice: FlexibleChoice) -> FlexiblePlan:
        slots, spare = np.flatnonzero(choice.allowed), choice.allowed.sum() - choice.need.slots
        bill = choice.slot_kwh * choice.outlook.mean[0]
        hour = _REACH - spare * choice.outlook.step / HOUR
        on = self._act(choice, hour, bill, bill * choice.need.slots, must=spare <= 0)
        taken = np.zeros(len(choice.allowed), dtype=bool)
        taken[slots[: choice.need.slots] if on else slots[-choice.need.slots :]] = True
        cost = _nearest_to(int(taken.argmax()), choice)
        return FlexiblePlan(taken=taken, cost=cost, tentative=True)

    def step(self, job: Job, now: float, on: bool) -> None:
        table, asked = self._tables[job.device], self._asked.get(job.device)
        if asked is None or asked.step.job != job.id:
            return
        step, bill_on, _, must = asked
        last = table.last if table.last and table.last.job == job.id else None
        if last and last.time != step.time:  # the same slot again is no new step
            q = self._cores[job.device].q[0, step.state]
            self._update(job.device, last, last.bill, q[ON] if must else q.min(), ended=False)
        step.action, step.bill = (ON, bill_on) if on else (OFF, 0.0)
        table.last = step
        self._memory.touch(table)

    def minded_unasked(self, device: str, starts: Floats, length: float) -> Floats:
        """The mean rating of self-started jobs, which have an ending but no state of their own."""
        felt = [step.felt for step in self._tables[device].endings if step.state == _SELF_STARTED]
        return np.full(len(starts), (sum(felt) + _UNRATED) / (len(felt) + 1))

    def minded_late(self, device: str, hours: Floats, now: float) -> Floats:
        table, hour = self._tables[device], np.minimum(hours.round(), _REACH).astype(int) + _REACH
        felt = np.array(table.felt)[hour] + np.where(hours > 0, _UNRATED, 0.0)
        return felt / (np.array(table.ratings)[hour] + 1)  # type: ignore[no-any-return]

    def overridden(self, job: Job, now: float) -> None:
        """Waiting there cost as much as a bad rating."""
        last = self._tables[job.device].last
        if last and last.job == job.id and last.action == OFF:
            last.bill += _OVERRIDE_FELT * last.gamma

    def ended(self, job: Job) -> None:
        table = self._tables[job.device]
        last, asked = table.last, self._asked.pop(job.device, None)
        if last is None or last.job != job.id:
            return
        hour = last.state % _SHAPE[2]
        guess = 0.0 if hour == _REACH else _UNRATED  # nobody minds a job that is on time
        last.felt = (table.felt[hour] + guess) / (table.ratings[hour] + 1)
        bill = last.bill
        if job.status != "completed":
            bill, last.felt = bill + (asked.bill_if_dropped if asked else 0.0), 1.0
        elif job.cost is not None and len(job.runs) == 1 and job.runs[0][0] >= last.time:
            bill = job.cost
        last.step_size = float(self._cores[job.device].step_size[0])
        self._update(job.device, last, bill + last.gamma * last.felt, 0.0, ended=True)
        table.last, table.endings = None, [*table.endings[1 - _AWAITED :], last]

    def evaluated(self, job: Job) -> None:
        """Correct the update that was made when the job ended, now that its true cost is known."""
        table, felt = self._tables[job.device], job.dissatisfaction or 0.0
        step = next((step for step in table.endings if step.job == job.id), None)
        if job.origin == "self":
            others = [other for other in table.endings if other is not step]
            table.endings = [
                *others[1 - _AWAITED :],
                Transition(job.id, state=_SELF_STARTED, felt=felt),
            ]
        elif step:
            hour, first = step.state % _SHAPE[2], step.time != _RATED
            self._cores[job.device].q[0, step.state, step.action] += (
                step.step_size * step.gamma * (felt - step.felt)
            )
            if first:
                table.ratings[hour] += 1
            table.felt[hour] += felt - (0 if first else step.felt)
            step.felt, step.time = felt, _RATED
        self._keep(job.device)

    def question(self, job: Job, now: float, gamma: float) -> Question | None:
        """The paper's algorithm learns only from what it does."""
        return None

    def answered(self, job: Job, question: Question, felt: float, now: float) -> None:
        """It never asks."""

    def doubt(self, job: Job) -> float:
        return 1 / np.sqrt(1 + sum(self._tables[job.device].ratings) / _REACH)  # type: ignore[no-any-return]

    def view(self, device: str) -> LearnedView:
        table, q = self._tables[device], self._cores[device].q.reshape(-1, _SHAPE[2], 2)
        rated = enumerate(zip(table.ratings[_REACH:], table.felt[_REACH:], strict=True))
        by_delay = tuple(_belief(hour, count, total) for hour, (count, total) in rated if count)
        bins = ("cheapest", "cheap", "dear", "dearest")
        return LearnedView(
            device=device,
            learner="q-learning",
            ratings=sum(table.ratings),
            why=Reason("learned.needs_thousands", jobs=round(table.episode - 1)),
            by_delay=by_delay,
            by_hour=(),
            duration_minutes=None,
            energy_kwh=None,
            q_table=QTableView(
                kind="states",
                title="Every state",
                row_title="Price and priority",
                column_title="Hours past the target",
                rows=tuple(f"{price}{mark}" for mark in ("", ", urgent") for price in bins),
                columns=tuple(str(hour) for hour in range(-_REACH, _REACH + 1)),
                on=table_cells(q[..., ON]),
                off=table_cells(q[..., OFF]),
            ),
        )

    def reset(self, device: str) -> None:
        self._memory.clear(self._tables[device])
        self._cores[device] = _core(self._tables[device])

    def _act(self, choice: Choice, hour: float, bill: float, if_dropped: float, must: bool) -> bool:
        job, price_bin = choice.job, choice.usual_prices.searchsorted(choice.outlook.mean[0])
        column = min(max(round(hour), -_REACH), _REACH) + _REACH
        state = int(((job.priority - 1) * _SHAPE[1] + price_bin) * _SHAPE[2] + column)
        step = Transition(job.id, state, time=choice.outlook.start, gamma=choice.gamma)
        self._asked[job.device] = _Pending(step, float(bill), float(if_dropped), must)
        # From 0 to 1 by a multiplicative hash, so that a repeated tick or a restart draws the same.
        draw = crc32(f"{job.id} {step.time}".encode()) * 2654435761 % 2**32 / 2**32
        wanted = draw < self._cores[job.device].chance_of_on(np.array([state]))[0]
        return bool(choice.allowed[0] and (must or wanted))

    def _update(
        self, device: str, step: Transition, cost: float, ahead: float, *, ended: bool
    ) -> None:
        self._cores[device].update(
            *(np.array([value]) for value in (step.state, step.action, cost, ahead, ended))
        )
        self._keep(device)

    def _keep(self, device: str) -> None:
        table, core = self._tables[device], self._cores[device]
        table.q, table.episode = core.q.ravel().tolist(), float(core.episode[0])
        self._memory.touch(table)


def _belief(hours_late: int, ratings: int, total_felt: float) -> Belief:
    mean, error = min(total_felt / ratings, 1), 0.3 / ratings**0.5
    return Belief(hours_late, mean, max(mean - error, 0), min(mean + error, 1))


def _core(table: Table) -> QLearning:
    core = QLearning(int(np.prod(_SHAPE)), _DISCOUNT)
    core.q.reshape(-1)[:], core.episode[0] = table.q or [0.0], table.episode
    return core


def _nearest_to(slot: int, choice: Choice) -> Floats:
    """Costs by which the house keeps a job as close to this slot as it can."""
    distance = np.abs(np.arange(len(choice.allowed)) - slot)
    return np.where(choice.allowed, 1e-3 * distance, FORBIDDEN)
