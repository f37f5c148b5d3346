"""A job: one run of one device, from its request to its rating."""

from dataclasses import dataclass, field
from typing import Literal

from ems.model.reasons import Reason

Status = Literal["waiting", "running", "completed", "cancelled", "expired"]
Origin = Literal["request", "detected", "routine", "self", "temperature"]


@dataclass(slots=True, kw_only=True)
class Job:
    id: str
    device: str
    origin: Origin = "request"
    requested_at: float
    target: float  # the preferred finish
    target_given: bool = False
    priority: int = 1
    earliest: float
    due: float  # the latest finish: the deadline, or the end of the window
    duration: float
    energy_kwh: float
    follows: str | None = None  # the job of the cluster's stage before this one
    leads: str | None = None  # and of the stage after it
    needs_confirm: bool = False
    handed_on: bool = False  # the stage before it has ended

    status: Status = "waiting"
    forced: bool = False  # someone said "run now"
    held: bool = False  # its appliance was cut, which happens at most once
    interrupted: bool = False  # a programme was cut then, and is yet to be seen to carry on
    teaches: bool = True  # False when its timing says nothing about the household's taste
    late: bool = False  # by its present plan
    warned: bool = False  # of that, which happens once
    planned_start: float | None = None
    reason: str = ""
    runs: list[tuple[float, float]] = field(default_factory=list)  # ended spells with power
    on_since: float | None = None
    ended_at: float | None = None

    measured_kwh: float | None = None
    shape: list[float] | None = None  # the share of its energy in each equal part of its run
    cost: float | None = None  # None where prices were missing
    saving: float | None = None  # None until it is settled
    dissatisfaction: float | None = None
    evaluated_at: float | None = None

    @property
    def is_open(self) -> bool:
        return self.ended_at is None

    @property
    def started_at(self) -> float | None:
        return self.runs[0][0] if self.runs else self.on_since

    @property
    def power_kw(self) -> float:
        return self.energy_kwh * 3600 / self.duration

    @property
    def baseline_start(self) -> float:
        """When it would have started with no manager: as asked, or in time for its target."""
        return max(self.target - self.duration, self.requested_at)

    def worked(self, now: float) -> float:
        """Seconds with power so far."""
        present = 0.0 if self.on_since is None else now - self.on_since
        return present + sum(end - start for start, end in self.runs)

    def remaining(self, now: float) -> float:
        return max(self.duration - self.worked(now), 0.0)

    def shift(self, now: float, seconds: float) -> None:
        """The clock was set at `now`. What has run keeps its true length, and teaches no delay."""
        self.teaches = False
        self.runs = [(start + seconds, end + seconds) for start, end in self.runs]
        self.on_since = self.on_since and self.on_since + seconds
        self.requested_at = min(self.requested_at, now + seconds)
        if self.earliest <= now:
            self.earliest = min(self.earliest, now + seconds)
        if not self.target_given and seconds < 0:
            self.target, self.due = self.target + seconds, self.due + seconds


@dataclass(frozen=True, slots=True)
class Decision:
    """A line of the history: what was decided about a job, and why."""

    time: float
    device: str
    job: str | None
    action: str
    reason: str  # `why`, in English
    why: Reason | None = None  # None in what schema 1 stored
