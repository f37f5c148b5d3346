"""A machine whose programme, once started, is never interrupted."""

from ems.control.context import Context
from ems.control.detector import PROGRAMME_KWH
from ems.control.house.budget import Load
from ems.control.metering import Measured
from ems.control.safety import SLACK
from ems.control.units.cycle_plan import CyclePlanner
from ems.control.units.holding import Watcher
from ems.control.units.unit import Unit
from ems.learning.arrays import Floats
from ems.learning.home.learner import Learner, Span
from ems.model.events import PlugPower, PlugState
from ems.model.jobs import Job
from ems.model.time import HOUR, MINUTE

_OVERRUN = 8 * HOUR  # past its expected end, a steady reading is more likely stuck than true


class CycleUnit(Unit):
    def __init__(self, name: str, home: Context, learner: Learner) -> None:
        super().__init__(name, home, learner)
        self.planner = CyclePlanner(self)
        self.watcher = Watcher(self)

    @property
    def tail(self) -> tuple[float, float]:
        if (job := self.job) is None or not (job.leads or len(self.queue) > 1):
            return 0.0, 0.0
        line, devices = self.planner.line(job), self.home.settings.devices
        pressed = self.planner.latest_start(line) < job.due - job.duration
        behind = self.planner.stages(job)[1:] + line[1:2] * pressed
        peaks = (devices[other.device].power_kw or other.power_kw for other in behind)
        return sum(other.duration for other in behind), max(peaks, default=0.0)

    @property
    def idle_reason(self) -> str:
        testing = "Start a programme now, for the resume test."
        return testing if self.state.test_duration else super().idle_reason

    def poke(self) -> None:
        super().poke()
        self.planner.forget()

    def prepare(self) -> None:
        self.watcher.look()
        job = self.job
        if job and job.status == "running" and job.on_since is None:  # it was flexible until now
            job.duration = job.remaining(self.home.now)
            self.power(job, "Goes on as a cycle.")
        if job and job.on_since is not None:
            if self.relay.unreachable and self.relay.reported is False:
                job.on_since = self.home.now  # it has had no power yet
            self._finish_if_over(job)
        while (job := self.job) and job.status == "waiting" and not self.planner.update(job):
            self.end(job, "expired", "Not run within its window.")
        self.stale = False

    def wish(self) -> bool:
        if self.committed:
            return True
        return bool(self.spans) and self.spans[0][0] <= self.home.now + SLACK

    def act(self, on: bool) -> None:
        job = self.job
        if job and job.status == "waiting":
            self.ask(lambda: self.learner.step(job, self.home.now, on))
            if on:
                self.start(job, self.planner.reason_to_start(job))
            elif not self.watcher.keep_waiting(job):
                job.teaches = False
                self.start(job, "Left to run: it is too warm to be held.")
        self._set_relay()
        self.wake_at = self._next_wake()

    def load(self, edges: Floats) -> Load | None:
        return None if self.committed else self.planner.load(edges)

    def announce(self, spans: list[Span], note: str = "") -> None:
        if (job := self.job) and job.status == "waiting" and spans:
            self.spans = [(spans[0][0], spans[0][0] + job.duration)]
            self.planner.explain(job, spans[0][0], note)

    def start(self, job: Job, reason: str) -> None:
        now, self.crowded_out = self.home.now, False
        self.power(job, reason)
        self.spans = self.wished = [(now, now + job.duration)]
        self.watcher.released(job)

    def may_cut(self, job: Job) -> bool:
        detector = self.watcher.detector
        return not job.held and detector.busy and detector.may_cut(self.home.now, asked=True)

    def stop(self) -> None:
        """A held machine gets its power back. It then runs, and is never cut again."""
        job = self.job
        if job and job.status == "waiting" and job.held and self.device.rest == "on":
            job.teaches = False
            self.start(job, "Given its power back, because ems was stopped.")
            self.relay.set(True)
            quiet, now = self.device.quiet, self.home.now
            if quiet and quiet.between(now, now + job.duration, self.home.zone):
                self.home.tell("warning", job, "It runs in its quiet hours, as ems was stopped.")

    def on_power(self, reading: PlugPower) -> None:
        super().on_power(reading)
        if self.relay.state.on is not False:
            self.watcher.sample(reading.watts)

    def on_state(self, report: PlugState) -> None:
        job, relay = self.job, self.relay
        was_off = relay.state.on is False and (relay.state.confirmed or bool(job and job.held))
        if report.on and relay.reported is False and job and job.on_since and relay.unreachable:
            job.on_since = self.home.now
        if report.on and was_off and not report.by_hand:
            # Its timer or a reboot gave it power. It may have been running for long: let it.
            relay.hear(True)
            relay.leave(True)
            if job and job.status == "waiting":
                job.teaches = False
                self.start(job, "Started because its plug came on by itself.")
        else:
            super().on_state(report)
        self.wake_at = 0.0

    def shift(self, seconds: float) -> None:
        super().shift(seconds)
        self.watcher.restart(self.home.now + seconds)
        if (job := self.job) and job.on_since is not None:
            self.spans = self.wished = [(job.on_since, job.on_since + job.duration)]

    def _finish_if_over(self, job: Job) -> None:
        assert job.on_since is not None
        now, expected, watcher = self.home.now, job.on_since + job.duration, self.watcher
        if watcher.running and now < expected + _OVERRUN:
            self.spans = self.wished = [(job.on_since, max(expected, self.home.next_tick))]
            return
        run = watcher.finished
        # A finish that was only inferred never opens the relay ahead of time.
        if now < expected - SLACK and (run is None or self.device.rest == "off"):
            self.spans = self.wished = [(job.on_since, expected)]
            return
        if run and job.origin == "detected" and not job.held and run.kwh < PROGRAMME_KWH:
            job.teaches = False
            self.end(job, "cancelled", "It drew too little to be a programme.", run.end)
            return
        if watcher.saw_nothing:
            job.teaches = False
            self.home.tell("warning", job, "It drew no power. Press Start on it before you ask.")
        self.end(job, "completed", "Finished.", max(run.end, job.on_since) if run else expected)
        if run and job.shape and self.recording and (job.measured_kwh or 0) >= PROGRAMME_KWH:
            kwh, peak = job.measured_kwh or 0.0, self.recording.peak_kw
            self.profile.add(Measured(job.worked(0), kwh, peak, job.shape))
            self.home.memory.touch(self.profile)

    def _set_relay(self) -> None:
        job, relay, rests_on = self.job, self.relay, self.device.rest == "on"
        if job and job.status == "running":
            if not (relay.state.by_hand and job.origin == "detected"):
                relay.set(True)
        elif job and job.held:
            # After a restart the plug may have come on: cut nothing until it is known to be off.
            if relay.state.on is not False:
                relay.set(False, revert=rests_on, hold=True)
            elif relay.reported is False:
                relay.set(False, revert=rests_on, hold=rests_on)
        elif relay.state.by_hand or (self.paused and relay.state.on in (None, rests_on)):
            pass
        elif rests_on or relay.state.on is not False or not relay.state.confirmed:
            relay.set(rests_on)

    def _next_wake(self) -> float:
        now, job = self.home.now, self.job
        if self.watcher.detector.busy and not self.powered:
            return now + 5  # a programme may be beginning
        if job and job.status == "waiting" and self.watcher.awaits_reading(job):
            return now + 5
        if job is None:
            return self.home.next_tick if self.state.test_duration else float("inf")
        if job.on_since is not None:
            end = job.on_since + job.duration
            return min(end, now + MINUTE) if self.relay.unreachable or self.watcher.running else end
        ahead = [start for start, _ in self.spans if start > now]
        return min([self.home.next_tick, *ahead])
