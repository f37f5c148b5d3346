"""Press Start and walk away: notices a programme, holds it, and checks that it carries on."""

from ems.control import intake
from ems.control.detector import Detector, Run
from ems.control.metering import Recording
from ems.control.safety import PUNCTUAL
from ems.control.units.unit import NOT_HELD, Unit
from ems.model.events import Request
from ems.model.jobs import Job
from ems.model.time import MINUTE

_RESUMES_WITHIN = 10 * MINUTE
_TEST_WAITS = 30 * MINUTE
_ANSWERS_WITHIN = 5.0  # a plug that is asked for its power
_REPORTS_WITHIN = 10 * MINUTE  # and one that reports in its own time


class Watcher:
    def __init__(self, unit: Unit) -> None:
        self._unit, self._home = unit, unit.home
        self.detector = Detector(unit.device.appliance)
        self.finished: Run | None = None  # the present job's run, once it has been seen to end
        self._noticed: Run | None = None
        self._drew = False  # since the present job got power
        self._unread_since: float | None = None  # readings were missed, and none has come yet
        self._out_of_touch = False

    @property
    def _must_resume(self) -> bool:
        return self._unit.powered and self._unit.queue[0].interrupted

    @property
    def saw_nothing(self) -> bool:
        """Whether the plug has reported on the present job, and never shown it at work."""
        recording = self._unit.recording
        return bool(recording and recording.samples) and not self._drew

    @property
    def running(self) -> bool:
        """Whether the plug shows the present job to be under way, or may yet do so."""
        return self.detector.run is not None and (self._drew or self._must_resume)

    def sample(self, watts: float) -> None:
        unit, detector = self._unit, self.detector
        self._keep_in_touch()
        if self._unread_since is not None:
            self._unread_since, unit.wake_at = None, 0.0
        if unit.state.test_duration and not unit.queue:
            detector.expect_start(self._home.now)
        self._ended(detector.sample(self._home.now, watts))
        if unit.powered and detector.active and not self._drew:
            self._drew, unit.wake_at = True, 0.0
            if detector.run is None:
                detector.expect_run(self._home.now)
            self._noticed = detector.run
        if detector.busy and not unit.powered:
            unit.wake_at = 0.0

    def restart(self, now: float) -> None:
        """Forget what the readings showed, but not that a job is running."""
        unit = self._unit
        self.detector.lose_track(now)
        self._unread_since = now
        if self._must_resume and now > (unit.queue[0].on_since or 0) + _RESUMES_WITHIN:
            self._end_check(unit.queue[0], None, "It ran unseen, so nothing was tested.")
        if self._must_resume or (unit.powered and unit.profile.runs):
            self.detector.expect_run(now)
            self._noticed, self._drew = self.detector.run, True

    def look(self) -> None:
        unit, now, state = self._unit, self._home.now, self._unit.state
        self._keep_in_touch()
        self._ended(self.detector.advance(now))
        if unit.relay.state.on is False and self.detector.busy:
            self.detector.interrupt(now)
        if self._must_resume:
            self._check_resumed(unit.queue[0])
        elif state.test_duration and not unit.queue and now > state.test_armed_at + _TEST_WAITS:
            self._conclude_test(None, "No programme was seen to start, so nothing was tested.")
        run = self.detector.run
        new = run is not self._noticed and not unit.powered
        if run and new and (state.test_duration or not self.detector.awaits_proof(now)):
            self._noticed = run
            self._notice(run)

    def keep_waiting(self, job: Job) -> bool:
        """Hold the machine if that is needed and safe. False if it is running and must go on."""
        unit, now = self._unit, self._home.now
        if job.held or not (unit.relay.state.on or unit.device.rest == "on"):
            return True
        if unit.relay.state.on is not False and self.awaits_reading(job):
            return True
        last = unit.last
        queued = last is not None and last.runs and job.requested_at < (last.ended_at or 0)
        asked = (job.origin != "detected" and not queued) or unit.state.test_duration is not None
        if unit.relay.state.on is not False and not self.detector.may_cut(now, asked=asked):
            return self.detector.run is None or self.detector.awaits_proof(now)
        if last and queued and not self.detector.run:
            # The job before may still be running, though its time is up or its plug is quiet.
            grace = max(last.duration / 2, 30 * MINUTE)
            if unit.watts is not None or now < (last.ended_at or 0) + grace:
                return True
        if unit.relay.state.by_hand and not unit.relay.state.on:
            return True
        job.held, job.interrupted = True, self.detector.run is not None
        self._home.log(job, "held", job.reason)
        self.detector.interrupt(now)
        return True

    def awaits_reading(self, job: Job) -> bool:
        """Whether its meter may yet show that a programme began while nobody was watching."""
        unit, since = self._unit, self._unread_since
        if job.held or not unit.device.plug.meters:
            return False
        if unit.relay.unreachable or since is None:
            return unit.relay.unreachable
        if job.requested_at < since:  # it was left unheld then, perhaps for a reason
            return self._home.now < since + _REPORTS_WITHIN
        real_time = self._home.settings.home.clock == "system"
        return real_time and self._home.now < since + _ANSWERS_WITHIN

    def released(self, job: Job) -> None:
        """The job has power. A programme that was cut must now be seen to carry on."""
        detector = self.detector
        self.finished, self._drew = None, detector.run is not None
        if job.interrupted:
            detector.expect_run(self._home.now)
            if self._unit.state.test_duration and self._home.now < job.earliest - PUNCTUAL:
                self._conclude_test(None, "Its power came back early, so nothing was tested.")
        self._noticed = detector.run

    def _keep_in_touch(self) -> None:
        """A plug that was unreachable or off has told nothing of its machine."""
        relay, was_out = self._unit.relay, self._out_of_touch
        self._out_of_touch = relay.unreachable or relay.state.on is False
        if was_out and not self._out_of_touch and not self._unit.powered:
            self.restart(self._home.now)

    def _ended(self, run: Run | None) -> None:
        if run and self._unit.powered and self._drew:
            self.finished, self._unit.wake_at = run, 0.0

    def _notice(self, run: Run) -> None:
        """Someone has pressed Start: it is for the job that waits, or a new one."""
        unit, state, device, now = self._unit, self._unit.state, self._unit.device, self._home.now
        if waiting := next((job for job in unit.queue if not unit.behind_a_stage(job)), None):
            waiting.needs_confirm = False
            unit.poke()
            return
        job = intake.make_job(self._home, unit, Request(device=unit.name), "detected")
        holds = device.hold == "always" or (device.hold == "after-test" and state.holding == "on")
        if state.test_duration and self.detector.may_cut(now, asked=True):
            job.earliest, job.teaches = now + state.test_duration, False
            job.target = job.due = job.earliest + job.duration
            job.target_given = job.warned = True  # its release a moment late is no news
        elif holds and unit.may_delay and not unit.paused and self.detector.may_cut(now):
            job.due = max(min(job.due, now + device.max_hold + job.duration), job.target)
        else:
            if state.test_duration:
                self._conclude_test(None, "It was too far in to be cut, so nothing was tested.")
            job.requested_at = job.earliest = run.start
            job.target, job.forced, job.teaches = run.start + job.duration, True, False
        unit.enqueue(job)
        self._home.tell("accepted", job, "A programme was started by hand.")
        if job.forced:
            unit.power(job, "Started by hand.")
            job.on_since, unit.recording = run.start, Recording()
            unit.recording.sample(0, run.kwh * 3.6e6 / max(now - run.start, 1), None)
            unit.recording.sample(now - run.start, self.detector.watts, None)
            self.released(job)

    def _check_resumed(self, job: Job) -> None:
        unit, detector, now = self._unit, self.detector, self._home.now
        if detector.carried_on:
            self._end_check(job, True, "It carried on after the cut, and will now be held.")
        elif unit.relay.unreachable:
            detector.expect_run(now)  # its silence says nothing
        elif detector.idle_for(now) > _RESUMES_WITHIN:
            job.teaches, unit.state.holding = False, "failed"
            self._home.memory.touch(unit.state)
            detector.interrupt(now)
            unit.end(job, "cancelled", "It did not carry on after its hold.", job.on_since)
            self._home.tell("warning", job, NOT_HELD)
            self._end_check(job, False, NOT_HELD)

    def _end_check(self, job: Job, passed: bool | None, verdict: str) -> None:
        job.interrupted = False
        self._home.save(job)
        if self._unit.state.test_duration:
            self._conclude_test(passed, verdict)

    def _conclude_test(self, passed: bool | None, reason: str) -> None:
        state = self._unit.state
        state.test_duration, self._unit.changed = None, True
        if passed:
            state.holding = "on"
        self._home.memory.touch(state)
        self._home.tell("resume-passed" if passed else "resume-failed", self._unit.name, reason)
