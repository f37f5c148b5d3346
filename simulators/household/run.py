"""A job as the household saw it."""

from dataclasses import dataclass, field

from simulators.household.habits import Wish


@dataclass(slots=True)
class Run:
    device: str
    wish: Wish | None
    spells: list[tuple[float, float]] = field(default_factory=list)  # when it had power
    on_since: float | None = None
    ended: str | None = None
    late: float = 0.0  # seconds
    felt: float = 0.0  # the true dissatisfaction, from 0 to 1
    overruled: bool = False  # somebody has considered cancelling it, or running it now
    asked_about: bool = False
    lacking_kwh: float = 0.0  # that its car still has room for
