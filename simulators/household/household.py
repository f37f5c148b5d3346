"""A household that lives out a scenario. It speaks the contract's messages, and does no I/O."""

from bisect import bisect_left
from collections import deque
from dataclasses import replace
from datetime import time
from random import Random
from typing import Any

import numpy as np

from ems.model.events import Reading
from ems.model.series import PRICE, Interval
from ems.model.time import DAY, HOUR, local, next_time
from simulators.household.car import CarReading, PluggedCar
from simulators.household.habits import Wish
from simulators.household.house import House
from simulators.household.run import Run
from simulators.household.scenario import RUN_OUT, Scenario

Message = tuple[str, dict[str, Any]]

_EVENING = time(21)
_MINDS = 0.4  # so much dissatisfaction may make someone say "run now"


class Household:
    def __init__(self, scenario: Scenario, *, foresight: float = 0.0, tells: bool = False) -> None:
        """With `foresight`, prices are handed over so much ahead, whenever they are published.

        With `tells`, a driver who could just plug in says when they leave and what the car needs.
        """
        self.scenario, self._zone = scenario, scenario.settings.home.timezone
        self.runs: dict[str, Run] = {}
        self.measured: dict[str, float] = {}  # the kW of devices that are simulated elsewhere
        self.house = House(scenario, scenario.end + RUN_OUT) if scenario.settings.battery else None
        self._foresight, self._tells = foresight, tells
        self.cars = {
            name: PluggedCar(name, device)
            for name, device in scenario.settings.devices.items()
            if device.learns_departures
        }
        self._wishes = deque(scenario.wishes)
        self._waiting: dict[str, Run] = {}
        self._running: dict[str, Run] = {}
        self._relays: dict[str, bool] = {}
        self._ratings: list[Message] = []
        self._to_move: list[tuple[float, str]] = []
        self._series = {PRICE: scenario.prices} | {
            f"signal/{n}": s for n, s in scenario.signals.items()
        }
        self._sent = dict.fromkeys(self._series, 0)
        self._evening = next_time(_EVENING, scenario.start, self._zone)
        self._news_at = self._looked_at = 0.0

    def news(self, now: float) -> list[Message]:
        """The prices and signals that have been published since the last call."""
        if now < self._news_at:
            return []
        known, self._news_at = self._published(now)
        messages = []
        for topic, series in self._series.items():
            until = known if topic == PRICE else now + 1.5 * DAY
            sent = self._sent[topic] or bisect_left(series, (self.scenario.start - DAY,))
            self._sent[topic] = bisect_left(series, (until,))
            if rows := series[sent : self._sent[topic]]:
                key = "price" if topic == PRICE else "value"
                messages.append((topic, {f"{key}s": [self._row(row, key) for row in rows]}))
        return messages

    def doings(self, now: float) -> list[Message]:
        """What people do at this tick."""
        messages = []
        if now >= self._evening:
            messages, self._ratings = self._ratings, []
            self._evening = next_time(_EVENING, now, self._zone)
        while self._wishes and self._wishes[0].asked <= now:
            wish = self._wishes.popleft()
            messages += self._plug_in(wish) if wish.device in self.cars else [self._ask(wish)]
        while self._to_move and self._to_move[0][0] <= now:
            messages.append(("confirm", {"id": self._to_move.pop(0)[1]}))
        if self._waiting and now >= self._looked_at + HOUR:
            self._looked_at = now
            messages += [
                m for run in self._waiting.values() if (m := self._lose_patience(run, now))
            ]
        return messages

    def readings(self, now: float) -> list[Reading]:
        """Of the meter, the roof and the battery, where the house has them."""
        return self.house.readings(now, self._drawing()) if self.house else []

    def live_a_tick(self, now: float) -> None:
        if self.house:
            self.house.live_a_tick(now, self._drawing())

    def car_readings(self, now: float) -> list[CarReading]:
        """What the cars' plugs report."""
        return [
            reading
            for name, car in self.cars.items()
            for reading in car.read(now, powered=self._relays.get(name, False))
        ]

    def switch(self, device: str, on: bool, now: float) -> None:
        self._relays[device] = on
        if run := self._running.get(device):
            self._power(run, on, now)

    def hear(self, kind: str, device: str | None, job: str | None, now: float) -> None:
        """Take note of an event."""
        if (
            job is None
            or device is None
            or device in self.cars
            or kind not in ("started", "completed", "cancelled", "expired")
        ):
            return
        run = self.runs.setdefault(job, Run(device, None))
        self._waiting.pop(job, None)
        if kind == "started":
            run.device, self._running[device] = device, run
            self._power(run, self._relays.get(device, False), now)
            return
        if self._running.get(device) is run:
            self._power(self._running.pop(device), False, now)
        run.ended = kind
        self._form_opinion(job, run, now)
        whole, _, stage = job.rpartition(":")
        wish = (
            self.runs[whole].wish
            if kind == "completed" and stage == device and whole in self.runs
            else None
        )
        if wish and self.scenario.settings.clusters[wish.device].confirm:
            awake = 7 <= local(now, self._zone).hour < 22
            self._to_move.append(
                (now + HOUR / 2 if awake else next_time(time(7), now, self._zone), whole)
            )

    def hear_question(self, job: str, start: float) -> None:
        """Most are answered that evening: more vaguely than a real run is rated, and too kindly."""
        if (run := self.runs.get(job)) is None:
            return
        run.asked_about, rng = True, self._rng(job, "answer")
        if run.wish and rng.random() < self.scenario.answered:
            length = run.wish.duration or HOUR
            felt = self.minded(run.wish, np.array([start + length]), length).item()
            stars = _stars(rng.gauss(self.scenario.candour * felt, 0.15))
            self._ratings.append(("answer", {"id": job, "rating": stars}))

    def minded(self, wish: Wish, finishes: np.ndarray, length: float) -> np.ndarray:
        """The true dissatisfaction with a wish that is fulfilled at each of these times."""
        late = finishes - (wish.due or wish.asked + (wish.duration or length))
        taste = self.scenario.taste(wish.device)
        return taste.of(finishes - length, length, late, wish.urgent, self._zone)

    def _drawing(self) -> dict[str, float]:
        """The kW of each device that is at work."""
        drawing = {name: car.drawing_kw for name, car in self.cars.items() if car.drawing_kw}
        for name, run in self._running.items():
            device, wish = self.scenario.settings.devices[name], run.wish
            if run.on_since is None:
                continue
            if wish and wish.kwh and wish.duration:
                drawing[name] = wish.kwh * HOUR / wish.duration
            elif device.flexible:
                drawing[name] = device.power_kw or 0.0
            else:
                drawing[name] = (device.energy_kwh or 1.0) * HOUR / (device.duration or HOUR)
        return drawing | self.measured

    def _ask(self, wish: Wish) -> Message:
        self.runs[wish.id] = self._waiting[wish.id] = Run(wish.device, wish)
        return self._request(wish)

    def _request(self, wish: Wish) -> Message:
        priority = 2 if wish.urgent else 1
        body: dict[str, Any] = {"id": wish.id, "device": wish.device, "priority": priority}
        if wish.device in self.scenario.settings.devices:
            body |= {"energy_kwh": wish.kwh, "duration": wish.duration and f"{wish.duration:.0f}s"}
        if wish.due:
            body |= dict.fromkeys(("target", "deadline"), local(wish.due, self._zone).isoformat())
        return "request", body

    def _plug_in(self, wish: Wish) -> list[Message]:
        car = self.cars[wish.device]
        stay = self.runs[wish.id] = Run(wish.device, wish, lacking_kwh=wish.kwh or 0.0)
        car.advance(wish.asked)
        car.arrive(stay)
        if not self._tells or wish.due is None:
            return []
        due = min(wish.due, wish.asked + self.scenario.settings.devices[wish.device].window)
        return [self._request(replace(wish, due=due))]

    def _lose_patience(self, run: Run, now: float) -> Message | None:
        wish = run.wish
        if wish is None or run.overruled or wish.device not in self.scenario.settings.devices:
            return None
        if wish.regretted and now >= wish.regretted and not wish.due:
            run.overruled = True
            return "cancel", {"id": wish.id}
        if wish.due or now <= wish.asked or not 7 <= local(now, self._zone).hour < 23:
            return None
        length = wish.duration or HOUR
        if self.minded(wish, np.array([now + HOUR + length]), length)[0] < _MINDS:
            return None
        run.overruled = True
        return (
            ("run", {"id": wish.id})
            if self._rng(wish.id, "run").random() < self.scenario.overrides
            else None
        )

    def _form_opinion(self, job: str, run: Run, now: float) -> None:
        device = self.scenario.settings.devices.get(run.device)
        if wish := run.wish:
            length = wish.duration or HOUR
            finish = now if run.ended == "completed" else now + length
            run.late = max(finish - (wish.due or wish.asked + length), 0.0)
            run.felt = (
                1.0
                if run.ended == "expired"
                else float(self.minded(wish, np.array([finish]), length)[0])
            )
        elif device and device.self_start:
            run.felt = self.scenario.taste(run.device).unasked
        else:
            return
        rng = self._rng(job, "rating")
        if run.ended == "completed" and run.spells and rng.random() < self.scenario.rated:
            stars = _stars(rng.gauss(run.felt, 0.1))
            self._ratings.append(("evaluation", {"id": job, "rating": stars}))

    def _power(self, run: Run, on: bool, now: float) -> None:
        if on and run.on_since is None:
            run.on_since = now
        elif not on and run.on_since is not None:
            run.spells.append((run.on_since, now))
            run.on_since = None

    def _published(self, now: float) -> tuple[float, float]:
        """Up to when prices are known, and when more will be."""
        hour = self.scenario.published_at
        if self._foresight:
            return now + self._foresight + DAY, now + DAY
        if hour is None:
            return now + self.scenario.settings.home.tick, now
        more = next_time(time(hour), now, self._zone)
        return next_time(time(0), more, self._zone), more

    def _row(self, row: Interval, key: str) -> dict[str, Any]:
        start, end = (local(at, self._zone).isoformat() for at in row[:2])
        return {"start": start, "end": end, key: row.value}

    def _rng(self, job: str, about: str) -> Random:
        """The same random numbers for the same job, whatever the policy."""
        return Random(f"{self.scenario.seed} {job} {about}")


def _stars(felt: float) -> int:
    return min(max(round(5 - 4 * felt), 1), 5)
