"""A replan on new prices, beside EMHASS and beside the exact optimum.

    python -m tests.benchmarks.replan time EMHASS_PYTHON   # an environment with `emhass` in it
    python -m tests.benchmarks.replan battery EMHASS_PYTHON
    python -m tests.benchmarks.replan optimum

The problems are those of ../shared/peers/emhass_bench.py. `--seeds` names others.
"""

import argparse
import json
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from statistics import mean, median

import numpy as np

from ems.control.controller import Controller
from ems.control.observe.usual_load import NET
from ems.learning.battery.load import PAST_DAYS
from ems.model.battery import BatteryLevel, BatteryMode, BatteryPower
from ems.model.effects import Setpoint
from ems.model.events import GridPower, PlugState, Request, Signal, Tick
from ems.model.series import Interval
from simulators.household.house import Inverter
from tests.control.battery.house import tables
from tests.support.home import DISHWASHER, settings_of
from tests.support.optimum import jobs_of, least_cost

sys.path.insert(0, str(Path(__file__).parents[3] / "shared/peers"))
START, SLOT, SLOTS = 1_768_435_200.0, 900, 96
ROUNDS = 5  # of both by turns, since a shared machine is slow now and then
REPLANS = 45  # in a round, which then lasts about as long as one solve of EMHASS
BATTERY = {
    "capacity_kwh": 10,
    "power_kw": 5,
    "efficiency": 0.9,
    "reserve_percent": 10,
    "wear": 0.03,
}


def signal(name, values, start=START):
    rows = [(start + SLOT * n, start + SLOT * (n + 1), float(v)) for n, v in enumerate(values)]
    return Signal(name, tuple(Interval(*row) for row in rows))


class Problem:
    """One of EMHASS's, given to the whole controller a quarter-hour before its day begins."""

    def __init__(self, count, seed, *, capped=False, battery=False, gamma=0):
        from emhass_bench import cap_for, instance

        self.first_prices, base, self.loads = instance(count, seed)
        self.prices = self.first_prices + np.random.default_rng(99).normal(0, 0.005, SLOTS)
        self.cap = cap_for(self.first_prices, base, self.loads) / 1000 if capped else None
        self.base, self.now, self.on = base / 1000, START - SLOT, {}
        devices = {str(n): DISHWASHER | {"window": "24h"} for n in range(count)}
        more = tables('[meter]\ntopic = "grid"', **BATTERY) if battery else ""
        settings = settings_of(devices, more, gamma=gamma, max_power_kw=self.cap)
        self.controller = Controller(settings, shows=False)
        self.inverter = battery and Inverter(settings.battery, BATTERY["reserve_percent"])
        self.feed(Tick(self.now))
        if battery:  # it looks further than a day, and knows the house's load only from the past
            past = np.tile(self.base, PAST_DAYS + 1)[:-1]
            self.feed(signal(NET, past, self.now - SLOT * len(past)))
            two_days = [self.prices[-1], *self.first_prices, *self.prices]
            self.feed(signal("price", two_days, self.now))
            self.report(self.base[-1])
        else:
            self.feed(signal("price", [9, *self.first_prices, *[9] * 100], self.now))
            self.feed(signal(NET, [0, *self.base, *[0] * 200], self.now))
        for n, load in enumerate(self.loads):
            first, end = (START + SLOT * load[key] for key in ("start", "end"))
            size = {"duration": SLOT * load["dur"], "energy_kwh": load["w"] * load["dur"] / 4000}
            self.feed(Request(device=str(n), earliest=first, deadline=end, **size))
        self.feed(Tick(self.now))

    def feed(self, event):
        for effect in self.controller.handle(event):
            if isinstance(effect, Setpoint):
                self.on[effect.device] = effect.on
                self.feed(PlugState(effect.device, effect.on))
            elif isinstance(effect, BatteryMode):
                self.inverter.mode = effect.mode

    def replan(self, times, other_prices=None):
        """The median CPU seconds. The prices are by turns the new ones and the first."""
        seconds, other = [], self.first_prices if other_prices is None else other_prices
        for left in reversed(range(times)):
            update = signal("price", other if left % 2 else self.prices)
            began = time.process_time()
            self.feed(update)
            self.feed(Tick(self.now))
            seconds.append(time.process_time() - began)
        return median(seconds)

    @property
    def room(self):
        return (self.cap or 1e3) - self.base

    def planned_cost(self):
        """Of the loads alone. Infinite if one is late, or the cap is broken."""
        drawn, views = np.zeros(SLOTS), self.controller.overview().devices
        for load, view in zip(self.loads, views, strict=True):
            first = round((view.planned_start.timestamp() - START) / SLOT)
            if not load["start"] <= first <= load["end"] - load["dur"]:
                return np.inf
            drawn[first : first + load["dur"]] += load["w"] / 1000
        return drawn @ self.prices / 4 if np.all(drawn <= self.room + 1e-6) else np.inf

    def report(self, house_kw):
        kw = self.inverter.power(house_kw, 0.25)
        self.feed(BatteryLevel(self.inverter.percent))
        self.feed(BatteryPower(kw))
        self.feed(GridPower(house_kw + kw))

    def lived_cost(self):
        """The house's bill for the day, with the battery's wear."""
        cost, ran = 0.0, np.zeros((len(self.loads), SLOTS), dtype=bool)
        powers = np.array([load["w"] / 1000 for load in self.loads])
        for slot in range(SLOTS):
            for _ in range(2):  # the meter is read after the relays have switched
                self.feed(Tick(START + SLOT * slot))
                ran[:, slot] = [self.on.get(str(n), False) for n in range(len(powers))]
                self.report(house := self.base[slot] + powers @ ran[:, slot])
            self.feed(Tick(START + SLOT * slot))
            kw = self.inverter.run(house, 0.25)
            cost += (max(house + kw, 0) * self.prices[slot] - BATTERY["wear"] * min(kw, 0)) / 4
        for load, row in zip(self.loads, ran, strict=True):
            assert row.sum() == row[load["start"] : load["end"]].sum() == load["dur"]
        return cost


