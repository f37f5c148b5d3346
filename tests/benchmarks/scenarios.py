"""The referee's scenarios, and invented ones, played straight into the controller.

    python -m tests.benchmarks.scenarios [--invented] [--seeds 0 1 2] [NAME ...]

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
from ems.model.effects import Switch
from ems.model.events import Tick
from ems.model.settings import Settings

SHARED = Path(__file__).parents[3] / "shared"
sys.path.insert(0, str(SHARED / "referee"))

EASY = {"by_hours_late": [[0, 0], [12, 0.04]]}
STEADY = {"by_hours_late": [[0, 0], [12, 0.3]]}
CLIFF = {"by_hours_late": [[0, 0], [2, 0], [3, 0.5], [12, 0.7]]}
LATE_CLIFF = {"by_hours_late": [[0, 0], [8, 0.03], [9.5, 0.8], [12, 0.9]]}
HOME_OFFICE = EASY | {"quiet": [9, 16, 0.6]}
EARLY_BED = EASY | {"quiet": [20, 5, 0.5]}
LUNCH = EASY | {"by_finish_hour": [[0, 0], [11, 0], [12, 0.7], [14, 0.7], [15, 0], [24, 0]]}
HURRIED = {"by_hours_late": [[0, 0], [0.5, 0.4], [4, 1]]}


def _invented(prices, house, zone, start, days, taste, **more):
    usage_from = {"07": "2014-03-10", "09": "2014-03-10", "16": "2014-08-11", "21": "2014-03-10"}
    return {
        "prices": str(SHARED / f"data/prices/{prices}.csv"),
        "usage": str(SHARED / f"data/usage/refit-house{house}.csv"),
        "usage_from": usage_from[house],
        "timezone": zone,
        "start": start,
        "days": days,
        "taste": dict(zip(("dishwasher", "washer", "dryer"), taste, strict=False)),
        "currency": "EUR",
        "published_at": 13,
        "gamma": 0.3,
        "rated": 0.5,
    } | more


def _car(prices, user, zone, start, **more):
    usage = {"usage": str(SHARED / f"data/usage/norway_ev-{user}.csv"), "usage_from": "2019-02-04"}
    return _invented(prices, "07", zone, start, 340, (), ev_kw=3.6, **more) | usage


# Other markets, other homes, and tastes made up here, to guard against fitting the referee's.
INVENTED = {
    "nl-home-office": _invented(
        "nl-2025", "07", "Europe/Amsterdam", "2025-01-06", 350, (EASY, HOME_OFFICE, CLIFF)
    ),
    "dk-early-bed": _invented(
        "dk1-2024", "09", "Europe/Copenhagen", "2024-01-01", 350, (EARLY_BED, LATE_CLIFF)
    ),
    "es-lunch-seldom-rated": _invented(
        "es-pvpc-2025", "21", "Europe/Madrid", "2025-01-06", 350, (LUNCH, STEADY, EASY), rated=0.2
    ),
    "se-hurried": _invented(
        "se3-2025",
        "16",
        "Europe/Stockholm",
        "2025-01-06",
        300,
        (HURRIED, HURRIED),
        currency="SEK",
        gamma=3,
    ),
    "fi-mellows": _invented(
        "fi-2024",
        "07",
        "Europe/Helsinki",
        "2024-01-08",
        260,
        (CLIFF, EARLY_BED),
        taste_changes={"day": 90, "taste": {"dishwasher": EASY, "washer": EASY}},
    ),
    "nsw-real-time": _invented(
        "au-nsw-rt-2025",
        "09",
        "Australia/Sydney",
        "2025-01-06",
        350,
        (EASY, EARLY_BED),
        published_at=None,
        gamma=0.5,
    ),
    "nl-car": _car("nl-2025", "ado1-2", "Europe/Amsterdam", "2025-01-06"),
    "nsw-car-real-time": _car(
        "au-nsw-rt-2025", "bl2-2", "Australia/Sydney", "2025-01-06", published_at=None
    ),
    "texas-car-real-time": _car(
        "us-ercot-houston-rt-2025", "ado1-2", "America/Chicago", "2025-01-06", published_at=None
    ),
}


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
            if isinstance(effect, Switch) and effect.on != self.relay[effect.device]:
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
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor() as pool:
        for name, spec in INVENTED.items():
            Path(folder, f"{name}.json").write_text(json.dumps(spec))
        found = Path(folder) if options.invented else SHARED / "referee/scenarios"
        paths = [
            p for p in sorted(found.iterdir()) if any(n in p.stem for n in options.names or [""])
        ]
        runs = {path: [pool.submit(play, path, seed) for seed in options.seeds] for path in paths}
        print(f"{'scenario':24}{'score':>8}{'gain':>8}{'30 days':>8}{'worst':>8}{'price only':>12}")
        for path, futures in runs.items():
            rows = np.array([future.result() for future in futures])
            score, gain, first, price_only = rows.mean(0)
            figures = (
                f"{score:8.3f}{gain:8.3f}{first:8.3f}{rows[:, 2].min():8.3f}{price_only:12.2f}"
            )
            print(f"{path.stem:24}{figures}", flush=True)


if __name__ == "__main__":
    main()
