"""Follows a cycle's programme through holds, restarts and outages."""

from dataclasses import replace
from typing import NamedTuple

from ems.control.observe.detector import DetectedRun, Detector
from ems.model.passing import passing_value


class Expected(NamedTuple):
    """What the machine should be doing, by what was last decided."""

    job: str | None = None  # the one that has power
    resumes: bool = False  # its programme was cut, and should carry on
    has_worked: bool = False  # it was seen at work, perhaps by an earlier process
    test_start: bool = False  # a person says that it is idle, and is about to start it


@passing_value
class Programme:
    """The default is a machine that is idle, or has no meter."""

    run: DetectedRun | None = None  # under way
    kwh: float = 0.0  # that it has drawn so far
    is_new: bool = False  # and no job has had it
    stirring: bool = False  # one is under way, or may be beginning
    awaits_proof: bool = False  # one more reading could still show it to be in its first minutes
    cold: bool = True  # surely idle, or in its first minutes
    cold_if_vouched_for: bool = True  # the same, where a person has asked for the wait
    unread_since: float | None = None  # readings were missed, and none has come since
    lost_track_at: float | None = None  # and it has not been seen to rest for long since
    # Of the job that has power:
    goes_on: bool = False
    finished: DetectedRun | None = None
    carried_on: bool = False
    idle_for: float = 0.0


class ProgrammeWatch:
    def __init__(self, appliance: str | None) -> None:
        self._detector = Detector(appliance)
        self._expected = Expected()
        self._worked = False  # since the job got power
        self._finished: DetectedRun | None = None
        self._claimed: DetectedRun | None = None
        self._unread_since: float | None = None
        self._seen: tuple[float, Programme] | None = None  # until it is told anything new

    def look(self, now: float) -> Programme:
        if self._seen is None or self._seen[0] != now:
            self._seen = now, self._programme(now)
        return self._seen[1]

    def read(self, now: float, watts: float) -> bool:
        """Take a reading, and say whether it calls for a decision."""
        detector, has_job = self._detector, self._expected.job is not None
        before = self._unread_since, self._worked, self._finished
        self._unread_since = self._seen = None
        if self._expected.test_start:
            detector.expect_start(now)
        self._note_end(detector.sample(now, watts))
        if has_job and detector.active and not self._worked:
            if detector.run is None:
                detector.expect_run(now)
            self._worked, self._claimed = True, detector.run
        changed = before != (None, self._worked, self._finished)
        return changed or (detector.busy and not has_job)

    def expect(self, now: float, expected: Expected) -> None:
        if expected == self._expected:
            return
        before, self._expected, self._seen = self._expected, expected, None
        if expected.job == before.job:
            return
        if before.resumes and not expected.job:  # the run that was assumed never came
            self._detector.interrupt(now)
        self._finished, self._worked = None, False
        self._follow_job(now)

    def lose_power(self, now: float) -> None:
        self._detector.interrupt(now)
        self._seen = None

    def lose_track(self, now: float) -> None:
        """Readings were missed, so the next may come from the middle of a programme."""
        self._detector.lose_track(now)
        self._unread_since, self._seen = now, None
        if self._finished is None:
            self._follow_job(now)

    def _programme(self, now: float) -> Programme:
        detector = self._detector
        self._note_end(detector.advance(now))
        run = detector.run
        return Programme(
            run=run and replace(run),
            kwh=detector.kwh,
            is_new=run is not None and run is not self._claimed,
            stirring=detector.busy,
            awaits_proof=detector.awaits_proof(now),
            cold=detector.may_cut(now),
            cold_if_vouched_for=detector.may_cut(now, asked=True),
            unread_since=self._unread_since,
            lost_track_at=detector.lost_track_at,
            goes_on=run is not None and (self._worked or self._expected.resumes),
            finished=self._finished,
            carried_on=detector.carried_on,
            idle_for=detector.idle_for(now),
        )

    def _follow_job(self, now: float) -> None:
        """A job's programme is taken to be under way, whatever it draws just now."""
        detector, expected = self._detector, self._expected
        self._worked |= expected.job is not None and (expected.has_worked or bool(detector.run))
        if expected.resumes or (self._worked and detector.run is None):
            detector.expect_run(now)
        if expected.job:
            self._claimed = detector.run

    def _note_end(self, run: DetectedRun | None) -> None:
        if run and self._worked:
            self._finished = run
