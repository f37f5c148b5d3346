"""A job as the household saw it."""

from dataclasses import dataclass, field

from simulators.household.habits import Wish


@dataclass(slots=True)
class Run:
    device: str
    wish: Wish | None
    spells: list[tuple[float, float]] = field(default_factory=list)
    on_since: float | None = None
    ended: str | None = None
    late: float = 0.0
    felt: float = 0.0
    overruled: bool = False
    asked_about: bool = False
    lacking_kwh: float = 0.0  # that its car still has room for
