"""What every part of the controller shares: the time, the market, and the way out."""

from dataclasses import dataclass, field
from typing import Any

from ems.control.market import Market
from ems.model.changes import Changes, Snapshot
from ems.model.effects import Effect, Notice, NoticeType
from ems.model.jobs import Decision, Job
from ems.model.memory import Memory
from ems.model.series import Interval
from ems.model.settings import Settings
from ems.model.time import DAY, WEEKDAYS, local

_PLAN_SLOTS = 600


@dataclass
class HomeState:
    time: float = 0.0  # when anything was last stored
    jobs_made: int = 0
    paused: bool = False
    gamma: float | None = None  # as set by a command; it yields once the file's value changes
    gamma_in_file: float | None = None
    limit_kw: float | None = None
    limit_until: float | None = None


@dataclass
class Inbox:
    """Messages that wait for an external clock's first word."""

    events: list[tuple[str, dict[str, Any]]] = field(default_factory=list)


class Context:
    def __init__(self, settings: Settings, snapshot: Snapshot) -> None:
        self.settings, self.zone, self.tick = settings, settings.home.timezone, settings.home.tick
        self.memory = Memory(snapshot.documents)
        self.state = self.memory.open("home", HomeState)
        self.market = Market(settings, snapshot.series)
        self.jobs = {job.id: job for job in snapshot.jobs}
        self.unsettled = [job for job in snapshot.jobs if not job.is_open and job.saving is None]
        self.troubles: dict[str, str] = {}
        self.now = self.state.time
        self.trusted = True
        self.step = self.tick  # of plans: the tick, or a multiple where that would make too many
        self.ref: str | None = None
        self.effects: list[Effect] = []
        self.changes = Changes()

    @property
    def gamma(self) -> float:
        in_file, state = self.settings.home.gamma, self.state
        return in_file if state.gamma is None or state.gamma_in_file != in_file else state.gamma

    @property
    def next_tick(self) -> float:
        return (self.now // self.tick + 1) * self.tick

    @property
    def next_chance(self) -> float:
        """When the next decision is sure to come."""
        return self.now + self.tick if self.settings.home.clock == "external" else self.next_tick

    def step_for(self, horizon: float) -> float:
        step = self.tick
        while horizon > _PLAN_SLOTS * step:
            step *= 2
        return step

    def new_id(self, device: str) -> str:
        self.state.jobs_made += 1
        self.memory.touch(self.state)
        name = f"{device}-{local(self.now, self.zone):%y%m%d}-{self.state.jobs_made}"
        return self.new_id(device) if name in self.jobs else name

    def save(self, job: Job) -> None:
        self.jobs[job.id] = self.changes.jobs[job.id] = job

    def record(self, name: str, intervals: tuple[Interval, ...]) -> bool:
        """Merge values of a signal, and say whether any was new."""
        if changed := self.market.feed(name).merge(intervals):
            self.changes.intervals.append((name, changed))
        return bool(changed)

    def log(self, job: Job, action: str, reason: str) -> None:
        self.save(job)
        self.changes.decisions.append(Decision(self.now, job.device, job.id, action, reason))

    def tell(self, kind: NoticeType, about: Job | str | None, reason: str | None = None) -> None:
        """Announce something about a job, a device or the home."""
        if isinstance(about, Job):
            self.log(about, kind, reason or "")
            self.effects.append(Notice(kind, self.now, about.device, about.id, reason, self.ref))
        else:
            self.effects.append(Notice(kind, self.now, about, None, reason, self.ref))

    def trouble(self, source: str, problem: str | None) -> None:
        """Raise or clear a standing warning about the home. It is announced once."""
        if problem is None:
            self.troubles.pop(source, None)
            return
        if source not in self.troubles:
            self.tell("warning", None, problem)
        self.troubles[source] = problem

    def clock(self, at: float) -> str:
        """A time for people: "02:15", with the weekday if it is a day or more away."""
        moment = local(at, self.zone)
        day = "" if abs(at - self.now) < DAY * 0.75 else f"{WEEKDAYS[moment.weekday()].title()} "
        return f"{day}{moment.hour:02}:{moment.minute:02}"

    def saves(self, amount: float, estimate: bool) -> str:
        """A reason's clause about its saving; nothing for less than would show."""
        return f", saves {'about ' * estimate}{self.money(amount)}" if amount >= 0.005 else ""

    def money(self, amount: float) -> str:
        return f"{amount:.2f} {self.settings.home.currency}"
