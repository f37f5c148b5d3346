"""Many simulated households, each with tastes of its own."""

from dataclasses import replace
from random import Random

from simulators.household.scenario import DEVICES, Scenario, devices_toml
from simulators.household.taste import Taste

# The machines whose delay people mind. A car's savings would drown their figures.
MACHINES = devices_toml((name, DEVICES[name]) for name in ("dishwasher", "washer", "dryer"))


def with_drawn_tastes(scenario: Scenario) -> Scenario:
    """The household that the scenario's seed stands for."""
    rng = Random(f"{scenario.seed} tastes")
    return replace(
        scenario,
        rated=rng.choice((0.1, 0.25, 0.5)),
        candour=rng.uniform(0.7, 1.1),
        tastes={name: _draw(rng) for name in scenario.settings.devices},
    )


def _draw(rng: Random) -> Taste:
    between = rng.uniform
    relaxed = Taste(per_hour=between(0, 0.01))
    steady = Taste(per_hour=between(0.015, 0.06))
    has_a_limit = Taste(patience=between(1, 9), per_hour=between(0.1, 0.4))
    hurried = Taste(per_hour=between(0.1, 0.3))
    (taste,) = rng.choices((relaxed, steady, has_a_limit, hurried), (4, 2, 3, 1))
    if rng.random() < 1 / 3:
        taste = replace(taste, noisy=(between(20, 23.5), between(5, 8)), noise=between(0.3, 0.9))
    if rng.random() < 1 / 3:
        hour = between(0, 24)
        taste = replace(taste, busy=(hour, hour + between(2, 5)), in_the_way=between(0.3, 0.7))
    return taste
