"""The referee's scenarios, and invented ones, played straight into the controller.

    python -m tests.benchmarks.scenarios [--invented | --random N] [--seeds 0 1 2] [NAME ...]

This is for developing the learner: it takes seconds where the referee takes minutes. It needs
../shared, whose referee does the scoring.
"""

import argparse
import json
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from ems.control.controller import Controller
from ems.model import messages
from ems.model.effects import Setpoint
from ems.model.events import Tick
from ems.model.settings import Settings
from tests.benchmarks.homes import INVENTED, SHARED, random_home

sys.path.insert(0, str(SHARED / "referee"))


class DirectRig:
    """Stands in for the referee's broker and daemon."""

    def __init__(self, home, devices):
        tables = {
            name: keys | {"rest": "off", "plug": {"kind": "mqtt", "command_topic": name}}
            for name, keys in devices.items()
        }
        self.settings = Settings.model_validate({"home": home, "devices": tables})
        self.controller = Controller(self.settings, shows=False)
        self.relay, self.switches = dict.fromkeys(devices, False), []

    def send(self, topic, body):
        zone = self.settings.home.timezone
        self.controller.handle(messages.parse(topic.removeprefix("ems/"), body, zone))

    def tick(self, now):
        for effect in self.controller.handle(Tick(now.timestamp())):
            if isinstance(effect, Setpoint) and effect.on != self.relay[effect.device]:
                self.relay[effect.device] = effect.on
                self.switches.append((effect.device, effect.on))


def play(path, seed):
    import referee

    world = referee.World(path, None, seed)
    home = {key: world.spec[key] for key in ("timezone", "currency", "gamma")}
    rig = DirectRig(home | {"clock": "external"}, referee.devices_of(world, None))
    runs, faults = referee.play(world, rig, 0)
    assert not faults, (path.stem, faults[:3])
    cheapest = {job.id: world.cheapest_in_hindsight(job) for job in world.jobs}
    figures = world.score(runs), world.gain(runs), world.gain(runs, 0, 30), world.score(cheapest)
    return np.array(figures, dtype=float)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="only scenarios whose name has one of these in it")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2])
    parser.add_argument("--invented", action="store_true")
    parser.add_argument("--random", type=int, default=0, help="so many homes with random tastes")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor() as pool:
        homes = dict(map(random_home, range(options.random))) or INVENTED
        for name, spec in homes.items():
            Path(folder, f"{name}.json").write_text(json.dumps(spec))
        found = Path(folder) if options.invented or options.random else SHARED / "referee/scenarios"
        paths = [
            p for p in sorted(found.iterdir()) if any(n in p.stem for n in options.names or [""])
        ]
        runs = {path: [pool.submit(play, path, seed) for seed in options.seeds] for path in paths}
        print(f"{'scenario':24}{'score':>8}{'gain':>8}{'30 days':>8}{'worst':>8}{'price only':>12}")
        means = []
        for path, futures in runs.items():
            rows = np.array([future.result() for future in futures])
            score, gain, first, price_only = rows.mean(0)
            means.append(rows.mean(0))
            figures = (
                f"{score:8.3f}{gain:8.3f}{first:8.3f}{rows[:, 2].min():8.3f}{price_only:12.2f}"
            )
            print(f"{path.stem:24}{figures}", flush=True)
    score, gain, first, price_only = np.nanmedian(means, axis=0)
    print(f"{'median':24}{score:8.3f}{gain:8.3f}{first:8.3f}{price_only:20.2f}")


if __name__ == "__main__":
    main()
