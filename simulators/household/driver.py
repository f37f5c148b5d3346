"""A simulated driver with irregular days, who plugs in and tells nobody when they will leave."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, time, timedelta
from random import Random
from typing import NamedTuple
from zoneinfo import ZoneInfo

from ems.model.time import HOUR, local, on_day


class Visit(NamedTuple):
    """The car is plugged in from `arrives` to `leaves`, and has room for `kwh`."""

    arrives: float
    leaves: float
    kwh: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Driver:
    """Hours are of the local day. Pairs are for a working day and for a day off."""

    leaves: tuple[float, float] = (7.3, 11.0)
    punctuality: tuple[float, float] = (0.25, 1.8)  # the standard deviation of that hour
    returns: tuple[float, float] = (17.2, 16.0)
    stays_home: tuple[float, float] = (0.08, 0.3)  # the chance of not driving all day
    goes_out: float = 0.15  # the chance of a second trip on a day with a first
    club_day: int | None = None  # on which a second trip is nearly certain
    long_trip: float = 0.03  # the chance that a day's driving is three times the usual
    early: float = 0.02  # the chance of leaving hours before the usual time
    plugs_in: float = 0.8  # the chance of plugging in on coming home
    days_off: tuple[int, ...] = (5, 6)  # Monday is 0
    kwh: float = 10.0  # for a usual day's driving
    battery_kwh: float = 50.0

    def visits(self, start: float, end: float, zone: ZoneInfo, rng: Random) -> list[Visit]:
        """Those that begin in this period. The energy of trips adds up until it is plugged in."""
        first = local(start, zone).date()
        days = (local(end, zone).date() - first).days + 8
        visits, home, used = [], start, 0.0
        for day in (first + timedelta(days=n) for n in range(days)):
            for leaves, returns, kwh in self._trips(day, zone, rng):
                if leaves < home + HOUR / 2:
                    continue
                if used and home < end and rng.random() < self.plugs_in:
                    visits.append(Visit(home, leaves, min(used, self.battery_kwh)))
                    used = 0.0
                home, used = returns, used + kwh
        return visits

    def _trips(
        self, day: date, zone: ZoneInfo, rng: Random
    ) -> Iterator[tuple[float, float, float]]:
        def at(hour: float) -> float:
            return on_day(day, time(12), zone) + (hour - 12) * HOUR

        off = day.weekday() in self.days_off
        if rng.random() < self.stays_home[off]:
            return
        leaves = rng.gauss(self.leaves[off], self.punctuality[off])
        if rng.random() < self.early:
            leaves -= rng.uniform(1, 4)
        returns = max(rng.gauss(self.returns[off], 2.2 if off else 1.2), leaves + 1)
        kwh = self.kwh * rng.lognormvariate(0, 0.5 if off else 0.25)
        yield at(leaves), at(returns), kwh * (3 if rng.random() < self.long_trip else 1)
        if rng.random() < (0.85 if day.weekday() == self.club_day else self.goes_out):
            leaves = returns + rng.uniform(0.5, 3.5)
            yield at(leaves), at(leaves + rng.uniform(1, 3.5)), self.kwh * rng.uniform(0.2, 0.6)


def draw_driver(rng: Random) -> Driver:
    """Anyone from an early or late worker to someone with no fixed hours."""
    between = rng.uniform
    leaves, punctuality, away = rng.choices(
        [
            (between(6.3, 8.7), between(0.1, 0.6), between(8, 10.5)),  # office hours
            (between(4.5, 6), between(0.1, 0.4), between(8, 9.5)),  # an early shift
            (between(13, 21.5), between(0.1, 0.5), between(8, 9.5)),  # a late or a night shift
            (between(9, 12), between(1.2, 2.5), between(3, 8)),  # no fixed hours
        ],
        [5, 1, 1, 3],
    )[0]
    return Driver(
        leaves=(leaves, between(9.5, 13)),
        punctuality=(punctuality, between(1, 2.5)),
        returns=(leaves + away, between(14, 19)),
        stays_home=(between(0, 0.7) ** 2, between(0.1, 0.6)),
        goes_out=between(0, 0.8) ** 2,
        club_day=rng.choice([None, rng.randrange(5)]),
        long_trip=between(0, 0.1),
        early=between(0, 0.05),
        plugs_in=between(0.3, 1),
        days_off=rng.choices([(5, 6), (4, 5, 6), (2, 5, 6), (0, 6)], [7, 1, 1, 1])[0],
        kwh=between(4, 15),
        battery_kwh=rng.choice([12, 24, 50, 70]),
    )
