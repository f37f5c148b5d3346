"""Every job that is open or recent. Only the book changes one, so no change goes unstored."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from math import inf
from typing import Any, Self

from ems.control.jobs.order import in_order
from ems.control.moment import HomeState
from ems.model.changes import JOBS_REMEMBERED
from ems.model.effects import LEASE, Notice, NoticeType
from ems.model.jobs import Ending, Job
from ems.model.progress import Usage
from ems.model.reasons import Reason
from ems.model.settings import Settings
from ems.model.time import MINUTE, local

# Progress alone is stored once so much has come since the last time, to spare the SD card.
CHECKPOINT_SECONDS, CHECKPOINT_KWH = 5 * MINUTE, 0.1

HistoryLine = tuple[float, Job, str, Reason | None]  # time, job, action and why


class JobBook:
    def __init__(
        self,
        settings: Settings,
        stored: Iterable[Job],
        state: HomeState,
        clock: Callable[[], float],
        on_end: Callable[[Job], None],
    ) -> None:
        self._settings, self._state, self._clock, self._on_end = settings, state, clock, on_end
        self._jobs = {job.id: job for job in stored}
        self._stored = dict(self._jobs)
        self._open: dict[str, list[str]] = defaultdict(list)  # by device, as they were made
        self._queues: dict[str, tuple[Job, ...]] = {}  # and as they will run
        self._last: dict[str, Job] = {}
        self._unsettled: list[str] = []
        self._changed: dict[str, Job] = {}  # in order, so that new jobs are numbered in order
        self._progressed: set[str] = set()
        self._revised: set[str] = set()
        self._notices: list[Notice] = []
        self._history: list[HistoryLine] = []
        for job in self._jobs.values():
            self._index(job)

    # Looking jobs up

    def __iter__(self) -> Iterator[Job]:
        return iter(list(self._jobs.values()))

    def get(self, name: str | None) -> Job | None:
        return self._jobs.get(name or "")

    def open(self, device: str) -> tuple[Job, ...]:
        """In the order in which they will run."""
        if device not in self._queues:
            jobs = [self._jobs[name] for name in self._open[device]]
            known = self._settings.devices.get(device)
            flexible = known is not None and known.flexible
            self._queues[device] = tuple(in_order(jobs, flexible=flexible))
        return self._queues[device]

    def last(self, device: str) -> Job | None:
        last = self._last.get(device)
        return last and self._jobs.get(last.id, last)

    def unsettled(self) -> list[Job]:
        jobs = [job for job in map(self.get, self._unsettled) if job and job.saving is None]
        self._unsettled = [job.id for job in jobs]
        return jobs

    def stages(self, job: Job) -> list[Job]:
        """All the stages of its cluster's run, or the job alone."""
        stages = [self._jobs[job.id]]
        while before := self.get(stages[0].follows):
            stages.insert(0, before)
        while after := self.get(stages[-1].leads):
            stages.append(after)
        return stages

    def stage_before(self, job: Job) -> Job | None:
        """The stage that it still waits for."""
        before = self.get(job.follows)
        return before if before and before.is_open else None

    def new_id(self, device: str) -> str:
        self._state.jobs_made += 1
        day = local(self._clock(), self._settings.home.timezone)
        name = f"{device}-{day:%y%m%d}-{self._state.jobs_made}"
        return self.new_id(device) if name in self._jobs else name

    # Changing them

    def add(self, job: Job, why: Reason | None = None, *, quietly: bool = False) -> Job:
        self._put(job)
        self._index(job)
        self._revised.add(job.device)
        if not quietly:
            self.notify("accepted", job, why)
        return job

    def update(self, job: Job, **fields: Any) -> Job:
        """Change what no plan depends on."""
        return self._put(replace(self._jobs[job.id], **fields))

    def revise(self, job: Job, **fields: Any) -> Job:
        """Change its terms, so that it is planned again."""
        self._revised.add(job.device)
        return self.update(job, **fields)

    def force(self, job: Job) -> Job:
        """Someone wants it now. Of a flexible load's jobs, the latest so wanted goes first."""
        others = (other.forced_at or -inf for other in self.open(job.device))
        job = self.revise(job, forced_at=max(self._clock(), max(others) + 1e-3))
        self.log(job, "run now", Reason("job.run_now"))
        return job

    def hold(self, job: Job, *, programme: bool) -> None:
        self.log(self._put(self._jobs[job.id].hold(programme=programme)), "held", job.why)

    def power(self, job: Job, why: Reason | None, *, teaches: bool = True) -> Job:
        """It gets power: for the first time, or after a pause."""
        job, now = self._jobs[job.id], self._clock()
        for other in self.open(job.device):
            if other.held and other.id != job.id:
                self._put(other.give_way())
        powered = replace(job.power(now), teaches=job.teaches and teaches)
        if job.status == "waiting":
            self.notify("started", self._put(replace(powered, planned_start=now, why=why)), why)
        else:
            self.log(self._put(powered), "resumed", why)
        return self._jobs[job.id]

    def carry_on(self, job: Job) -> Job:
        return self._put(self._jobs[job.id].carry_on())

    def pause(self, job: Job, why: Reason | None) -> None:
        self.log(self._put(self._jobs[job.id].pause()), "paused", why)

    def credit(self, job: Job, usage: Iterable[Usage]) -> None:
        job = self._jobs[job.id]
        progress = job.progress
        for part in usage:
            progress = progress.after(part, job.power_kw)
        self._jobs[job.id] = replace(job, progress=progress)
        self._queues.pop(job.device, None)
        self._progressed.add(job.id)

    def note_counter(self, job: Job, kwh: float | None) -> None:
        """Where its plug's counter stands, to count on from after a restart."""
        progress = self._jobs[job.id].progress
        noted = -inf if progress.counter_kwh is None else progress.counter_kwh
        if kwh is not None and abs(kwh - noted) >= CHECKPOINT_KWH:
            self.update(job, progress=replace(progress, counter_kwh=kwh))

    def announce(self, job: Job, start: float | None, why: Reason, *, late: bool) -> None:
        """Give a job its planned start and its reason, and warn once if it will be late."""
        job = self._jobs[job.id]
        if (start, why, late) == (job.planned_start, job.why, job.late):
            return
        was_on_time = job.lateness == "on time"
        lateness = "late" if late else "on time" if was_on_time else "was late"
        new = self.update(job, planned_start=start, why=why, lateness=lateness)
        if late and was_on_time:
            self.notify("warning", new, why)
        elif start != job.planned_start and start is not None and start > self._clock():
            self.log(new, "planned", why)

    def end(
        self, job: Job, ending: Ending, why: Reason, at: float | None = None, /, **fields: Any
    ) -> Job:
        """A completed job keeps the reason for which it ran, unless `fields` give another."""
        job = replace(self._jobs[job.id], **fields).end(ending, self._clock() if at is None else at)
        job = self._put(job if ending == "completed" else replace(job, why=why))
        self._open[job.device].remove(job.id)
        self._index(job)
        self._revised.add(job.device)
        self.notify(ending, job, why)
        self._on_end(job)
        if (after := self.get(job.leads)) and after.is_open:
            self._hand_on(job, after)
        return job

    def shift(self, seconds: float) -> None:
        for job in self:
            if job.is_open:
                self._put(job.shift(self._clock(), seconds))

    def take_over(self, old: Self) -> None:
        """After a reload: the progress that was made since its last checkpoint."""
        for job in self:
            if job.is_open and (live := old.get(job.id)):
                self.update(job, progress=live.progress)

    def complete_old_runs(self, stored_at: float) -> None:
        """Schema 1 stored only when a job got power. It had it for as long as it was meant to."""
        for job in self:
            if job.powered and job.runs and job.runs[-1][0] == job.runs[-1][1]:
                start, device = job.runs[-1][0], self._settings.devices.get(job.device)
                leased = device is not None and device.flexible and device.rest == "off"
                end = min(
                    self._clock(), start + job.time_left, stored_at + LEASE if leased else inf
                )
                self.credit(job, [Usage(start, end, working_seconds=max(end - start, 0.0))])
                self._changed[job.id] = self._jobs[job.id]

    def checkpoint(self) -> None:
        """Store all progress, however small."""
        self._changed |= {job.id: job for job in self if job != self._stored.get(job.id)}

    def recall(self, job: Job) -> None:
        """Bring back a job that ended long ago, for a message that names it."""
        self._jobs[job.id] = self._stored[job.id] = job

    def forget_old(self) -> None:
        before = self._clock() - JOBS_REMEMBERED
        for job in self:
            if job.saving is not None and (job.ended_at or inf) < before:
                del self._jobs[job.id]
                self._stored.pop(job.id, None)

    # What others are to hear of

    def notify(
        self,
        kind: NoticeType,
        about: Job | str | None,
        why: Reason | None = None,
        *,
        start: float | None = None,
    ) -> None:
        """Announce something about a job, a device or the home."""
        if isinstance(about, Job):
            self.log(about, kind, why)
        device, name = (about.device, about.id) if isinstance(about, Job) else (about, None)
        self._notices.append(Notice(kind, self._clock(), device, name, why=why, start=start))

    def log(self, job: Job, action: str, why: Reason | None) -> None:
        self._history.append((self._clock(), job, action, why))

    def take_notices(self) -> list[Notice]:
        notices, self._notices = self._notices, []
        return notices

    def take_history(self) -> list[HistoryLine]:
        history, self._history = self._history, []
        return history

    def take_revised(self) -> set[str]:
        """The devices whose jobs have changed so that they must plan again."""
        revised, self._revised = self._revised, set()
        return revised

    def take_changes(self) -> dict[str, Job]:
        changes = {name: self._jobs.get(name, job) for name, job in self._changed.items()}
        changes |= {
            name: self._jobs[name] for name in filter(self._needs_checkpoint, self._progressed)
        }
        self._changed, self._progressed = {}, set()
        self._stored |= changes
        return changes

    def _needs_checkpoint(self, name: str) -> bool:
        live, stored = self._jobs.get(name), self._stored.get(name)
        if live is None or stored is None:
            return False
        return (
            live.progress.seconds - stored.progress.seconds >= CHECKPOINT_SECONDS
            or abs(live.delivered_kwh - stored.delivered_kwh) >= CHECKPOINT_KWH
        )

    def _put(self, job: Job) -> Job:
        if job != self._jobs.get(job.id):
            self._jobs[job.id] = self._changed[job.id] = job
            self._queues.pop(job.device, None)
        return job

    def _index(self, job: Job) -> None:
        """List it among the open jobs, or the ended ones."""
        self._queues.pop(job.device, None)
        if job.ended_at is None:
            self._open[job.device].append(job.id)
            return
        if job.saving is None:
            self._unsettled.append(job.id)
        if (last := self._last.get(job.device)) is None or job.ended_at >= (last.ended_at or 0):
            self._last[job.device] = job

    def _hand_on(self, ended: Job, after: Job) -> None:
        """Free the stage that follows an ended job, or end it too."""
        if ended.status != "completed" and after.status == "waiting":
            why = Reason("stage.did_not_run", before=ended.device)
            self.end(after, "cancelled", why, teaches=False)
            return
        clusters = self._settings.clusters.values()
        wait = next((c.max_wait for c in clusters if after.device in c.devices), 0.0)
        wet_until = inf if after.needs_confirm else self._clock() + wait + after.duration
        self.revise(after, due=min(after.due, wet_until))
