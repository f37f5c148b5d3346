"""The controller with its database and clock. It works on one thread, off the event loop."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field

from ems.control.controller import Controller
from ems.daemon.clock import SystemClock
from ems.model.effects import Effect, Notice, Setpoint
from ems.model.events import Event, Stop, Tick, Trouble
from ems.model.settings import Settings
from ems.storage.keeper import Keeper

log = logging.getLogger(__name__)

NOTES = "note/"
_FAILED_TICKS = 5  # in a row; then it is better to give the plugs back and be restarted


@dataclass(slots=True)
class Outcome:
    effects: list[Effect] = field(default_factory=list)
    answers: list[list[Notice]] = field(default_factory=list)  # for each event
    stored: bool = True


class Engine:
    def __init__(self, settings: Settings) -> None:
        self.keeper = Keeper(settings.home.database)
        snapshot = self.keeper.snapshot()
        self.notes = {
            key.removeprefix(NOTES): text
            for key, text in snapshot.documents.items()
            if key.startswith(NOTES)
        }
        self.controller = Controller(settings, snapshot)
        self.clock: SystemClock | None = None
        if settings.home.clock == "system":
            self.clock = SystemClock(settings.home.tick, self.controller.stored_time)
        self._problem: str | None = None
        self._failed_ticks = 0
        self._opening = self.controller.start()
        if self.keeper.recovery:
            self._opening += self._handle(Trouble("recovery", self.keeper.recovery))

    @property
    def broken(self) -> bool:
        return self._failed_ticks >= _FAILED_TICKS

    def process(self, events: Sequence[Event], notes: dict[str, str]) -> Outcome:
        """Handle the events, and store all that changed in one transaction."""
        outcome = Outcome(self._opening)
        self._opening, stopping = [], Stop() in events
        outcome.effects += self._tick()
        for event in events:
            self._recall(getattr(event, "id", None))
            effects = self._handle(event)
            outcome.effects += effects
            outcome.answers.append([effect for effect in effects if isinstance(effect, Notice)])
        if events and not stopping:
            outcome.effects += self._tick()
        changes = self.controller.take_changes()
        changes.documents |= {NOTES + key: text for key, text in notes.items()}
        outcome.stored = self.keeper.save(changes)
        if not outcome.stored:  # a hold that a restart would not know of is never sent
            outcome.effects = [
                e for e in outcome.effects if not (isinstance(e, Setpoint) and e.hold)
            ]
        if self.keeper.problem != self._problem and not stopping:
            self._problem = self.keeper.problem
            outcome.effects += self._handle(Trouble("storage", self._problem)) + self._tick()
        if self.controller.trusted_now:
            self.keeper.tend(self.controller.trusted_now)
        return outcome

    def _tick(self) -> list[Effect]:
        readings = self.clock.read() if self.clock else ()
        return [effect for event in readings for effect in self._handle(event)]

    def _recall(self, name: str | None) -> None:
        if name and not self.controller.knows(name):
            try:
                if job := self.keeper.store.job(name):
                    self.controller.recall(job)
            except OSError as error:
                log.warning("%s", error)

    def _handle(self, event: Event) -> list[Effect]:
        try:
            effects = self.controller.handle(event)
        except Exception:
            log.exception("could not handle %s", type(event).__name__)
            self._failed_ticks += isinstance(event, Tick)
            reason, now = "ems could not handle this: see its log", self.controller.now or 0.0
            return [Notice("rejected", now, reason=reason, ref=getattr(event, "ref", None))]
        if isinstance(event, Tick):
            self._failed_ticks = 0
        return effects
