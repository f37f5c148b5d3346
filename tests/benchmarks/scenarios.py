"""The referee's scenarios and population, played straight into the controller.

    python -m tests.benchmarks.scenarios [--seeds 3 4 5] [--cars] [NAME ...]
    python -m tests.benchmarks.scenarios --homes 24 [--first 0] [--silent] [--other-tastes]

It takes seconds where the referee takes minutes. It needs ../shared, whose referee plays the
household and does the scoring. Tune on homes from 100 and seeds from 10: the others are reported.
"""

import argparse
import json
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from unittest.mock import patch

import numpy as np

from ems.control.controller import Controller
from ems.model import messages
from ems.model.effects import Notice, Setpoint
from ems.model.events import PlugState, Tick
from ems.model.settings import Settings
from ems.model.time import local
from tests.benchmarks.homes import CARS, SHARED, other_taste

sys.path.insert(0, str(SHARED / "referee"))


class DirectRig:
    """Stands in for the referee's broker and daemon."""

    startup_s = 0.0

    def __init__(self, _command, home, devices):
        tables = {
            name: keys | {"rest": "off", "plug": {"kind": "mqtt", "command_topic": name}}
            for name, keys in devices.items()
        }
        settings = Settings.model_validate(
            {"home": home | {"clock": "external"}, "devices": tables}
        )
        self._zone, self._controller = settings.home.timezone, Controller(settings, shows=False)
        self.relay, self.switches, self.events = dict.fromkeys(devices, False), [], []
        self.ticks = 0

    def __enter__(self):
        return self

    def __exit__(self, *_):
        pass

    def usage(self):
        return {}

    def send(self, topic, body):
        self._handle(messages.parse(topic.removeprefix("ems/"), body, self._zone))

    def tick(self, now):
        self.ticks += 1
        self._handle(Tick(now.timestamp()))
        self._controller.drop_changes()

    def _handle(self, event):
        for effect in self._controller.handle(event):
            if isinstance(effect, Setpoint):
                if effect.on != self.relay[effect.device]:
                    self.relay[effect.device] = effect.on
                    self.switches.append((effect.device, effect.on))
                self._handle(PlugState(effect.device, effect.on))
            elif isinstance(effect, Notice):
                start = effect.start and local(effect.start, self._zone).isoformat()
                self.events.append({"type": effect.type, "id": effect.id, "start": start})


def judge(scenario, seed=0, days=None):
    import referee

    class World(referee.World):
        prescient = cache(referee.World.prescient)  # the scoring asks four times for each job

    with patch.multiple(referee, Rig=DirectRig, World=World):
        result = referee.judge(scenario, "", days=days, seed=seed)
    assert not result["faults"], result
    return result


def play_population(pool, options):
    import population

    taste = other_taste if options.other_tastes else population.draw_taste
    silence = {"answered": 0} if options.silent else {}
    homes = [population.home(options.first + k, taste) | silence for k in range(options.homes)]
    results = []
    for result in pool.map(judge, homes):
        results.append(result)
        print(json.dumps(result), flush=True)
    print(json.dumps(population.pooled(results)))


def play_scenarios(pool, options):
    found = {path.stem: path for path in sorted((SHARED / "referee/scenarios").iterdir())}
    if options.cars:
        found = {spec["name"]: spec for spec in CARS}
    keys = ("score", "price_only_score", "gain", "gain_first_30_days", "nuisances", "questions")
    print(f"{'scenario':20}", *keys)
    for name, scenario in found.items():
        if any(part in name for part in options.names or [""]):
            results = pool.map(judge, [scenario] * len(options.seeds), options.seeds)
            means = np.array([[result[key] for key in keys] for result in results], float).mean(0)
            figures = (f"{mean:{len(key)}.3f}" for key, mean in zip(keys, means, strict=True))
            print(f"{name:20}", *figures, flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="only scenarios whose name has one of these in it")
    parser.add_argument("--seeds", type=int, nargs="+", default=[3, 4, 5])
    parser.add_argument("--cars", action="store_true", help="other drivers, in other markets")
    parser.add_argument("--homes", type=int, help="so many of the population, and no scenarios")
    parser.add_argument("--first", type=int, default=0, help="the first home's number")
    parser.add_argument("--silent", action="store_true", help="nobody answers questions")
    parser.add_argument("--other-tastes", action="store_true", help="of shapes made up here")
    parser.add_argument("--processes", type=int, help="default: one for each core")
    options = parser.parse_args()
    with ProcessPoolExecutor(options.processes) as pool:
        (play_population if options.homes else play_scenarios)(pool, options)


if __name__ == "__main__":
    main()
