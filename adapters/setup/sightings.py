"""What a search has seen."""

import time
from dataclasses import dataclass, field

from adapters.plugs.found import Found
from ems.model.reasons import Reason
from ems.model.settings.reading import Tables


@dataclass(slots=True)
class Sighting:
    found: Found
    on: bool | None = None
    watts: float | None = None
    offline: bool = False
    switched_at: float | None = None

    def see(self, on: bool | None, watts: float | None, *, offline: bool) -> None:
        if None not in (on, self.on) and on != self.on:
            self.switched_at = time.monotonic()
        self.on, self.watts, self.offline = on, watts, offline


@dataclass(slots=True)
class SearchResults:
    """What one connection has brought."""

    sightings: dict[str, Sighting] = field(default_factory=dict)
    offers: Tables = field(default_factory=dict)  # settings that it suggests
    problem: Reason | None = None
    done: bool = False  # it has had time to find all

    def note(self, found: Found) -> str:
        name = f"{found.keys['kind']} {found.label}"
        self.sightings.setdefault(name, Sighting(found)).found = found
        return name
