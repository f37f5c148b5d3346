"""What a simulated house with a battery paid, and whose doing that was."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ems.control.observe.market import Market
from ems.learning.arrays import Floats, running_sum
from ems.model.battery import BATTERY
from ems.model.time import DAY, HOUR
from simulators.household.house import House, Inverter
from simulators.household.run import Run
from simulators.household.scenario import Scenario


@dataclass(frozen=True, slots=True)
class HouseBill:
    """What the devices and the steering add to the bill of the bare house, wear included."""

    by_day: Floats
    by_device: dict[str, float]  # each with the inverter left alone; the battery's is its steering


def house_bill(
    house: House,
    runs: Sequence[Run],
    scenario: Scenario,
    market: Market,
    edges: Floats,
    spot: Floats,
) -> HouseBill:
    """`spot` is the market's price between these `edges`.

    After the scenario's end, only what these `runs` still draw is counted.
    """
    settings, battery, spells = scenario.settings, house.inverter.battery, house.spells
    hours, wear = settings.home.tick / HOUR, battery.wear_in(settings.home)
    times = np.array([spell.start for spell in spells])
    so_far = running_sum(spot * np.diff(edges))
    ends = times + settings.home.tick
    spot = (np.interp(ends, edges, so_far) - np.interp(times, edges, so_far)) / settings.home.tick
    buy, sell = market.paid(spot, times), market.earned(spot, times)
    loads = {
        name: np.array([spell.devices.get(name, 0.0) for spell in spells])
        for name in settings.devices
    }
    bare = np.array([spell.net for spell in spells])
    whole = bare + sum(loads.values())

    def bills(load: Floats, charging: Floats) -> Floats:
        grid = load + charging
        each: Floats = np.where(grid > 0, buy, sell) * grid - wear * np.minimum(charging, 0)
        return each * hours

    def unsteered(load: Floats) -> Floats:
        inverter = Inverter(battery, battery.reserve_percent)
        return np.array([inverter.run(kw, hours) for kw in load.tolist()])

    def left_alone(load: Floats) -> Floats:
        return bills(load, unsteered(load))

    real, usual = np.array([spell.battery for spell in spells]), unsteered(whole)
    base, within = left_alone(bare), times < scenario.end
    steering = (bills(whole, real) - bills(whole, usual)) * within
    # What steering has left in the battery at the end is worth the mean price.
    extra_kw = np.minimum(real * battery.efficiency, real) - np.minimum(
        usual * battery.efficiency, usual
    )
    steering[-1] -= extra_kw[within].sum() * hours * (buy[within].mean() - wear)
    for name, load in loads.items():
        own = (end for run in runs if run.device == name for _, end in run.spells)
        load[times >= max([scenario.end, *own])] = 0.0
    added = left_alone(bare + sum(loads.values())) - base + steering
    by_device = dict.fromkeys(loads, 0.0) | {BATTERY: float(steering.sum())}
    # Whichever device is counted first gets the sun, so take the mean of two opposite orders.
    for names in (list(loads), reversed(loads)):
        load, before = bare, float(base.sum())
        for name in names:
            load = load + loads[name]
            after = float(left_alone(load).sum())
            by_device[name] += (after - before) / 2
            before = after
    last_day = int((scenario.end - scenario.start) // DAY)
    days = np.minimum((times - scenario.start) // DAY, last_day).astype(int)
    return HouseBill(np.bincount(days, added, last_day + 1).astype(float), by_device)
