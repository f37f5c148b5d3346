"""What a replay cost. It goes by what the relays did, and trusts no figure of the controller's."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ems.control.observe.market import CARBON, Market
from ems.learning.arrays import Floats, running_sum
from ems.model.series import PRICE
from ems.model.time import DAY, HOUR
from simulators.household.household import Household
from simulators.household.run import Run
from simulators.household.scenario import RUN_OUT, Scenario
from simulators.replay.house_bill import house_bill
from simulators.replay.play import play

_STEP = 300.0
_NUISANCE = 0.5  # dissatisfaction: three stars or fewer


@dataclass(frozen=True, slots=True, kw_only=True)
class Score:
    policy: str
    jobs: int
    energy_kwh: float
    bill: float
    dissatisfaction: float  # summed over jobs; 1 is a one-star job
    cost: float  # the bill, plus γ times that, plus `shortfall_price` for what cars left without
    mean_delay_hours: float
    nuisances: float  # jobs
    questions: float
    stays: float  # of cars that are just plugged in
    stays_left_short: float
    carbon_kg: float
    bill_by_device: dict[str, float]
    kwh_by_device: dict[str, float]
    cost_by_day: list[float]
    bill_by_day: list[float]


def score(scenario: Scenario, policy: str) -> Score:
    return tally(play(scenario, policy), policy)


def tally(household: Household, policy: str) -> Score:
    scenario, gamma = household.scenario, household.scenario.settings.home.gamma
    edges = np.arange(scenario.start, scenario.end + 2 * RUN_OUT, _STEP)
    market = Market(scenario.settings, {PRICE: scenario.prices, **scenario.signals})
    spot = _filled(market.prices.means(edges))
    price = market.paid(spot, edges[:-1])
    carbon = _filled(market.feed(CARBON).means(edges)) / 1000
    per_kw = [running_sum(rate * _STEP / HOUR) for rate in (price, np.ones(len(price)), carbon)]
    totals: dict[str, Floats] = defaultdict(lambda: np.zeros(3))
    by_day, bill_by_day = np.zeros((2, int((scenario.end - scenario.start) // DAY) + 1))
    bills: dict[str, float] = defaultdict(float)
    runs = [run for run in household.runs.values() if run.ended and _began(run) < scenario.end]
    for run in runs:
        spells, kw = _drawn(run, scenario)
        amounts = np.array([kw * np.diff(np.interp(spells, edges, sums)).sum() for sums in per_kw])
        elsewhere, shortfall = np.zeros(3), 0.0
        if run.wish and run.lacking_kwh:  # it must still be bought, at the stay's mean price
            stay = np.array([run.wish.asked, run.wish.due])
            whole = np.array([np.diff(np.interp(stay, edges, sums)).item() for sums in per_kw])
            elsewhere = run.lacking_kwh * whole / whole[1]
            device = scenario.settings.devices[run.device]
            shortfall = run.lacking_kwh * device.shortfall_per_kwh(scenario.settings.home.cent)
        totals[run.device] += amounts + elsewhere
        day = int((_began(run) - scenario.start) // DAY)
        own_bill = (0.0 if household.house else amounts[0]) + elsewhere[0]
        bills[run.device] += float(own_bill)
        by_day[day] += own_bill + gamma * run.felt + shortfall
        bill_by_day[day] += own_bill
    bill, kwh, kg = sum(totals.values(), np.zeros(3)).tolist()
    if household.house:
        behind_the_meter = house_bill(household.house, runs, scenario, market, edges, spot)
        by_day += behind_the_meter.by_day
        bill_by_day += behind_the_meter.by_day
        bill = float(bill_by_day.sum())
        for name, amount in behind_the_meter.by_device.items():
            bills[name] += amount
    wished = [run.late / HOUR for run in runs if run.wish]
    return Score(
        policy=policy,
        jobs=len(runs),
        energy_kwh=kwh,
        bill=bill,
        dissatisfaction=sum(run.felt for run in runs),
        cost=float(by_day.sum()),
        mean_delay_hours=sum(wished) / max(len(wished), 1),
        nuisances=sum(run.felt >= _NUISANCE for run in runs),
        questions=sum(run.asked_about for run in runs),
        stays=sum(run.device in household.cars for run in runs),
        stays_left_short=sum(run.lacking_kwh > 0 for run in runs),
        carbon_kg=kg,
        bill_by_device=dict(bills),
        kwh_by_device={name: float(total[1]) for name, total in totals.items()},
        cost_by_day=by_day.tolist(),
        bill_by_day=bill_by_day.tolist(),
    )


def _began(run: Run) -> float:
    return run.wish.asked if run.wish else run.spells[0][0] if run.spells else np.inf


def _drawn(run: Run, scenario: Scenario) -> tuple[Floats, float]:
    """Its spells with power, and the power."""
    spells, wish = np.array(run.spells).reshape(-1, 2), run.wish
    if wish and wish.duration and wish.kwh:
        if run.ended != "completed":  # a job that is dropped is no saving
            spells = np.array([[wish.asked, wish.asked + wish.duration]])
        elif len(spells):  # the machine stops by itself, though its relay waits for the next tick
            spells[-1, 1] -= max(np.diff(spells).sum() - wish.duration, 0)
        return spells, wish.kwh * HOUR / wish.duration
    device = scenario.settings.devices.get(run.device)
    if device is None or not len(spells):
        return spells, 0.0
    if device.flexible:
        return spells, device.power_kw or 0.0
    return spells, (device.energy_kwh or 1.0) * HOUR / float(np.diff(spells).sum())


def _filled(values: Floats) -> Floats:
    """A gap keeps the value before it."""
    known = np.flatnonzero(~np.isnan(values))
    if not len(known):
        return np.zeros(len(values))
    return values[known[np.maximum(known.searchsorted(np.arange(len(values)), "right") - 1, 0)]]
