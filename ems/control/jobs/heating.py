"""A thermostat's jobs: each spell of heating or cooling is one, as long as it turns out to be."""

from dataclasses import replace

from ems.control.jobs import intake
from ems.control.jobs.tracker import Tracker
from ems.control.moment import Moment
from ems.control.observe.device import Observation
from ems.model.events import Request
from ems.model.jobs import Job
from ems.model.reasons import Reason
from ems.model.time import DAY, HOUR


class HeatingTracker(Tracker):
    switched_off_for = 2 * HOUR

    def follow(self, moment: Moment, seen: Observation, *, overloaded: bool) -> None:
        for job in self.jobs.open:
            if job.origin == "temperature":
                if job.progress.seconds >= DAY or len(self.jobs.open) > 1 or not job.powered:
                    self._close(moment, job)
            elif not job.time_left or self._at_far_bound(seen):
                self._close(moment, job)
            elif not job.forced:  # a request means now
                self.book.revise(job, forced_at=job.requested_at)

    def next_look(self, moment: Moment, seen: Observation) -> float:
        return moment.next_tick

    def give_power(self, moment: Moment, why: Reason | None) -> None:
        if not self.jobs.open:
            job = intake.make_job(moment, self.jobs, Request(device=self.jobs.name), "temperature")
            self.book.add(replace(job, teaches=False), quietly=True)
        super().give_power(moment, why)

    def lose_power(self, moment: Moment, job: Job) -> None:
        if job.origin == "temperature":
            self._close(moment, job)
        else:
            super().lose_power(moment, job)

    def switched_off(self, moment: Moment, tripped: str | None) -> None:
        for job in self.jobs.open:
            self._close(moment, job)
        self._leave_alone(moment, warn=not tripped)

    def switched_on(self, moment: Moment) -> None:
        self._leave_alone(moment)

    def _leave_alone(self, moment: Moment, *, warn: bool = True) -> None:
        self.jobs.record.not_before = moment.now + self.switched_off_for
        if warn:
            self.book.notify("warning", self.jobs.name, Reason("thermostat.by_hand"))

    def _close(self, moment: Moment, job: Job) -> None:
        duration = max(job.progress.seconds, 1.0)
        self.book.end(
            job,
            "completed",
            Reason("job.finished"),
            duration=duration,
            energy_kwh=job.delivered_kwh,
            target=moment.now,
            teaches=False,
        )

    def _at_far_bound(self, seen: Observation) -> bool:
        bounds, sample = self.device.temperature, seen.temperature
        if bounds is None or sample is None or seen.probe_fault:
            return False
        return (
            sample.degrees >= bounds.max if bounds.mode == "heat" else sample.degrees <= bounds.min
        )
