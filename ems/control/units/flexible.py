"""A load that may pause and resume."""

import math

from ems.control import intake, safety
from ems.control.context import Context
from ems.control.house.budget import Load
from ems.control.metering import Measured
from ems.control.safety import PUNCTUAL, SLACK
from ems.control.units.flexible_plan import FlexiblePlanner
from ems.control.units.line import finish_by
from ems.control.units.unit import Unit
from ems.learning.arrays import Floats
from ems.learning.home.learner import Learner, Span
from ems.model.events import PlugPower, Request
from ems.model.jobs import Job
from ems.model.time import MINUTE, next_time

_DRAWS = 0.1  # of its rated power; less is a charger's standby
_FULL_AFTER = 10 * MINUTE
_PLUGGED_IN_AFTER = MINUTE


class FlexibleUnit(Unit):
    def __init__(self, name: str, home: Context, learner: Learner) -> None:
        super().__init__(name, home, learner)
        self.planner = FlexiblePlanner(self)
        self._draws: bool | None = None
        self._since = 0.0  # when `_draws` last changed
        self._plugged_in = False  # it began to draw after a rest, and no job has come of that yet

    def prepare(self) -> None:
        now = self.home.now
        if self._plugged_in and now >= self._since + _PLUGGED_IN_AFTER:
            self._notice_plug_in()
        if (job := self.job) and job.status == "running":
            self._finish_if_done(job)
        while (job := self.job) and self._expires(job):
            self.end(job, "expired", "Not run within its window.")
        if job:
            self.planner.update(job)
        self.stale = False

    def wish(self) -> bool:
        job, home, device = self.job, self.home, self.device
        if job is None or self.hurried:
            return job is not None
        now, left = home.now, job.remaining(home.now)
        if now < job.earliest - SLACK or now < self.free_to_start - SLACK or self._is_quiet(job):
            return False
        if self.pressing:
            return True
        if self.crowded_out:
            return self.planned_now
        back = max(home.next_chance, now + device.min_off if self.relay.state.on else now)
        due = finish_by(self.queue, device, home.zone)
        if safety.usable_time(device.quiet, back, due, home.zone) < left - SLACK:
            return True
        # A last spell is kept in hand until the window opens.
        spell = max(home.next_chance - now, 0 if job.on_since else device.min_on)
        last_spell = left - spell < max(device.min_on, 1.0) - SLACK
        too_soon = last_spell and now + left < min(job.target - device.window, due) - SLACK
        return self.planned_now and not too_soon

    @property
    def pressing(self) -> bool:
        """Its minimum on time is not over, or what is left would be too short for another spell."""
        job, least = self.job, self.device.min_on - SLACK
        if job is None or job.on_since is None:
            return False
        return self.home.now < job.on_since + least or job.remaining(self.home.now) < least

    @property
    def free_to_start(self) -> float:
        """When its minimum off time, or the pause after a person switched it off, is over."""
        if self.relay.state.on:
            return 0.0
        return max(self.relay.state.off_at + self.device.min_off, self.state.not_before)

    def act(self, on: bool) -> None:
        job, now, rests_on = self.job, self.home.now, self.device.rest == "on"
        if job:
            self.ask(lambda: self.learner.step(job, now, on))
            if on and job.on_since is None:
                self.power(job, job.reason)
                self._since = now
            elif on and self.relay.unreachable and self.relay.reported is False:
                job.on_since = now  # it has had no power yet
            elif not on and job.on_since is not None:
                self.unpower(job, now)
                why = "Shed to keep under the power limit." if self.refused else job.reason
                self.home.log(job, "paused", why)
                self.stale = self.refused
        if on:
            self.relay.set(True, revert=not rests_on)
        elif job and not (self.relay.state.by_hand and now < job.earliest):
            self.relay.set(False, revert=rests_on)
        elif not self.relay.state.by_hand and not (self.paused and self.relay.state.on is None):
            self.relay.set(rests_on)
        self.wake_at = self._next_wake()

    def load(self, edges: Floats) -> Load | None:
        return self.planner.load(edges)

    def announce(self, spans: list[Span], note: str = "") -> None:
        if job := self.job:
            self.planner.explain(job, note)

    def stop(self) -> None:
        """Back to rest: a heater must not stay on for ever, nor a car that rests on stay off."""
        if job := self.job:
            off_at = self.relay.state.off_at
            self.unpower(job, self.home.now)
            self.relay.set(self.device.rest == "on")
            self.relay.state.off_at = off_at  # a restart is no pause that `min_off` should lengthen

    def on_power(self, reading: PlugPower) -> None:
        super().on_power(reading)
        draws = reading.watts > _DRAWS * 1000 * (self.device.power_kw or 0)
        if self.relay.state.on is not False and draws != self._draws:
            self._plugged_in = draws and self._draws is False and not self.queue
            self._draws, self._since, self.wake_at = draws, self.home.now, 0.0

    def overloaded(self) -> None:
        """What it draws at rest becomes a job, which can be shed."""
        if self._draws and self.relay.state.on:
            self._notice_plug_in(needed=True)

    def _notice_plug_in(self, *, needed: bool = False) -> None:
        self._plugged_in, device, home = False, self.device, self.home
        wanted = device.ready_by and device.hold != "never" and home.trusted and not self.paused
        if self.queue or self.relay.state.by_hand or not (wanted or needed):
            return
        due = next_time(device.ready_by, home.now, home.zone) if device.ready_by else None
        job = intake.make_job(
            home, self, Request(device=self.name, target=due, deadline=due), "detected"
        )
        job.duration = max(min(job.duration, job.due - home.now), 1.0)  # it charges on afterwards
        job.energy_kwh = job.duration * (self.watts or 0) / 3.6e6 or job.energy_kwh
        job.held = True
        self.enqueue(job)
        self.home.tell("accepted", job, "It began to draw power.")

    def _finish_if_done(self, job: Job) -> None:
        now, recording = self.home.now, self.recording
        drew = recording is not None and recording.peak_kw > _DRAWS * (self.device.power_kw or 0)
        if job.remaining(now) <= SLACK:
            self.end(job, "completed", "Finished.", now - (job.worked(now) - job.duration))
        elif job.on_since and drew and not self._draws and now >= self._since + _FULL_AFTER:
            self.end(job, "completed", "It stopped drawing power, so it is full.", self._since)
        else:
            return
        if drew and recording and job.measured_kwh and job.shape:
            # One that still draws wanted more than it got.
            kwh = job.measured_kwh * (1.25 if self._draws else 1)
            self.profile.add(Measured(job.worked(0), kwh, recording.peak_kw, job.shape))
            self.home.memory.touch(self.profile)

    def _expires(self, job: Job) -> bool:
        if self.device.on_expiry == "run" or job.status != "waiting" or self.hurried:
            return False
        usable = safety.usable_time(self.device.quiet, self.home.now, job.due, self.home.zone)
        return usable < job.duration - PUNCTUAL

    def _is_quiet(self, job: Job) -> bool:
        """Whether power now would have to last into quiet hours."""
        home, quiet = self.home, self.device.quiet
        if quiet is None:
            return False
        spell = 1.0 if job.on_since else min(job.remaining(home.now), max(self.device.min_on, 1.0))
        if home.settings.home.clock == "external":  # it can be switched on ticks only
            spell = math.ceil(spell / home.tick) * home.tick
        return bool(quiet.between(home.now, home.now + spell, home.zone))

    def _before_quiet(self) -> float:
        """When the next quiet hours begin; in the past if they have."""
        now, quiet = self.home.now, self.device.quiet
        spans = quiet.between(now, now + self.home.tick, self.home.zone) if quiet else []
        return spans[0][0] if spans else math.inf

    def _next_wake(self) -> float:
        job, now = self.job, self.home.now
        if job is None:
            return self._since + _PLUGGED_IN_AFTER if self._plugged_in else math.inf
        times = [self.home.next_tick, job.earliest, self.free_to_start]
        if job.on_since is not None:
            times += [now + job.remaining(now), job.on_since + self.device.min_on]
            times += [self._since + _FULL_AFTER, self._before_quiet()]
        return min(at for at in times if at > now)
