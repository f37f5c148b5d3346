"""The one interface of a cluster's learner, and what passes through it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol
from zoneinfo import ZoneInfo

from ems.learning.arrays import Flags, Floats
from ems.learning.bellman import QTable
from ems.learning.outlook import Outlook
from ems.learning.spread import Need
from ems.model.jobs import Job
from ems.model.memory import Memory
from ems.model.reasons import Reason
from ems.model.views import LearnedView


@dataclass(frozen=True, slots=True)
class Surroundings:
    zone: ZoneInfo
    cent: float
    memory: Memory
    # Seconds until a question could tell the learner something, if it does not try.
    wait_for_answer: Callable[[float], float] = lambda now: math.inf


@dataclass(slots=True, kw_only=True)
class Choice:
    """What the safety rules leave open for a job. Arrays have an element for each slot ahead."""

    job: Job
    now: float
    gamma: float
    outlook: Outlook
    allowed: Flags
    usual_prices: Floats  # the quartiles of recent prices


@dataclass(slots=True, kw_only=True)
class CycleChoice(Choice):
    starts: Floats
    length: float  # to the finish that the target is for, later stages included
    bills: Floats  # [start, price state]
    mean_bills: Floats
    knock_on: Floats | None = None  # what each start costs the jobs behind this one
    on_time: int  # the start that is closest to what was asked for
    may_drop: bool


@dataclass(slots=True, kw_only=True)
class FlexibleChoice(Choice):
    need: Need
    slot_kwh: float
    may_finish: Flags
    planned: Flags  # the present plan


@dataclass(slots=True, kw_only=True)
class Plan:
    """A learner's answer."""

    cost: Floats  # of each start or slot, by which the house shares out power
    tentative: bool = False  # it answers for this tick only, and promises nothing beyond


@dataclass(slots=True, kw_only=True)
class CyclePlan(Plan):
    start: int | None  # among the choice's starts; None lets the job expire
    why: Reason | None = None
    table: Callable[[], QTable] | None = None  # by start and price state


@dataclass(slots=True, kw_only=True)
class FlexiblePlan(Plan):
    taken: Flags  # the slots with power
    finish_cost: Floats | None = None


@dataclass(frozen=True, slots=True)
class Question:
    """Another start for a job that has run: how would the household have liked it then?"""

    job: str
    start: float
    length: float  # later stages included
    late: float  # hours from the target to that finish
    worth: float  # what the answer is expected to gain in a year, in money


@dataclass
class StoredTable:
    """The Q-table of the latest plan, as `[row][column]`; None where the action is not allowed."""

    row_title: str = ""
    rows: list[str] = field(default_factory=list)
    times: list[float] = field(default_factory=list)
    on: list[list[float | None]] = field(default_factory=list)
    off: list[list[float | None]] = field(default_factory=list)


class Learner(Protocol):
    def plan_cycle(self, choice: CycleChoice) -> CyclePlan: ...

    def plan_flexible(self, choice: FlexibleChoice) -> FlexiblePlan: ...

    def step(self, job: Job, now: float, on: bool) -> None:
        """What was really done about the job that it last planned."""

    def minded_unasked(self, device: str, starts: Floats, length: float) -> Floats:
        """The dissatisfaction to reckon with for a self-started job."""

    def minded_late(self, device: str, hours: Floats, now: float) -> Floats:
        """And for a requested job that finishes so much past its target, at whatever hour."""

    def overridden(self, job: Job, now: float) -> None:
        """Someone cancelled a waiting job or said "run now"."""

    def ended(self, job: Job) -> None: ...

    def evaluated(self, job: Job) -> None:
        """The job has a rating, perhaps in place of an earlier one."""

    def question(self, job: Job, now: float, gamma: float) -> Question | None:
        """Of the cheaper starts that this job had, the one that is most worth asking about."""

    def answered(self, job: Job, question: Question, felt: float, now: float) -> None:
        """Perhaps in place of an earlier answer."""

    def doubt(self, job: Job) -> float:
        """How much a rating of this ended job would teach."""

    def view(self, device: str) -> LearnedView: ...

    def reset(self, device: str) -> None: ...
