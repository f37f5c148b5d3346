"""Keeps what arrives before an external clock's first word, until there is a time for it."""

from collections import deque
from dataclasses import dataclass
from typing import Any

from pydantic_core import to_jsonable_python

from ems.model import events
from ems.model.errors import InputError
from ems.model.memory import Document, Memory, reader

MAX_KEPT = 500


@dataclass
class StoredEvents(Document):
    events: tuple[tuple[str, dict[str, Any]], ...] = ()


class Inbox:
    def __init__(self, memory: Memory) -> None:
        self._stored = memory.open("inbox", StoredEvents)  # they were acknowledged
        self.readings: deque[events.Event] = deque(maxlen=MAX_KEPT)

    def keep(self, event: events.Event) -> None:
        if not isinstance(event, events.Command | events.Signal | events.SignalNow):
            self.readings.append(event)
        elif len(self._stored.events) < MAX_KEPT:
            self._stored.events += ((type(event).__name__, to_jsonable_python(event)),)
        else:
            raise InputError(f"too many messages: {MAX_KEPT} are waiting for the first clock")

    def take(self) -> list[events.Event]:
        kept = list(self.readings)
        kept += [
            reader(getattr(events, kind)).validate_python(f) for kind, f in self._stored.events
        ]
        self.readings.clear()
        self._stored.events = ()
        return kept
