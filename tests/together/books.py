"""What ems has booked, beside the same figures by the simulator's own meter."""

from bisect import bisect_left
from collections import Counter
from typing import NamedTuple

from ems.model.battery import BATTERY
from ems.model.time import DAY, HOUR, local
from simulators.household.house import Inverter
from tests.support.home import BERLIN
from tests.together.home import EXPORT, PRICE_PER_KW


class Figure(NamedTuple):
    booked: float
    metered: float
    part_of: float | None = None  # for a small difference between two large sums, the larger

    @property
    def error(self):
        return (self.booked - self.metered) / (self.part_of or self.metered or 1.0)


def figures(home, peaks):
    """`peaks` has the charge that ems showed as each month ended."""
    store, lived, battery = home.engine.database.store, home.lived, home.settings.battery
    sums, alone = store.sums(), _left_alone(lived, battery, battery.reserve_percent)
    result = {}
    for name in home.kw:
        metered = sum(step.kw[name] * step.hours for step in lived if _works(step, name))
        result[f"{name}, kWh"] = Figure(sums[name].energy_kwh, metered)
    booked = sum(sums[name].cost_micro for name in home.kw) / 1e6
    spans = [(job.device, job.requested_at, job.ended_at) for job, _ in store.history() if job.runs]
    result["jobs, EUR"] = Figure(booked, sum(_cost(lived, alone, battery, *s) for s in spans))
    real = sum(_bill(step, step.grid_kw, step.battery_kw, battery) for step in lived)
    saved = sums[BATTERY].saving_micro / 1e6 if BATTERY in sums else 0.0
    unsteered = sum(bill for bill, _ in alone)
    result["battery's saving, EUR"] = Figure(saved, unsteered - real, part_of=unsteered)
    watched = [step for step in lived if step.watched]  # as the manual says
    result["peak charges, EUR"] = Figure(sum(peaks.values()), peak_charges(watched))
    return result


def _works(step, name):
    return step.kw[name] > 0.002 and name not in step.no_jobs  # nor is standby a job's


def _bill(step, grid_kw, battery_kw, battery):
    price = step.price if grid_kw > 0 else EXPORT
    return (grid_kw * price - battery.wear * min(battery_kw, 0.0)) * step.hours


def _left_alone(lived, battery, percent, without=lambda step: 0.0):
    """Each step's bill had the inverter stayed in "normal", and its level before that step."""
    inverter, rows = Inverter(battery, percent), []
    for step in lived:
        house_kw, before = step.grid_kw - step.battery_kw - without(step), inverter.percent
        kw = inverter.run(house_kw, step.hours)
        rows.append((_bill(step, house_kw + kw, kw, battery), before))
    return rows


def _cost(lived, alone, battery, name, start, end):
    """What the bill would have been lower without this job, until the battery has forgotten it."""
    first, last = (bisect_left(lived, at, key=lambda s: s.start) for at in (start, end + 3 * DAY))
    spared = _left_alone(
        lived[first:last],
        battery,
        alone[first][1],
        lambda s: s.kw[name] * (s.start < end) * _works(s, name),
    )
    return sum(bill for bill, _ in alone[first:last]) - sum(bill for bill, _ in spared)


def peak_charges(lived):
    kwh, months = Counter(), Counter()
    for step in lived:
        kwh[step.start // HOUR * HOUR] += max(step.grid_kw, 0.0) * step.hours
    for hour, kw in kwh.items():
        month = local(hour, BERLIN).strftime("%Y-%m")
        months[month] = max(months[month], kw, 2.5)
    return PRICE_PER_KW * sum(months.values())
