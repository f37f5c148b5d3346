"""The controller with its database and clock. It works on one thread, off the event loop."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import reduce
from operator import add

from ems.control.controller import Controller
from ems.daemon.clock import SystemClock
from ems.daemon.ports import STORED_DATA
from ems.model.changes import NOTES, Snapshot
from ems.model.effects import Effect, Notice, Setpoint
from ems.model.events import ClockStep, DeviceReading, Event, Stop, Tick, Trouble
from ems.model.reasons import Reason
from ems.model.settings import Settings
from ems.model.time import DAY
from ems.storage.database import Database
from ems.words import Words

log = logging.getLogger(__name__)

_FAILED_TICKS = 5  # in a row; then it is better to give the plugs back and be restarted


@dataclass(slots=True)
class Outcome:
    effects: list[Effect] = field(default_factory=list)
    answers: list[list[Notice]] = field(default_factory=list)  # for each event
    stored: bool = True


class Engine:
    def __init__(self, settings: Settings) -> None:
        self.settings, self.database = settings, Database(settings.home.database)
        self.notes: dict[str, str] = {}
        self.controller, warnings = self.database.adopt(settings, self._first_controller)
        self.clock: SystemClock | None = None
        if settings.home.clock == "system":
            self.clock = SystemClock(settings.home.tick, self.controller.stored_time)
        self._problem: Reason | None = None
        self._failed_ticks, self._was_set_far_back = 0, False
        self._pending = self.controller.start() + self._warn_of_stored_data(warnings)
        if self.database.recovery:
            self._pending += self._handle(Trouble("recovery", self.database.recovery))

    @property
    def broken(self) -> bool:
        return self._failed_ticks >= _FAILED_TICKS

    def process(self, events: Sequence[Event], notes: dict[str, str]) -> Outcome:
        """Handle the events, and store all that changed in one transaction."""
        outcome = Outcome(self._pending)
        self._pending, stopping = [], Stop() in events
        outcome.effects += self._tick()
        for event in events:
            self._recall(getattr(event, "id", None))
            effects = self._handle(event)
            outcome.effects += effects
            outcome.answers.append([effect for effect in effects if isinstance(effect, Notice)])
        if events and not stopping:
            outcome.effects += self._tick()
        outcome.stored = self._store(notes)
        if not outcome.stored:  # a hold that a restart would not know of is never sent
            outcome.effects = [
                e for e in outcome.effects if not (isinstance(e, Setpoint) and e.hold)
            ]
        if self.database.problem != self._problem and not stopping:
            self._problem = self.database.problem
            outcome.effects += self._handle(Trouble("storage", self._problem)) + self._tick()
        if self._was_set_far_back and outcome.stored and not stopping:
            self._was_set_far_back = False
            self.reload(self.settings)  # while the date was ahead, the controller forgot its prices
        if self.controller.trusted_now:
            self.database.tend(self.controller.trusted_now)
        return outcome

    def reload(self, settings: Settings) -> None:
        """Go on with a new controller, or raise and go on with the old one.

        What the new one has to say comes with the next `process`.
        """
        if not self._store({}):
            raise OSError("the database cannot be written, so it could not be brought up to date")
        self.controller, warnings = self.database.adopt(
            settings, lambda snapshot: Controller(settings, snapshot, previous=self.controller)
        )
        self.settings = settings
        if self.clock:
            self.clock.tick = settings.home.tick
        self._pending += self.controller.start() + self._warn_of_stored_data(warnings)

    def _first_controller(self, snapshot: Snapshot) -> Controller:
        self.notes = {
            key.removeprefix(NOTES): text
            for key, text in snapshot.documents.items()
            if key.startswith(NOTES)
        }
        return Controller(self.settings, snapshot)

    def _warn_of_stored_data(self, warnings: list[Reason]) -> list[Effect]:
        """They stand until the next reload or restart."""
        effects = self._handle(Trouble(STORED_DATA, None))
        if warnings:
            effects += self._handle(Trouble(STORED_DATA, reduce(add, warnings)))
        return effects

    def _store(self, notes: dict[str, str]) -> bool:
        changes = self.controller.take_changes()
        changes.documents |= {NOTES + key: text for key, text in notes.items()}
        return self.database.save(changes)

    def _tick(self) -> list[Effect]:
        readings = self.clock.read() if self.clock else ()
        self._was_set_far_back |= any(
            isinstance(e, ClockStep) and e.seconds < -DAY for e in readings
        )
        return [effect for event in readings for effect in self._handle(event)]

    def _recall(self, name: str | None) -> None:
        if name and not self.controller.knows(name):
            try:
                if job := self.database.store.job(name):
                    self.controller.recall(job)
            except OSError as error:
                log.warning("%s", error)

    def _handle(self, event: Event) -> list[Effect]:
        if isinstance(event, DeviceReading) and event.device not in self.settings.devices:
            return []  # it was on its way when a reload took its device
        try:
            effects = self.controller.handle(event)
        except Exception:
            log.exception("could not handle %s", type(event).__name__)
            if isinstance(event, Tick):
                self._failed_ticks += 1
            why, now = Reason("daemon.not_handled"), self.controller.now or 0.0
            ref = getattr(event, "ref", None)
            return [Notice("rejected", now, reason=Words().say(why), ref=ref, why=why)]
        if isinstance(event, Tick):
            self._failed_ticks = 0
        return effects
