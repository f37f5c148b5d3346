"""What cycles, flexible loads and thermostats have in common."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeVar

import numpy as np

from ems.control import safety
from ems.control.context import Context
from ems.control.house.budget import Load
from ems.control.metering import Profile, Recording
from ems.control.safety import SLACK
from ems.control.units import line
from ems.control.units.relay import Relay
from ems.learning.arrays import Flags, Floats
from ems.learning.home.learner import Learner, Span
from ems.learning.outlook import Outlook
from ems.model.events import PlugPower, PlugState
from ems.model.jobs import Job, Status
from ems.model.time import HOUR

log = logging.getLogger(__name__)
T = TypeVar("T")

NOT_HELD = (
    "It did not carry on after a hold: press Start on it. It is left powered, and is not held "
    "again until it passes `ems resume-test`."
)
_HANDS_OFF = HOUR  # after a person switches a job off, the next one waits this long


@dataclass
class UnitState:
    paused: bool = False
    saved_micro: int = 0
    not_before: float = 0.0
    routines_until: float = 0.0
    holding: Literal["untested", "on", "failed"] = "untested"
    test_duration: float | None = None  # a resume test is armed or under way
    test_armed_at: float = 0.0


class Unit(ABC):
    """Each decision is `prepare`, then `wish`, then `act`; the house may step in between."""

    def __init__(self, name: str, home: Context, learner: Learner) -> None:
        self.name, self.home, self.learner = name, home, learner
        self.device = home.settings.devices[name]
        self.flexible = self.device.flexible
        self.state = home.memory.open(f"device/{name}", UnitState)
        self.profile = home.memory.open(f"profile/{name}", Profile)
        self.relay = Relay(name, home)
        self.queue: list[Job] = []
        self.last: Job | None = None
        self.spans: list[Span] = []  # the plan, with the house's changes
        self.wished: list[Span] = []  # and without them
        self._proposal: str | None = None  # the note of a plan that is not announced yet
        self.stale = True  # the plan must be made again
        self.changed = True  # people must be shown it again
        self.wake_at = 0.0
        self.refused = False  # by the house, just now
        self.crowded_out = False  # the cap leaves it no way to be on time
        self.watts: float | None = None
        self.recording: Recording | None = None
        self.failure: str | None = None

    # What the kinds do differently

    @abstractmethod
    def prepare(self) -> None:
        """End what is over, and bring the plan up to date."""

    @abstractmethod
    def wish(self) -> bool:
        """Whether a job should have power now, by the plan within the safety rules."""

    @abstractmethod
    def act(self, on: bool) -> None:
        """Give or withhold power, and set `wake_at`."""

    @abstractmethod
    def load(self, edges: Floats) -> Load | None:
        """Its costs, for the house to place it by. None if it cannot move."""

    @abstractmethod
    def announce(self, spans: list[Span], note: str = "") -> None:
        """Adopt a plan and put it into words."""

    @abstractmethod
    def stop(self) -> None:
        """Leave the relay fit for a time without the daemon."""

    # What the house and the views ask

    @property
    def job(self) -> Job | None:
        """The job whose turn it is. A stage that waits for the one before it holds up nobody."""
        for job in self.queue:
            if job.status == "running" or not self.blocked(job):
                return job
        return None

    @property
    def paused(self) -> bool:
        return self.state.paused or self.home.state.paused

    @property
    def may_delay(self) -> bool:
        """False if that takes a hold, and a hold cannot be stored or has failed before."""
        unsafe = self.state.holding == "failed" or "storage" in self.home.troubles
        return not unsafe or self.device.rest == "off"

    @property
    def powered(self) -> bool:
        return bool(self.queue) and self.queue[0].on_since is not None

    @property
    def committed(self) -> bool:
        """Whether it has a claim to power that no plan may take away."""
        job = self.job
        return job is not None and (job.forced or (self.powered and not self.flexible))

    @property
    def hurried(self) -> bool:
        """Whether its job waits for no price. A pause leaves quiet hours and the cap in force."""
        if self.committed or not self.paused or (job := self.job) is None:
            return self.committed
        now, length = self.home.now, self.home.tick if self.flexible else job.duration
        free = max(now, self.state.not_before)
        return safety.first_start(self.device.quiet, free, length, self.home.zone) == now

    @property
    def pressing(self) -> bool:
        """Whether a safety rule wants it on, so that other flexible loads should make way."""
        return False

    @property
    def tail(self) -> tuple[float, float]:
        """The seconds and kW of work that has to follow its job at once."""
        return 0.0, 0.0

    @property
    def planned_now(self) -> bool:
        return any(start - SLACK <= self.home.now < end - SLACK for start, end in self.spans)

    @property
    def peak_kw(self) -> float:
        job = self.job
        known = self.profile.typical("peak_kw") or self.device.power_kw or 0.0
        return max(known, job.power_kw if job and not self.profile.runs else 0.0, 1e-3)

    @property
    def drawing_kw(self) -> float:
        if self.watts is not None and self.recording and self.recording.samples:
            return self.watts / 1000
        return job.power_kw if (job := self.job or self.last) else self.peak_kw

    @property
    def work_left(self) -> float:
        return job.remaining(self.home.now) if (job := self.job) else 0.0

    @property
    def horizon(self) -> float:
        job = self.job
        return max([self.home.now, job.due if job else 0.0, *(end for _, end in self.wished)])

    @property
    def idle_reason(self) -> str:
        if self.relay.state.by_hand:
            return f"Switched {'on' if self.relay.state.on else 'off'} by hand."
        return "Nothing to do."

    @property
    def warnings(self) -> list[str]:
        late = [job.reason for job in self.queue if job.late]
        unheld = NOT_HELD if self.state.holding == "failed" else None
        return [text for text in (self.relay.problem, self.failure, unheld, *late) if text]

    def blocked(self, job: Job) -> bool:
        return job.follows is not None and (job.needs_confirm or self.behind_a_stage(job))

    def behind_a_stage(self, job: Job) -> bool:
        before = self.home.jobs.get(job.follows or "")
        return before is not None and before.is_open

    def reserved(self, edges: Floats, *, wished: bool = False) -> Floats:
        """The kW that its plan reserves in each slot."""
        taken = np.zeros(len(edges) - 1, dtype=bool)
        longer, kw = self.tail
        for start, end in self.wished if wished else self.spans:
            taken |= (edges[1:] > start + SLACK) & (edges[:-1] < end + longer - SLACK)
        taken[0] |= self.powered and not self.flexible
        return max(self.peak_kw, kw) * taken

    def propose(self, spans: list[Span], note: str = "") -> None:
        """Make a plan. Nobody hears of it until the house has had its say."""
        self.wished, self.spans, self._proposal, self.crowded_out = spans, spans, note, False

    def move(self, spans: list[Span], note: str) -> None:
        """The house's say."""
        if spans != self.spans or note:
            self.spans, self._proposal = spans, note

    def stand_by_plan(self) -> None:
        if self._proposal is not None:
            note, self._proposal, self.changed = self._proposal, None, True
            self.announce(self.spans, note)
        if len(self.queue) > 1 or (self.queue and self.job is None):
            self._describe_the_rest()

    def _describe_the_rest(self) -> None:
        head, free_at = self.job, self.spans[-1][1] if self.spans else self.home.now
        behind = [job for job in self.queue if job is not head]
        if (before := self.home.jobs.get(behind[0].follows or "")) and before.is_open:
            free_at = max(free_at, (before.planned_start or self.home.now) + before.duration)
        for job, late in line.late_ones(behind, free_at, self.device, self.home.zone):
            reason = "Waits for the job before it."
            if self.behind_a_stage(job):
                reason = f"Follows the {self.home.jobs[job.follows or ''].device}."
            elif job.needs_confirm:
                reason = "Waits until someone confirms that the load was moved."
            self.describe(job, None, reason + " It will be late." * late, late=late)

    def spans_of(self, taken: Flags, edges: Floats) -> list[Span]:
        """Slots as spells of time, from now on and no longer than the work that is left."""
        padded = np.zeros(len(taken) + 2, dtype=bool)
        padded[1:-1] = taken
        bounds = edges[padded[1:] != padded[:-1]].tolist()
        left, spans = self.work_left, []
        floor = max(self.home.now, job.earliest if (job := self.job) else 0.0)
        for start, end in zip(bounds[::2], bounds[1::2], strict=True):
            start = max(start, floor)
            if (length := min(end - start, left) if end < bounds[-1] else left) > SLACK:
                spans.append((start, start + length))
                left -= length
        return spans

    # The life of a job

    def poke(self) -> None:
        """Something has changed: plan again at the next decision."""
        self.stale, self.changed, self.wake_at = True, True, 0.0

    def enqueue(self, job: Job) -> None:
        self.queue.insert(line.place_for(job, self.queue), job)
        job.teaches &= self.home.trusted
        self.home.save(job)
        self.poke()

    def overloaded(self) -> None:  # noqa: B027
        """The meter is over the cap."""

    def may_cut(self, job: Job) -> bool:
        return True

    def forget(self) -> None:
        """Drop what was learned about this device."""
        self.learner.reset(self.name)
        self.home.memory.clear(self.profile)
        self.poke()

    def power(self, job: Job, reason: str) -> None:
        if job.status == "waiting":
            self.queue.remove(job)
            self.queue.insert(0, job)
            job.status, job.planned_start, job.reason = "running", self.home.now, reason
            self.recording = Recording()
            self.home.tell("started", job, reason)
        else:
            self.home.log(job, "resumed", reason)
        job.on_since, self.changed = self.home.now, True

    def unpower(self, job: Job, at: float) -> None:
        if job.on_since is not None:
            job.runs.append((job.on_since, max(at, job.on_since)))
            job.on_since, self.changed = None, True
            self.home.save(job)

    def end(self, job: Job, status: Status, reason: str, at: float | None = None) -> None:
        assert status in ("completed", "cancelled", "expired")
        job.ended_at = self.home.now if at is None else at
        self.unpower(job, job.ended_at)
        if job.runs and self.recording and self.recording.samples:
            job.measured_kwh, job.shape = self.recording.close(job.worked(0))
        job.status = status
        if status != "completed":
            job.reason = reason
        self.queue.remove(job)
        self.last = job
        if job.runs or not self.powered:
            self.spans, self.wished, self.crowded_out = [], [], False
        self.poke()
        self.home.unsettled.append(job)
        self.home.tell(status, job, reason)
        if job.teaches:
            self.ask(lambda: self.learner.ended(job))

    def describe(self, job: Job, start: float | None, reason: str, *, late: bool = False) -> None:
        """Give a job its planned start and reason, and warn once if it will be late."""
        moved = start != job.planned_start
        self.changed |= moved or reason != job.reason or late != job.late
        if not job.reason or late != job.late:
            self.home.save(job)
        job.planned_start, job.reason, job.late = start, reason, late
        if late and not job.warned:
            job.warned = True
            job.teaches &= not self.crowded_out
            self.home.tell("warning", job, reason)
        elif moved and start is not None and start > self.home.now:
            self.home.log(job, "planned", reason)

    def ask(self, question: Callable[[], T]) -> T | None:
        """Consult the learner. Should it fail, jobs still run on time."""
        try:
            return question()
        except Exception:
            if self.failure is None:
                log.exception("the learner of %r failed", self.name)
                self.failure = "The learner failed, so jobs run on time without it. See the log."
                self.home.tell("warning", self.name, self.failure)
            return None

    def outlook(self, until: float) -> Outlook:
        home = self.home
        slots = int(until // home.step - home.now // home.step) + 2
        return home.market.outlook(home.now, home.step, slots, blind=not home.trusted)

    # What the plug reports

    def on_power(self, reading: PlugPower) -> None:
        if self.relay.state.on is False:  # some plugs repeat their last wattage when off
            return
        self.watts = reading.watts
        if self.powered and self.recording:
            self.recording.sample(
                self.queue[0].worked(self.home.now), self.watts, reading.total_kwh
            )

    def on_state(self, report: PlugState) -> None:
        if not self.relay.hear(report.on):
            return
        self.poke()
        job = self.job
        if not report.by_hand and not self.relay.state.by_hand and not (self.paused and not job):
            return  # a reboot or a timer: the next decision sets it right
        self.relay.leave(report.on)
        if job and report.on and not self.powered:
            self.force(job)
        elif job and not report.on and self.powered:
            job.teaches, self.state.not_before = False, self.home.now + _HANDS_OFF
            self.home.memory.touch(self.state)
            for other in self.queue:  # the later word counts
                other.forced = False
                self.home.save(other)
            self.end(job, "cancelled", "Switched off at the plug.")
            self.home.tell("warning", job, "Switched off at the plug before its job was done.")

    def force(self, job: Job) -> None:
        """Someone wants it now."""
        if job.teaches and not job.forced and job.on_since is None:
            self.ask(lambda: self.learner.overridden(job, self.home.now))
        job.forced, job.needs_confirm = True, False
        self.queue.sort(key=lambda other: (other.on_since is None, not other.forced))
        self.home.log(job, "run now", "You asked for it now.")
        self.poke()

    def shift(self, seconds: float) -> None:
        """The clock was set."""
        self.relay.state.off_at += seconds
        self.state.not_before += seconds
        for job in self.queue:
            job.shift(self.home.now, seconds)
            self.home.save(job)
        self.poke()
