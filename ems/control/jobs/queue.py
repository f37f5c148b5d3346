"""One device's jobs, and its owner's standing orders, as the later steps are shown them."""

from dataclasses import dataclass
from typing import Literal

from ems.control.jobs.book import JobBook
from ems.control.jobs.profile import Profile
from ems.control.learners import GuardedLearner
from ems.control.moment import Moment
from ems.control.observe.programme import Programme
from ems.model.jobs import Job
from ems.model.memory import Document, Memory
from ems.model.passing import passing_value
from ems.model.settings.devices import Device
from ems.model.time import MINUTE

Holding = Literal["untested", "on", "failed"]  # whether its programmes carry on after a cut
_STILL_COLD = 5 * MINUTE  # after a request


@dataclass
class DeviceRecord(Document):
    paused: bool = False
    kept_off: bool = False
    not_before: float = 0.0  # after a person has switched it
    saved_micro: int = 0
    routines_until: float = 0.0
    holding: Holding = "untested"
    test_duration: float | None = None  # a resume test is armed or under way
    test_armed_at: float = 0.0
    car_connected: bool | None = None  # as last acted on
    ready_by_at: float | None = None  # the time that `ready_by` last gave a job
    claimed: Literal["load", "run"] | None = None  # of a remote start: this has a job already


@passing_value
class Queue:
    open: tuple[Job, ...]  # in order
    ready: tuple[Job, ...]  # those of them that wait for no other stage and no confirmation
    later_stages: tuple[Job, ...]  # of the job whose turn it is
    last: Job | None
    paused: bool
    kept_off: bool
    not_before: float
    holding: Holding
    testing: bool

    @property
    def job(self) -> Job | None:
        """The job whose turn it is."""
        return self.ready[0] if self.ready else None

    def came_behind_a_run(self, job: Job) -> bool:
        """Whether it was asked for while the job before it still ran."""
        last = self.last
        return last is not None and bool(last.runs) and job.requested_at < (last.ended_at or 0)

    def is_cold(self, job: Job, programme: Programme) -> bool:
        """Whether a cut would harm no programme. A fresh request vouches for the start."""
        if job.requested_at + _STILL_COLD < (programme.lost_track_at or 0):
            return False  # it may have begun with the request, and be soaking now
        vouched = self.testing or (job.origin != "detected" and not self.came_behind_a_run(job))
        return programme.cold_if_vouched_for if vouched else programme.cold


class DeviceJobs:
    """A device's part of the book, with what is stored about the device itself."""

    def __init__(
        self, name: str, device: Device, book: JobBook, learner: GuardedLearner, memory: Memory
    ) -> None:
        self.name, self.device, self.book, self.learner = name, device, book, learner
        self.record = memory.open(f"device/{name}", DeviceRecord)
        self.profile = memory.open(f"profile/{name}", Profile)

    @property
    def open(self) -> tuple[Job, ...]:
        return self.book.open(self.name)

    @property
    def current(self) -> Job | None:
        for job in self.book.open(self.name):
            if self._is_ready(job):
                return job
        return None

    @property
    def powered(self) -> Job | None:
        for job in self.book.open(self.name):
            if job.powered:
                return job
        return None

    def is_paused(self, moment: Moment) -> bool:
        """By itself, or with the whole home."""
        return moment.paused or self.record.paused

    def is_suspended(self, moment: Moment) -> bool:
        """Paused or kept off, so that it gets no job that nobody has asked for."""
        return self.is_paused(moment) or self.record.kept_off

    def force(self, job: Job, now: float) -> None:
        """Someone wants it now, which the learner takes for a complaint about its plan."""
        if job.teaches and not job.forced and not job.powered:
            self.learner.ask(lambda learner: learner.overridden(job, now))
        unconfirmed = job.needs_confirm and self.book.stage_before(job) is not None
        self.book.force(self.book.revise(job, needs_confirm=unconfirmed))

    def queue(self, moment: Moment) -> Queue:
        jobs, record = self.open, self.record
        ready = tuple(filter(self._is_ready, jobs))
        return Queue(
            open=jobs,
            ready=ready,
            later_stages=self._stages_after(ready[0]) if ready and ready[0].leads else (),
            last=self.book.last(self.name),
            paused=self.is_paused(moment),
            kept_off=record.kept_off,
            not_before=record.not_before,
            holding=record.holding,
            testing=record.test_duration is not None,
        )

    def _stages_after(self, job: Job) -> tuple[Job, ...]:
        stages = self.book.stages(job)
        return tuple(stage for stage in stages[stages.index(job) + 1 :] if stage.is_open)

    def _is_ready(self, job: Job) -> bool:
        if job.follows is None or job.status == "running":
            return True
        return not job.needs_confirm and self.book.stage_before(job) is None