@contextmanager
def emhass(python):
    """Gives a function for EMHASS's answer, in the faster of its two forms."""
    command = [python, "-Wignore", Path(__file__).with_name("emhass_peer.py")]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}

    def solve(count, mode, seed, battery=None):
        answers = []
        for form in ("block", "sequence"):
            limit = 6 if (mode, form) == ("cap", "block") else None  # it can take minutes
            problem = {"arguments": [count, mode, seed, form], "battery": battery}
            print(json.dumps(problem | {"cpu_limit": limit}), file=peer.stdin, flush=True)
            answer = json.loads(peer.stdout.readline())["warm"]
            if "status" in answer and battery:
                answer |= json.loads(peer.stdout.readline())
            answers += [answer] if answer.get("valid") else []
        return min(answers, key=lambda answer: answer["cpu"])

    with subprocess.Popen(command, **pipes) as peer:
        yield solve


def beside(ours, theirs):
    return f"{ours * 1000:.1f} ms, EMHASS {theirs * 1000:.0f} ms: 1/{theirs / ours:.0f}"


def time_(python, seeds):
    with emhass(python) as solve:
        for count, mode in ((10, "cap"), (30, "cap"), (10, "free"), (30, "free")):
            for seed in seeds or (1, 2, 3):
                problems = [Problem(count, seed, capped=mode == "cap", gamma=g) for g in (0, 0.3)]
                upside_down, rounds = 0.4 - problems[0].prices, []
                for _ in range(ROUNDS):
                    theirs = solve(count, mode, seed)
                    ours = [problem.replan(REPLANS) for problem in problems]
                    moved = [problem.replan(REPLANS, upside_down) for problem in problems]
                    rounds.append((ours, moved, [theirs["cpu"]]))
                # The best round of each, and of ours the slower gamma
                ours, moved, cpu = (np.min(times, 0).max() for times in zip(*rounds, strict=True))
                print(
                    f"{count} loads, {mode}, seed {seed}: {beside(ours, cpu)}; with prices upside "
                    f"down {beside(moved, cpu)}; EMHASS in {theirs['rss']} MiB",
                    flush=True,
                )


def battery(python, seeds):
    with emhass(python) as solve:
        for seed in seeds or (1, 2, 3):
            problem = Problem(10, seed, battery=True)
            seconds, cost = problem.replan(REPLANS), problem.lived_cost()
            percent = max(problem.inverter.percent, BATTERY["reserve_percent"])
            theirs = solve(10, "free", seed, BATTERY | {"last_percent": percent})
            assert abs(theirs["last_percent"] - percent) < 0.1, theirs
            print(
                f"battery and 10 loads, seed {seed}: {beside(seconds, theirs['cpu'])}; "
                f"costs {cost:.3f}, EMHASS {theirs['cost']:.3f}: {cost / theirs['cost'] - 1:+.1%}",
                flush=True,
            )


def optimum(_, seeds):
    """Against a bound that HiGHS proves. With 30 loads it may stop 0.3% short of the optimum."""
    for count, problems, within in ((10, 20, 1e-4), (30, 10, 3e-3)):
        gaps = []
        for seed in seeds or range(1, problems + 1):
            problem = Problem(count, seed, capped=True)
            problem.replan(1)
            if least := least_cost(problem.prices, problem.room, jobs_of(problem.loads), within):
                gaps.append(problem.planned_cost() / least - 1)
        print(f"{count} loads, {len(gaps)} problems: mean {mean(gaps):.2%}, worst {max(gaps):.2%}")


if __name__ == "__main__":
    parts = {"time": time_, "battery": battery, "optimum": optimum}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("python", nargs="?")
    parser.add_argument("--seeds", type=int, nargs="+")
    arguments = parser.parse_args()
    parts[arguments.part](arguments.python, arguments.seeds)
