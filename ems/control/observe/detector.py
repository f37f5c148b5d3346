"""Sees a programme begin and end in a plug's power readings.

A reading holds until the next, since many plugs report only changes.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ems.model.time import MINUTE

ACTIVE_WATTS = 12.0  # above any standby
_SUSTAINED = 30.0  # seconds more on than off, for a start
_FALSE_START = 4 * MINUTE  # a draw that has died down by then was no programme
_GENTLE_START = 6 * MINUTE  # and one that goes on for so long is, however little it takes
_FIRST_MINUTES = 150.0  # seconds in which a programme only fills
_PROMPT = 75.0  # seconds between readings; a slower plug cannot tell us when a programme began
_WARM_KWH = 0.04  # about a minute of heating
_DRAINING_KWH, _DRAINING_TIME = 0.02, 4 * MINUTE  # after a power cut; more is the programme
_JOULES_PER_KWH = 3.6e6
PROGRAMME_KWH = 0.05  # less is a drain, a door light or a rinse


class Machine(NamedTuple):
    pause: float  # the longest inside a programme
    calm: float  # that must precede a start for it to be cut
    work: float  # seconds more on than off that lengthen a run; anti-crease tumbles are shorter


_MACHINES = {
    "dishwasher": Machine(60 * MINUTE, 90 * MINUTE, _SUSTAINED),
    "washer": Machine(30 * MINUTE, 45 * MINUTE, 75.0),
    "dryer": Machine(10 * MINUTE, 30 * MINUTE, 150.0),
}
_UNKNOWN_MACHINE = Machine(60 * MINUTE, 90 * MINUTE, 75.0)


@dataclass(slots=True)
class DetectedRun:
    start: float
    end: float  # of its last sustained work, so far
    kwh: float = 0.0  # up to `end`
    calm_before: bool = False


class Detector:
    def __init__(self, appliance: str | None) -> None:
        self._pause, self._calm, self._work = _MACHINES.get(appliance or "", _UNKNOWN_MACHINE)
        self.run: DetectedRun | None = None
        self.watts = 0.0
        self._candidate: DetectedRun | None = None
        self._time: float | None = None
        self._active_at: float | None = None
        self._sampled_at: float | None = None
        self._on_balance = self._work_balance = 0.0  # seconds more on than off, lately
        self.kwh = self._unseen_kwh = self._worked = self._blind_until = 0.0
        self._prompt = False  # its readings come fast enough to date the start
        self._start_unseen = False  # a programme may be under way all the same
        self.lost_track_at: float | None = None  # until it has idled for longer than any soak

    @property
    def active(self) -> bool:
        return self.watts >= ACTIVE_WATTS

    @property
    def busy(self) -> bool:
        return bool(self.run or self._candidate)

    @property
    def carried_on(self) -> bool:
        """Whether the run that was expected has shown itself to be a programme."""
        return self.kwh - _WARM_KWH >= _DRAINING_KWH or self._worked >= _DRAINING_TIME

    def idle_for(self, now: float) -> float:
        return 0.0 if self._active_at is None else now - self._active_at

    def sample(self, now: float, watts: float) -> DetectedRun | None:
        """Take a fresh reading. Returns a run that has ended, as `advance` does."""
        ended = self.advance(now)
        gap = now - self._sampled_at if self._sampled_at is not None else None
        self.watts, self._sampled_at = watts, now
        self._start_unseen |= self.active and now < self._blind_until
        self._blind_until = 0.0
        if self.busy:
            self._prompt |= self.active and gap is not None and 0 < gap <= _PROMPT
        elif self.active:
            calm = self._active_at is not None and now - self._active_at >= self._calm
            self._candidate, self.kwh, self._prompt = (
                DetectedRun(now, now, calm_before=calm),
                0.0,
                False,
            )
            self._unseen_kwh = watts * gap / _JOULES_PER_KWH if gap and gap <= _PROMPT else 0.0
        if self._active_at is None:  # what came before the first reading is unknown
            self._active_at = now
        return ended

    def advance(self, now: float) -> DetectedRun | None:
        """Let time pass. Returns a run that has ended."""
        seconds = max(now - self._time, 0.0) if self._time is not None else 0.0
        self._time = now
        self.kwh += self.watts * seconds / _JOULES_PER_KWH
        gain = seconds if self.active else -seconds
        self._on_balance = min(max(self._on_balance + gain, 0), 2 * _SUSTAINED)
        self._work_balance = min(max(self._work_balance + gain, 0), self._work + _SUSTAINED)
        if self.active:
            self._active_at, self._worked = now, self._worked + seconds
        if self.idle_for(now) > self._pause:
            self._start_unseen, self.lost_track_at = False, None
        working = self.active and self._on_balance >= _SUSTAINED
        if candidate := self._candidate:
            age = now - candidate.start
            goes_on = age > _GENTLE_START and self._on_balance >= 2 * _SUSTAINED
            if working and (candidate.calm_before or self.kwh >= PROGRAMME_KWH or goes_on):
                self.run, self._candidate = candidate, None
            elif not self._on_balance and not self.active and age > _FALSE_START:
                self._candidate = None
        if (run := self.run) is None:
            return None
        if self.active and (self._work_balance >= self._work or run is candidate):
            run.end, run.kwh = now, self.kwh
        # Pulses may be a soak, so they keep the run open for a while, but never lengthen it.
        if self.idle_for(now) > self._pause or now - run.end > 4 * self._pause:
            self.run = None
            return run
        return None

    def awaits_proof(self, now: float) -> bool:
        """Whether one more reading could still show the run to be in its first minutes."""
        run = self.run
        return bool(run and not self._prompt and run.calm_before and now - run.start <= _PROMPT)

    def may_cut(self, now: float, *, asked: bool = False) -> bool:
        """Whether the machine is surely idle, or still cold in its first minutes.

        Where a person has `asked`, they vouch for the start being a true one.
        """
        if self._start_unseen:
            return False
        if (run := self.run or self._candidate) is None:
            return True
        cold = self.kwh + self._unseen_kwh < _WARM_KWH
        if asked:
            return cold and now - run.start <= 2 * _FIRST_MINUTES
        return cold and now - run.start <= _FIRST_MINUTES and self._prompt and run.calm_before

    def interrupt(self, now: float) -> None:
        """The relay has opened. A warm programme may go on when the power is back."""
        self._start_unseen = not self.may_cut(now, asked=True)
        self.run = self._candidate = None
        self.watts = self._on_balance = self._work_balance = 0.0
        self._time, self._active_at = now, None if self._start_unseen else now

    def lose_track(self, now: float) -> None:
        """Readings were missed, so the next may come from the middle of a programme."""
        self.interrupt(now)
        self._blind_until, self.lost_track_at = now + self._pause, now

    def expect_start(self, now: float) -> None:
        """A person says that the machine is idle, and is about to start it."""
        if not self.busy:
            self._active_at = now - self._calm

    def expect_run(self, now: float) -> None:
        """A programme is under way, after a release or a restart, whatever it draws just now."""
        self.run, self._candidate, self.kwh = DetectedRun(now, now), None, _WARM_KWH
        self._time = self._active_at = now
        self._worked = 0.0


def find_runs(samples: Sequence[tuple[float, float]], appliance: str) -> list[DetectedRun]:
    """The programmes in a trace of seconds and watts, with one that is under way at its end."""
    detector = Detector(appliance)
    detector.expect_start(samples[0][0])  # as for a daemon that has watched the machine rest
    runs = [detector.sample(seconds, watts) for seconds, watts in samples] + [detector.run]
    return [run for run in runs if run and run.kwh >= PROGRAMME_KWH]
