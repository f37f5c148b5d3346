"""What the trackers share. Each opens and ends one kind of job, by what is observed."""

from abc import ABC, abstractmethod
from math import inf

from ems.control.hours import PUNCTUAL
from ems.control.jobs.queue import DeviceJobs
from ems.control.moment import Moment
from ems.control.observe.device import Observation
from ems.control.observe.programme import Expected
from ems.model.jobs import Job
from ems.model.reasons import Reason
from ems.model.time import HOUR


class Tracker(ABC):
    switched_off_for = HOUR  # after a person switches a job off, the next one waits this long

    def __init__(self, jobs: DeviceJobs) -> None:
        self.jobs, self.book, self.device = jobs, jobs.book, jobs.device

    @abstractmethod
    def follow(self, moment: Moment, seen: Observation, *, overloaded: bool) -> None:
        """Bring the jobs up to date. The house is `overloaded` while its meter is over the cap."""

    def next_look(self, moment: Moment, seen: Observation) -> float:
        """When time alone may open or end a job."""
        return inf

    def take_request(self, moment: Moment, seen: Observation, job: Job) -> None:
        self.book.add(job)

    def give_power(self, moment: Moment, why: Reason | None) -> None:
        """The gate has granted power."""
        if (job := self.jobs.current) and not job.powered:
            self.book.power(job, why)

    def lose_power(self, moment: Moment, job: Job) -> None:
        """The gate has ended a spell of power."""
        self.book.pause(job, job.why)

    def take_over(self, old: "Tracker") -> None:  # noqa: B027
        """Go on from the tracker of before a reload."""

    def expected(self) -> Expected:
        return Expected()

    def switched_on(self, moment: Moment) -> None:
        """A person has closed the relay, which means "run now"."""
        if (job := self.jobs.current) and not job.powered:
            self.jobs.force(job, moment.now)

    def switched_off(self, moment: Moment, tripped: str | None) -> None:
        """A person or the plug's protection has opened the relay."""
        if (job := self.jobs.powered) is None:
            return
        self.jobs.record.not_before = moment.now + self.switched_off_for
        for other in self.jobs.open:  # the later word counts
            self.book.revise(other, forced_at=None)
        if tripped:  # of which the device warns
            self.book.end(job, "cancelled", Reason("job.tripped"), teaches=False)
        else:
            job = self.book.end(job, "cancelled", Reason("job.switched_off"), teaches=False)
            self.book.notify("warning", job, Reason("job.switched_off_early"))

    def _end_unseen(self, job: Job, why: Reason) -> None:
        """It is taken to have run while nobody watched, and the household is warned of that."""
        self.book.notify(
            "warning", self.book.end(job, "completed", why, teaches=False, why=why), why
        )

    def _expires(self, moment: Moment, job: Job) -> bool:
        """Whether a job that may be dropped can no longer be on time."""
        if self.device.on_expiry == "run" or job.status != "waiting":
            return False
        return self._is_too_late(moment, job) and not job.forced and not self.jobs.is_paused(moment)

    def _is_too_late(self, moment: Moment, job: Job) -> bool:
        return moment.now + job.duration > job.due + PUNCTUAL
