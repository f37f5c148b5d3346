"""When a household wants its machines to run: by habit, or as a real one was recorded doing."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import time, timedelta
from itertools import count
from random import Random

from ems.model.settings import Settings
from ems.model.settings.devices import Device
from ems.model.time import DAY, HOUR, local, next_time, on_day
from ems.model.usage import Use
from simulators.household.driver import Driver


@dataclass(frozen=True, slots=True, kw_only=True)
class Wish:
    device: str
    asked: float
    duration: float | None = None
    kwh: float | None = None
    due: float | None = None  # it is wanted by then, and no sooner
    urgent: bool = False
    regretted: float | None = None  # plans change then, and it is cancelled if it still waits
    id: str = ""


@dataclass(frozen=True, slots=True)
class Habit:
    chance: tuple[float, float]  # on a weekday, and at the weekend
    hours: tuple[tuple[float, ...], tuple[float, ...]]  # at one of which it is asked for
    by: tuple[float, float] | None = None  # the hour at which it is needed next


HABITS = {
    "dishwasher": Habit((0.65, 0.8), ((19.5, 20.5, 8), (13.5, 20))),
    "washer": Habit((0.35, 0.8), ((7, 18), (9, 11))),
    "dryer": Habit((0.2, 0.55), ((19.5,), (12, 15))),
    "car": Habit((0.6, 0.3), ((17.5, 18.5), (15, 19)), by=(7, 10)),
    "water-heater": Habit((1, 1), ((20.5,), (21,)), by=(6.5, 8)),
}


def habitual(settings: Settings, start: float, end: float, seed: int) -> list[Wish]:
    """Wishes for every device that does not run by itself."""
    wishes: list[Wish] = []
    for name, device in settings.devices.items():
        if not device.routines and not device.temperature:
            wishes_of = _by_driver if device.learns_departures else _by_habit
            wishes += wishes_of(name, device, settings, start, end, Random(f"{seed} {name}"))
    return _in_turn(wishes, settings, seed)


def recorded(
    uses: Sequence[Use], settings: Settings, start: float, end: float, seed: int
) -> list[Wish]:
    """Recorded runs, moved by whole weeks to the period, so that weekday and clock time stay."""
    zone, tick = settings.home.timezone, settings.home.tick
    weeks = timedelta(weeks=round((start - min(use.start for use in uses)) / (7 * DAY)))

    def moved(at: float) -> float:
        return (local(at, zone) + weeks).timestamp() // tick * tick

    wishes = []
    for use in uses:
        device, asked = settings.devices.get(use.device), moved(use.start)
        if device is None or not start <= asked < end or use.kwh <= 0:
            continue
        wish = Wish(device=use.device, asked=asked, duration=use.duration, kwh=use.kwh)
        if use.leaves is not None:
            wish = _charge(replace(wish, due=min(moved(use.leaves), asked + 2 * DAY)), device, tick)
        if wish.kwh:
            wishes.append(wish)
    return _in_turn(wishes, settings, seed)


def _by_habit(
    name: str, device: Device, settings: Settings, start: float, end: float, rng: Random
) -> Iterator[Wish]:
    zone, tick = settings.home.timezone, settings.home.tick
    habit = HABITS.get(device.appliance or "", HABITS["car" if device.flexible else "dishwasher"])
    for day in (local(start, zone).date() + timedelta(days=n) for n in count()):
        weekend = day.weekday() >= 5
        hour = rng.gauss(rng.choice(habit.hours[weekend]), 0.7)
        asked = (on_day(day, time(12), zone) + (hour - 12) * HOUR) // tick * tick
        if asked >= end:
            return
        if asked < start or rng.random() > habit.chance[weekend]:
            continue
        size = rng.uniform(0.8, 1.2)
        if habit.by is None or not device.flexible:
            duration = max((device.duration or HOUR) * size // tick, 1) * tick
            yield Wish(
                device=name, asked=asked, duration=duration, kwh=size * (device.energy_kwh or 1)
            )
            continue
        by = habit.by[(day.weekday() + 1) % 7 >= 5]
        due = device.ready_by.next(asked, zone) if device.ready_by else None
        due = due or next_time(time(int(by), int(by % 1 * 60)), asked, zone)
        usual = device.energy_kwh or (device.power_kw or 0) * (device.duration or 2 * HOUR) / HOUR
        yield _charge(Wish(device=name, asked=asked, kwh=usual * size**2, due=due), device, tick)


def _by_driver(
    name: str, device: Device, settings: Settings, start: float, end: float, rng: Random
) -> Iterator[Wish]:
    """Irregular days. On a day with a time of its own, the car stays until then."""
    zone, tick = settings.home.timezone, settings.home.tick
    driver = Driver(kwh=(device.energy_kwh or 12) / 2)
    for arrives, leaves, kwh in driver.visits(start, end, zone, rng):
        ready_at = device.ready_by.next(arrives, zone) if device.ready_by else None
        if ready_at and local(ready_at, zone).date() == local(leaves, zone).date():
            leaves = max(leaves, ready_at)
        asked, due = (at // tick * tick for at in (arrives, leaves))
        yield _charge(Wish(device=name, asked=asked, kwh=kwh, due=due), device, tick)


def _charge(wish: Wish, device: Device, tick: float) -> Wish:
    """Whole ticks of energy, and no more than fit before it is needed."""
    per_tick = (device.power_kw or 1) * tick / HOUR
    ticks = min(round((wish.kwh or 0) / per_tick), ((wish.due or 0) - wish.asked) // tick)
    return replace(wish, kwh=round(ticks * per_tick, 6), duration=ticks * tick)


def _in_turn(wishes: list[Wish], settings: Settings, seed: int) -> list[Wish]:
    """Leave out a load whose machine may still be full, so that every policy gets the same jobs."""
    rng, free = Random(seed), dict.fromkeys(settings.devices, 0.0)
    kept: list[Wish] = []
    for wish in sorted(wishes, key=lambda wish: wish.asked):
        if wish.asked < free[wish.device] or not wish.kwh:
            continue
        window = settings.devices[wish.device].window
        free[wish.device] = wish.due or wish.asked + (wish.duration or 0) + window
        urgent = wish.due is None and rng.random() < 0.1
        regret = wish.asked + rng.uniform(1, 8) * HOUR if rng.random() < 0.03 else None
        kept.append(replace(wish, id=f"wish-{len(kept) + 1}", urgent=urgent, regretted=regret))
    return kept
