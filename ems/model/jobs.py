"""A job: one run of one device, from its request to its rating."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

from pydantic import model_validator

from ems.model.passing import passing_value
from ems.model.progress import Progress, Span
from ems.model.reasons import Reason
from ems.model.schema_1 import upgraded_job
from ems.model.time import HOUR, MINUTE

Ending = Literal["completed", "cancelled", "expired"]
Status = Literal["waiting", "running", Ending]  # what outside programs are told
State = Literal[
    "waiting",
    "held",  # it waits, and the power of its idle machine was cut
    "interrupted",  # it waits, and a programme that had just begun was cut
    "resuming",  # that programme has power again, and is yet to be seen to carry on
    "running",
    "paused",  # a flexible job between two spells of power
    Ending,
]
Origin = Literal["request", "detected", "routine", "self", "temperature"]
# What ends a flexible job on a metering plug: its time at work, its energy, or the load itself.
Goal = Literal["time", "energy", "full"]

_NEXT: dict[State, tuple[State, ...]] = {
    "waiting": ("held", "interrupted", "running"),
    "held": ("running", "waiting"),
    "interrupted": ("resuming", "waiting"),
    "resuming": ("running", "paused"),
    "running": ("paused",),
    "paused": ("running",),
}
_STATUS: dict[State, Status] = {
    "waiting": "waiting",
    "held": "waiting",
    "interrupted": "waiting",
    "resuming": "running",
    "running": "running",
    "paused": "running",
    "completed": "completed",
    "cancelled": "cancelled",
    "expired": "expired",
}
_RATE_IS_KNOWN = 2 * MINUTE  # of work: a charger ramps up first


@passing_value
class Job:
    # What was asked for
    id: str
    device: str
    origin: Origin = "request"
    requested_at: float
    target: float  # the preferred finish
    target_given: bool = False
    priority: int = 1
    earliest: float
    earliest_given: float | None = None
    due: float  # the latest finish: the deadline, or the end of the window
    duration: float
    energy_kwh: float
    goal: Goal = "energy"
    unmanaged_start: float | None = None  # without ems; savings are counted against this
    follows: str | None = None  # the job of the cluster's stage before this one
    leads: str | None = None  # and of the stage after it
    needs_confirm: bool = False
    forced_at: float | None = None  # when someone said "run now"

    # Where it stands
    state: State = "waiting"
    on_since: float | None = None  # when its power was last commanded, if it has it now
    progress: Progress = field(default_factory=Progress)
    planned_start: float | None = None
    why: Reason | None = None
    lateness: Literal["on time", "late", "was late"] = "on time"  # by its plan
    teaches: bool = True  # False when its timing says nothing about the household's taste

    # How it came out
    ended_at: float | None = None
    cost: float | None = None  # None where prices were missing
    saving: float | None = None  # None until it is settled
    dissatisfaction: float | None = None
    evaluated_at: float | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_any_release(cls, stored: Any) -> Any:
        return upgraded_job(stored) if isinstance(stored, dict) and "status" in stored else stored

    # Its transitions

    def hold(self, *, programme: bool) -> "Job":
        return self._become("interrupted" if programme else "held")

    def give_way(self) -> "Job":
        """Another job uses the machine that was held for this one."""
        return self._become("waiting")

    def power(self, now: float) -> "Job":
        return self._become("resuming" if self.state == "interrupted" else "running", on_since=now)

    def carry_on(self) -> "Job":
        return self._become("running")

    def pause(self) -> "Job":
        return self._become("paused", on_since=None)

    def end(self, ending: Ending, at: float) -> "Job":
        if not self.is_open:
            raise ValueError(f"a job that is {self.state} cannot end again")
        return replace(self, state=ending, on_since=None, ended_at=at)

    def shift(self, now: float, seconds: float) -> "Job":
        """The clock was set at `now`. What has run keeps its true length, and teaches no delay."""
        runs = tuple((start + seconds, end + seconds) for start, end in self.runs)
        sooner = seconds if seconds < 0 and not self.target_given else 0.0
        return replace(
            self,
            teaches=False,
            progress=replace(self.progress, runs=runs),
            on_since=self.on_since and self.on_since + seconds,
            unmanaged_start=self.unmanaged_start and self.unmanaged_start + seconds,
            requested_at=min(self.requested_at, now + seconds),
            earliest=min(self.earliest, now + seconds) if self.earliest <= now else self.earliest,
            target=self.target + sooner,
            due=self.due + sooner,
        )

    def _become(self, state: State, **changes: Any) -> "Job":
        if state not in _NEXT.get(self.state, ()):
            raise ValueError(f"a job that is {self.state} cannot become {state}")
        return replace(self, state=state, **changes)

    # What follows from its fields

    @property
    def status(self) -> Status:
        return _STATUS[self.state]

    @property
    def is_open(self) -> bool:
        return self.state in _NEXT

    @property
    def powered(self) -> bool:
        """Whether it is meant to have power. `runs` say when it was seen to."""
        return self.state in ("running", "resuming")

    @property
    def held(self) -> bool:
        return self.state in ("held", "interrupted")

    @property
    def forced(self) -> bool:
        return self.forced_at is not None

    @property
    def late(self) -> bool:
        return self.lateness == "late"

    @property
    def runs(self) -> tuple[Span, ...]:
        return self.progress.runs

    @property
    def started_at(self) -> float | None:
        return self.runs[0][0] if self.runs else self.on_since

    @property
    def on_time_start(self) -> float:
        """The start that is on time: as asked, or just in time for its target."""
        return max(self.target - self.duration, self.requested_at)

    @property
    def power_kw(self) -> float:
        """As asked for."""
        return self.energy_kwh * HOUR / self.duration

    @property
    def rate_kw(self) -> float:
        """As measured, once it has worked for long enough to tell."""
        known = self.progress.working_seconds >= _RATE_IS_KNOWN
        return (self.progress.rate_kw if known else None) or self.power_kw

    @property
    def measured_kwh(self) -> float | None:
        return self.progress.kwh

    @property
    def delivered_kwh(self) -> float:
        """As measured, or without a meter by its confirmed time."""
        measured = self.progress.kwh
        return self.power_kw * self.progress.seconds / HOUR if measured is None else measured

    @property
    def time_left(self) -> float:
        """Of its length, by its confirmed time."""
        return max(self.duration - self.progress.seconds, 0.0)

    @property
    def work_left(self) -> float:
        """The seconds of power that a flexible job still needs."""
        if (measured := self.progress.kwh) is None:
            return self.time_left
        if self.goal == "time":
            return max(self.duration - self.progress.working_seconds, 0.0)
        return max(round((self.energy_kwh - measured) / self.rate_kw * HOUR, 3), 0.0)


@dataclass(frozen=True, slots=True)
class Decision:
    """A line of the history: what was decided about a job, and why."""

    time: float
    device: str
    job: str | None
    action: str
    reason: str
    why: Reason | None = None
