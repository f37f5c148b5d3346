"""The time, and the home's standing orders, as every step of one decision sees them."""

from dataclasses import dataclass, replace
from math import inf
from typing import Literal, NamedTuple, Protocol
from zoneinfo import ZoneInfo

from ems.learning.arrays import Floats
from ems.model.memory import Document
from ems.model.passing import passing_value
from ems.model.settings.home import Home

_PLAN_SLOTS = 600  # at most


@dataclass
class HomeState(Document):
    time: float = 0.0  # when anything was last stored
    jobs_made: int = 0
    paused: bool = False
    gamma: float | None = None  # as set by a command; it yields once the file's value changes
    gamma_in_file: float | None = None
    limit_kw: float | None = None
    limit_until: float | None = None
    limit_devices: tuple[str, ...] = ()  # none means the whole house
    away_since: float | None = None
    away_until: float | None = None


class NamedLimit(NamedTuple):
    """A grid operator's limit on what these loads together draw from the grid."""

    kw: float
    until: float
    devices: tuple[str, ...]


class FreePower(Protocol):
    """What the house may draw without raising its peak charge."""

    def free_kw(self, now: float) -> float: ...

    def free_over(self, edges: Floats) -> Floats: ...


@passing_value
class Moment:
    now: float
    home: Home
    trusted: bool = True  # False while the clock may be wrong
    can_store: bool = True
    gamma: float = 0.0
    paused: bool = False
    limit_kw: float | None = None  # a grid operator's, while it is in force
    limit_until: float = inf
    named_limit: NamedLimit | None = None  # in place of `limit_kw`
    peak: FreePower | None = None  # in a home with a peak tariff
    away: tuple[float, float] | None = None  # the latest absence, from and until
    meter: Literal["none", "works", "lost"] = "none"  # the house's; lost is silent or not believed

    @classmethod
    def of(
        cls, home: Home, state: HomeState, now: float, trusted: bool, can_store: bool
    ) -> "Moment":
        gamma = state.gamma if state.gamma_in_file == home.gamma else None
        until, named = state.limit_until or inf, state.limit_devices
        kw = state.limit_kw if now < until else None
        return cls(
            now=now,
            home=home,
            trusted=trusted,
            can_store=can_store,
            gamma=home.gamma if gamma is None else gamma,
            paused=state.paused,
            limit_kw=None if named else kw,
            named_limit=NamedLimit(kw, until, named) if named and kw is not None else None,
            limit_until=until,
            away=(state.away_since or 0.0, state.away_until) if state.away_until else None,
        )

    @property
    def zone(self) -> ZoneInfo:
        return self.home.timezone

    @property
    def next_tick(self) -> float:
        return (self.now // self.home.tick + 1) * self.home.tick

    @property
    def next_chance(self) -> float:
        """When the next decision is sure to come."""
        return self.now + self.home.tick if self.home.clock == "external" else self.next_tick

    @property
    def cap_kw(self) -> float | None:
        """The lower of the house's cap and a grid operator's limit."""
        cap, limit = self.home.max_power_kw, self.limit_kw
        if cap is None or limit is None:
            return limit if cap is None else cap
        return min(cap, limit)

    @property
    def away_until(self) -> float | None:
        """When the household comes back; None while it is at home."""
        return self.away[1] if self.away and self.now < self.away[1] else None

    def limits(self, device: str) -> bool:
        """Whether a limit is in force that names this device."""
        return self.named_limit is not None and device in self.named_limit.devices

    def for_device(self, device: str) -> "Moment":
        """A device that a limit names is under that cap, as far as it alone is concerned."""
        if self.named_limit and self.limits(device):
            return replace(self, limit_kw=self.named_limit.kw)
        return self

    def step_for(self, seconds: float) -> float:
        """The slot of a plan that reaches so far: the tick, or a multiple to keep it small."""
        step = self.home.tick
        while seconds > _PLAN_SLOTS * step:
            step *= 2
        return step
